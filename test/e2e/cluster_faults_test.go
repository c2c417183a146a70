package e2e

import (
	"net/http"
	"slices"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"

	"github.com/focus/focus/internal/testenv"
	"github.com/focus/focus/internal/testenv/pgtest"
	"github.com/focus/focus/test/internal/peer"
	"github.com/focus/focus/test/internal/rig"
)

type storedMeeting struct {
	State        string
	Participants []rig.Person
	Recordings   []rig.Recording
}

func meetingsOf(f *rig.Focus, room string) []storedMeeting {
	return rig.List[storedMeeting](f, "/meetings?room="+room)
}

// recordedOn starts a recorded meeting of Alice's on a node, and waits until her voice is in the bucket.
func recordedOn(t *testing.T, owner, reader *rig.Focus) (v venue, alice *peer.Call, id string) {
	t.Helper()
	v = newVenue(t, owner, nil)
	alice = humming(t, owner.URI(v.number), phone("Alice"), aliceHz)
	id = owner.Record(v.number, nil)
	awaitPlayable(t, reader, id, aliceHz)
	return v, alice, id
}

func awaitPlayable(t *testing.T, f *rig.Focus, id string, hz ...float64) {
	t.Helper()
	rig.Poll(f, "the recording plays on another node", func() bool {
		time.Sleep(400 * time.Millisecond) // each look runs ffmpeg
		return f.Do("GET", "/recordings/"+id+"/audio?format=wav", nil).Status == http.StatusOK && f.Audio(id).Has(hz...)
	}, func(plays bool) bool { return plays })
}

func awaitIntact(f *rig.Focus, id string) {
	rig.Poll(f, "the recording verifies", func() string { return string(f.Do("POST", "/recordings/"+id+"/verify", nil).Body) },
		func(verdict string) bool { return strings.Contains(verdict, `"intact":true`) })
}

// toldOf waits until the webhook "crm" has had everything, and counts a room's events by type and participant.
func toldOf(t *testing.T, f *rig.Focus, hooks *rig.Receiver, room string) map[string]int {
	t.Helper()
	testenv.Eventually(t, "no event waits", func() bool { return rig.Get[struct{ Pending int }](f, "/webhooks/crm").Pending == 0 })
	counts := map[string]int{}
	for _, p := range hooks.Posted(http.StatusNoContent) {
		if p.Data.Room == room {
			counts[p.Type+" "+p.Data.Participant.Name]++
		}
	}
	return counts
}

// redial tries a room until it answers.
func redial(t *testing.T, uri string, hz float64) (c *peer.Call) {
	t.Helper()
	for began := time.Now(); ; time.Sleep(200 * time.Millisecond) {
		if c = peer.Try(t, uri, phone("Dave")); c.Established() {
			c.Hum(hz)
			return c
		} else if time.Since(began) > peer.Patience {
			t.Fatalf("the room still answers\n%s", c.Final())
		}
	}
}

func TestAClusterOutlastsItsDatabaseItsBucketAndANode(t *testing.T) {
	t.Parallel()
	c := rig.StartCluster(t, rig.ClusterOptions{Nodes: 3, S3: true, Kamailio: true})
	doomed, owner, reader := c.Nodes[0], c.Nodes[1], c.Nodes[2]
	v, alice, id := recordedOn(t, owner, reader)
	reader.Must("PATCH", v.path, rig.JSON{"guest_link": false})

	// For longer than a lease lasts, there is no database and no bucket. Bob comes and goes meanwhile.
	c.Database.Stop(t)
	c.Bucket.Cut()
	rig.Poll(owner, "a lease would have expired", owner.Counters, func(n map[string]uint64) bool { return n["cluster_renewal_failures"] >= 8 })
	bob := humming(t, c.Proxy.URI(v.number), phone("Bob"), bobHz)
	converse(t, alice, bob)
	bob.Hangup()
	reader.Present(v.number, 1)
	anonymous(t, reader).gets(404, "POST /join/"+v.number, rig.JSON{"name": "Eve"})
	wantStatus(t, peer.Try(t, reader.URI("100"), phone("Dave")).Final(), 503)
	c.Database.Resume(t)
	c.Bucket.Mend()
	rig.Poll(reader, "the database is back", func() int { return reader.Do("GET", "/meetings", nil).Status }, func(s int) bool { return s == http.StatusOK })
	awaitPlayable(t, reader, id, aliceHz, bobHz)

	// A node dies in mid-recording.
	lost, _, lostID := recordedOn(t, doomed, reader)
	doomedID, watcher := idOf(doomed), reader.Listen("", "")
	doomed.Crash()
	died := time.Now()
	if r := reader.Do("GET", lost.path+"/participants", nil); r.Status != http.StatusServiceUnavailable {
		t.Errorf("a dead node's room gave %d %s", r.Status, r.Body)
	}
	redial(t, c.Proxy.URI(lost.number), daveHz)
	t.Logf("the room was answered again after %v", time.Since(died))
	seesID(reader, doomedID, "the node is lost", func(n clusterNode) bool { return n.State == "lost" })
	watcher.Await("meeting.ended", func(e rig.Event) bool { return e.Room == lost.number })
	watcher.Await("recording.ended", func(e rig.Event) bool { return e.Recording.ID == lostID && e.Recording.State == "interrupted" })
	if m := rig.Poll(reader, "there are two meetings", func() []storedMeeting { return meetingsOf(reader, lost.number) },
		func(all []storedMeeting) bool { return len(all) == 2 })[1]; m.State != "interrupted" || m.Participants[0].Intervals[0].Left.IsZero() {
		t.Errorf("the lost meeting is %+v", m)
	}
	uploaded := reader.Audio(lostID)
	wantTones(t, "what was uploaded", uploaded, tones{aliceHz}, nil)
	doomed.Restart()
	awaitIntact(reader, lostID)
	if whole := reader.Audio(lostID); whole.Heard(aliceHz) < uploaded.Heard(aliceHz) || reader.Recording(lostID).State != "interrupted" {
		t.Errorf("after its disk returned, the recording is %s: %s", reader.Recording(lostID).State, whole.Chart(aliceHz))
	}

	// The first meeting noticed none of it.
	humming(t, c.Proxy.URI(v.number), phone("Carol"), carolHz).Hears(aliceHz)
	reader.Must("POST", v.path+"/end", nil)
	r := reader.Recording(id, "complete")
	awaitIntact(reader, id)
	if all := meetingsOf(reader, v.number); len(all) != 1 || len(all[0].Participants) != 3 || len(r.Participants) != 3 || len(r.Gaps) > 0 {
		t.Errorf("the meeting is %+v", all)
	}
	if whole := reader.Audio(id); whole.Heard(aliceHz) < whole.Length()*9/10 {
		t.Errorf("Alice spoke throughout: %s", whole.Chart(aliceHz, bobHz))
	}
}

func TestANodeThatIsCutOffStopsMixingBeforeAnotherStarts(t *testing.T) {
	t.Parallel()
	c := rig.StartCluster(t, rig.ClusterOptions{Nodes: 1})
	link := pgtest.NewLink(t, c.DatabaseURL)
	survivor, cut, frozen := c.Nodes[0], c.Add(rig.Options{Env: []string{"FOCUS_DATABASE=" + link.URL}}), c.Add(rig.Options{})
	c.AwaitAcquainted(survivor, cut, frozen)
	hooks := rig.NewReceiver(t)
	survivor.AddWebhook("crm", hooks, rig.JSON{})
	v, alice, id := recordedOn(t, cut, survivor)
	asleep := newVenue(t, frozen, nil)
	bob := humming(t, frozen.URI(asleep.number), phone("Bob"), bobHz)
	humming(t, frozen.URI(asleep.number), phone("Carol"), carolHz).Hears(bobHz)

	link.Cut()
	cutAt := time.Now()
	frozen.Notify(syscall.SIGSTOP)
	wake := sync.OnceFunc(func() { frozen.Notify(syscall.SIGCONT) })
	defer wake()
	alice.Await("BYE", 0)
	dave := redial(t, survivor.URI(v.number), daveHz)
	wantMediaAt(t, dave, survivor)
	testenv.Eventually(t, "the new owner mixes", func() bool { return len(dave.Packets()) > 0 })
	if before := alice.Packets(); !before[len(before)-1].At.Before(dave.Packets()[0].At) {
		t.Error("the room was mixed in two places")
	}

	// A node that wakes up after its leases have gone ends its meetings, and both join again.
	wantMediaAt(t, redial(t, survivor.URI(asleep.number), daveHz), survivor)
	testenv.Eventually(t, "the webhook is told", func() bool { return toldOf(t, survivor, hooks, asleep.number)["meeting.ended "] > 0 })
	before := len(bob.Packets())
	wake()
	bob.Await("BYE", 0)
	if n := len(bob.Packets()) - before; n > 1 { // the freeze may have come in the middle of a frame
		t.Errorf("the node that woke up mixed %d more frames", n)
	}
	link.Mend()
	for _, f := range []*rig.Focus{cut, frozen} {
		f.Await("joined the cluster again")
		wantMediaAt(t, redial(t, f.URI(v.number), carolHz), survivor)
		wantMediaAt(t, redial(t, f.URI(newVenue(t, survivor, nil).number), carolHz), f)
	}
	awaitIntact(survivor, id)
	all := meetingsOf(survivor, v.number)
	if len(all) != 2 || all[1].State != "interrupted" || slices.ContainsFunc(all[1].Recordings, func(r rig.Recording) bool { return r.State == "recording" }) {
		t.Errorf("the room's meetings are %+v", all)
	}
	rig.Poll(survivor, "the attendance has when Alice really left", func() time.Time { return meetingsOf(survivor, v.number)[1].Participants[0].Intervals[0].Left },
		func(left time.Time) bool { return left.Sub(cutAt) > 2*time.Second })

	// Both the others and the nodes that came back knew of the ends, and the webhook heard of each once.
	for _, f := range []*rig.Focus{cut, frozen} {
		f.Shutdown()
	}
	for room, want := range map[string]map[string]int{
		v.number:      {"participant.left Alice": 1, "recording.ended ": 1, "meeting.ended ": 1},
		asleep.number: {"participant.left Bob": 1, "participant.left Carol": 1, "meeting.ended ": 1},
	} {
		got := toldOf(t, survivor, hooks, room)
		for event, n := range want {
			if got[event] != n {
				t.Errorf("the webhook was told %v", got)
			}
		}
	}
}
