package e2e

import (
	"slices"
	"testing"
	"time"

	"github.com/focus/focus/test/internal/peer"
	"github.com/focus/focus/test/internal/rig"
)

// The cluster is that of `make cluster`, and no phone knows any address but Kamailio's.
func TestCallsThroughKamailioOutlastThreeFaultsAtOnce(t *testing.T) {
	t.Parallel()
	c := rig.StartCluster(t, rig.ClusterOptions{Nodes: 3, S3: true, Kamailio: true})
	type meeting struct {
		venue
		alice     *peer.Call
		owner     *rig.Focus
		recording string
	}
	meet := func() (m meeting) {
		m.venue = newVenue(t, c.Nodes[0], nil)
		m.alice = redial(t, c.Proxy.URI(m.number), aliceHz)
		m.owner = nodeOf(t, c.Nodes, m.alice)
		return m
	}
	kept, lost := meet(), meet()
	for tries := 0; lost.owner == kept.owner; lost, tries = meet(), tries+1 {
		if lost.alice.Hangup(); tries == 20 {
			t.Fatal("Kamailio sends every new room to one node")
		}
	}
	reader := c.Nodes[slices.IndexFunc(c.Nodes, func(f *rig.Focus) bool { return f != kept.owner && f != lost.owner })]
	bob := rig.StartBaresip(t, rig.BaresipOptions{User: "bob", Dial: c.Proxy.URI(kept.number), Codec: peer.G722, Hum: bobHz})
	kept.recording, lost.recording = reader.Record(kept.number, nil), reader.Record(lost.number, nil)
	bob.Hears(aliceHz)
	awaitPlayable(t, reader, kept.recording, aliceHz, bobHz)
	awaitPlayable(t, reader, lost.recording, aliceHz)

	// The bucket is cut off, the database restarts, and a node dies. Carol speaks only in the midst of it.
	c.Bucket.Cut()
	c.Database.Stop(t)
	rig.Poll(kept.owner, "both are missed", kept.owner.Counters, func(n map[string]uint64) bool {
		return n["cluster_renewal_failures"] > 0 && n["s3_unavailable"] > 0
	})
	carol := humming(t, c.Proxy.URI(kept.number), phone("Carol"), carolHz)
	carol.Hears(aliceHz, bobHz)
	bob.Hears(carolHz)
	carol.Hangup()
	c.Database.Resume(t)
	for _, f := range c.Nodes {
		awaitDatabase(f)
	}
	lost.owner.Crash()
	died := time.Now()
	dave := redial(t, c.Proxy.URI(lost.number), daveHz)
	t.Logf("the room was answered again after %v", time.Since(died))
	converse(t, humming(t, c.Proxy.URI(lost.number), phone("Alice"), aliceHz), humming(t, c.Proxy.URI(lost.number), phone("Bob"), bobHz))
	dave.Hears(aliceHz, bobHz)
	reader.Recording(lost.recording, "interrupted")

	c.Bucket.Mend()
	awaitPlayable(t, reader, lost.recording, aliceHz)
	uploaded := reader.Audio(lost.recording).Heard(aliceHz)
	lost.owner.Restart()
	awaitIntact(reader, lost.recording)
	if whole := reader.Audio(lost.recording).Heard(aliceHz); whole <= uploaded {
		t.Errorf("the bucket had %v of Alice, and has %v now that the disk is back", uploaded, whole)
	}

	kept.alice.Hears(bobHz)
	reader.Must("POST", kept.path+"/end", nil)
	kept.alice.Await("BYE", 0)
	bob.Await("terminated")
	r := reader.Recording(kept.recording, "complete")
	awaitIntact(reader, r.ID)
	whole := reader.Audio(r.ID)
	wantTones(t, "the recording", whole, tones{aliceHz, bobHz, carolHz}, tones{daveHz})
	if len(r.Gaps) > 0 || len(r.Participants) != 3 || whole.Heard(aliceHz) < whole.Length()*9/10 {
		t.Errorf("the recording is %+v\n%s", r, whole.Chart(aliceHz, bobHz, carolHz))
	}
}
