package recovery

import (
	"cmp"
	"context"
	"errors"
	"maps"
	"slices"
	"time"

	"github.com/focus/focus/conf"
	"github.com/focus/focus/internal/archive"
	"github.com/focus/focus/internal/store"
)

const claimsAtOnce = 5000

// reconcile compares the archive's files with the rows that claim one. A fault in one recording
// does not keep the others waiting.
func (s *Service) reconcile(ctx context.Context, files []archive.Entry) (fault error) {
	unclaimed := make(map[string]archive.Entry, len(files))
	for _, file := range files {
		unclaimed[file.ID] = file
	}
	var missing uint64
	for after, more := "", true; more; {
		claims, err := s.Store.FileClaims(ctx, after, claimsAtOnce)
		if err != nil {
			return err
		}
		more = len(claims) == claimsAtOnce
		for _, claim := range claims {
			present := unclaimed[claim.ID].Media
			delete(unclaimed, claim.ID)
			gone, err := s.check(ctx, claim, present)
			if after, fault = claim.ID, cmp.Or(fault, err); gone {
				missing++
			}
		}
	}
	s.missing.Store(missing)
	for _, id := range slices.Sorted(maps.Keys(unclaimed)) {
		if ctx.Err() != nil {
			return ctx.Err()
		}
		fault = cmp.Or(fault, s.adopt(ctx, unclaimed[id]))
	}
	return fault
}

// check makes a row say whether its file is there.
func (s *Service) check(ctx context.Context, claim store.FileClaim, present bool) (missing bool, err error) {
	switch wasMissing := claim.FileState == store.FileMissing || claim.FileState == store.FileOpenMissing; {
	case wasMissing && present:
		s.Log.Info("a recording's file is back", "recording", claim.ID)
		return false, s.takeBack(ctx, claim.ID)
	case wasMissing:
		return true, nil
	case present || claim.FileState == store.FileOpen || claim.State != store.StateComplete && claim.State != store.StateInterrupted:
		return false, nil
	case s.Store.Node() != "" && claim.FileNode != "" && claim.FileNode != s.Store.Node():
		return false, nil // its node may have yet to upload it
	}
	file, err := s.Archive.Read(claim.ID) // it may have come since the files were listed
	if errors.Is(err, archive.ErrNotFound) {
		return true, s.markMissing(ctx, claim.ID, store.FileMissing)
	} else if err == nil {
		err = file.Close()
	}
	return false, err
}

// takeBack undoes markMissing. A recording that a crash ended may still need its repair.
func (s *Service) takeBack(ctx context.Context, id string) error {
	repair := false
	err := s.Store.UpdateRecording(ctx, id, func(r *store.Recording) {
		r.Warnings = slices.DeleteFunc(r.Warnings, func(text string) bool { return text == missingWarning })
		switch r.FileState {
		case store.FileMissing:
			r.FileState = store.FileClosed
		case store.FileOpenMissing:
			r.FileState, repair = store.FileOpen, r.FileNode == "" || r.FileNode == s.Store.Node()
		}
	})
	if err == nil && repair {
		err = s.repair(ctx, id)
	}
	return err
}

// adopt gives a row to a file that no row claims. It leaves alone one that another node may be writing.
func (s *Service) adopt(ctx context.Context, file archive.Entry) error {
	if deleted, err := s.Store.WasDeleted(ctx, file.ID); err != nil {
		return err
	} else if deleted {
		return s.Archive.Remove(file.ID)
	} else if !file.Media {
		return nil
	}
	held, err := s.read(file.ID)
	if errors.Is(err, archive.ErrNotArchive) && s.neverSynced(ctx, file) {
		held = unreadable(file.ID)
	} else if err != nil {
		return s.passOver(file.ID, err)
	}
	node := s.Store.Node()
	if own := node == "" || held.row.FileNode == node; !own && !file.Sealed && (file.Key || !held.closed) {
		return nil
	} else if own {
		if err := s.sign(file.ID); err != nil {
			return s.passOver(file.ID, err)
		}
	}
	row := held.row
	if row.Started.IsZero() { // the file is empty
		row.Started = time.Now()
		row.End(store.StateFailed, store.AbandonedReason, row.Started)
	} else if row.Open() || !held.closed {
		row.State, row.Reason, row.Ended = store.StateInterrupted, store.AbandonedReason, held.last
	}
	held.correct(&row)
	if !file.Key && row.State != store.StateFailed {
		warn(&row, "this entry was made from a file that is neither encrypted nor signed")
	}
	if err := s.prolong(ctx, row); err != nil {
		return err
	}
	// There may be a row that had not heard of the file yet.
	err = s.Store.UpdateRecording(ctx, row.ID, func(r *store.Recording) {
		if r.Open() || r.State == store.StateFailed && !r.HasMedia && row.State != store.StateFailed {
			r.State, r.Reason, r.Ended = store.StateInterrupted, store.AbandonedReason, held.last
		}
		held.correct(r)
		row = *r
	})
	if errors.Is(err, store.ErrNotFound) {
		if err = s.noteBehind(ctx, row.ID, held.closed); err == nil {
			err = s.Store.CreateRecording(ctx, row)
		}
	}
	if errors.Is(err, conf.ErrConflict) { // another node was quicker
		return nil
	} else if err != nil {
		return err
	}
	s.done(row, "made a recording's row from its file")
	return nil
}

// neverSynced tells an unreadable file that a power cut left from one that was damaged after it was signed.
func (s *Service) neverSynced(ctx context.Context, file archive.Entry) bool {
	if !file.Sealed {
		return file.Key
	}
	report, err := s.Archive.Verify(ctx, file.ID)
	return err == nil && len(report.Problems) == 0
}

// noteBehind makes retention rest. A file that was closed in order had a row once, so the database
// has lost that, and with it any hold.
func (s *Service) noteBehind(ctx context.Context, id string, closed bool) error {
	if !closed || s.behind {
		return nil
	}
	err := s.Store.NoteBehind(ctx, id)
	s.behind = err == nil
	return err
}

// passOver lets the sweep end in spite of a file that no later try could read. Nothing is deleted.
func (s *Service) passOver(id string, err error) error {
	if errors.Is(err, archive.ErrInUse) || errors.Is(err, archive.ErrNotFound) {
		return nil
	}
	for _, lasting := range []error{archive.ErrNotArchive, archive.ErrNewerFormat, archive.ErrNoKey, archive.ErrReplaced} {
		if errors.Is(err, lasting) {
			s.Log.Warn("a file in the archive has no row and cannot be read; it is left as it is", "recording", id, "error", err)
			return nil
		}
	}
	return err
}
