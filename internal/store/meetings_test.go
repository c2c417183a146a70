package store

import (
	"database/sql"
	"strconv"
	"testing"
	"time"

	"github.com/focus/focus/conf"
	"github.com/focus/focus/internal/testenv"
)

func event(kind conf.EventKind, second int, who, call string) conf.Event {
	e := conf.Event{Kind: kind, Time: at(second), MeetingID: "m", Room: conf.Room{Number: "100", Name: "Board"}}
	e.Participant = conf.Participant{ID: who, Caller: conf.Caller{CallID: call, AOR: "sip:" + who + "@example.com", Name: who}}
	if kind == conf.ParticipantLeft {
		e.Reason = "hung up"
	}
	return e
}

func meetingIn(t *testing.T, s *Store) Meeting {
	t.Helper()
	m, err := s.Meeting(t.Context(), "m")
	check(t, err)
	return m
}

func TestAttendanceIsReadAtOnceAndSurvivesARestart(t *testing.T) {
	s := openIn(t, t.TempDir())
	s.Observe(event(conf.MeetingStarted, 0, "", ""))
	s.Observe(event(conf.ParticipantJoined, 0, "bob", "1"))
	s.Observe(event(conf.ParticipantJoined, 0, "alice", "2"))
	same(t, len(meetingIn(t, s).Attendance), 2)
	s.Observe(event(conf.ParticipantLeft, 2, "bob", "1"))
	s.Observe(event(conf.ParticipantJoined, 3, "bob", "1"))
	s.Observe(event(conf.ParticipantLeft, 4, "alice", "2"))
	s.Observe(event(conf.ParticipantLeft, 5, "bob", "1"))
	s.Observe(event(conf.MeetingEnded, 5, "", ""))

	s = reopen(t, s)
	check(t, s.CloseAbandoned(t.Context()))
	same(t, meetingIn(t, s), Meeting{ID: "m", Node: s.Node(), Room: "100", Name: "Board", Started: at(0), Ended: at(5), Attendance: []Attendee{
		{"bob", "sip:bob@example.com", "bob", []Interval{{at(0), at(2), "hung up"}, {at(3), at(5), "hung up"}}},
		{"alice", "sip:alice@example.com", "alice", []Interval{{at(0), at(4), "hung up"}}},
	}})
}

func TestJoiningNeverWaitsForTheDisk(t *testing.T) {
	const callers = 500
	s := openIn(t, t.TempDir())
	// The only writing connection is held throughout, so waiting for it would never end.
	check(t, s.transact(t.Context(), func(*sql.Tx) error {
		s.Observe(event(conf.MeetingStarted, 0, "", ""))
		for i := range callers {
			s.Observe(event(conf.ParticipantJoined, 1, strconv.Itoa(i), strconv.Itoa(i)))
		}
		_, err := s.Room(t.Context(), "100")
		return err
	}))
	testenv.Eventually(t, "the queue to empty by itself", func() bool { return s.Counters()["store_events_queued"] == 0 })
	attendance := meetingIn(t, s).Attendance
	same(t, len(attendance), callers)
	for i, a := range attendance {
		same(t, a.ID, strconv.Itoa(i))
	}
}

func TestEventsOutlastFailedWrites(t *testing.T) {
	sqliteOnly(t)
	s := openIn(t, t.TempDir())
	s.Observe(event(conf.MeetingStarted, 0, "", ""))
	meetingIn(t, s)
	_, err := s.writer.Exec(`PRAGMA query_only = 1`)
	check(t, err)
	s.Observe(event(conf.ParticipantJoined, 1, "alice", "1"))
	same(t, len(meetingIn(t, s).Attendance), 0)
	if s.Counters()["store_write_failures"] == 0 {
		t.Error("the failure was not counted")
	}
	_, err = s.writer.Exec(`PRAGMA query_only = 0`)
	check(t, err)
	testenv.Eventually(t, "another try", func() bool { return s.Counters()["store_events_queued"] == 0 })
	same(t, len(meetingIn(t, s).Attendance), 1)
}

func TestAFullQueueCountsWhatItDrops(t *testing.T) {
	var s Store
	for range maxQueued + 3 {
		s.Observe(conf.Event{Kind: conf.ParticipantJoined})
	}
	same(t, s.Counters()["store_events_dropped"], uint64(3))
}

func TestWhatACrashLeftOpenEndsAtTheLastHeartbeat(t *testing.T) {
	sqliteOnly(t)
	s, ctx := openIn(t, t.TempDir()), t.Context()
	s.Observe(event(conf.MeetingStarted, 0, "", ""))
	s.Observe(event(conf.ParticipantJoined, 1, "alice", "1"))
	check(t, s.CreateRecording(ctx, Recording{ID: "done", MeetingID: "m", State: StateComplete, Started: at(1), Ended: at(2)}))
	check(t, s.CreateRecording(ctx, Recording{
		ID: "open", MeetingID: "m", State: StatePaused, Started: at(3), Gaps: []Gap{{From: at(4), Reason: "paused"}},
		Participants: []RecordedParticipant{{ID: "a", Intervals: []Interval{{Joined: at(1)}}}},
	}))
	testenv.Eventually(t, "a heartbeat", func() bool {
		var alive int64
		check(t, s.reader.QueryRow(`SELECT alive FROM heartbeat`).Scan(&alive))
		return alive > 0
	})
	check(t, s.Close())
	crashed := time.Now()

	s = openIn(t, s.dir)
	check(t, s.CloseAbandoned(ctx))
	m := meetingIn(t, s)
	if !m.Interrupted || m.Ended.After(crashed) || !m.Ended.After(at(59)) {
		t.Fatalf("the meeting is %+v, after a crash at %s", m, crashed)
	}
	same(t, m.Attendance[0].Intervals, []Interval{{at(1), m.Ended, AbandonedReason}})
	done, open := m.Recordings[0], m.Recordings[1]
	same(t, []any{done.State, done.Ended}, []any{StateComplete, at(2)})
	same(t, []any{open.State, open.Ended, open.Gaps[0].To, open.Participants[0].Intervals[0].Left},
		[]any{StateInterrupted, m.Ended, m.Ended, m.Ended})
}

// BenchmarkJoin is all the database work of one caller who comes and goes.
func BenchmarkJoin(b *testing.B) {
	s := openIn(b, b.TempDir())
	s.Observe(event(conf.MeetingStarted, 0, "", ""))
	b.ReportAllocs()
	for i := 0; b.Loop(); i++ {
		_, err := s.Room(b.Context(), "100")
		check(b, err)
		s.Observe(event(conf.ParticipantJoined, 1, "alice", strconv.Itoa(i)))
		s.Observe(event(conf.ParticipantLeft, 2, "alice", strconv.Itoa(i)))
		if i%5 == 0 { // what gatherTime collects at 100 joins a second
			check(b, s.flush(b.Context()))
		}
	}
	b.ReportMetric(float64(s.statements.Load())/float64(b.N), "statements/op")
}
