package store

import (
	"context"
	"database/sql"
	"fmt"
	"strings"
	"time"

	"github.com/google/uuid"

	"github.com/focus/focus/conf"
)

// Author is who makes a change that is audited within its own transaction, so that no crash
// leaves the change without its entry.
type Author struct {
	Actor  string
	Source string // an IP address
}

func (a Author) did(ctx context.Context, tx *sql.Tx, action, target, room, detail string) error {
	id, err := uuid.NewV7()
	if err != nil {
		return err
	}
	e := AuditEntry{
		ID: id.String(), Time: time.Now(), Actor: a.Actor, Source: a.Source,
		Action: action, Target: target, Room: room, Detail: detail, Outcome: OutcomeOK,
	}
	subject, _, _ := strings.Cut(action, ".")
	_, err = tx.ExecContext(ctx, insertSQL("audit", auditColumns+", subject"), append(auditFields(&e), subject)...)
	return err
}

// DeleteRecording forgets a recording that has ended and is not on hold. Its files are the
// caller's to remove: until NoteErased, Unerased lists it.
func (s *Store) DeleteRecording(ctx context.Context, id string, by Author) error {
	return s.deleteRecording(ctx, id, by, nil)
}

// deleteRecording deletes only what has expired, if expiry is given. Holds and periods are read in
// the transaction that deletes, so a change to either comes wholly before or wholly after.
func (s *Store) deleteRecording(ctx context.Context, id string, by Author, expiry *Expiry) error {
	var remains Recording
	return s.announce(ctx, Deleted, &remains, func(tx *sql.Tx) error {
		r, err := selectSummary(ctx, tx, id)
		switch {
		case err != nil:
			return err
		case r.Held:
			return ErrHeld
		case r.Open():
			return fmt.Errorf("%w: the recording has not ended; stop it first", conf.ErrConflict)
		}
		if err := forget(ctx, tx, recordingEntry, span{id, r.Room, r.Started, r.Ended}, by, expiry); err != nil {
			return err
		}
		// Those who are told of the deletion keep a copy of what they are told.
		remains = Recording{
			ID: id, MeetingID: r.MeetingID, Room: r.Room, Name: r.Name, PreviousID: r.PreviousID, Recorder: r.Recorder,
			Mode: r.Mode, State: r.State, HasMedia: r.HasMedia, Started: r.Started, Ended: r.Ended,
		}
		return nil
	})
}

// DeleteMeeting forgets a meeting that has ended and has no recordings left, with its attendance.
func (s *Store) DeleteMeeting(ctx context.Context, id string, by Author) error {
	return s.deleteMeeting(ctx, id, by, nil)
}

func (s *Store) deleteMeeting(ctx context.Context, id string, by Author, expiry *Expiry) error {
	if err := s.flush(context.WithoutCancel(ctx)); err != nil {
		return err
	}
	return s.transact(ctx, func(tx *sql.Tx) error {
		found, err := collect(ctx, tx, spanFields, `SELECT `+spanColumns+` FROM meetings WHERE id = $1`, id)
		m, err := only(found, err, notFound("meeting", id))
		if err != nil {
			return err
		}
		recordings, err := collect(ctx, tx, oneColumn[string], `SELECT id FROM recordings WHERE meeting_id = $1 LIMIT 1`, id)
		switch {
		case err != nil:
			return err
		case m.ended.IsZero():
			return fmt.Errorf("%w: the meeting has not ended; end it first", conf.ErrConflict)
		case len(recordings) > 0:
			return fmt.Errorf("%w: the meeting has recordings; delete those first", conf.ErrConflict)
		}
		if _, err := tx.ExecContext(ctx, `DELETE FROM attendance WHERE meeting_id = $1`, id); err != nil {
			return err
		}
		return forget(ctx, tx, meetingEntry, m, by, expiry)
	})
}

func (k entryKind) noun() string {
	if k == meetingEntry {
		return "meeting"
	}
	return "recording"
}

// forget replaces a row and its words in the index by a note of its deletion and an audit entry.
func forget(ctx context.Context, tx *sql.Tx, kind entryKind, item span, by Author, expiry *Expiry) error {
	detail := "started=" + item.started.Format(time.RFC3339)
	if !item.ended.IsZero() {
		detail += " ended=" + item.ended.Format(time.RFC3339)
	}
	if expiry != nil {
		days, err := expiry.confirm(ctx, tx, item)
		if err != nil {
			return err
		}
		detail += fmt.Sprintf(" retention_days=%d", days)
	}
	if _, err := tx.ExecContext(ctx, `DELETE FROM `+kind.noun()+`s WHERE id = $1`, item.id); err != nil { //nolint:gosec // one of two tables
		return err
	}
	_, err := tx.ExecContext(ctx, `INSERT INTO deletions (kind, id, deleted) VALUES ($1, $2, $3)
		ON CONFLICT (kind, id) DO UPDATE SET deleted = excluded.deleted, erased = NULL`, int64(kind), item.id, time.Now().UnixMilli())
	if err != nil {
		return err
	}
	if err := reindex(ctx, tx, entryKey{kind, item.id}); err != nil {
		return err
	}
	return by.did(ctx, tx, kind.noun()+".deleted", item.id, item.room, detail)
}

// WasDeleted reports whether a recording with this ID was ever deleted.
func (s *Store) WasDeleted(ctx context.Context, id string) (bool, error) {
	found, err := collect(ctx, s.reader, oneColumn[string], `SELECT id FROM deletions WHERE kind = $1 AND id = $2`, int64(recordingEntry), id)
	return len(found) > 0, err
}

// Deletion is a recording or a meeting that was deleted.
type Deletion struct {
	ID   string
	kind entryKind
}

// IsRecording reports whether it may have files in the archive.
func (d Deletion) IsRecording() bool { return d.kind == recordingEntry }

// Unerased gives the next deletions, after the given one, that may have left something on a disk.
func (s *Store) Unerased(ctx context.Context, after Deletion, most int) ([]Deletion, error) {
	return collect(ctx, s.reader, func(d *Deletion) []any { return []any{&d.kind, &d.ID} },
		`SELECT kind, id FROM deletions WHERE erased IS NULL AND (kind, id) > ($1, $2) ORDER BY kind, id LIMIT $3`,
		int64(after.kind), after.ID, most)
}

// NoteErased takes deletions off the list that Unerased gives.
func (s *Store) NoteErased(ctx context.Context, done []Deletion) error {
	now := time.Now().UnixMilli()
	return s.transact(ctx, func(tx *sql.Tx) error {
		for _, d := range done {
			if _, err := tx.ExecContext(ctx, `UPDATE deletions SET erased = $1 WHERE kind = $2 AND id = $3`, now, int64(d.kind), d.ID); err != nil {
				return err
			}
		}
		return nil
	})
}
