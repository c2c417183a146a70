package backup

import (
	"errors"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"syscall"
)

// ToFile makes a new file of what write gives, in a folder that write may use for scratch. The
// name appears only once the file is whole and on the disk.
func ToFile(name string, write func(w io.Writer, scratch string) error) error {
	dir := filepath.Dir(name)
	if _, err := os.Lstat(name); err == nil {
		return &fs.PathError{Op: "will not replace", Path: name, Err: fs.ErrExist}
	}
	file, err := os.CreateTemp(dir, "."+filepath.Base(name)+".partial-")
	if err != nil {
		return &fs.PathError{Op: "cannot write to", Path: dir, Err: errors.Unwrap(err)}
	}
	defer os.Remove(file.Name())
	if err = write(file, dir); err == nil {
		err = file.Sync()
	}
	if err := errors.Join(err, file.Close()); err != nil {
		return err
	}
	if err := os.Rename(file.Name(), name); err != nil {
		return err
	}
	return syncFolder(dir)
}

// save makes a new file durable.
func save(name string, content io.Reader) error {
	file, err := create(name, os.O_EXCL)
	if err != nil {
		return err
	}
	if _, err = io.Copy(file, content); err == nil {
		err = file.Sync()
	}
	if closing := file.Close(); err == nil {
		err = closing
	}
	if err != nil {
		_ = os.Remove(name) // the first error is the one to report
	}
	return err
}

func copyNew(from, to string) error {
	file, err := os.Open(from)
	if err != nil {
		return err
	}
	defer file.Close()
	if err := save(to, file); err != nil {
		return err
	}
	return syncFolder(filepath.Dir(to))
}

func create(name string, flags int) (*os.File, error) {
	file, err := os.OpenFile(name, os.O_WRONLY|os.O_CREATE|syscall.O_NOFOLLOW|flags, 0o600)
	if err == nil {
		inherit(name)
	}
	return file, err
}

func makeFolder(dir string) error {
	dir = filepath.Clean(dir)
	if _, err := os.Stat(dir); !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	if err := makeFolder(filepath.Dir(dir)); err != nil {
		return err
	}
	if err := os.Mkdir(dir, 0o700); err != nil {
		return err
	}
	inherit(dir)
	return syncFolder(filepath.Dir(dir))
}

// inherit gives what root makes to the owner of its folder, as whom the server runs.
func inherit(name string) {
	if info, err := os.Stat(filepath.Dir(name)); err == nil && os.Geteuid() == 0 {
		if owner, ok := info.Sys().(*syscall.Stat_t); ok && owner.Uid != 0 {
			_ = os.Lchown(name, int(owner.Uid), int(owner.Gid)) // some file systems have no owners
		}
	}
}

func syncFolder(dir string) error {
	folder, err := os.Open(dir)
	if err != nil {
		return err
	}
	defer folder.Close()
	if err := folder.Sync(); !errors.Is(err, syscall.EINVAL) && !errors.Is(err, errors.ErrUnsupported) {
		return err
	}
	return nil // this file system cannot sync a folder
}
