package store

import (
	"context"
	"database/sql"
	"slices"
	"time"
)

// AbandonedReason is why what a crash left open has ended.
const AbandonedReason = "the server stopped unexpectedly"

// heartbeat notes that the server is alive, which dates a crash. An idle server writes nothing.
func (s *Store) heartbeat(ctx context.Context, now time.Time) error {
	_, err := s.writer.ExecContext(ctx, `UPDATE heartbeat SET alive = $1
		WHERE EXISTS (SELECT 1 FROM meetings WHERE ended IS NULL) OR EXISTS (SELECT 1 FROM recordings WHERE `+openStates+`)`,
		now.UnixMilli())
	return err
}

// CloseAbandoned ends, as interrupted, the meetings and recordings that a crash of this node left
// open. They end at the last moment it is known to have run, and then each recording is given to
// finish. Call it before taking any call.
func (s *Store) CloseAbandoned(ctx context.Context, finish ...func(*Recording)) error {
	var meetings, recordings int
	err := s.transact(ctx, func(tx *sql.Tx) error {
		alive := s.lastAlive
		closed, err := closeMeetingsOf(ctx, tx, s.node, alive, AbandonedReason)
		if meetings = len(closed); err != nil {
			return err
		}
		open, err := collect(ctx, tx, oneColumn[string], `SELECT id FROM recordings
			WHERE `+openStates+` AND (node IN ('', $1) OR file_state = 'open' AND file_node = $1)`, s.node)
		for ; err == nil && recordings < len(open); recordings++ {
			err = s.updateRecording(ctx, tx, open[recordings], func(r *Recording) {
				if r.interrupt(alive); r.HasMedia && r.FileNode == "" {
					r.FileState = FileOpen // releases that did not note it
				}
				for _, f := range finish {
					f(r)
				}
			})
		}
		return err
	})
	if err == nil && meetings+recordings > 0 {
		s.log.Warn("closed what the last run left open", "meetings", meetings, "recordings", recordings)
	}
	return err
}

func (r *Recording) interrupt(alive time.Time) { r.End(StateInterrupted, AbandonedReason, alive) }

// End closes a recording with its gaps and its attendance, no earlier than its last gap.
// It changes no list in place.
func (r *Recording) End(state, reason string, at time.Time) {
	r.State, r.Reason, r.Ended = state, reason, later(at, r.Started)
	r.Gaps, r.Participants = slices.Clone(r.Gaps), slices.Clone(r.Participants)
	for _, gap := range r.Gaps {
		r.Ended = later(r.Ended, later(gap.From, gap.To))
	}
	for i := range r.Gaps {
		if gap := &r.Gaps[i]; gap.To.IsZero() {
			gap.To = r.Ended
		}
	}
	for n := range r.Participants {
		p := &r.Participants[n]
		p.Intervals = slices.Clone(p.Intervals)
		for i := range p.Intervals {
			// Another client's times come from its own clock, so they do not move the end.
			if stay := &p.Intervals[i]; stay.Left.IsZero() {
				stay.Left = later(r.Ended, stay.Joined)
			}
		}
	}
}

func later(a, b time.Time) time.Time {
	if b.After(a) {
		return b
	}
	return a
}
