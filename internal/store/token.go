package store

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"

	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"
)

// TokenFile is the file in the data folder that holds the administrator's token.
const TokenFile = "admin-token"

// AdminToken gives the configured token, or else the one in the data folder, made on first need.
func (s *Store) AdminToken(ctx context.Context, configured string) (string, error) {
	if configured != "" {
		return configured, nil
	}
	if s.shared {
		return s.clusterToken(ctx)
	}
	path := filepath.Join(s.dir, TokenFile)
	saved, err := os.ReadFile(path)
	if err == nil {
		saved, _, err = transform.Bytes(unicode.BOMOverride(transform.Nop), saved)
	}
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return "", fmt.Errorf("cannot read the administrator's token: %w; fix the file, or set FOCUS_ADMIN_TOKEN", err)
	}
	token := strings.TrimSpace(string(saved))
	if strings.ContainsFunc(token, func(r rune) bool { return r <= ' ' || r > '~' }) {
		return "", fmt.Errorf("%s must hold one word of printable ASCII; delete it to get a new token", path)
	}
	if token != "" {
		return token, nil
	}
	token = rand.Text()
	if err := writePrivate(path, token+"\n"); err != nil {
		return "", fmt.Errorf("cannot save the administrator's token: %w; choose another --data, or set FOCUS_ADMIN_TOKEN", err)
	}
	return token, nil
}

// writePrivate leaves the whole text or none, readable by its owner alone.
func writePrivate(path, text string) error {
	file, err := os.CreateTemp(filepath.Dir(path), "."+filepath.Base(path))
	if err != nil {
		return err
	}
	defer os.Remove(file.Name())
	_, err = file.WriteString(text)
	if err := errors.Join(err, file.Sync(), file.Close()); err != nil {
		return err
	}
	if err := os.Rename(file.Name(), path); err != nil {
		return err
	}
	dir, err := os.Open(filepath.Dir(path))
	if err != nil {
		return err
	}
	return errors.Join(dir.Sync(), dir.Close())
}
