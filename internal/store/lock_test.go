package store

import (
	"os"
	"path/filepath"
	"syscall"
	"testing"
)

// As when `sudo focus keys rotate` follows a restore, and the service starts next.
func TestALockThatRootMakesIsTheFolderOwners(t *testing.T) {
	dir := t.TempDir()
	if err := os.Chown(dir, 999, 998); err != nil {
		t.Skip("only root can give a folder away")
	}
	file, err := openLock(filepath.Join(dir, "lock"))
	if err != nil {
		t.Fatal(err)
	}
	defer file.Close()
	var owner syscall.Stat_t
	if err := syscall.Fstat(int(file.Fd()), &owner); err != nil || owner.Uid != 999 || owner.Gid != 998 {
		t.Errorf("it belongs to %d:%d (%v)", owner.Uid, owner.Gid, err)
	}
}
