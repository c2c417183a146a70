package recorder

import (
	"errors"
	"fmt"
	"syscall"
	"time"

	"github.com/focus/focus/conf"
	"github.com/focus/focus/internal/archive"
	"github.com/focus/focus/internal/disk"
)

// diskPatience is the longest that a session waits for a file to be made or closed.
const diskPatience = 5 * time.Second

// admit says why no recording may start.
func (srv *Server) admit() error {
	if err := srv.opts.Disk.Admit(); err != nil {
		return noRoom{fmt.Errorf("%w: %w", errStorage, err)}
	}
	return nil
}

// noRoom is a conflict to the API, which shows its text.
type noRoom struct{ error }

func (e noRoom) Unwrap() []error { return []error{e.error, conf.ErrConflict} }

// storageFault says why the session's recordings cannot go on.
func (s *session) storageFault() error {
	for _, r := range s.recordings {
		if err := r.file.Err(); err != nil {
			return err
		}
	}
	if err := s.srv.opts.Disk.Sustain(); err != nil && len(s.recordings) > 0 {
		return fmt.Errorf("%w: %w", errStorage, err)
	}
	return nil
}

// publicReason is what a client is told of a fault in storage. The error itself names our files.
func publicReason(err error) string {
	if errors.Is(err, syscall.ENOSPC) || errors.Is(err, syscall.EDQUOT) {
		err = disk.ErrFull
	}
	for _, cause := range []error{disk.ErrNearlyFull, disk.ErrFull, disk.ErrStalled} {
		if errors.Is(err, cause) {
			return fmt.Sprintf("%s: %s", errStorage, cause)
		}
	}
	return errStorage.Error()
}

// create makes a recording's file, or gives up on a disk that hangs, so that the client can go elsewhere.
func (srv *Server) create(id string) (*archive.Writer, error) {
	type result struct {
		file *archive.Writer
		err  error
	}
	made, late := make(chan result), make(chan struct{})
	srv.running.Go(func() {
		file, err := srv.opts.Archive.Create(id)
		select {
		case made <- result{file, err}:
		case <-late:
			if err == nil {
				_, _ = file.Close(), srv.opts.Archive.Remove(id) // it is empty
			}
		}
	})
	select {
	case r := <-made:
		return r.file, r.err
	case <-time.After(diskPatience):
		close(late)
		return nil, disk.ErrStalled
	}
}

// awaitDisk waits for files to close, unless the disk is known to be slow or turns out to be.
func (srv *Server) awaitDisk(closed []chan struct{}) {
	if srv.opts.Disk.Slow() {
		return
	}
	late := time.After(diskPatience)
	for _, done := range closed {
		select {
		case <-done:
		case <-late:
			return
		}
	}
}
