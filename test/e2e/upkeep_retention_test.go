package e2e

import (
	"fmt"
	"hash/crc32"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/focus/focus/conf"
	"github.com/focus/focus/internal/archive"
	"github.com/focus/focus/internal/evidence"
	"github.com/focus/focus/internal/keys"
	"github.com/focus/focus/internal/ledger"
	"github.com/focus/focus/internal/store"
	"github.com/focus/focus/test/internal/browser"
	"github.com/focus/focus/test/internal/rig"
)

func daysAgo(days int) time.Time { return time.Now().Add(-time.Duration(days) * 24 * time.Hour) }

// aged adds a meeting and a recording with a file. Without a room it is another client's.
func (p past) aged(id, room string, days int) {
	r := store.Recording{ID: id, Recorder: conf.BuiltinRecorder, State: store.StateComplete, Started: daysAgo(days), Ended: daysAgo(days)}
	if room != "" {
		r = p.meeting(id, room, "", daysAgo(days), time.Minute, pastPerson{"Person " + id, aor(id), 0, 1})
	}
	file, err := p.archive.Create(id)
	p.check(err)
	p.check(file.Close())
	r.HasMedia = true
	p.add(r)
}

func upkeepListed(f *rig.Focus, path, want string) {
	rig.Poll(f, path+" lists "+want, func() string {
		var ids []string
		for _, item := range rig.List[rig.Recording](f, path) {
			ids = append(ids, strings.TrimPrefix(item.ID, "meeting-"))
		}
		return strings.Join(slices.Sorted(slices.Values(ids)), " ")
	}, func(got string) bool { return got == want })
}

func TestRetentionFollowsRoomsAndYieldsToHolds(t *testing.T) {
	t.Parallel()
	f := startAfter(t, rig.Prepare(t, rig.Options{Args: []string{"--retention", "30d", "--audit-retention", "60"}}), func(p past) {
		p.aged("fresh", "100", 29)
		p.aged("stale", "100", 31)
		p.aged("foreign", "", 31)
		for _, id := range []string{"weekly", "wanted"} {
			p.aged(id, "week", 8)
		}
		p.aged("lasting", "always", 900)
		always := conf.DefaultRoom("always")
		always.Recording.RetentionDays = conf.RetainForever
		p.check(p.store.CreateRoom(t.Context(), always))
		for _, id := range []string{"lasting", "stale"} {
			p.check(p.store.Audit(t.Context(), store.AuditEntry{Time: daysAgo(61), Actor: "ann", Action: "recording.played", Target: id, Outcome: "ok"}))
		}
	})
	f.Await("deleted what has expired")
	upkeepListed(f, "/recordings", "fresh lasting wanted weekly")
	wantAudit(t, f, "target=lasting", "ann recording.played ok")
	if entries := rig.List[auditLine](f, "/audit?target=stale"); len(entries) != 1 || entries[0].Actor != "system:retention" ||
		entries[0].Action != "recording.deleted" || !strings.HasSuffix(entries[0].Detail, "retention_days=30") {
		t.Errorf("%+v", entries)
	}

	admin, auditor := withNewToken(t, f, "admin", "administrator"), withNewToken(t, f, "counsel", "auditor")
	admin.gets(422, "POST /rooms", rig.JSON{"number": "week", "recording": rig.JSON{"retention_days": -2}})
	auditor.gets(422, "PUT /recordings/wanted/hold", rig.JSON{"reason": "two\nlines"})
	auditor.gets(200, "PUT /recordings/wanted/hold", rig.JSON{"reason": "Case <7>"})
	auditor.gets(403, "DELETE /recordings/wanted/hold", nil)
	admin.gets(409, "DELETE /recordings/wanted", nil)
	admin.gets(409, "DELETE /meetings/meeting-wanted", nil)
	f.Room("week", rig.JSON{"retention_days": 7})
	f.Must("PATCH", "/rooms/week", rig.JSON{"recording": rig.JSON{"retention_days": 6}})
	f.Must("PATCH", "/rooms/week", rig.JSON{"recording": rig.JSON{"retention_days": 7}})
	if log := string(f.Must("GET", "/audit?action=room.changed", nil)); !strings.Contains(log, "recording.retention_days=6") {
		t.Errorf("the audit log has %s", log)
	}
	f.Must("PATCH", "/rooms/always", rig.JSON{"recording": nil}) // which leaves its period alone
	f.Must("DELETE", "/rooms/always", nil)
	kept := rig.Get[struct {
		Days    int
		Expires time.Time
		Hold    struct{ Reason, By string }
	}](f, "/recordings/wanted/retention")
	if kept.Days != 7 || kept.Expires.Sub(daysAgo(1)).Abs() > time.Hour || kept.Hold.Reason != "Case <7>" || kept.Hold.By != "token:counsel" {
		t.Errorf("%+v", kept)
	}

	f.Restart()
	f.Await("deleted what has expired")
	upkeepListed(f, "/recordings", "fresh lasting wanted")
	upkeepListed(f, "/meetings", "fresh lasting wanted")
	upkeepListed(f, "/recordings?held=true&q=person", "wanted")
	rig.Poll(f, "the files are gone", func() []string { return filesWith(filepath.Join(f.Data, "archive"), ".rec") },
		func(left []string) bool {
			return slices.Equal(left, []string{"fresh.rec", "lasting.rec", "wanted.rec"})
		})
	admin.gets(204, "DELETE /recordings/wanted/hold", nil)
	wantAudit(t, f, "target=wanted", "token:counsel recording.held ok Case <7>", "token:counsel recording.released denied",
		"token:admin recording.deleted denied on legal hold", "token:admin recording.released ok Case <7>")

	// It is overdue now, and a backup knows nothing of a hold that is placed after it.
	file, restored := filepath.Join(t.TempDir(), "b.tar"), rig.Prepare(t, rig.Options{})
	upkeepRun(t, nil, 0, "3 recordings", "backup", file, "--data", f.Data)
	upkeepRun(t, nil, 0, "retention deletes nothing for 7 days", "restore", file, "--data", restored.Data)
	restored.Restart()
	restored.Await("retention rests after a restore")
	upkeepListed(restored, "/recordings", "fresh lasting wanted")
}

func TestALostDatabaseCostsNoHeldRecording(t *testing.T) {
	t.Parallel()
	f := rig.Prepare(t, rig.Options{Args: []string{"--retention", "30"}})
	startAfter(t, f, func(p past) {
		files, err := archive.Existing(filepath.Join(f.Data, "archive"))
		p.check(err)
		ring, err := evidence.Prepare(t.Context(), keys.Source{File: filepath.Join(f.Data, keys.FileName)}, p.store, files)
		p.check(err)
		encrypted, err := archive.Open(archive.Options{Files: files, Keys: ring})
		p.check(err)
		// The file logs its row as docs/archive-format.md says, which is how it can be 90 days old.
		at := daysAgo(90)
		row := fmt.Sprintf(`recording {"id":"wanted","state":"complete","started":%q,"ended":%[1]q}`+"\n", at.Format(time.RFC3339))
		file, err := encrypted.Create("wanted")
		p.check(err)
		file.Document(at, ledger.RowType, fmt.Appendf(nil, "1 %08x\n+%s+\n", crc32.ChecksumIEEE([]byte(row+"\n")), row))
		p.check(encrypted.Close())
		p.add(store.Recording{ID: "wanted", State: store.StateComplete, HasMedia: true, Started: at, Ended: at})
		p.check(p.store.PlaceHold(t.Context(), "wanted", "", store.Author{}))
	})
	if f.Metrics()["focus_retention_resting"] != 0 {
		t.Error("retention rests for no reason")
	}
	f.Shutdown()
	upkeepShell(t, f.Data, "rm focus.db*")
	for range 2 { // the second start finds nothing amiss, and must rest too
		f.Restart()
		f.Await("retention rests")
		upkeepListed(f, "/recordings", "wanted")
	}
	kept := rig.Get[struct{ Expires time.Time }](f, "/recordings/wanted/retention")
	if kept.Expires.After(daysAgo(1)) || f.Metrics()["focus_retention_resting"] != 1 {
		t.Errorf("it expires at %v, and should be overdue while retention rests", kept.Expires)
	}
	wantAudit(t, f, "action=archive", "system:recovery archive.found_ahead ok first=wanted")
}

func TestDeletionLeavesNothingAndOutlivesACrash(t *testing.T) {
	t.Parallel()
	f := rig.Start(t, rig.Options{})
	stream := withNewToken(t, f, "watcher", "auditor")
	start := f.Listen("", "")
	gone, kept, stuck := holdMeeting(t, f, "one", "Zebedee"), holdMeeting(t, f, "two", "Alice"), holdMeeting(t, f, "three", "Quillon")
	upkeepListed(f, "/recordings?q=zebedee", gone.recording)
	if len(filesWith(f.Data, "zebedee")) == 0 {
		t.Fatal("there is no name to erase")
	}
	f.Must("GET", gone.fill("/recordings/{id}/waveform"), nil)
	if r := f.Do("DELETE", gone.fill("/recordings/{id}"), nil); r.Status != 204 || len(archivedFiles(f, gone.recording)) > 0 {
		t.Fatalf("%d, and %v are left", r.Status, archivedFiles(f, gone.recording))
	}
	stream.gets(404, gone.fill("GET /recordings/{id}/waveform"), nil)
	replay := f.Listen("", start.Await("room.created").ID)
	replay.Await("recording.deleted")
	for _, e := range replay.All() {
		if e.Recording.ID == gone.recording && len(e.Recording.Participants)+len(e.Recording.Tracks) > 0 {
			t.Errorf("the history still has %+v", e)
		}
	}
	f.Must("DELETE", gone.fill("/meetings/{id}"), nil)
	nowhere := func(name string) {
		rig.Poll(f, "no file has "+name, func() []string { return filesWith(f.Data, name) }, func(left []string) bool { return len(left) == 0 })
	}
	nowhere("zebedee")

	// A folder in the place of the media stops the deletion half-way.
	media := filepath.Join(f.Data, "archive", stuck.recording+".rec")
	saved := upkeepRead(t, media)
	upkeepMust(t, os.Remove(media))
	upkeepMust(t, os.MkdirAll(filepath.Join(media, "in the way"), 0o700))
	if r := f.Do("DELETE", stuck.fill("/recordings/{id}"), nil); r.Status != 202 || !slices.Equal(archivedFiles(f, stuck.recording), []string{media}) {
		t.Fatalf("%d, and %v are left; want the key gone first", r.Status, archivedFiles(f, stuck.recording))
	}
	unfinished := func(n uint64) {
		rig.Poll(f, "deletions are counted", f.Counters, func(c map[string]uint64) bool { return c["deletions_unfinished"] == n })
	}
	unfinished(1)
	f.Must("DELETE", stuck.fill("/meetings/{id}"), nil)
	f.Crash()
	upkeepMust(t, os.RemoveAll(media))
	upkeepMust(t, os.WriteFile(media, saved, 0o600))
	f.Restart()
	nowhere("quillon")
	nowhere(stuck.recording + ".")
	unfinished(0)
	upkeepListed(f, "/recordings", kept.recording)
	upkeepWantIntact(t, f, kept.recording)
	if entries := rig.List[auditLine](f, "/audit?action=recording.deleted"); len(entries) != 2 {
		t.Errorf("%+v", entries)
	}
}

func TestRetentionAndHoldsInTheConsole(t *testing.T) {
	t.Parallel()
	f := startAfter(t, rig.Prepare(t, rig.Options{Args: []string{"--retention", "365"}}), func(p past) {
		p.add(p.meeting("hearing", "100", "Hearing", daysAgo(10), time.Hour, pastPerson{"Alice", aor("Alice"), 0, 1}))
		p.aged("other", "100", 1)
	})
	p := consoleAs(t, browser.Start(t, browser.Options{}), f, "administrator")
	p.Go(consoleURL(f, "/rooms/100/settings"))
	p.Sees("As the server does (365 days)")
	p.Choose("Keep recordings", "For a number of days")
	p.Click("Save changes")
	p.Faults("Keep recordings", "")
	p.Fill("Days", "7")
	p.Click("Save changes")
	p.Sees("older than 7 days will be erased")
	p.Click("Shorten and save")
	p.Sees("is saved")

	p.Go(consoleURL(f, "/archive/recordings/hearing"))
	p.Sees("7 days after it ends", "Expires")
	p.Click("Place legal hold")
	p.Fill("Reason", "Case <b>12</b>")
	p.Click("Place hold")
	p.Sees("Held since", "Case <b>12</b>")
	if p.Offers("Delete") {
		t.Error("a held recording is offered for deletion")
	}
	p.Inspect("legal-hold")
	p.Go(consoleURL(f, "/archive"))
	wantRows(p, 2)
	p.Choose("State", "On legal hold")
	wantRows(p, 1)
	p.SeesIn("tbody", "Hearing", "Legal hold")
	p.Click("Hearing")
	p.Click("Release hold")
	p.Sees("will be erased within the hour")
	p.Click("Release the hold")
	p.Sees("Expires")
	f.Must("DELETE", "/recordings/hearing", nil)
	p.Go(consoleURL(f, "/archive/meetings/meeting-hearing"))
	p.Sees("No recordings")
	p.Click("Delete")
	p.Click("Delete meeting")
	upkeepListed(f, "/meetings", "other")
}
