package store

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"syscall"
)

// lock claims something for this process until Close. The kernel frees the claim of a process
// that dies, so a crash leaves nothing to clean up.
func (s *Store) lock(path, what, flag string) error {
	unwritable := func(err error) error {
		return fmt.Errorf("cannot write to %s: %w; allow that, or choose another with %s", what, err, flag)
	}
	if err := os.MkdirAll(filepath.Dir(path), 0o700); err != nil {
		return unwritable(err)
	}
	file, err := openLock(path)
	if err != nil {
		return unwritable(err)
	}
	s.locks = append(s.locks, file)
	switch err := syscall.Flock(int(file.Fd()), syscall.LOCK_EX|syscall.LOCK_NB); {
	case errors.Is(err, syscall.EWOULDBLOCK):
		return fmt.Errorf("%s is in use by another Focus; stop that one, or choose another with %s", what, flag)
	case err != nil:
		return fmt.Errorf("cannot lock %s: %w; choose another with %s", what, err, flag)
	}
	return nil
}

// openLock gives a file that root makes to the folder's owner, whose server could not open it otherwise.
func openLock(path string) (*os.File, error) {
	file, err := os.OpenFile(path, os.O_CREATE|os.O_EXCL|os.O_RDWR, 0o600)
	if errors.Is(err, fs.ErrExist) {
		return os.OpenFile(path, os.O_CREATE|os.O_RDWR, 0o600)
	}
	if folder, _ := os.Stat(filepath.Dir(path)); err == nil && folder != nil && os.Geteuid() == 0 {
		if owner, ok := folder.Sys().(*syscall.Stat_t); ok {
			_ = file.Chown(int(owner.Uid), int(owner.Gid)) // not every file system has owners
		}
	}
	return file, err
}
