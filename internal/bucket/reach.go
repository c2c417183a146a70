package bucket

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/focus/focus/internal/archive"
	"github.com/focus/focus/internal/s3"
)

// Files is an archive that a command has opened.
type Files interface {
	archive.Files
	io.Closer
}

// Redact names an archive without its credentials.
func Redact(place string) string {
	if !s3.IsURL(place) {
		return place
	}
	if location, err := s3.Parse(place, os.Getenv); err == nil {
		return location.String()
	}
	return "s3://…"
}

// Reach opens an archive for a command, also beside a running server. The place is a folder or an
// s3:// URL; if it is empty, the spool is the folder. With a bucket, what lies in the spool is read
// and never changed, and Put and a file's Close return once the bucket has it, checked.
func Reach(ctx context.Context, place, spool string) (Files, error) {
	if !s3.IsURL(place) {
		files, err := archive.Folder(cmp.Or(place, spool))
		if err != nil {
			return nil, err
		}
		return unclosed{files}, nil
	}
	r, err := connect(ctx, place, nil)
	if err != nil {
		return nil, err
	}
	return &direct{ctx: ctx, remote: r, spool: spool}, nil
}

type unclosed struct{ archive.Files }

func (unclosed) Close() error { return nil }

type direct struct {
	ctx    context.Context
	remote *remote
	spool  string // empty: none
}

func (d *direct) Close() error {
	d.remote.Close()
	return nil
}

func (d *direct) SyncAll() error { return nil }

func (d *direct) Remove(name string) error { return d.remote.remove(d.ctx, name) }

func (d *direct) Put(name string, data []byte) error {
	return d.remote.store(d.ctx, name, section(data))
}

// Open prefers the spool's media, which may be longer, and the bucket's keys, which may be newer.
func (d *direct) Open(name string) (archive.Source, int64, error) {
	if _, p, _ := split(name); p == mediaPart {
		if source, size, err := d.spooled(name); !errors.Is(err, fs.ErrNotExist) {
			return source, size, err
		}
	}
	theirs, err := d.remote.open(d.ctx, name, nil)
	if errors.Is(err, fs.ErrNotExist) && d.spool != "" {
		if source, size, err := d.spooled(name); !errors.Is(err, fs.ErrNotExist) {
			return source, size, err
		}
		theirs, err = d.remote.open(d.ctx, name, nil) // it may just have been uploaded
	}
	if err != nil {
		return nil, 0, err
	}
	return theirs, theirs.size, nil
}

func (d *direct) spooled(name string) (archive.Source, int64, error) {
	if d.spool == "" {
		return nil, 0, fs.ErrNotExist
	}
	file, err := os.Open(filepath.Join(d.spool, name))
	if err != nil {
		return nil, 0, err
	}
	info, err := file.Stat()
	if err != nil {
		return nil, 0, errors.Join(err, file.Close())
	}
	return file, info.Size(), nil
}

func (d *direct) List() ([]string, error) {
	local, err := os.ReadDir(d.spool)
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return nil, err
	}
	names, err := d.remote.names(d.ctx)
	if err != nil {
		return nil, err
	}
	for _, entry := range local {
		if _, _, ok := split(entry.Name()); ok {
			names = append(names, entry.Name())
		}
	}
	return sortedSet(names), nil
}

func (d *direct) Create(name string) (archive.File, error) {
	if _, err := d.remote.locate(d.ctx, name); err == nil {
		return nil, fmt.Errorf("%s: %w", name, fs.ErrExist)
	} else if !errors.Is(err, fs.ErrNotExist) {
		return nil, err
	}
	file, err := os.CreateTemp("", "focus-upload")
	if err != nil {
		return nil, err
	}
	// Nameless, so that nothing is left of it however the command ends.
	if err := os.Remove(file.Name()); err != nil {
		return nil, errors.Join(err, file.Close())
	}
	return &staged{direct: d, name: name, file: file}, nil
}

// staged is a file that is uploaded when it is closed.
type staged struct {
	direct *direct
	name   string
	file   *os.File
	size   int64
	err    error
}

func (f *staged) Write(p []byte) (int, error) {
	n, err := f.file.Write(p)
	f.size, f.err = f.size+int64(n), cmp.Or(f.err, err)
	return n, err
}

func (f *staged) Sync() error { return nil }

func (f *staged) Close() error {
	defer f.file.Close()
	ctx, r := f.direct.ctx, f.direct.remote
	// A copy that failed was removed, and is now made again.
	if id, _, ok := split(f.name); ok && f.err == nil {
		f.err = r.Delete(ctx, deletedFolder+id)
	}
	if f.err != nil {
		return f.err
	}
	return r.store(ctx, f.name, io.NewSectionReader(f.file, 0, f.size))
}
