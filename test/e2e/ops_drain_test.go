package e2e

import (
	"strings"
	"syscall"
	"testing"

	"github.com/focus/focus/test/internal/peer"
	"github.com/focus/focus/test/internal/rig"
)

type drainState struct {
	State                string
	Meetings, Recordings int
}

func awaitDrain(f *rig.Focus, want drainState) {
	rig.Poll(f, "the drain is "+want.State, func() drainState { return rig.Get[drainState](f, "/drain") },
		func(got drainState) bool { return got == want })
}

func wantInService(t *testing.T, f *rig.Focus, status int) {
	t.Helper()
	wantStatus(t, peer.New(t, peer.Options{}).NewCall(f.URI("probe")).Send(peer.Request{Method: "OPTIONS"}), status)
	if ready, alive := f.Do("GET", "//readyz", nil).Status, f.Do("GET", "//healthz", nil).Status; ready != status || alive != 200 {
		t.Errorf("/readyz gives %d and /healthz %d, want %d and 200", ready, alive, status)
	}
}

func TestDrain(t *testing.T) {
	t.Parallel()
	f := rig.Start(t, rig.Options{Args: []string{"--trust", "127.0.0.1/32", "--factory", "new"}})
	admin := apiUser{t: t, f: f}
	running := f.Room("1", rig.JSON{"auto": true})
	f.Must("POST", "/rooms", rig.JSON{"number": "2", "pin": "1234"})
	alice := humming(t, running, phone("Alice"), aliceHz)
	ours := f.Recording(f.Recordings(1)[0].ID, "recording").ID
	client := peer.Dial(t, f.URI("recorder"), sbc(sbcCall(), "1"))

	f.Must("POST", "/drain", nil)
	awaitDrain(f, drainState{"draining", 1, 2})
	wantInService(t, f, 503)
	for _, user := range []string{"100", "2", "new"} {
		wantStatus(t, peer.Try(t, f.URI(user), phone("Carol")).Final(), 503)
	}
	wantStatus(t, peer.Try(t, f.URI("recorder"), sbc(sbcCall(), "1")).Final(), 503)
	admin.gets(503, "POST /recordings", rig.JSON{"uri": client.Agent().URI()})
	anonymous(t, f).gets(503, "POST /join/100", rig.JSON{"name": "Guest"})
	admin.gets(409, "POST /rooms/1/participants/"+rig.List[struct{ ID string }](f, "/rooms/1/participants")[0].ID+"/move", rig.JSON{"room": "100"})
	alice.Must(peer.Request{Method: "OPTIONS"})
	bob := humming(t, running, phone("Bob"), bobHz)
	alice.Hears(bobHz)

	f.Must("DELETE", "/drain", nil)
	wantInService(t, f, 200)
	peer.Dial(t, f.URI("100"), phone("Carol")).Hangup()
	wantAudit(t, f, "action=server", "token:admin-token server.drained ok", "token:admin-token server.drain_cancelled ok")

	// By signal the process waits for the meeting, then for the other client, and exits.
	f.Notify(syscall.SIGUSR1)
	awaitDrain(f, drainState{"draining", 1, 2})
	bob.Hears(aliceHz)
	alice.Hangup()
	bob.Hangup()
	awaitDrain(f, drainState{"draining", 0, 1})
	client.Hangup()
	if code := f.Wait(); code != 0 {
		t.Fatalf("the drained server exited with %d", code)
	}
	f.Restart()
	for _, r := range f.Recordings(2) {
		if r.State != "complete" {
			t.Errorf("a recording is %s", r.State)
		}
	}
	wantTones(t, "the recording", f.Audio(ours), tones{aliceHz, bobHz}, nil)

	// Without a wish to stop, an empty server stays. A timeout ends what still runs.
	f.Must("POST", "/drain", rig.JSON{})
	awaitDrain(f, drainState{State: "drained"})
	f.Must("DELETE", "/drain", nil)
	late := peer.Dial(t, f.URI("100"), phone("Dave"))
	f.Present("100", 1)
	admin.gets(422, "POST /drain", rig.JSON{"timeout": -1})
	f.Must("POST", "/drain", rig.JSON{"timeout": 1})
	late.Await("BYE", 0)
	if code := f.Wait(); code != 0 || !strings.Contains(f.Log(), "time is up") {
		t.Errorf("after the timeout the server exited with %d", code)
	}
}

func TestADrainBySignalEndsAtItsTimeout(t *testing.T) {
	t.Parallel()
	f := rig.Start(t, rig.Options{Args: []string{"--drain-timeout", "1s"}})
	call := humming(t, f.Room("1", rig.JSON{"auto": true}), phone("Alice"), aliceHz)
	id := f.Recording(f.Recordings(1)[0].ID, "recording").ID
	flowing(t, call.Line, 15)
	f.Notify(syscall.SIGUSR1)
	call.Await("BYE", 0)
	if code := f.Wait(); code != 0 {
		t.Fatalf("the server exited with %d", code)
	}
	f.Restart()
	wantTones(t, "the recording", f.Audio(f.Recording(id, "complete").ID), tones{aliceHz}, nil)
	upkeepWantIntact(t, f, id)
}

// Ctrl-C on `focus serve | tee` ends the reader of the log first.
func TestAClosedLogStopsNoServer(t *testing.T) {
	t.Parallel()
	upkeepShell(t, t.TempDir(), `mkfifo log; "$0" recorder --sip 127.0.0.1:0 --http 127.0.0.1:0 >/dev/null 2>log &
		grep -q msg=listening log; kill -TERM $!; wait $!`)
}
