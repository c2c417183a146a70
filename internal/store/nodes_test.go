package store

import (
	"context"
	"database/sql"
	"errors"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/focus/focus/conf"
	"github.com/focus/focus/internal/testenv"
)

// twoNodes gives two members, whose terms are "a" and "b".
func twoNodes(t *testing.T) (a, b *Store) {
	t.Helper()
	postgresOnly(t)
	a = openIn(t, t.TempDir())
	b = openBeside(t, a)
	check(t, a.BeginTerm(t.Context(), "a", "{}", "{}"))
	check(t, b.BeginTerm(t.Context(), "b", "{}", "{}"))
	return a, b
}

func rowOf(t *testing.T, s *Store) Node {
	t.Helper()
	nodes, err := s.Nodes(t.Context())
	check(t, err)
	for _, n := range nodes {
		if n.ID == s.Node() {
			return n
		}
	}
	return Node{}
}

func TestOneOfTwoRacingNodesGetsARoom(t *testing.T) {
	a, b := twoNodes(t)
	for i := range 30 {
		var first, second Lease
		var both sync.WaitGroup
		both.Go(func() { first, _ = a.TakeLease(t.Context(), strconv.Itoa(i), "a", 1) })
		both.Go(func() { second, _ = b.TakeLease(t.Context(), strconv.Itoa(i), "b", 1) })
		if both.Wait(); first != second || first.Node != map[string]string{"a": a.Node(), "b": b.Node()}[first.Term] || first.Term == "" {
			t.Fatalf("they were told %+v and %+v", first, second)
		}
	}
	_, err := a.TakeLease(t.Context(), "mine", "a", 1)
	check(t, errors.Join(err, b.DropLeases(t.Context(), "b", 1, []string{"mine"})))
	kept, err := b.Lease(t.Context(), "mine")
	check(t, errors.Join(err, a.DropLeases(t.Context(), "a", 1, []string{"mine"})))
	if _, err := b.Lease(t.Context(), "mine"); kept.Term != "a" || !errors.Is(err, ErrNotFound) {
		t.Errorf("a stranger's drop left %+v, and the owner's %v", kept, err)
	}
}

func TestALateDropSparesARoomThatWasTakenAgain(t *testing.T) {
	a, b := twoNodes(t)
	for _, serial := range []int64{1, 2} {
		_, err := a.TakeLease(t.Context(), "100", "a", serial)
		check(t, err)
	}
	_, _ = a.TakeLease(t.Context(), "100", "a", 1) // late too
	check(t, a.DropLeases(t.Context(), "a", 1, []string{"100"}))
	got, err := b.TakeLease(t.Context(), "100", "b", 7)
	check(t, err)
	same(t, got.Term, "a")
	check(t, a.DropLeases(t.Context(), "a", 2, []string{"100"}))
	got, _ = b.TakeLease(t.Context(), "100", "b", 8)
	same(t, got.Term, "b")
}

func TestEvictionFencesANodeAndClosesOnlyItsRows(t *testing.T) {
	a, b := twoNodes(t)
	ctx := t.Context()
	_, err := a.TakeLease(ctx, "100", "a", 1)
	check(t, err)
	a.Observe(event(conf.MeetingStarted, 0, "", ""))
	a.Observe(event(conf.ParticipantJoined, 0, "bob", "1"))
	same(t, meetingIn(t, a).Node, a.Node())
	check(t, errors.Join(a.CreateRecording(ctx, Recording{ID: "lost"}), b.CreateRecording(ctx, Recording{ID: "other"})))

	stale := rowOf(t, a)
	check(t, a.RenewTerm(ctx, "a", "{}"))
	if _, evicted, err := b.EvictNode(ctx, stale); evicted || err != nil {
		t.Fatalf("a node that had renewed was evicted: %v", err)
	}
	last := rowOf(t, a)
	loss, evicted, err := b.EvictNode(ctx, last)
	if !evicted || len(loss.Meetings) != 1 || len(loss.Recordings) != 1 {
		t.Fatalf("the loss is %+v: %v", loss, err)
	}
	if _, err := a.TakeLease(ctx, "100", "a", 1); !errors.Is(err, ErrNotFound) || !errors.Is(a.RenewTerm(ctx, "a", "{}"), ErrFenced) {
		t.Errorf("the evicted node may go on: %v", err)
	}
	for id, state := range map[string]string{"lost": StateInterrupted, "other": StateStarting} {
		r, _ := b.Recording(ctx, id)
		same(t, r.State, state)
	}
	if m := meetingIn(t, b); !m.Interrupted || m.Ended.Before(last.Seen) || m.Attendance[0].Intervals[0].Reason != LostReason {
		t.Errorf("the meeting is %+v", m)
	}

	same(t, rowOf(t, a).State, NodeLost)
	check(t, b.ForgetNodes(ctx, time.Now().Add(time.Hour)))
	same(t, rowOf(t, a).State, "")
	check(t, b.LeaveCluster(ctx, "b"))
	same(t, rowOf(t, b).State, NodeLeft)
}

func TestAnEvictionFreesTheRoomsFirstAndCanBeFinishedLater(t *testing.T) {
	a, b := twoNodes(t)
	ctx := t.Context()
	_, err := a.TakeLease(ctx, "100", "a", 1)
	check(t, errors.Join(err, a.CreateRecording(ctx, Recording{ID: "lost"})))
	last := rowOf(t, a)
	check(t, a.transact(ctx, func(*sql.Tx) error { // which keeps the rows from being closed
		waiting, giveUp := context.WithCancel(ctx)
		var evicting sync.WaitGroup
		defer evicting.Wait()
		defer giveUp()
		evicting.Go(func() { _, _, _ = b.EvictNode(waiting, last) })
		testenv.Eventually(t, "the room is free", func() bool { l, _ := b.TakeLease(ctx, "100", "b", 1); return l.Term == "b" })
		return nil
	}))
	if _, err := a.TakeLease(ctx, "200", "a", 2); !errors.Is(err, ErrNotFound) || !errors.Is(a.RenewTerm(ctx, "a", "{}"), ErrFenced) {
		t.Errorf("the node may go on: %v", err)
	}
	if loss, evicted, err := b.EvictNode(ctx, rowOf(t, a)); !evicted || len(loss.Recordings) != 1 {
		t.Errorf("the second attempt closed %+v: %v", loss, err)
	}
}

func TestANodeKeepsItsIDAndClosesOnlyWhatItAbandoned(t *testing.T) {
	a, b := twoNodes(t)
	ctx, id := t.Context(), a.Node()
	check(t, errors.Join(a.CreateRecording(ctx, Recording{ID: "own"}), b.CreateRecording(ctx, Recording{ID: "other"})))
	check(t, os.WriteFile(filepath.Join(a.dir, NodeFile), []byte("\ufeff"+id+"\r\n"), 0o600))
	a = reopen(t, a)
	same(t, a.Node(), id)
	check(t, a.CloseAbandoned(ctx))
	for id, state := range map[string]string{"own": StateInterrupted, "other": StateStarting} {
		r, _ := b.Recording(ctx, id)
		same(t, r.State, state)
	}
	check(t, errors.Join(a.Close(), os.WriteFile(filepath.Join(a.dir, NodeFile), []byte("two words"), 0o600)))
	if _, err := Open(ctx, Options{Dir: a.dir, URL: databaseOf(t, a.dir)}); err == nil || !strings.Contains(err.Error(), NodeFile) {
		t.Errorf("a damaged ID gave %v", err)
	}
}
