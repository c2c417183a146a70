package move

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"log/slog"
	"slices"
	"strings"
	"sync"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/focus/focus/internal/archive"
)

const (
	filesAtOnce   = 4
	chunkSize     = 1 << 20
	progressEvery = 10 * time.Second
)

// copyArchive sends the keyring first, which claims the place, and media before keys, because
// replacing media in a bucket removes its key.
func copyArchive(ctx context.Context, from, to archive.Files, summary *Summary, log *slog.Logger) error {
	names, err := from.List()
	if err != nil {
		return err
	}
	ending := func(suffixes ...string) []string {
		return slices.DeleteFunc(slices.Clone(names), func(name string) bool {
			return !slices.ContainsFunc(suffixes, func(suffix string) bool { return strings.HasSuffix(name, suffix) })
		})
	}
	var mu sync.Mutex
	told := time.Now()
	for _, round := range [][]string{{archive.KeyringFile}, ending(".rec"), ending(".key", ".seal")} {
		group, ctx := errgroup.WithContext(ctx)
		group.SetLimit(filesAtOnce)
		for _, name := range round {
			group.Go(func() error {
				size, copied, err := copyFile(ctx, from, to, name)
				if err != nil {
					return fmt.Errorf("cannot move the file %s: %w", name, err)
				}
				mu.Lock()
				defer mu.Unlock()
				if copied {
					summary.Copied, summary.Bytes = summary.Copied+1, summary.Bytes+size
				} else {
					summary.Present++
				}
				if time.Since(told) > progressEvery {
					told = time.Now()
					log.Info("moving the archive", "files", summary.Copied+summary.Present, "of", len(names))
				}
				return nil
			})
		}
		if err := group.Wait(); err != nil {
			return err
		}
	}
	return nil
}

func copyFile(ctx context.Context, from, to archive.Files, name string) (size int64, copied bool, err error) {
	if err := ctx.Err(); err != nil {
		return 0, false, err
	}
	source, size, err := from.Open(name)
	if err != nil {
		return 0, false, err
	}
	defer source.Close()
	original := io.NewSectionReader(source, 0, size)
	found, err := compare(ctx, original, to, name)
	if err != nil || found == identical {
		return size, false, err
	}
	if strings.HasSuffix(name, ".rec") {
		err = writeMedia(ctx, original, to, name, found)
	} else if data, failed := io.ReadAll(original); failed != nil {
		err = failed
	} else {
		err = to.Put(name, data)
	}
	if err != nil {
		return 0, false, err
	}
	if found, err = compare(ctx, original, to, name); err == nil && found != identical {
		err = errors.New("what was read back differs from what was written")
	}
	return size, true, err
}

// writeMedia replaces only a copy that was cut short. Media never changes, so any other is not ours.
func writeMedia(ctx context.Context, original *io.SectionReader, to archive.Files, name string, found likeness) error {
	switch found {
	case different:
		return errors.New("the destination has another file of that name; remove that one, and move again")
	case cutShort:
		if err := to.Remove(name); err != nil {
			return err
		}
	}
	file, err := to.Create(name)
	if err != nil {
		return err
	}
	for err == nil {
		_, err = io.CopyN(file, original, chunkSize)
		err = cmp.Or(err, ctx.Err())
	}
	if err == io.EOF { //nolint:errorlint // a wrapped one is a failure
		err = file.Sync()
	}
	return errors.Join(err, file.Close())
}

type likeness int

const (
	absent likeness = iota
	cutShort
	different
	identical
)

func compare(ctx context.Context, original *io.SectionReader, to archive.Files, name string) (likeness, error) {
	replica, size, err := to.Open(name)
	if errors.Is(err, fs.ErrNotExist) {
		return absent, nil
	} else if err != nil {
		return absent, err
	}
	defer replica.Close()
	if size > original.Size() {
		return different, nil
	}
	ours, theirs := make([]byte, min(size, chunkSize)), make([]byte, min(size, chunkSize))
	for at := int64(0); at < size; at += chunkSize {
		n := min(size-at, chunkSize)
		_, ourErr := io.ReadFull(io.NewSectionReader(original, at, n), ours[:n])
		_, theirErr := io.ReadFull(io.NewSectionReader(replica, at, n), theirs[:n])
		if err := cmp.Or(ourErr, theirErr, ctx.Err()); err != nil || !bytes.Equal(ours[:n], theirs[:n]) {
			return different, err
		}
	}
	if size < original.Size() {
		return cutShort, nil
	}
	return identical, nil
}
