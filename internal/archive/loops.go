package archive

import (
	"time"

	"golang.org/x/sync/errgroup"
)

const (
	writeInterval = 500 * time.Millisecond
	// From this many files on, one sync of the file system replaces one for each file.
	syncAllFrom = 32
)

// writeLoop is apart from syncLoop so that a slow sync does not keep data in this process, where a
// kill would lose it.
func (a *Archive) writeLoop(wrote chan<- struct{}) {
	ticker := time.NewTicker(writeInterval)
	defer ticker.Stop()
	for {
		select {
		case <-a.stop:
			return
		case <-ticker.C:
		}
		a.writing.run(func() {
			for _, w := range a.open() {
				w.writeQueued()
			}
		})
		select {
		case wrote <- struct{}{}:
		default:
		}
	}
}

func (a *Archive) syncLoop(wrote <-chan struct{}) {
	for {
		select {
		case <-a.stop:
			return
		case <-wrote:
		}
		var dirty []*Writer
		for _, w := range a.open() {
			if w.dirty.Swap(false) {
				dirty = append(dirty, w)
			}
		}
		a.syncing.run(func() {
			if len(dirty) >= syncAllFrom && a.files.SyncAll() == nil {
				return
			}
			// Side by side, so that the last file waits for one sync and not for all.
			var syncs errgroup.Group
			syncs.SetLimit(syncAllFrom)
			for _, w := range dirty {
				syncs.Go(func() error { w.sync(); return nil })
			}
			_ = syncs.Wait() // each writer keeps its own failure
		})
	}
}
