package store

import (
	"cmp"
	"context"
	"database/sql"
	"errors"
	"fmt"
	"time"

	"github.com/focus/focus/conf"
)

const (
	summaryColumns = `id, meeting_id, room, call_id, session_id, group_id, previous_id, recorder, mode,
		state, reason, has_media, file_state, file_node, node, started, ended, detail`
	recordingColumns = summaryColumns + `, metadata, proof`
	meetingName      = `COALESCE((SELECT name FROM meetings WHERE meetings.id = recordings.meeting_id), '')`
)

func summaryFields(r *Recording) []any {
	return []any{&r.ID, &r.MeetingID, &r.Room, &r.CallID, &r.SessionID, &r.GroupID, &r.PreviousID, &r.Recorder, &r.Mode,
		&r.State, &r.Reason, &r.HasMedia, &r.FileState, &r.FileNode, &r.Node, millis{&r.Started}, millis{&r.Ended}, detailOf(r)}
}

func selectSummaries(ctx context.Context, q querier, clauses string, args ...any) ([]Recording, error) {
	fields := func(r *Recording) []any { return append(summaryFields(r), &r.Name, &r.Held) }
	return collect(ctx, q, fields, `SELECT `+summaryColumns+`, `+meetingName+`, `+isHeld+` FROM recordings `+clauses, args...)
}

func (s *Store) selectRecording(ctx context.Context, q querier, key, clauses string, args ...any) (Recording, error) {
	fields := func(r *Recording) []any { return append(summaryFields(r), &r.Name, &r.Held, &r.sealed, &r.proof) }
	list, err := collect(ctx, q, fields, `SELECT `+summaryColumns+`, `+meetingName+`, `+isHeld+`, metadata, proof FROM recordings `+clauses, args...)
	r, err := only(list, err, notFound("recording", key))
	s.openMetadata(&r)
	return r, err
}

func (s *Store) saveRecording(ctx context.Context, tx *sql.Tx, statement string, r *Recording, trusted bool) error {
	r.State = cmp.Or(r.State, StateStarting)
	if r.Started.IsZero() {
		r.Started = time.Now()
	}
	if _, err := tx.ExecContext(ctx, statement, append(summaryFields(r), s.sealedFields(r, trusted)...)...); err != nil {
		return err
	}
	return touch(ctx, tx, recordingEntry, r.ID)
}

// CreateRecording adds a recording. State defaults to StateStarting, and Started to now.
func (s *Store) CreateRecording(ctx context.Context, r Recording) error {
	if r.ID == "" {
		return invalid("id", "must not be empty")
	}
	r.Node = cmp.Or(r.Node, s.node)
	return s.announceOn(ctx, "recording "+r.ID, Created, &r, func(tx *sql.Tx) error {
		if known, err := collect(ctx, tx, oneColumn[string], `SELECT id FROM recordings WHERE id = $1
			UNION ALL SELECT id FROM deletions WHERE kind = 1 AND id = $1`, r.ID); err != nil {
			return err
		} else if len(known) > 0 {
			return fmt.Errorf("%w: recording %q already exists, or was deleted", conf.ErrConflict, r.ID)
		}
		return s.saveRecording(ctx, tx, insertSQL("recordings", recordingColumns), &r, true)
	})
}

// UpdateRecording changes a recording in one transaction. Other writers wait meanwhile, so
// change must be quick and must not write to the store.
func (s *Store) UpdateRecording(ctx context.Context, id string, change func(*Recording)) error {
	var update RecordingUpdate
	return s.announceOn(ctx, "recording "+id, Changed, &update, func(tx *sql.Tx) error {
		return s.updateRecording(ctx, tx, id, func(r *Recording) {
			update = RecordingUpdate{Recording: r, WasState: r.State, WasOpen: r.Open()}
			change(r)
		})
	})
}

func (s *Store) updateRecording(ctx context.Context, tx *sql.Tx, id string, change func(*Recording)) error {
	r, err := s.selectRecording(ctx, tx, id, `WHERE id = $1`, id)
	if err != nil {
		return err
	}
	trusted := s.trusts(r)
	if change(&r); r.ID != id {
		return errors.New("a recording's id cannot be changed")
	}
	return s.saveRecording(ctx, tx, updateSQL("recordings", recordingColumns), &r, trusted)
}

// Recording finds a recording by its ID.
func (s *Store) Recording(ctx context.Context, id string) (Recording, error) {
	return s.selectRecording(ctx, s.reader, id, `WHERE id = $1`, id)
}

// FindRecording finds the recording of a communication session within a recording session.
// Of several, an open one comes first, and then the latest.
func (s *Store) FindRecording(ctx context.Context, callID, sessionID string) (Recording, error) {
	return s.selectRecording(ctx, s.reader, callID, `WHERE call_id = $1 AND session_id = $2
		ORDER BY `+openStates+` DESC, started DESC, id DESC LIMIT 1`, callID, sessionID)
}

// RecordingFilter narrows a list of recordings. Empty fields match all.
type RecordingFilter struct {
	Search
	MeetingID, CallID, GroupID, Recorder string
	Held                                 bool // only those on legal hold
}

// ListRecordings gives a page of recordings, the latest first.
func (s *Store) ListRecordings(ctx context.Context, filter RecordingFilter, page Page) (List[Recording], error) {
	wishes, err := filter.wishes()
	if err != nil {
		return List[Recording]{}, err
	}
	q := searching{Search: filter.Search, kind: recordingEntry, recorder: filter.Recorder, wishes: wishes, pick: &selection{table: "recordings"}}
	for _, link := range [][2]string{{"meeting_id", filter.MeetingID}, {"call_id", filter.CallID}, {"group_id", filter.GroupID}} {
		if column, value := link[0], link[1]; value != "" {
			q.pick.where(`id IN (SELECT id FROM recordings WHERE `+column+` = ?)`, value)
			q.leads = append(q.leads, lead{`SELECT started FROM recordings WHERE ` + column + ` = ?`, []any{value}})
		}
	}
	if filter.Held {
		q.pick.where(`id IN (SELECT recording_id FROM holds)`)
		q.leads = append(q.leads, lead{`SELECT started FROM recordings WHERE id IN (SELECT recording_id FROM holds)`, nil})
	}
	if q.needsIndex() {
		return pageOfFound(ctx, s, q, page, func(clauses string, args ...any) ([]Recording, error) {
			return selectSummaries(ctx, s.reader, clauses, args...)
		})
	}
	q.pick.match("recorder", filter.Recorder)
	q.pick.match("state", filter.State)
	if err := filter.within(q.pick); err != nil {
		return List[Recording]{}, err
	}
	return s.pageOfRecordings(ctx, q.pick, page)
}

// ListRelated gives a page of the recordings that continue r or that it continues, or that share
// its group, its meeting, its recording session or its communication session, the latest first.
// If rooms are given, it leaves out the recordings of all others.
func (s *Store) ListRelated(ctx context.Context, r Recording, rooms []string, page Page) (List[Recording], error) {
	pick := &selection{table: "recordings"}
	pick.among(`room || ''`, rooms) // the expression keeps the room's index, which is the worst here, out of the plan
	pick.where(`id <> ?`, r.ID)
	pick.where(`id = ? OR previous_id = ? OR group_id = NULLIF(?, '') OR meeting_id = NULLIF(?, '')
		OR call_id = NULLIF(?, '') OR session_id = NULLIF(?, '')`,
		r.PreviousID, r.ID, r.GroupID, r.MeetingID, r.CallID, r.SessionID)
	return s.pageOfRecordings(ctx, pick, page)
}

func (s *Store) pageOfRecordings(ctx context.Context, pick *selection, page Page) (List[Recording], error) {
	return paged(pick, page,
		func(r Recording) position { return position{r.Started, r.ID} },
		func(clauses string, args ...any) ([]Recording, error) {
			return selectSummaries(ctx, s.reader, clauses, args...)
		})
}
