package archive

import (
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"
)

// Files is where recordings live. Errors wrap fs.ErrExist and fs.ErrNotExist where those apply.
type Files interface {
	// Create makes a new file, and fails if the name is taken.
	Create(name string) (File, error)
	// Open gives a file and its present size.
	Open(name string) (Source, int64, error)
	Remove(name string) error
	// Put makes or replaces a small file. It is durable on return, as are the names of the files
	// created before it, and a crash leaves the old contents or the new.
	Put(name string, data []byte) error
	// List names every file, in any order, but those that start with a dot.
	List() ([]string, error)
	// SyncAll makes every file durable in one step. After an error each file is synced alone.
	SyncAll() error
}

// File is a recording being appended to. Sync may run at the same time as Write.
type File interface {
	io.WriteCloser
	// Sync makes the file's name and contents durable.
	Sync() error
}

// Source is a recording being read.
type Source interface {
	io.ReaderAt
	io.Closer
}

type folder string

// Folder keeps recordings in a local folder, readable by this user alone.
func Folder(dir string) (Files, error) {
	err := os.MkdirAll(dir, 0o700)
	if err == nil {
		var probe *os.File
		if probe, err = os.CreateTemp(dir, ".probe"); err == nil {
			err = errors.Join(probe.Close(), os.Remove(probe.Name()))
		}
	}
	if err != nil {
		return nil, fmt.Errorf("the archive folder %q cannot be written: %w", dir, err)
	}
	return folder(dir), nil
}

func (d folder) path(name string) string { return filepath.Join(string(d), name) }

func (d folder) Create(name string) (File, error) {
	file, err := os.OpenFile(d.path(name), os.O_WRONLY|os.O_CREATE|os.O_EXCL|os.O_APPEND, 0o600)
	if err != nil {
		return nil, err
	}
	return &localFile{File: file, folder: d}, nil
}

func (d folder) Open(name string) (Source, int64, error) {
	file, err := os.Open(d.path(name))
	if err != nil {
		return nil, 0, err
	}
	info, err := file.Stat()
	if err != nil {
		return nil, 0, errors.Join(err, file.Close())
	}
	return file, info.Size(), nil
}

func (d folder) Remove(name string) error {
	_ = os.Remove(d.draft(name)) // what a crash in Put left
	err := os.Remove(d.path(name))
	if err == nil && strings.HasSuffix(name, sealSuffix) {
		_ = d.use((*os.File).Sync) // a destroyed key must not come back; see localFile.Sync
	}
	return err
}

func (d folder) List() (names []string, err error) {
	err = d.use(func(dir *os.File) error {
		names, err = dir.Readdirnames(0)
		return err
	})
	return slices.DeleteFunc(names, func(name string) bool { return name[0] == '.' }), err
}

func (d folder) SyncAll() error { return d.use(syncFileSystem) }

func (d folder) use(do func(*os.File) error) error {
	dir, err := os.Open(string(d))
	if err != nil {
		return err
	}
	return errors.Join(do(dir), dir.Close())
}

type localFile struct {
	*os.File
	folder folder
	named  bool // the folder's entry is durable
}

func (f *localFile) Sync() error {
	if err := f.File.Sync(); err != nil {
		return err
	}
	// Some file systems cannot sync a folder, and descriptors can run out; neither should end a recording.
	f.named = f.named || f.folder.use((*os.File).Sync) == nil
	return nil
}
