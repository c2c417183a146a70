package store

import (
	"context"
	"database/sql"
	"slices"
	"time"
)

const abandonedReason = "the server stopped unexpectedly"

// heartbeat notes that the server is alive, which dates a crash. An idle server writes nothing.
func (s *Store) heartbeat(ctx context.Context, now time.Time) error {
	_, err := s.writer.ExecContext(ctx, `UPDATE heartbeat SET alive = $1
		WHERE EXISTS (SELECT 1 FROM meetings WHERE ended IS NULL) OR EXISTS (SELECT 1 FROM recordings WHERE `+openStates+`)`,
		now.UnixMilli())
	return err
}

// CloseAbandoned ends, as interrupted, the meetings and recordings that a crash left open. They
// end at the last moment the server is known to have run. Call it before taking any call.
// In a cluster it leaves other nodes' alone.
func (s *Store) CloseAbandoned(ctx context.Context) error {
	var meetings []Meeting
	var recordings []string
	err := s.transact(ctx, func(tx *sql.Tx) (err error) {
		if meetings, err = closeMeetingsOf(ctx, tx, s.node, s.lastAlive, abandonedReason); err != nil {
			return err
		}
		if recordings, err = collect(ctx, tx, oneColumn[string], `SELECT id FROM recordings WHERE `+openStates+` AND node IN ('', $1)`, s.node); err != nil {
			return err
		}
		for _, id := range recordings {
			if err := updateRecording(ctx, tx, id, func(r *Recording) { r.interrupt(s.lastAlive) }); err != nil {
				return err
			}
		}
		return nil
	})
	if err == nil && len(meetings)+len(recordings) > 0 {
		s.log.Warn("closed what the last run left open", "meetings", len(meetings), "recordings", len(recordings))
	}
	return err
}

func (r *Recording) interrupt(alive time.Time) { r.End(StateInterrupted, abandonedReason, alive) }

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
