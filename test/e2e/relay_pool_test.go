package e2e

import (
	"slices"
	"testing"

	"github.com/focus/focus/test/internal/peer"
	"github.com/focus/focus/test/internal/rig"
)

// receiving finds the one recorder of a pool that has a recording open.
func receiving(f *rig.Focus, pool []*rig.Focus) *rig.Focus {
	return rig.Poll(f, "one recorder of the pool is at work", func() []*rig.Focus {
		return slices.DeleteFunc(slices.Clone(pool), func(r *rig.Focus) bool {
			return r.Exited() || rig.Get[struct{ Recordings int }](r, "/drain").Recordings == 0
		})
	}, func(busy []*rig.Focus) bool { return len(busy) == 1 })[0]
}

func TestAPoolOfRecorders(t *testing.T) {
	t.Parallel()
	c := rig.StartCluster(t, rig.ClusterOptions{
		Nodes: 2, Recorders: 2, S3: true, Kamailio: true, Options: rig.Options{Args: []string{"--recording-client", "sbc:sesame"}},
	})
	f, pool := c.Nodes[0], c.Proxy.URI("pool")
	f.AddRecorder("pool", pool+";transport=tcp")
	alice, bob := pair(t, f.Room("700", rig.JSON{"recorders": []string{"pool"}}), phone("Alice"))
	first := f.Recording(f.Record("700", nil), "recording") // no policy would start this one again
	awaitPlayable(t, f, first.ID, aliceHz, bobHz)

	// Another client needs its account, whatever its Call-ID says, and is recorded by the pool too.
	outsider := sbc(sbcCall(), "1", "2")
	for _, id := range []string{first.CallID, first.CallID[1:]} {
		forged := peer.New(t, outsider).NewCall(pool)
		forged.ID = id
		wantStatus(t, placeCall(forged), 401)
	}
	outsider.Username, outsider.Password = "sbc", "sesame"
	outsider.Contact, outsider.Headers = ";src", nil // as before the RFC
	theirs := peer.Dial(t, pool, outsider)
	nodeOf(t, c.Recorders, theirs)
	theirs.Hangup()

	// One recorder is killed while the database is away. It comes back, and then the other is stopped.
	successor := func(of rig.Recording) rig.Recording {
		f.Recording(of.ID, "interrupted")
		next := recordingAt(f, "pool", "recording")
		if next.PreviousID != of.ID {
			t.Errorf("%s is followed by %+v", of.ID, next)
		}
		awaitPlayable(t, f, next.ID, aliceHz, bobHz)
		return next
	}
	killed := receiving(f, c.Recorders)
	c.Database.Stop(t)
	killed.Crash()
	receiving(f, c.Recorders)
	c.Database.Resume(t)
	awaitDatabase(f)
	second := successor(first)
	killed.Restart()
	c.Proxy.Await("node up: sip:" + killed.SIP)
	receiving(f, c.Recorders).Shutdown()
	third := successor(second)
	alice.Hangup()
	bob.Hangup()
	if third = f.Recording(third.ID, "complete"); len(third.Participants) != 2 || len(third.Tracks) != 1 {
		t.Errorf("after the failovers there is %+v", third)
	}
	if all := rig.List[rig.Recording](f, "/recordings"); len(all) != 4 {
		t.Errorf("three of the meeting's and one other client's are listed as %+v", all)
	}
	for _, id := range []string{first.ID, second.ID, third.ID} {
		awaitIntact(f, id)
		wantTones(t, "the recording", killed.Audio(id), tones{aliceHz, bobHz}, nil)
	}
}
