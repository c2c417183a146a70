package e2e

import (
	"cmp"
	"encoding/json"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/focus/focus/test/internal/peer"
	"github.com/focus/focus/test/internal/rig"
)

var trustLoopback = []string{"--trust", "127.0.0.1/32"}

func crashWantIntact(t *testing.T, f *rig.Focus, id string) {
	t.Helper()
	var verdict struct{ Intact bool }
	if body := f.Must("POST", "/recordings/"+id+"/verify", nil); json.Unmarshal(body, &verdict) != nil || !verdict.Intact {
		t.Errorf("verify says %s", body)
	}
}

// crashWantClosed checks that nothing of a recording is left open.
func crashWantClosed(t *testing.T, f *rig.Focus, r rig.Recording) {
	t.Helper()
	for _, p := range r.Participants {
		for _, stay := range p.Intervals {
			if stay.Left.Before(stay.Joined) {
				t.Errorf("the stay of %s is %+v", p.Name, stay)
			}
		}
	}
	if slices.ContainsFunc(r.Gaps, func(g rig.Gap) bool { return g.To.Before(g.From) }) {
		t.Errorf("a gap is open: %+v", r.Gaps)
	}
	for _, session := range f.Metadata(r.ID).Sessions {
		if session.Stop == "" {
			t.Errorf("the document leaves the session of %+v open", r)
		}
	}
	crashWantIntact(t, f, r.ID)
}

func crashRecovered(f *rig.Focus) {
	rig.Poll(f, "recovery is over", f.Counters, func(c map[string]uint64) bool { return c["recovering"] == 0 })
}

// TestKillsAtSeededMoments starts a meeting and other clients' sessions at random times before each
// kill, so that one kill meets recordings of many ages. E2E_KILLS sets the number of kills.
func TestKillsAtSeededMoments(t *testing.T) {
	t.Parallel()
	kills, _ := strconv.Atoi(os.Getenv("E2E_KILLS"))
	f := rig.Start(t, rig.Options{Args: trustLoopback})
	uri := f.Room("1", rig.JSON{"auto": true, "mode": "both"})
	var losses []time.Duration
	for seed := range cmp.Or(kills, 3) {
		t.Run(fmt.Sprint("seed ", seed), func(t *testing.T) { losses = append(losses, crashOnce(t, f, uri, uint64(seed))...) })
	}
	vaultRun(t, nil, 0, "all intact", "verify", "--data", f.Data)
	slices.Sort(losses)
	if n := len(losses); n > 0 {
		t.Logf("%d recordings lost %v at the median, %v at the 95th percentile and %v at most", n, losses[n/2], losses[n*95/100], losses[n-1])
	}
}

func crashOnce(t *testing.T, instance *rig.Focus, uri string, seed uint64) (losses []time.Duration) {
	random, f := rand.New(rand.NewPCG(seed, 8)), instance.For(t)
	// The pauses choose the moment of the kill; nothing waits on them.
	pause := func(longest time.Duration) { time.Sleep(time.Duration(random.Int64N(int64(longest)))) }
	spoke := map[string]time.Time{} // by Call-ID
	alice := humming(t, uri, phone("Alice"), aliceHz)
	began := time.Now()
	ours := recordingAt(f, "builtin", "recording")
	spoke[ours.CallID] = began
	bob := peer.Dial(t, uri, phone("Bob"))
	bob.Hears(aliceHz)
	calls := []*peer.Call{alice, bob}
	for range 3 {
		c := peer.Dial(t, f.URI("recorder"), sbc(sbcCall(), "1", "2"))
		c.Hum(aliceHz)
		spoke[c.ID], calls = time.Now(), append(calls, c)
		pause(900 * time.Millisecond)
	}
	if random.IntN(2) == 0 {
		calls = append(calls, peer.Dial(t, uri, phone("Carol")))
		pause(50 * time.Millisecond)
	}
	killed := time.Now()
	instance.Crash()
	for _, c := range calls {
		c.Agent().Die()
	}
	if seed%2 == 1 { // and again, while it starts or recovers
		again := f.Launch()
		pause(150 * time.Millisecond)
		again.Kill()
	}
	instance.Restart()
	crashRecovered(f)
	for callID, since := range spoke {
		r := serverRecordings(f, callID, 1)[0]
		if crashWantClosed(t, f, r); r.State != "interrupted" {
			t.Errorf("the recording is %s", r.State)
		}
		var kept time.Duration
		if f.Do("GET", "/recordings/"+r.ID+"/audio?format=wav", nil, "Range: bytes=0-0").Status/100 == 2 {
			from, to := f.Audio(r.ID).Span(aliceHz)
			kept = to - from
		}
		lost := max(killed.Sub(since)-kept, 0)
		if losses = append(losses, lost); lost > time.Second {
			t.Errorf("%v of %v were lost: %+v", lost, killed.Sub(since), r)
		}
		if killed.Sub(since) > 2*time.Second && len(r.Participants) < 2 {
			t.Errorf("the attendance is %+v", r.Participants)
		}
	}
	t.Log("lost:", losses)
	type times struct{ Ended time.Time }
	meeting, recording := rig.Get[times](f, "/meetings/"+ours.MeetingID), rig.Get[times](f, "/recordings/"+ours.ID)
	if killed.Sub(recording.Ended).Abs() > time.Second || meeting.Ended.Before(recording.Ended) {
		t.Errorf("killed at %v; the recording ends at %v and the meeting at %v", killed, recording, meeting)
	}
	return losses
}

func TestTheDatabaseAndTheFilesAreReconciled(t *testing.T) {
	t.Parallel()
	f := rig.Start(t, rig.Options{Args: append([]string{"--keep-metadata", "essential"}, trustLoopback...)})
	alice, bob := pair(t, f.Room("1", rig.JSON{"auto": true}), phone("Alice"))
	ours := recordingAt(f, "builtin", "recording").ID
	f.Control(ours, "pause")
	f.Control(ours, "resume")
	converse(t, alice, bob)
	alice.Hangup()
	bob.Hangup()
	before := f.Recording(ours, "complete")
	document := f.Must("GET", "/recordings/"+ours+"/metadata", nil)
	c := peer.Dial(t, f.URI("recorder"), sbc(sbcCall(), "1", "2"))
	sbcSay([]*peer.Line{c.Line}, 1500*time.Millisecond, carolHz)
	f.Crash()
	c.Agent().Die()

	lost, _ := filepath.Glob(filepath.Join(f.Data, "focus.db*"))
	for _, path := range lost {
		if err := os.Remove(path); err != nil {
			t.Fatal(err)
		}
	}
	vaultWrite(t, nil, f.Data, "archive", "killed-as-it-was-made.rec")
	f.Restart()
	crashRecovered(f)
	if after := f.Recording(ours); !reflect.DeepEqual(after, before) || len(after.Gaps) == 0 {
		t.Errorf("the row made from the file is\n%+v\nand was\n%+v", after, before)
	}
	if got := f.Must("GET", "/recordings/"+ours+"/metadata", nil); string(got) != string(document) {
		t.Errorf("its document is\n%s\nand was\n%s", got, document)
	}
	theirs := serverRecordings(f, c.ID, 1)[0]
	serverWantPeople(t, theirs, "Alice", "Bob")
	serverWantTracks(t, theirs, "1=alice 2=bob")
	serverWantAlone(t, f, theirs, "1", carolHz)
	if crashWantClosed(t, f, theirs); theirs.State != "interrupted" || len(rig.List[rig.Recording](f, "/recordings?q=bob")) != 2 {
		t.Errorf("got %+v, or search does not find both", theirs)
	}

	file, aside := filepath.Join(f.Data, "archive", ours+".rec"), filepath.Join(f.Data, "aside")
	for _, move := range [][2]string{{file, aside}, {aside, file}} {
		f.Shutdown()
		if err := os.Rename(move[0], move[1]); err != nil {
			t.Fatal(err)
		}
		f.Restart()
		crashRecovered(f)
		r, missing := f.Recording(ours, "complete"), move[0] == file
		if strings.Contains(strings.Join(r.Warnings, ""), "missing") != missing || (f.Counters()["recordings_missing"] == 1) != missing {
			t.Errorf("with the file at %s: %q, %v", move[1], r.Warnings, f.Counters())
		}
	}
	vaultRun(t, nil, 0, "2 checked, all intact", "verify", "--data", f.Data)
}
