package disk

import (
	"fmt"

	"golang.org/x/sys/unix"
)

// spareFiles leaves the database and the recordings that are starting their inodes.
const spareFiles = 32

// Space is the room on a file system.
type Space struct {
	Free, Total uint64 // Free leaves out what only root may use
	FewFiles    bool   // its inodes are nearly used up
	Device      uint64
}

// Measure asks the file system that holds a folder.
//
//nolint:unconvert // the fields' types differ between systems
func Measure(dir string) (Space, error) {
	var fs unix.Statfs_t
	var folder unix.Stat_t
	err := unix.Statfs(dir, &fs)
	if err == nil {
		err = unix.Stat(dir, &folder)
	}
	return Space{
		Free: uint64(fs.Bavail) * uint64(fs.Bsize), Total: uint64(fs.Blocks) * uint64(fs.Bsize),
		FewFiles: fs.Files > 0 && fs.Ffree < spareFiles, Device: uint64(folder.Dev),
	}, err
}

// Full reports whether a folder's disk has next to no room left.
func Full(dir string) bool {
	space, err := Measure(dir)
	return err == nil && space.Total > 0 && (space.Free < 1<<20 || space.FewFiles)
}

// Explain says so if a failure may come from a folder's disk being full. SQLite reports that as an I/O error.
func Explain(dir string, failure error) error {
	if failure != nil && Full(dir) {
		return fmt.Errorf("the disk that holds %s is full; make room there and try again (%w)", dir, failure)
	}
	return failure
}
