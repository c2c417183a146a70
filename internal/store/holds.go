package store

import (
	"context"
	"database/sql"
	"fmt"
	"strings"
	"time"
	"unicode"
	"unicode/utf8"

	"github.com/focus/focus/conf"
)

const (
	maxHoldReason = 500
	isHeld        = `EXISTS (SELECT 1 FROM holds WHERE holds.recording_id = recordings.id)`
)

// ErrHeld is the error for deleting a recording that is on legal hold. It wraps conf.ErrConflict.
var ErrHeld = fmt.Errorf("%w: the recording is on legal hold; an administrator must release that first", conf.ErrConflict)

// Hold keeps a recording from being deleted, by anyone and by retention.
type Hold struct {
	Reason string
	By     string
	Placed time.Time
}

// HoldOn gives a recording's hold, or nil.
func (s *Store) HoldOn(ctx context.Context, id string) (*Hold, error) {
	holds, err := collect(ctx, s.reader, func(h *Hold) []any { return []any{&h.Reason, &h.By, millis{&h.Placed}} },
		`SELECT reason, placed_by, placed FROM holds WHERE recording_id = $1`, id)
	if len(holds) == 0 {
		return nil, err
	}
	return &holds[0], err
}

// PlaceHold puts a recording on hold, also one that has not ended, and audits that in the same
// transaction. A hold that is there already takes the new reason, and keeps its date and author.
func (s *Store) PlaceHold(ctx context.Context, id, reason string, by Author) error {
	if utf8.RuneCountInString(reason) > maxHoldReason || strings.ContainsFunc(reason, isUnprintable) {
		return invalid("reason", fmt.Sprintf("must be one line of at most %d characters", maxHoldReason))
	}
	return s.changeHold(ctx, id, func(tx *sql.Tx, r *Recording) error {
		r.Held = true
		_, err := tx.ExecContext(ctx, `INSERT INTO holds (recording_id, reason, placed_by, placed) VALUES ($1, $2, $3, $4)
			ON CONFLICT (recording_id) DO UPDATE SET reason = excluded.reason`, id, reason, by.Actor, time.Now().UnixMilli())
		if err != nil {
			return err
		}
		return by.did(ctx, tx, "recording.held", id, r.Room, reason)
	})
}

// ReleaseHold undoes PlaceHold.
func (s *Store) ReleaseHold(ctx context.Context, id string, by Author) error {
	return s.changeHold(ctx, id, func(tx *sql.Tx, r *Recording) error {
		r.Held = false
		reasons, err := collect(ctx, tx, oneColumn[string], `DELETE FROM holds WHERE recording_id = $1 RETURNING reason`, id)
		reason, err := only(reasons, err, fmt.Errorf("%w: the recording is not on hold", conf.ErrConflict))
		if err != nil {
			return err
		}
		return by.did(ctx, tx, "recording.released", id, r.Room, reason)
	})
}

func (s *Store) changeHold(ctx context.Context, id string, change func(*sql.Tx, *Recording) error) error {
	var update RecordingUpdate
	return s.announce(ctx, Changed, &update, func(tx *sql.Tx) error {
		r, err := selectSummary(ctx, tx, id)
		if err != nil {
			return err
		}
		update = RecordingUpdate{Recording: &r, WasState: r.State, WasOpen: r.Open()}
		return change(tx, &r)
	})
}

func selectSummary(ctx context.Context, q querier, id string) (Recording, error) {
	found, err := selectSummaries(ctx, q, `WHERE id = $1`, id)
	return only(found, err, notFound("recording", id))
}

// isUnprintable covers what could break a line of the audit log, or reorder what is shown around it.
func isUnprintable(r rune) bool {
	return unicode.In(r, unicode.Cc, unicode.Bidi_Control, unicode.Zl, unicode.Zp)
}
