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
func (s *Store) CloseAbandoned(ctx context.Context) error {
	var meetings int
	var recordings []string
	err := s.transact(ctx, func(tx *sql.Tx) (err error) {
		if meetings, err = s.closeMeetings(ctx, tx); err != nil {
			return err
		}
		if recordings, err = collect(ctx, tx, oneColumn[string], `SELECT id FROM recordings WHERE `+openStates); err != nil {
			return err
		}
		for _, id := range recordings {
			if err := updateRecording(ctx, tx, id, func(r *Recording) { r.interrupt(s.lastAlive) }); err != nil {
				return err
			}
		}
		return nil
	})
	if err == nil && meetings+len(recordings) > 0 {
		s.log.Warn("closed what the last run left open", "meetings", meetings, "recordings", len(recordings))
	}
	return err
}

func (s *Store) closeMeetings(ctx context.Context, tx *sql.Tx) (int, error) {
	fields := func(m *Meeting) []any { return []any{&m.ID, millis{&m.Ended}} }
	open, err := collect(ctx, tx, fields, `SELECT id,
		COALESCE((SELECT MAX(COALESCE(departed, joined)) FROM attendance WHERE meeting_id = id), started)
		FROM meetings WHERE ended IS NULL`)
	if err != nil {
		return 0, err
	}
	for _, m := range open {
		end := later(m.Ended, s.lastAlive).UnixMilli()
		if _, err := tx.ExecContext(ctx, `UPDATE meetings SET ended = $1, interrupted = TRUE WHERE id = $2`, end, m.ID); err != nil {
			return 0, err
		}
		_, err := tx.ExecContext(ctx, `UPDATE attendance SET departed = $1, reason = $2 WHERE meeting_id = $3 AND departed IS NULL`,
			end, abandonedReason, m.ID)
		if err == nil {
			err = touch(ctx, tx, meetingEntry, m.ID)
		}
		if err != nil {
			return 0, err
		}
	}
	return len(open), nil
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
