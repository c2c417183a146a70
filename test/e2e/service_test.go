package e2e

import (
	"bytes"
	"io"
	"net"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/focus/focus/test/internal/peer"
	"github.com/focus/focus/test/internal/rig"
)

func TestHelpAndVersion(t *testing.T) {
	t.Parallel()
	for args, words := range map[string][]string{
		"--help":       {"serve", "recorder", "demo", "version"},
		"serve --help": {"--data", "--sip", "--http", "--rtp-ports", "--trust", "--config"},
		"version":      {"focus"},
	} {
		p := rig.Spawn(t, t.TempDir(), []string{"GORACE=atexit_sleep_ms=0"}, rig.Binary(t), strings.Fields(args)...)
		if code := p.Wait(); code != 0 {
			t.Errorf("focus %s exited with %d", args, code)
		}
		for _, word := range words {
			if !strings.Contains(p.Log(), word) {
				t.Errorf("focus %s does not mention %s", args, word)
			}
		}
	}
}

func TestStartErrorsAreOneLineThatSaysWhatToChange(t *testing.T) {
	t.Parallel()
	occupy := func(t *testing.T, socket io.Closer, err error) {
		if err != nil {
			t.Fatal(err)
		}
		t.Cleanup(func() { _ = socket.Close() })
	}
	for name, c := range map[string]struct {
		flag  string
		spoil func(*testing.T, *rig.Focus)
	}{
		"SIP's UDP port": {"--sip", func(t *testing.T, f *rig.Focus) { s, err := net.ListenPacket("udp", f.SIP); occupy(t, s, err) }},
		"SIP's TCP port": {"--sip", func(t *testing.T, f *rig.Focus) { s, err := net.Listen("tcp", f.SIP); occupy(t, s, err) }},
		"the HTTP port":  {"--http", func(t *testing.T, f *rig.Focus) { s, err := net.Listen("tcp", f.HTTP); occupy(t, s, err) }},
		// Root may write anywhere, but not into a file.
		"the folder": {"--data", func(t *testing.T, f *rig.Focus) {
			file, err := os.Create(filepath.Join(f.Data, "file"))
			occupy(t, file, err)
			f.Data = filepath.Join(file.Name(), "data")
		}},
		"a folder in use": {"--data", func(t *testing.T, f *rig.Focus) { f.Data = rig.Start(t, rig.Options{}).Data }},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			f := rig.Prepare(t, rig.Options{})
			c.spoil(t, f)
			p := f.Launch()
			if code := p.Wait(); code <= 0 || strings.Count(p.Log(), "\n") != 1 || !strings.Contains(p.Log(), c.flag) {
				t.Errorf("want a failure and one line that names %s, got exit code %d", c.flag, code)
			}
		})
	}
}

func TestAKeyMadeByAFailedStartIsStillPointedOut(t *testing.T) {
	t.Parallel()
	f := rig.Prepare(t, rig.Options{})
	taken, err := net.Listen("tcp", f.HTTP)
	if err != nil {
		t.Fatal(err)
	}
	if code := f.Launch().Wait(); code <= 0 {
		t.Errorf("the start on a taken port ended with %d", code)
	}
	_ = taken.Close()
	f.Restart()
	f.Await("keep a copy elsewhere")
}

func TestFirstStart(t *testing.T) {
	t.Parallel()
	f := rig.Start(t, rig.Options{Args: []string{"--log-format", "json"}})
	pair(t, f.URI("100"), phone("Alice"))
	f.Must("GET", "/recorders/builtin", nil)
	if !regexp.MustCompile(`(?m)^\{.*"msg":"listening".*\}$`).MatchString(f.Log()) || strings.Contains(f.Log(), rig.Token) {
		t.Error("the log should have a JSON line for listening, and not the token")
	}
}

func TestSIGTERMHangsUpAndFinishesTheRecording(t *testing.T) {
	t.Parallel()
	f := rig.Start(t, rig.Options{})
	outside := peer.NewRecorder(t, peer.Options{})
	f.AddRecorder("outside", outside.URI())
	opts := phone("Alice")
	opts.Transport = "tcp"
	alice, bob := pair(t, f.Room("1", rig.JSON{"auto": true}), opts)
	f.Recording(f.Record("1", rig.JSON{"recorder": "outside"}), "recording")
	alice.Hum(carolHz)
	bob.Hears(carolHz)

	f.Restart()
	for _, c := range []*peer.Call{alice, bob, outside.Answered(0)} {
		c.Await("BYE", 0)
	}
	for _, r := range f.Recordings(2) {
		if r.State != "complete" {
			t.Errorf("after a clean stop: %+v", r)
		}
		if r.Recorder == "builtin" {
			wantTones(t, "the recording", f.Audio(r.ID), tones{aliceHz, bobHz, carolHz}, nil)
		}
	}
}

func TestEverythingSurvivesARestart(t *testing.T) {
	t.Parallel()
	f := rig.Start(t, rig.Options{})
	f.AddRecorder("outside", peer.NewRecorder(t, peer.Options{}).URI())
	uri := f.Room("1", rig.JSON{"auto": true})
	alice, bob := pair(t, uri, phone("Alice"))
	alice.Hangup()
	bob.Hangup()
	r := f.Recording(f.Recordings(1)[0].ID, "complete")
	meeting := rig.Get[struct {
		State        string
		Participants []rig.Person
		Recordings   []rig.Recording
	}](f, "/meetings/"+r.MeetingID)
	if meeting.State != "ended" || len(meeting.Participants) != 2 || len(meeting.Recordings) != 1 {
		t.Errorf("the meeting is %+v", meeting)
	}
	for _, p := range slices.Concat(meeting.Participants, r.Participants) {
		if len(p.Intervals) != 1 || !p.Intervals[0].Left.After(p.Intervals[0].Joined) {
			t.Errorf("attendance: %+v", p)
		}
	}
	before := map[string][]byte{}
	for _, path := range []string{"/rooms", "/recorders", "/meetings", "/recordings", "/recordings/" + r.ID + "/metadata", "/recordings/" + r.ID + "/audio?format=wav"} {
		before[path] = f.Must("GET", path, nil)
	}
	f.Restart()
	for path, want := range before {
		if got := f.Must("GET", path, nil); !bytes.Equal(got, want) {
			t.Errorf("%s changed from\n%.2000q\nto\n%.2000q", path, want, got)
		}
	}
	peer.Dial(t, uri, phone("Alice"))
	f.Recordings(2)
}

func TestACrashCostsTheLastSecondAtMost(t *testing.T) {
	t.Parallel()
	f := rig.Start(t, rig.Options{})
	alice, bob := pair(t, f.Room("1", rig.JSON{"auto": true}), phone("Alice"))
	id := f.Recordings(1)[0].ID
	f.Recording(id, "recording")
	alice.Hum(carolHz)
	bob.Hears(carolHz)
	flowing(t, bob.Line, 75)
	f.Crash()
	f.Restart()
	f.Recording(id, "interrupted")
	f.Present("1", 0)
	wantTones(t, "the recording", f.Audio(id), tones{aliceHz, bobHz, carolHz}, nil)
	if people := f.Metadata(id).Participants; len(people) != 2 {
		t.Errorf("the metadata holds %+v", people)
	}
}
