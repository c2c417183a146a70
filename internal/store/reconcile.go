package store

import (
	"context"
	"database/sql"
	"time"
)

// Abandoned reports whether a recording was ended in its server's absence, at an estimated time.
func (r Recording) Abandoned() bool {
	return r.State == StateInterrupted && (r.Reason == AbandonedReason || r.Reason == LostReason)
}

// UnfinishedFiles lists the ended recordings whose files this node has left open.
func (s *Store) UnfinishedFiles(ctx context.Context) ([]string, error) {
	return collect(ctx, s.reader, oneColumn[string], `SELECT id FROM recordings
		WHERE file_state = 'open' AND file_node IN ('', $1) AND NOT `+openStates, s.node)
}

// FileClaim is a row that says that the archive holds its recording.
type FileClaim struct{ ID, State, FileState, FileNode string }

// FileClaims lists up to limit claims whose ids come after one, in order.
func (s *Store) FileClaims(ctx context.Context, after string, limit int) ([]FileClaim, error) {
	fields := func(c *FileClaim) []any { return []any{&c.ID, &c.State, &c.FileState, &c.FileNode} }
	return collect(ctx, s.reader, fields, `SELECT id, state, file_state, file_node FROM recordings WHERE has_media AND id > $1 ORDER BY id LIMIT $2`, after, limit)
}

// ProlongMeeting moves the estimated end of an interrupted meeting, and of the stays that ended
// with it, to a later time at which a recording shows that it still ran.
func (s *Store) ProlongMeeting(ctx context.Context, id string, until time.Time) error {
	return s.transact(ctx, func(tx *sql.Tx) error {
		moved, err := collect(ctx, tx, oneColumn[string],
			`UPDATE meetings SET ended = $2 WHERE id = $1 AND interrupted AND ended < $2 RETURNING id`, id, until.UnixMilli())
		if len(moved) == 0 {
			return err
		}
		_, err = tx.ExecContext(ctx, `UPDATE attendance SET departed = $2 WHERE meeting_id = $1 AND reason IN ($3, $4)`,
			id, until.UnixMilli(), AbandonedReason, LostReason)
		if err != nil {
			return err
		}
		return touch(ctx, tx, meetingEntry, id)
	})
}
