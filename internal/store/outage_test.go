package store

import (
	"database/sql"
	"errors"
	"strconv"
	"sync"
	"testing"
	"time"

	"github.com/focus/focus/conf"
	"github.com/focus/focus/internal/testenv"
	"github.com/focus/focus/internal/testenv/pgtest"
)

func unavailable(t *testing.T, err error) {
	t.Helper()
	if !errors.Is(err, ErrUnavailable) {
		t.Errorf("got %v, want ErrUnavailable", err)
	}
}

func caughtUp(t *testing.T, s *Store) {
	t.Helper()
	testenv.Eventually(t, "the queue to empty", func() bool { return s.Counters()["store_events_queued"] == 0 })
}

func TestWritesWaitForTheDatabaseAndCatchUp(t *testing.T) {
	postgresOnly(t)
	s, ctx := openIn(t, t.TempDir()), t.Context()
	s.Observe(event(conf.MeetingStarted, 0, "", ""))
	meetingIn(t, s)
	server.Stop(t)
	for i := range maxBatch + 1 {
		s.Observe(event(conf.ParticipantJoined, 1, strconv.Itoa(i), strconv.Itoa(i)))
	}
	unavailable(t, s.Audit(ctx, AuditEntry{Action: "meeting.locked"}))
	unavailable(t, s.Ping(ctx))
	unavailable(t, s.CreateRecording(ctx, Recording{ID: "r"}))
	server.Resume(t)
	caughtUp(t, s)
	entries, err := s.ListAudit(ctx, AuditFilter{Action: "meeting"}, Page{})
	same(t, []any{len(meetingIn(t, s).Attendance), len(entries.Items), err}, []any{maxBatch + 1, 1, nil})

	server.Stop(t)
	server.Resume(t)
	check(t, s.CreateRecording(ctx, Recording{ID: "r"})) // on a connection that the restart ended
}

func TestTheAuditQueueIsBounded(t *testing.T) {
	var s Store
	s.journal.audits = make([]AuditEntry, maxQueuedAudits)
	unavailable(t, s.Audit(t.Context(), AuditEntry{}))
	same(t, []uint64{s.Counters()["store_events_queued"], s.Counters()["store_events_dropped"]}, []uint64{maxQueuedAudits, 1})
}

func TestACommitWithoutAnAnswerIsNotMadeTwice(t *testing.T) {
	postgresOnly(t)
	link := pgtest.NewLink(t, server.Database(t))
	s := openAt(t, link.URL)
	s.stop() // so that the events are one batch
	s.running.Wait()
	s.Observe(event(conf.MeetingStarted, 0, "", ""))
	s.Observe(event(conf.ParticipantJoined, 1, "alice", "1"))
	s.Observe(event(conf.ParticipantLeft, 2, "alice", "1"))
	s.Observe(event(conf.ParticipantJoined, 3, "alice", "1"))
	link.LoseCommit()
	unavailable(t, s.flush(t.Context()))
	same(t, len(meetingIn(t, s).Attendance), 1)
	check(t, s.flush(t.Context()))
	same(t, meetingIn(t, s).Attendance[0].Intervals, []Interval{{at(1), at(2), "hung up"}, {Joined: at(3)}})
}

func TestASilentDatabaseHoldsNobodyForEver(t *testing.T) {
	postgresOnly(t)
	direct, ctx := openIn(t, t.TempDir()), t.Context()
	link := pgtest.NewLink(t, databaseOf(t, direct.dir))
	var s *Store
	testenv.Eventually(t, "a start within the short deadline", func() bool {
		s, _ = Open(ctx, Options{Dir: t.TempDir(), URL: link.URL, deadline: 2 * time.Second})
		return s != nil
	})
	defer s.Close()
	var callers sync.WaitGroup
	unavailable(t, s.transact(ctx, func(*sql.Tx) error { link.Cut(); return nil }))
	s.Observe(event(conf.MeetingStarted, 0, "", ""))
	for range 1000 { // in turn, these would take minutes
		callers.Go(func() {
			_, err := s.Meeting(ctx, "m")
			unavailable(t, err)
		})
	}
	check(t, direct.CreateRoom(ctx, conf.DefaultRoom("7"))) // needs the lock that s took with it
	callers.Wait()
	if failures := s.Counters()["store_write_failures"]; failures > 100 {
		t.Errorf("%d readers tried to write the queue", failures)
	}
	link.Mend()
	caughtUp(t, s)
	meetingIn(t, direct)
}
