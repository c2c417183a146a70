package e2e

import (
	"bytes"
	"database/sql"
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/focus/focus/internal/testenv"
	"github.com/focus/focus/test/internal/audio"
	"github.com/focus/focus/test/internal/film"
	"github.com/focus/focus/test/internal/peer"
	"github.com/focus/focus/test/internal/rig"
)

// fixture is fixture.json: what the release that made a data folder said of it. Fixtures are never
// made again, so members may be added here, and none may change its meaning.
type fixture struct {
	Answers    map[string]any    // of the API, by path
	Metadata   map[string]string // by recording
	Tones      map[string]tones  // likewise
	Video      string            // a recording with a red picture
	Unfinished string            // one that was open when the server was killed
	Secrets    map[string]string // the pin of room 7000, the password of the user auditor, and an auditor's token
	Signed     bool              // it has backup.tar, bundle.zip and public-key.pem too
}

// TestMakeFixture is run by test/fixtures/make.
func TestMakeFixture(t *testing.T) {
	out := os.Getenv("MAKE_FIXTURE")
	if out == "" {
		t.Skip("test/fixtures/make runs this")
	}
	f := rig.Start(t, rig.Options{Args: []string{"--trust", "127.0.0.1/32", "--video-size", "320x180", "--video-fps", "5"}})
	made := fixture{Answers: map[string]any{}, Metadata: map[string]string{}, Signed: f.Do("GET", "/public-key", nil).Status == 200}
	f.Room("7000", rig.JSON{"mode": "both"})
	c := cinema{f, new(sync.Map)}
	alice := c.showing(t, "7000", "Alice", peer.VP8, film.Red)
	alice.Hum(aliceHz)
	guest := phone("Zoe")
	guest.From = `"Zoë Müller" <sip:+15555550123@example.com>`
	humming(t, f.URI("7000"), guest, bobHz)
	f.Present("7000", 2)
	made.Video = f.Recording(f.Record("7000", nil), "recording").ID
	for _, action := range []string{"pause", "resume", "stop"} {
		flowing(t, alice.Line, 40)
		f.Control(made.Video, action)
	}
	f.Must("POST", "/rooms/7000/end", nil)
	client := peer.Dial(t, f.URI("recorder"), sbc(sbcCall(), "1", "2"))
	sbcSay(client.Lines(), sbcPhrase, carolHz, daveHz)
	made.Tones = map[string]tones{made.Video: {aliceHz, bobHz}, serverFinish(t, f, client).ID: {carolHz, daveHz}}

	f.AddRecorder("annex", "sip:recorder@annex.invalid", rig.JSON{"username": "focus", "password": "for the recorder"})
	f.Must("POST", "/trunks", rig.JSON{"name": "carrier", "networks": []string{"192.0.2.0/24"}, "numbers": rig.JSON{"+15555550100": "7000"}})
	f.Must("POST", "/accounts", rig.JSON{"username": "desk", "password": "for a phone"})
	f.Must("POST", "/users", rig.JSON{"username": "auditor", "role": "auditor", "password": accessPassword})
	f.Must("PATCH", "/rooms/7000", rig.JSON{"name": "Board", "pin": roomPIN})
	made.Secrets = map[string]string{"pin": roomPIN, "password": accessPassword, "token": withNewToken(t, f, "script", "auditor").secret()}
	paths := []string{"/rooms/7000", "/recorders/annex", "/trunks/carrier", "/accounts/desk", "/users/auditor", "/tokens", "/audit?room=7000&action=room",
		"/meetings?room=7000", "/recordings?q=zoe", "/recordings?number=0123"}
	if made.Signed {
		f.Must("PATCH", "/rooms/7000", rig.JSON{"recording": rig.JSON{"retention_days": 36500}})
		f.Must("PUT", "/recordings/"+made.Video+"/hold", rig.JSON{"reason": "Case 1"})
		f.Must("POST", "/webhooks", rig.JSON{"name": "crm", "url": "https://crm.invalid/hook", "enabled": false})
		f.Must("DELETE", "/recordings/"+holdMeeting(t, f, "7002", "Eve").recording, nil)
		paths = append(paths, "/recordings/"+made.Video+"/retention", "/webhooks/crm")
		upkeepMust(t, os.WriteFile(filepath.Join(out, "bundle.zip"), f.Must("GET", "/recordings/"+made.Video+"/bundle", nil), 0o600))
		upkeepMust(t, os.WriteFile(filepath.Join(out, "public-key.pem"), f.Must("GET", "/public-key", nil), 0o600))
		upkeepRun(t, nil, 0, "", "backup", filepath.Join(out, "backup.tar"), "--data", f.Data)
	}
	for id := range made.Tones {
		made.Metadata[id], paths = string(f.Must("GET", "/recordings/"+id+"/metadata", nil)), append(paths, "/recordings/"+id)
	}
	for _, path := range paths {
		made.Answers[path] = rig.Get[any](f, path)
	}
	f.Restart() // all but the last recording are then in the database's file, and that one in its log
	last := humming(t, f.Room("7001", rig.JSON{"auto": true}), phone("Carol"), carolHz)
	flowing(t, last.Line, 125)
	made.Unfinished = rig.List[rig.Recording](f, "/recordings?room=7001")[0].ID
	made.Tones[made.Unfinished] = tones{carolHz}
	f.Crash()
	text, err := json.MarshalIndent(made, "", " ")
	upkeepMust(t, err)
	upkeepMust(t, os.WriteFile(filepath.Join(out, "fixture.json"), text, 0o600))
	upkeepMust(t, os.CopyFS(filepath.Join(out, "data"), os.DirFS(f.Data)))
}

// lacking lists where a JSON value no longer has what an earlier one had. It may have more members.
func lacking(path string, got, want any) (faults []string) {
	switch want := want.(type) {
	case map[string]any:
		got, _ := got.(map[string]any)
		for name, value := range want {
			faults = append(faults, lacking(path+"."+name, got[name], value)...)
		}
		return faults
	case []any:
		if got, _ := got.([]any); len(got) == len(want) {
			for i := range want {
				faults = append(faults, lacking(fmt.Sprint(path, ".", i), got[i], want[i])...)
			}
			return faults
		}
	}
	if !reflect.DeepEqual(got, want) {
		faults = append(faults, fmt.Sprintf("%s is %v, and was %v", path, got, want))
	}
	return faults
}

func TestDataOfEveryReleaseOpensWhole(t *testing.T) {
	t.Parallel()
	names, _ := filepath.Glob(filepath.Join(testenv.Root(t), "test", "fixtures", "*.tar.gz"))
	if len(names) < 2 {
		t.Errorf("there are only the fixtures %v", names)
	}
	for _, name := range names {
		t.Run(filepath.Base(name), func(t *testing.T) { openFixture(t, name) })
	}
}

func openFixture(t *testing.T, name string) {
	dir, f, was := t.TempDir(), rig.Prepare(t, rig.Options{}), fixture{}
	upkeepShell(t, dir, `tar xzf "$1"`, name)
	upkeepMust(t, json.Unmarshal(upkeepRead(t, dir, "fixture.json"), &was))
	data := filepath.Join(dir, "data")
	upkeepMust(t, os.CopyFS(f.Data, os.DirFS(data)))

	// The commands take the folder as it is, and leave it to the release that made it.
	schema := func() (version int) {
		db, err := sql.Open("sqlite", filepath.Join(data, "focus.db"))
		upkeepMust(t, err)
		defer db.Close()
		upkeepMust(t, db.QueryRowContext(t.Context(), `SELECT MAX(version_id) FROM goose_db_version`).Scan(&version))
		return version
	}
	before := schema()
	upkeepRun(t, nil, 0, "", "export", "--data", data, "--out", dir, was.Video)
	upkeepRun(t, nil, 0, "3 recordings", "backup", "--data", data)
	if after := schema(); after != before {
		t.Errorf("the commands took the schema from %d to %d", before, after)
	}
	wantTones(t, "the export", audio.Decode(t, upkeepRead(t, dir, was.Video, "audio.wav")), was.Tones[was.Video], nil)
	wantRed(t, upkeepRead(t, dir, was.Video, "video.webm"))
	if was.Signed {
		upkeepShell(t, dir, `"$0" verify --public-key public-key.pem bundle.zip && "$0" restore backup.tar --data restored && "$0" verify --data restored`)
	}

	f.Restart()
	for path, want := range was.Answers {
		for _, fault := range lacking(path, rig.Get[any](f, path), want) {
			t.Error(fault)
		}
	}
	if r := f.Recording(was.Unfinished, "interrupted"); r.Participants[0].Intervals[0].Left.IsZero() {
		t.Errorf("%+v", r)
	}
	for id, hz := range was.Tones {
		wantTones(t, id, f.Audio(id), hz, slices.DeleteFunc(tones{aliceHz, bobHz, carolHz, daveHz}, func(f float64) bool { return slices.Contains(hz, f) }))
		if want, known := was.Metadata[id]; known && string(f.Must("GET", "/recordings/"+id+"/metadata", nil)) != want {
			t.Errorf("the metadata of %s has changed", id)
		}
		if was.Signed {
			upkeepWantIntact(t, f, id)
		}
	}
	if was.Signed && !bytes.Equal(f.Must("GET", "/public-key", nil), upkeepRead(t, dir, "public-key.pem")) {
		t.Error("the public key has changed")
	}
	withSession(t, f, "auditor", was.Secrets["password"])
	anonymous(t, f).gets(200, "GET /audit", nil, "Authorization: Bearer "+was.Secrets["token"])
	dialHandset(t, f.URI("7000"), "Bob").events(was.Secrets["pin"] + "#")
	f.Present("7000", 1)
}

// wantRed has ffmpeg decode a video, and looks at the mean colour of each picture.
func wantRed(t *testing.T, video []byte) {
	t.Helper()
	dir := t.TempDir()
	upkeepMust(t, os.WriteFile(filepath.Join(dir, "video"), video, 0o600))
	upkeepShell(t, dir, `"$1" -v error -i video -an -vf scale=1:1 -pix_fmt rgb24 -f rawvideo means`, testenv.Program(t, "ffmpeg"))
	for rgb := range slices.Chunk(upkeepRead(t, dir, "means"), 3) {
		if int(rgb[0]) > int(rgb[1])+30 && int(rgb[0]) > int(rgb[2])+30 {
			return
		}
	}
	t.Error("no picture is red")
}

func TestDataOfANewerReleaseIsRefused(t *testing.T) {
	t.Parallel()
	f := startWithPast(t, func(p past) { p.aged("next", "100", 1) })
	f.Shutdown()
	media := filepath.Join(f.Data, "archive", "next.rec")
	content := append([]byte{200}, upkeepRead(t, media)[1:8]...) // a version, the magic, and what only that version knows
	content = append(content, make([]byte, 100)...)
	upkeepMust(t, os.WriteFile(media, content, 0o600))
	upkeepRun(t, nil, 1, "newer Focus", "export", "--data", f.Data, "next")

	dir := t.TempDir()
	upkeepShell(t, dir, `echo '{"format": 2}' >focus-backup.json; tar cf next.tar focus-backup.json`)
	upkeepRun(t, nil, 1, "needs a newer Focus", "restore", filepath.Join(dir, "next.tar"))

	db, err := sql.Open("sqlite", filepath.Join(f.Data, "focus.db"))
	upkeepMust(t, err)
	_, err = db.ExecContext(t.Context(), `INSERT INTO goose_db_version (version_id, is_applied) VALUES (9999, TRUE)`)
	upkeepMust(t, err)
	upkeepMust(t, db.Close())
	for _, command := range []string{"backup", "export --all"} {
		upkeepRun(t, nil, 1, "needs a newer Focus", append(strings.Fields(command), "--data", f.Data)...)
	}
	if p := f.Launch(); p.Wait() != 1 || !strings.Contains(p.Log(), "needs a newer Focus") {
		t.Error("the server did not refuse it")
	}
}
