package backup

import (
	"context"
	"errors"
	"fmt"
	"io"
	"path"
	"strings"
	"time"

	"github.com/focus/focus/internal/archive"
	"github.com/focus/focus/internal/keys"
	"github.com/focus/focus/internal/store"
)

// Check reads a backup through, and writes nothing.
func Check(ctx context.Context, r io.Reader) (Summary, error) {
	return survey(ctx, r, func(string, io.Reader) error { return nil })
}

func survey(ctx context.Context, r io.Reader, take func(name string, content io.Reader) error) (s Summary, err error) {
	hasDatabase := false
	h, err := unpack(ctx, r, func(name string, content io.Reader) error {
		switch {
		case name == databaseName:
			hasDatabase = true
		case name == keys.FileName:
			s.HasKey = true
		case path.Base(name) == archive.KeyringFile:
			s.Encrypted = true
		case strings.HasSuffix(name, ".rec"):
			s.Recordings++
		}
		return take(name, content)
	})
	if s.Created = h.Created; err == nil && !hasDatabase {
		err = fmt.Errorf("%w: it has no database", errDamaged)
	}
	return s, err
}

// Restore fills places that hold no data yet. Nothing appears in them until the whole backup has
// passed its checksums, and the master key has opened it.
func Restore(ctx context.Context, r io.Reader, to Places, by store.Author) (summary Summary, err error) {
	stage, err := newStage(to)
	if err != nil {
		return summary, err
	}
	defer stage.clear()
	summary, err = survey(ctx, r, func(name string, content io.Reader) error {
		if err := stage.put(name, content); err != nil || path.Base(name) != archive.KeyringFile {
			return err
		}
		return checkKey(ctx, stage)
	})
	if err != nil {
		return summary, err
	}
	snapshot, err := store.OpenSnapshot(ctx, stage.path(databaseName))
	if err != nil {
		return summary, fmt.Errorf("cannot use the backup's database: %w", err)
	}
	err = snapshot.Audit(ctx, by, store.ActionRestored, "backup="+summary.Created.Format(time.RFC3339))
	if err := errors.Join(err, snapshot.Close()); err != nil {
		return summary, err
	}
	return summary, stage.install()
}

// checkKey tries the key that a server would use. The backup's own stands in for a missing file.
func checkKey(ctx context.Context, stage *stage) error {
	source := stage.to.Keys
	if stage.usesKey() {
		source.File = stage.path(keys.FileName)
	}
	files, err := archive.Existing(stage.archive)
	if err == nil {
		_, err = keys.Read(ctx, source, archive.Shelf(files))
	}
	return err
}
