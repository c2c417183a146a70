package recovery

import (
	"context"
	"errors"
	"slices"
	"time"

	"github.com/focus/focus/internal/archive"
	"github.com/focus/focus/internal/ledger"
	"github.com/focus/focus/internal/store"
)

const (
	// gapUnstored is the time between a file's last record and the recording's end, if over usualLoss.
	gapUnstored = "not_stored"
	usualLoss   = time.Second

	unfinishedReason = "the end of the file was not stored"
	missingWarning   = "the recording's file is missing from the archive"
)

// repair finishes the file of a row that has ended, and makes the row say what the file holds.
func (s *Service) repair(ctx context.Context, id string) error {
	err := s.sign(id)
	var held contents
	if err == nil {
		held, err = s.read(id)
	}
	var row store.Recording
	switch {
	case errors.Is(err, archive.ErrNotFound):
		return s.markMissing(ctx, id, store.FileOpenMissing)
	case errors.Is(err, archive.ErrNotArchive):
		held = unreadable(id)
	case err != nil:
		return err
	}
	if row, err = s.Store.Recording(ctx, id); err == nil {
		held.correct(&row)
		err = s.prolong(ctx, row)
	}
	if err == nil {
		err = s.Store.UpdateRecording(ctx, id, held.correct)
	}
	if errors.Is(err, store.ErrNotFound) { // it was deleted while its file was being signed
		return s.Archive.Remove(id)
	} else if err != nil {
		return err
	}
	s.done(row, "recovered a recording")
	return nil
}

func (s *Service) sign(id string) error {
	found, err := s.Archive.Recover(id)
	if len(found.Problems) > 0 {
		s.Log.Error("a recording has damage that no crash explains", "recording", id, "problem", found.Problems[0].Detail)
	}
	return err
}

func (s *Service) done(row store.Recording, message string) {
	s.recovered.Add(1)
	s.Log.Warn(message, "recording", row.ID, "state", row.State, "ended", row.Ended)
}

// prolong must come before the row is stored, since no later start looks at a finished one.
func (s *Service) prolong(ctx context.Context, row store.Recording) error {
	if row.MeetingID == "" {
		return nil
	}
	return s.Store.ProlongMeeting(ctx, row.MeetingID, row.Ended)
}

// correct brings a row that has ended into line with the file. Attendance, tracks and metadata are
// the file's. So are state, times and gaps, if the row's are only an estimate.
func (c contents) correct(r *store.Recording) {
	state, reason, end, estimated := r.State, r.Reason, r.Ended, r.Abandoned()
	if c.logged {
		r.SessionID, r.GroupID = c.row.SessionID, c.row.GroupID
		r.Participants, r.Tracks, r.Metadata = c.row.Participants, c.row.Tracks, c.row.Metadata
		if estimated {
			r.Mode, r.Started, r.Gaps = c.row.Mode, c.row.Started, c.row.Gaps
		}
	}
	for _, warning := range c.row.Warnings {
		warn(r, warning)
	}
	switch {
	case estimated && c.logged && c.closed && !c.row.Open():
		state, reason, end = c.row.State, c.row.Reason, c.row.Ended
	case estimated && c.last.After(end):
		end = c.last
	case state == store.StateComplete && !c.closed:
		state, reason = store.StateInterrupted, unfinishedReason
	}
	if from := latest(c.last, r.Started); !c.closed && end.Sub(from) > usualLoss && !listed(r.Gaps, from) {
		r.Gaps = append(slices.Clip(r.Gaps), store.Gap{From: from, To: end, Reason: gapUnstored})
	}
	r.End(state, reason, end)
	if !c.logged || c.row.Open() {
		ledger.EndDocument(r, r.Ended)
	}
	r.HasMedia, r.FileState = true, store.FileClosed
}

// listed reports whether a gap already says that nobody was recorded from a time on.
func listed(gaps []store.Gap, from time.Time) bool {
	return slices.ContainsFunc(gaps, func(g store.Gap) bool {
		return g.Participant == "" && g.To.IsZero() && !g.From.After(from.Add(usualLoss))
	})
}

// markMissing says in a row that its file is gone. A recording that failed never had one, and nor
// had one that a crash ended before its recorder described it.
func (s *Service) markMissing(ctx context.Context, id, fileState string) error {
	missing := false
	err := s.Store.UpdateRecording(ctx, id, func(r *store.Recording) {
		if r.FileState = store.FileClosed; fileState == store.FileOpenMissing && r.Abandoned() && !r.Described() {
			r.State, r.HasMedia = store.StateFailed, false // if there is a file after all, adopt finds it
		}
		if missing = r.State != store.StateFailed; missing {
			r.FileState = fileState
			warn(r, missingWarning)
		}
	})
	if err == nil && missing {
		s.Log.Error("a recording's file is missing from the archive", "recording", id)
		s.missing.Add(1)
	}
	if errors.Is(err, store.ErrNotFound) {
		return nil
	}
	return err
}

func warn(r *store.Recording, text string) {
	if !slices.Contains(r.Warnings, text) {
		r.Warnings = append(slices.Clip(r.Warnings), text)
	}
}

func latest(a, b time.Time) time.Time {
	if b.After(a) {
		return b
	}
	return a
}
