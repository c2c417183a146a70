package e2e

import (
	"encoding/base64"
	"testing"

	"github.com/focus/focus/internal/testenv/pgtest"
	"github.com/focus/focus/test/internal/peer"
	"github.com/focus/focus/test/internal/rig"
)

// Without PostgreSQL, a whole session of another client is recorded, and a meeting fails over and ends.
func TestRecordingsStartFailOverAndEndWithoutTheDatabase(t *testing.T) {
	t.Parallel()
	pg := pgtest.Start(t)
	f := rig.Start(t, rig.Options{
		Args: append([]string{"--database", pg.Database(t), "--archive", t.TempDir()}, trustLoopback...),
		Env:  []string{"FOCUS_MASTER_KEY=" + base64.StdEncoding.EncodeToString(make([]byte, 32))},
	})
	s := studioIn(t, f, peer.Options{Transport: "tcp"}, rig.JSON{"auto": true, "recorders": []string{"srs", "builtin"}})
	alice, bob := pair(t, s.uri, phone("Alice"))
	first := recordingAt(f, "srs", "recording")

	pg.Stop(t)
	s.srs.Die()
	f.Await("recorder=builtin")
	c := peer.Dial(t, f.URI("recorder"), sbc(sbcCall(), "1", "2"))
	sbcSay([]*peer.Line{c.Line}, sbcPhrase, carolHz)
	sbcUpdate(c, sbcPartial(sbcPerson("Dave"), sbcStay("call", "Dave", "associate-time")))
	c.Hangup()
	converse(t, alice, bob)
	alice.Hangup()
	bob.Hangup()
	f.Await("recorder=builtin state=complete")

	pg.Resume(t)
	rig.Poll(f, "the rows have caught up", func() rig.Response { return f.Do("GET", "/recordings", nil) },
		func(r rig.Response) bool { return r.Status == 200 })
	diskCounter(f, "rows_queued", 0)
	f.Recording(first.ID, "interrupted")
	theirs := f.Recording(serverRecordings(f, c.ID, 1)[0].ID, "complete")
	serverWantPeople(t, theirs, "Alice", "Bob", "Dave")
	serverWantAlone(t, f, theirs, "1", carolHz)
	ours := rig.Poll(f, "the meeting has two recordings",
		func() []rig.Recording { return rig.List[rig.Recording](f, "/recordings?meeting_id="+first.MeetingID) },
		func(all []rig.Recording) bool { return len(all) == 2 })[0]
	if ours.State != "complete" || ours.PreviousID != first.ID || len(ours.Participants) != 2 {
		t.Errorf("got %+v", ours)
	}
	wantTones(t, "the file", f.Audio(ours.ID), tones{aliceHz, bobHz}, nil)
	crashWantClosed(t, f, ours)
	crashWantClosed(t, f, theirs)
}
