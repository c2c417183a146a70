package store

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/focus/focus/conf"
)

func endedAt(t *testing.T, s *Store, id, room string, ended time.Time) {
	t.Helper()
	check(t, s.CreateRecording(t.Context(), Recording{ID: id, Room: room, State: StateComplete, Started: ended.Add(-time.Hour), Ended: ended}))
}

func roomKeeping(t *testing.T, s *Store, number string, days int) {
	t.Helper()
	room := conf.DefaultRoom(number)
	room.Recording.RetentionDays = days
	check(t, s.CreateRoom(t.Context(), room))
}

// expiredBy runs a pass and names what it deleted.
func expiredBy(t *testing.T, s *Store, now time.Time, standard int) string {
	t.Helper()
	var ids []string
	check(t, s.Expire(t.Context(), Expiry{Now: now, Standard: standard, Deleted: func(d Deletion) { ids = append(ids, d.ID) }}))
	slices.Sort(ids)
	return strings.Join(ids, " ")
}

func TestEachRecordingExpiresByItsOwnRoomsPeriod(t *testing.T) {
	s, ended := openIn(t, t.TempDir()), at(0)
	for number, days := range map[string]int{"week": 7, "year": 365, "always": conf.RetainForever, "usual": conf.RetainDefault} {
		roomKeeping(t, s, number, days)
		endedAt(t, s, number, number, ended)
	}
	endedAt(t, s, "outside", "", ended)
	endedAt(t, s, "ad-hoc", "no-such-room", ended)
	check(t, s.CreateRecording(t.Context(), Recording{ID: "open", Room: "week", State: StateRecording, Started: ended}))

	same(t, expiredBy(t, s, ended.Add(7*day-time.Millisecond), 30), "")
	same(t, expiredBy(t, s, ended.Add(7*day), 30), "week")
	same(t, expiredBy(t, s, ended.Add(364*day), 0), "")
	same(t, expiredBy(t, s, ended.Add(364*day), 30), "ad-hoc outside usual")
	same(t, expiredBy(t, s, ended.Add(40000*day), 30), "year")
}

func TestADeletedRoomsPeriodOutlivesIt(t *testing.T) {
	s, now := openIn(t, t.TempDir()), time.Now()
	roomKeeping(t, s, "7", 365)
	endedAt(t, s, "before", "7", now)
	check(t, s.DeleteRoom(t.Context(), "7"))
	endedAt(t, s, "after", "7", now.Add(2*time.Hour))
	same(t, expiredBy(t, s, now.Add(100*day), 30), "")
	roomKeeping(t, s, "7", 1)
	same(t, expiredBy(t, s, now.Add(100*day), 30), "after")
	same(t, expiredBy(t, s, now.Add(366*day), 30), "before")
}

func TestAPeriodLengthenedDuringAPassSavesTheRest(t *testing.T) {
	s, ctx := openIn(t, t.TempDir()), t.Context()
	roomKeeping(t, s, "7", 1)
	for i, id := range []string{"first", "second"} {
		endedAt(t, s, id, "7", at(i))
	}
	check(t, s.Expire(ctx, Expiry{Now: at(0).Add(2 * day), Deleted: func(Deletion) {
		_, err := s.UpdateRoom(ctx, "7", func(r *conf.Room) { r.Recording.RetentionDays = 3 })
		check(t, err)
	}}))
	same(t, recordingsFound(t, s, RecordingFilter{}), "second")
}

func TestAPassGetsPastManyThatAreKept(t *testing.T) {
	s, ctx := openIn(t, t.TempDir()), t.Context()
	roomKeeping(t, s, "always", conf.RetainForever)
	_, err := s.writer.ExecContext(ctx, fmt.Sprintf(`WITH RECURSIVE n (i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < %d)
		INSERT INTO meetings (id, room, name, started, ended) SELECT 'm' || i, CASE WHEN i = 999 THEN '7' ELSE 'always' END, '', 5, 6 FROM n`, 2*expiryBatch+1))
	check(t, err)
	same(t, expiredBy(t, s, time.Now(), 1), "m999")
}

func TestAHoldKeepsARecordingAndItsMeeting(t *testing.T) {
	s, ctx, counsel := openIn(t, t.TempDir()), t.Context(), Author{"counsel", "192.0.2.1"}
	s.Observe(conf.Event{Kind: conf.MeetingStarted, Time: at(0), MeetingID: "m", Room: conf.Room{Number: "100"}})
	check(t, s.CreateRecording(ctx, Recording{ID: "r", MeetingID: "m", Room: "100", Started: at(0)}))
	endedAt(t, s, "other", "100", time.Now())
	check(t, s.PlaceHold(ctx, "r", "Case 1", counsel))
	check(t, s.PlaceHold(ctx, "r", "Cases 1 and 2", Author{Actor: "clerk"}))
	mentions(t, s.DeleteMeeting(ctx, "m", counsel), "has not ended")
	check(t, s.UpdateRecording(ctx, "r", func(r *Recording) {
		*r = Recording{ID: "r", MeetingID: "m", Room: "100", State: StateComplete, Started: at(0), Ended: at(1)}
	}))
	s.Observe(conf.Event{Kind: conf.MeetingEnded, Time: at(1), MeetingID: "m"})

	same(t, s.DeleteRecording(ctx, "r", counsel), ErrHeld)
	mentions(t, s.DeleteMeeting(ctx, "m", counsel), "has recordings")
	same(t, expiredBy(t, s, time.Now(), 1), "")
	same(t, recordingsFound(t, s, RecordingFilter{Held: true}), "r")
	same(t, recordingsFound(t, s, RecordingFilter{Held: true, Search: Search{Rooms: []string{"100"}}}), "r")
	hold, err := s.HoldOn(ctx, "r")
	check(t, err)
	same(t, hold.By+": "+hold.Reason, "counsel: Cases 1 and 2")
	if _, err := s.writer.ExecContext(ctx, `DELETE FROM recordings WHERE id = 'r'`); err == nil {
		t.Error("the database let a held recording go")
	}

	check(t, s.ReleaseHold(ctx, "r", counsel))
	mentions(t, s.ReleaseHold(ctx, "r", counsel), "not on hold")
	same(t, expiredBy(t, s, time.Now(), 1), "m r")
	same(t, meetingsFound(t, s, Search{Text: "100"}), "")
	same(t, errors.Is(s.CreateRecording(ctx, Recording{ID: "r"}), conf.ErrConflict), true)
}

func TestEitherTheHoldOrTheDeletionWins(t *testing.T) {
	s, ctx := openIn(t, t.TempDir()), t.Context()
	other := s
	if s.Shared() {
		other = openBeside(t, s)
	}
	for i := range 15 {
		id := fmt.Sprint("r", i)
		endedAt(t, s, id, "100", at(i))
		var both sync.WaitGroup
		var holding, deleting error
		both.Go(func() { holding = other.PlaceHold(ctx, id, "", Author{}) })
		both.Go(func() { deleting = s.DeleteRecording(ctx, id, Author{}) })
		both.Wait()
		r, _ := s.Recording(ctx, id)
		deleted, err := s.WasDeleted(ctx, id)
		check(t, err)
		held := holding == nil && errors.Is(deleting, ErrHeld) && r.Held && !deleted
		gone := deleting == nil && errors.Is(holding, ErrNotFound) && r.ID == "" && deleted
		if !held && !gone {
			t.Fatalf("hold: %v; delete: %v; left: %+v", holding, deleting, r)
		}
	}
}

func TestNothingIsDeletedWithoutItsAuditEntry(t *testing.T) {
	s, ctx := openIn(t, t.TempDir()), t.Context()
	endedAt(t, s, "r", "100", at(0))
	_, err := s.writer.ExecContext(ctx, `ALTER TABLE audit RENAME TO elsewhere`)
	check(t, err)
	mentions(t, s.DeleteRecording(ctx, "r", Author{}), "audit")
	same(t, recordingsFound(t, s, RecordingFilter{}), "r")
}

func TestOldAuditEntriesStayWhileTheirRecordingDoes(t *testing.T) {
	s, ctx := openIn(t, t.TempDir()), t.Context()
	endedAt(t, s, "kept", "100", at(0))
	for _, e := range []AuditEntry{
		{Time: at(1), Action: "recording.played", Target: "kept"}, {Time: at(2), Action: "recording.played", Target: "gone"},
		{Time: at(3), Action: "user.created", Target: "kept"}, {Time: at(4), Action: "room.created", Target: "7"},
	} {
		check(t, s.Audit(ctx, e))
	}
	removed, err := s.ExpireAudit(ctx, at(4), Author{})
	check(t, err)
	same(t, removed, 2)
	left, err := collect(ctx, s.reader, oneColumn[string], `SELECT action || ' ' || target || detail FROM audit ORDER BY started`)
	check(t, err)
	same(t, left, []string{"recording.played kept", "room.created 7", "audit.trimmed entries=2 before=2020-01-02T03:04:04Z"})
}
