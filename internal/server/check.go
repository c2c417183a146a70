package server

import (
	"errors"
	"fmt"
	"log/slog"

	"github.com/focus/focus/internal/config"
	"github.com/focus/focus/internal/s3"
	"github.com/focus/focus/internal/sounds"
)

// Check finds what would stop a start, as far as that takes no connection and makes no file.
func Check(cfg config.Config, getenv func(string) string) error {
	_, sipsErr := cfg.TLS()
	_, httpsErr := cfg.HTTPS(slog.New(slog.DiscardHandler))
	faults := []error{sipsErr, httpsErr}
	if _, err := sounds.Load(cfg.Sounds); err != nil {
		faults = append(faults, fmt.Errorf("--sounds: %w", err))
	}
	if _, err := s3.Parse(cfg.Archive, getenv); err != nil && cfg.ArchiveInBucket() {
		faults = append(faults, fmt.Errorf("--archive: %w", err))
	}
	return errors.Join(faults...)
}
