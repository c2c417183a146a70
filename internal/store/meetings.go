package store

import (
	"context"
	"strings"
	"time"
)

// Meeting is the time from a room's first caller joining to its last one leaving.
type Meeting struct {
	ID          string
	Room        string
	Name        string // the room's, at the time
	Node        string // where it ran; empty on one machine
	Started     time.Time
	Ended       time.Time // zero while it runs
	Interrupted bool      // the server died during it
	Attendance  []Attendee
	Recordings  []Recording // the earliest first
}

// Values of Meeting.State.
const (
	MeetingRunning     = "running"
	MeetingEnded       = "ended"
	MeetingInterrupted = "interrupted"
)

// State tells whether the meeting goes on, and how it ended.
func (m Meeting) State() string {
	switch {
	case m.Interrupted:
		return MeetingInterrupted
	case m.Ended.IsZero():
		return MeetingRunning
	}
	return MeetingEnded
}

// Attendee is one person in a meeting, with each of their stays.
type Attendee struct {
	ID        string
	AOR       string
	Name      string
	Intervals []Interval
}

// Meeting finds a meeting by its ID.
func (s *Store) Meeting(ctx context.Context, id string) (Meeting, error) {
	list, err := s.selectMeetings(ctx, `WHERE id = $1`, id)
	return only(list, err, notFound("meeting", id))
}

// ListMeetings gives a page of meetings, the latest first.
func (s *Store) ListMeetings(ctx context.Context, filter Search, page Page) (List[Meeting], error) {
	wishes, err := filter.wishes()
	if err != nil {
		return List[Meeting]{}, err
	}
	q := searching{Search: filter, kind: meetingEntry, wishes: wishes, pick: &selection{table: "meetings"}}
	fetch := func(clauses string, args ...any) ([]Meeting, error) { return s.selectMeetings(ctx, clauses, args...) }
	if filter.State == MeetingRunning && len(wishes) == 0 { // the console asks this all day
		q.pick.where(`id IN (SELECT id FROM meetings WHERE ended IS NULL)`)
	} else if q.needsIndex() || filter.State != "" {
		return pageOfFound(ctx, s, q, page, fetch)
	}
	if err := filter.within(q.pick); err != nil {
		return List[Meeting]{}, err
	}
	return paged(q.pick, page, func(m Meeting) position { return position{m.Started, m.ID} }, fetch)
}

const meetingColumns = `id, room, name, started, ended, interrupted, node`

func meetingFields(m *Meeting) []any {
	return []any{&m.ID, &m.Room, &m.Name, millis{&m.Started}, millis{&m.Ended}, &m.Interrupted, &m.Node}
}

func (s *Store) selectMeetings(ctx context.Context, clauses string, args ...any) ([]Meeting, error) {
	// History stays readable on a full disk; the background writer reports and retries.
	_ = s.flushForReader(ctx)
	list, err := collect(ctx, s.reader, meetingFields, `SELECT `+meetingColumns+` FROM meetings `+clauses, args...)
	if len(list) == 0 {
		return nil, err
	}
	ids, byID := make([]any, len(list)), map[string]*Meeting{}
	for i := range list {
		ids[i], byID[list[i].ID] = list[i].ID, &list[i]
	}
	these := `WHERE meeting_id IN (` + strings.Join(marks(len(ids), 1), ", ") + `) `
	recordings, err := selectSummaries(ctx, s.reader, these+`ORDER BY meeting_id, started, id`, ids...)
	if err != nil {
		return nil, err
	}
	for _, r := range recordings {
		byID[r.MeetingID].Recordings = append(byID[r.MeetingID].Recordings, r)
	}
	return list, s.addAttendance(ctx, byID, these, ids)
}

// addAttendance fills in the meetings that a WHERE clause and its arguments select.
func (s *Store) addAttendance(ctx context.Context, meetings map[string]*Meeting, where string, args []any) error {
	type row struct {
		meetingID string
		Attendee
		Interval
	}
	fields := func(r *row) []any {
		return []any{&r.meetingID, &r.ID, &r.AOR, &r.Name, millis{&r.Joined}, millis{&r.Left}, &r.Reason}
	}
	stays, err := collect(ctx, s.reader, fields, `SELECT meeting_id, participant_id, aor, name, joined, departed, reason
		FROM attendance `+where+`ORDER BY meeting_id, place`, args...)
	index := map[[2]string]int{}
	for _, stay := range stays {
		m, key := meetings[stay.meetingID], [2]string{stay.meetingID, stay.ID}
		if _, known := index[key]; !known {
			index[key], m.Attendance = len(m.Attendance), append(m.Attendance, stay.Attendee)
		}
		who := &m.Attendance[index[key]]
		who.Intervals = append(who.Intervals, stay.Interval)
	}
	return err
}
