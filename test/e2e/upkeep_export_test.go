package e2e

import (
	"bytes"
	"encoding/json"
	"os"
	"path/filepath"
	"testing"
	"time"

	"github.com/focus/focus/internal/store"
	"github.com/focus/focus/test/internal/audio"
	"github.com/focus/focus/test/internal/rig"
)

func TestExportAfterACrash(t *testing.T) {
	t.Parallel()
	f := rig.Start(t, rig.Options{})
	alice, _ := pair(t, f.Room("1", rig.JSON{"auto": true}), phone("Alice"))
	id := recordingAt(f, "builtin", "recording").ID
	rig.Poll(f, "Bob is recorded", func() bool { return f.Audio(id).Has(bobHz) }, func(heard bool) bool { return heard })
	flowing(t, alice.Line, 60) // and has had time to reach the disk
	f.Crash()
	fromArchive := func() (r rig.Recording, metadata []byte) {
		out := t.TempDir()
		upkeepRun(t, nil, 0, id, "export", "--all", "--out", out, "--data", filepath.Join(out, "none"),
			"--archive", filepath.Join(f.Data, "archive"), "--master-key-file", filepath.Join(f.Data, "master.key"))
		wantTones(t, "the export", audio.Decode(t, upkeepRead(t, out, id, "audio.wav")), tones{bobHz}, nil)
		upkeepMust(t, json.Unmarshal(upkeepRead(t, out, id, "recording.json"), &r))
		return r, upkeepRead(t, out, id, "metadata.xml")
	}

	upkeepRun(t, nil, 1, "the bundle will not verify", "export", "--data", f.Data, "--out", t.TempDir(), "--bundle", id)
	if r, _ := fromArchive(); r.State != "recording" {
		t.Errorf("before recovery it is %s", r.State)
	}

	f.Restart()
	f.Recording(id, "interrupted")
	crashWantIntact(t, f, id)
	f.Shutdown()
	upkeepRun(t, nil, 0, id+".zip", "export", "--data", f.Data, "--out", t.TempDir(), "--bundle", id)
	upkeepMust(t, os.WriteFile(filepath.Join(f.Data, "focus.db"), bytes.Repeat([]byte("damage"), 2000), 0o600))
	upkeepRun(t, nil, 1, "to export without it", "export", "--data", f.Data, "--all")
	r, metadata := fromArchive()
	if r.State != "interrupted" || len(r.Participants) != 2 || r.Participants[1].Intervals[0].Left.IsZero() || !bytes.Contains(metadata, []byte("<stop-time>")) {
		t.Errorf("after recovery it is %+v\n%s", r, metadata)
	}
}

func TestExportTellsARefusedRecordingFromALostOne(t *testing.T) {
	t.Parallel()
	f := startWithPast(t, func(p past) {
		for id, state := range map[string]string{"refused": store.StateFailed, "lost": store.StateComplete} {
			p.add(store.Recording{ID: id, Recorder: "builtin", State: state, HasMedia: true, Started: time.Now(), Ended: time.Now()})
		}
	})
	upkeepRun(t, nil, 0, "has none of its media", "export", "--data", f.Data, "--out", t.TempDir(), "refused")
	upkeepRun(t, nil, 1, "no media", "export", "--data", f.Data, "--out", t.TempDir(), "lost")
}
