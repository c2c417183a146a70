package keys

import (
	"os"
	"syscall"
)

// keepOwner lets the server's own user read a file that root replaces.
func keepOwner(file *os.File, replaced string) error {
	if info, _ := os.Stat(replaced); info != nil && os.Geteuid() == 0 {
		if owner, ok := info.Sys().(*syscall.Stat_t); ok {
			return file.Chown(int(owner.Uid), int(owner.Gid))
		}
	}
	return nil
}
