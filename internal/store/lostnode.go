package store

import (
	"context"
	"database/sql"
	"time"
)

// LostReason is why a lost node's recordings and attendance ended.
const LostReason = "the node was lost"

// Loss is what a lost node left open.
type Loss struct {
	Meetings   []Meeting // without attendance or recordings
	Recordings []Recording
}

// EvictNode ends a node's term unless it has renewed since n was read, and reports whether it did.
// The node's rooms are then free, and its meetings and recordings have ended at its last renewal.
func (s *Store) EvictNode(ctx context.Context, n Node) (loss Loss, evicted bool, err error) {
	// The rooms go first, since closing a large node's rows takes seconds. If that fails, any node can finish.
	fenced, err := collect(ctx, s.writer, oneColumn[string], `WITH fenced AS (UPDATE terms SET beat = -1 WHERE token = $1 AND beat IN ($2, -1) RETURNING token),
		freed AS (DELETE FROM leases WHERE term IN (SELECT token FROM fenced)) SELECT token FROM fenced`, n.Term, n.Beat)
	if len(fenced) == 0 {
		return Loss{}, false, err
	}
	var updates []RecordingUpdate
	err = s.transact(ctx, func(tx *sql.Tx) error {
		ended, err := collect(ctx, tx, oneColumn[string], `DELETE FROM terms WHERE token = $1 RETURNING node`, n.Term)
		if evicted = len(ended) > 0; !evicted {
			return err
		}
		if _, err := tx.ExecContext(ctx, `UPDATE nodes SET state = 'lost', seen = $2 WHERE id = $1`, n.ID, n.Seen.UnixMilli()); err != nil {
			return err
		}
		if loss.Meetings, err = closeMeetingsOf(ctx, tx, n.ID, n.Seen, LostReason); err != nil {
			return err
		}
		open, err := collect(ctx, tx, oneColumn[string], `SELECT id FROM recordings WHERE `+openStates+` AND node = $1`, n.ID)
		for i := 0; err == nil && i < len(open); i++ {
			err = s.updateRecording(ctx, tx, open[i], func(r *Recording) {
				updates = append(updates, RecordingUpdate{Recording: r, WasState: r.State, WasOpen: true})
				r.End(StateInterrupted, LostReason, n.Seen)
			})
		}
		return err
	})
	if err != nil {
		return Loss{}, false, err
	}
	s.watch.mu.Lock()
	defer s.watch.mu.Unlock()
	for _, update := range updates {
		if loss.Recordings = append(loss.Recordings, *update.Recording); s.watch.report != nil {
			s.watch.report(Changed, &update)
		}
	}
	return loss, evicted, nil
}

func closeMeetingsOf(ctx context.Context, tx *sql.Tx, node string, seen time.Time, reason string) ([]Meeting, error) {
	fields := func(m *Meeting) []any { return []any{&m.ID, &m.Room, millis{&m.Ended}} }
	open, err := collect(ctx, tx, fields, `SELECT id, room,
		COALESCE((SELECT MAX(COALESCE(departed, joined)) FROM attendance WHERE meeting_id = id), started)
		FROM meetings WHERE ended IS NULL AND node IN ('', $1)`, node)
	for i := 0; err == nil && i < len(open); i++ {
		m := &open[i]
		m.Ended, m.Interrupted = later(m.Ended, seen), true
		_, err = tx.ExecContext(ctx, `UPDATE meetings SET ended = $1, interrupted = TRUE WHERE id = $2`, m.Ended.UnixMilli(), m.ID)
		if err == nil {
			_, err = tx.ExecContext(ctx, `UPDATE attendance SET departed = $1, reason = $2 WHERE meeting_id = $3 AND departed IS NULL`,
				m.Ended.UnixMilli(), reason, m.ID)
		}
		if err == nil {
			err = touch(ctx, tx, meetingEntry, m.ID)
		}
	}
	return open, err
}
