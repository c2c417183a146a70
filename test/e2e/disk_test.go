package e2e

import (
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/focus/focus/test/internal/audio"
	"github.com/focus/focus/test/internal/peer"
	"github.com/focus/focus/test/internal/rig"
)

func diskCounter(f *rig.Focus, name string, want uint64) {
	rig.Poll(f, name+" is as expected", f.Counters, func(c map[string]uint64) bool { return c[name] == want })
}

func diskWantRefusal(t *testing.T, f *rig.Focus, why string) {
	t.Helper()
	answer := peer.Try(t, f.URI("recorder"), sbc(sbcCall(), "1", "2")).Final()
	if wantStatus(t, answer, 503); !strings.Contains(answer.Get("Warning"), why) {
		t.Errorf("the refusal says %q", answer.Get("Warning"))
	}
}

// The database and the archive share a disk of 64 MiB.
func TestADiskThatFills(t *testing.T) {
	t.Parallel()
	rig.Isolated(t, func() {
		const mib = 1 << 20
		disk := rig.SmallDisk(t, 64*mib)
		f := rig.Prepare(t, rig.Options{Args: append([]string{"--disk-reserve", "16MiB"}, trustLoopback...)})
		f.Data = filepath.Join(disk.Dir, "data")
		f.Restart()
		spare := peer.NewRecorder(t, peer.Options{})
		f.AddRecorder("spare", spare.URI())
		withSpare := f.Room("2", rig.JSON{"auto": true, "recorders": []string{"builtin", "spare"}})
		alice, bob := pair(t, f.Room("1", rig.JSON{"required": true}), phone("Alice"))
		first := recordingAt(f, "builtin", "recording").ID

		disk.Leave(30 * mib)
		f.Await("the archive's disk is running low")

		// Below the reserve, what runs goes on and nothing starts.
		disk.Leave(12 * mib)
		diskCounter(f, "disk_state", 2)
		diskWantRefusal(t, f, "its disk is nearly full")
		if health := f.Must("POST", "/recorders/builtin/test", nil); !strings.Contains(string(health), "nearly full") {
			t.Errorf("the recorder's health is %s", health)
		}
		carol := humming(t, withSpare, phone("Carol"), carolHz)
		spare.Answered(0).Hears(carolHz)
		carol.Hangup()
		recordingAt(f, "spare", "complete")
		converse(t, alice, bob)
		f.Recording(first, "recording")

		// Near the end it is closed in order, and the room that requires it falls silent.
		disk.Leave(3 * mib / 2)
		if r := f.Recording(first, "interrupted"); !strings.Contains(r.Reason, "its disk is full") {
			t.Errorf("it ended because %s", r.Reason)
		}
		wantTones(t, "the file", f.Audio(first), tones{aliceHz, bobHz}, nil)
		crashWantClosed(t, f, f.Recording(first))
		diskSilent(bob)
		disk.Leave(40 * mib)
		converse(t, alice, bob)
		second := recordingAt(f, "builtin", "recording")
		gapFor(f, second.ID, "recorder_lost")
		if failed := rig.List[rig.Recording](f, "/recordings?room=1&state=failed"); len(failed) > 1 {
			t.Errorf("every retry is listed: %+v", failed)
		}
		vaultRun(t, nil, 0, "all intact", "verify", "--data", f.Data) // also those that were refused
		if said := upkeepRun(t, nil, 0, "", "backup", "--data", f.Data, filepath.Join(t.TempDir(), "b.tar")); strings.Contains(said, "no media") {
			t.Errorf("a refused recording is taken for a lost one: %s", said)
		}
	})
}

// diskSilent waits for a second without Alice.
func diskSilent(listener *peer.Call) {
	listener.Until(func(s audio.Sound) bool {
		return s.Length() > time.Second && !s.Cut(s.Length()-time.Second, s.Length()).Has(aliceHz)
	}, aliceHz)
}

// With no reserve, the archive and the database both meet ENOSPC.
func TestADiskWithNoByteLeft(t *testing.T) {
	t.Parallel()
	rig.Isolated(t, func() {
		disk := rig.SmallDisk(t, 32<<20)
		f := rig.Prepare(t, rig.Options{Args: []string{"--disk-reserve", "0"}})
		f.Data = filepath.Join(disk.Dir, "data")
		f.Restart()
		spare := peer.NewRecorder(t, peer.Options{})
		f.AddRecorder("spare", spare.URI())
		uri := f.Room("1", rig.JSON{"auto": true, "recorders": []string{"builtin", "spare"}})
		other := f.Room("2", nil)
		alice, bob := pair(t, uri, phone("Alice"))
		first := recordingAt(f, "builtin", "recording").ID
		rig.Poll(f, "a second is stored", f.Counters, func(c map[string]uint64) bool { return c["archive_bytes_written"] > 20_000 })

		disk.Leave(0)
		spare.Answered(0).Hears(aliceHz, bobHz)
		f.Await("cannot store a recording's row")
		converse(t, alice, bob)
		peer.Dial(t, uri, phone("Carol")).Hears(aliceHz)
		pair(t, other, phone("Alice"))

		if r := f.Do("PUT", "/recordings/"+first+"/hold", nil); r.Status != 507 || !strings.Contains(string(r.Body), "disk is full") {
			t.Errorf("a change gives %d %s", r.Status, r.Body)
		}

		disk.Leave(16 << 20)
		diskCounter(f, "recordings_recovered", 1)
		r := f.Recording(first, "interrupted")
		wantTones(t, "the file", f.Audio(first), tones{aliceHz, bobHz}, nil)
		crashWantClosed(t, f, r)
		gapFor(f, first, "the archive could not keep up")
		rig.Poll(f, "the rows have caught up", func() rig.Recording { return recordingAt(f, "spare", "recording") },
			func(next rig.Recording) bool { return next.PreviousID == first && len(next.Participants) == 3 })

		// A start needs room, and says so.
		f.Shutdown()
		disk.Leave(0)
		if p := f.Launch(); p.Wait() != 1 || !strings.Contains(p.Log(), "is full; make room") {
			t.Errorf("the start says %s", p.Log())
		}
		disk.Leave(16 << 20)
		f.Restart()
		crashWantIntact(t, f, first)
	})
}

func TestADiskThatHangs(t *testing.T) {
	t.Parallel()
	rig.Isolated(t, func() {
		f := rig.Start(t, rig.Options{Args: append([]string{"--disk-timeout", "4s"}, trustLoopback...)})
		spare := peer.NewRecorder(t, peer.Options{})
		f.AddRecorder("spare", spare.URI())
		uri := f.Room("1", rig.JSON{"auto": true, "recorders": []string{"builtin", "spare"}})
		other := f.Room("2", nil)
		alice, bob := pair(t, uri, phone("Alice"))
		first := recordingAt(f, "builtin", "recording").ID

		release := f.StallSyncs()
		f.Await("the archive's disk is slow")
		diskWantRefusal(t, f, "its disk does not answer")
		carol := humming(t, uri, phone("Carol"), carolHz)
		carol.Hears(aliceHz, bobHz)
		spare.Answered(0).Hears(aliceHz, carolHz)
		carol.Hangup()
		converse(t, alice, bob)
		pair(t, other, phone("Alice"))

		release()
		if r := f.Recording(first, "interrupted"); !strings.Contains(r.Reason, "its disk does not answer") {
			t.Errorf("it ended because %s", r.Reason)
		}
		recordingAt(f, "spare", "recording")
		diskCounter(f, "rows_queued", 0)
		wantTones(t, "the file", f.Audio(first), tones{aliceHz, bobHz}, nil)
		f.Restart()
		crashWantClosed(t, f, f.Recording(first))
	})
}

func TestADatabaseThatCannotBeRead(t *testing.T) {
	t.Parallel()
	rig.Isolated(t, func() {
		f := rig.Start(t, rig.Options{Env: []string{"FOCUS_METRICS_TOKEN=scraper"}})
		uri, idle := f.Room("1", rig.JSON{"required": true}), f.Room("2", nil)
		alice, bob := pair(t, uri, phone("Alice"))
		id := recordingAt(f, "builtin", "recording").ID
		f.Must("PATCH", "/rooms/1", rig.JSON{"pin": roomPIN, "moderator_pin": chairPIN})
		v := venue{f, t, "1", "/rooms/1"}

		release := f.StallDatabase()
		carol := v.enter("Carol", chairPIN) // by the room's latest settings
		carol.Hears(aliceHz, bobHz)
		answer := peer.Try(t, idle, phone("Dave")).Final()
		if wantStatus(t, answer, 503); !strings.Contains(answer.Get("Warning"), "database") {
			t.Errorf("the refusal says %q", answer.Get("Warning"))
		}
		if page := f.Do("GET", "//metrics", nil, "Authorization: Bearer scraper"); !strings.Contains(string(page.Body), "focus_database_up 0") {
			t.Errorf("the metrics are %d %s", page.Status, page.Body)
		}
		converse(t, alice, bob)
		carol.info("*5") // which is audited first
		v.finds("Alice", func(p rig.Attendee) bool { return p.Muted })

		release()
		rig.Poll(f, "the key is audited", func() int { return len(rig.List[auditLine](f, "/audit?action=meeting.muted")) }, func(n int) bool { return n > 0 })
		wantAudit(t, f, "action=meeting.muted", "caller:"+aor("Carol")+" meeting.muted ok key *5")
		pair(t, idle, phone("Alice"))
		f.Must("POST", "/rooms/1/end", nil)
		if r := f.Recording(id, "complete"); len(r.Participants) != 3 {
			t.Errorf("it lists %+v", r.Participants)
		}
		wantTones(t, "the file", f.Audio(id), tones{aliceHz, bobHz, carolHz}, nil)
	})
}

func TestALogThatHangs(t *testing.T) {
	t.Parallel()
	f := rig.Start(t, rig.Options{Args: []string{"--sip-trace"}})
	uri := f.Room("1", rig.JSON{"required": true})
	release := f.StallLog()
	alice, bob := pair(t, uri, phone("Alice"))
	id := recordingAt(f, "builtin", "recording").ID
	converse(t, alice, bob)
	f.Must("POST", "/rooms/1/end", nil)
	crashWantClosed(t, f, f.Recording(id, "complete"))
	wantTones(t, "the file", f.Audio(id), tones{aliceHz, bobHz}, nil)

	release()
	f.Await("recording=" + id)
}
