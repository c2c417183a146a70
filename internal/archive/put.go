package archive

import (
	"errors"
	"os"
	"syscall"
)

// draft is where Put writes. The name is fixed, so that Remove finds a key that a crash left there.
func (d folder) draft(name string) string { return d.path("." + name) }

func (d folder) Put(name string, data []byte) error {
	file, err := lockDraft(d.draft(name))
	if err != nil {
		return err
	}
	defer file.Close()
	if err = errors.Join(file.Truncate(0), d.bequeath(file)); err == nil {
		_, err = file.Write(data)
	}
	if err == nil {
		err = file.Sync()
	}
	if err == nil {
		err = os.Rename(file.Name(), d.path(name))
	}
	if err != nil {
		_ = os.Remove(file.Name()) // the first error is the one to report
		return err
	}
	if err := d.use((*os.File).Sync); !errors.Is(err, syscall.EINVAL) && !errors.Is(err, errors.ErrUnsupported) {
		return err
	}
	return nil // this file system cannot sync a folder
}

// lockDraft waits for other processes that put the same name.
func lockDraft(path string) (*os.File, error) {
	for {
		file, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|syscall.O_NOFOLLOW, 0o600)
		if err != nil {
			return nil, err
		}
		_ = syscall.Flock(int(file.Fd()), syscall.LOCK_EX) // a file system without locks serves one process well
		held, err := file.Stat()
		if err != nil {
			return nil, errors.Join(err, file.Close())
		}
		if named, err := os.Stat(path); err == nil && os.SameFile(held, named) {
			return file, nil
		}
		if err := file.Close(); err != nil {
			return nil, err
		}
	}
}

// bequeath gives a file that root makes to the folder's owner, who could not read it otherwise.
func (d folder) bequeath(file *os.File) error {
	if os.Geteuid() != 0 {
		return nil
	}
	info, err := os.Stat(string(d))
	if err != nil {
		return err
	}
	if owner, ok := info.Sys().(*syscall.Stat_t); ok && owner.Uid != 0 {
		return file.Chown(int(owner.Uid), int(owner.Gid))
	}
	return nil
}
