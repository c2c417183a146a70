package e2e

import (
	"testing"

	"github.com/focus/focus/test/internal/peer"
	"github.com/focus/focus/test/internal/rig"
)

func TestAFullOrDrainingNodeTakesNoNewMeetings(t *testing.T) {
	t.Parallel()
	opts := rig.Options{Args: []string{"--lobby", lobbyNumber, "--factory", "new", "--proxy", "127.0.0.1/32"}}
	c := rig.StartCluster(t, rig.ClusterOptions{Nodes: 1, Options: opts})
	opts.RTPPorts = 4
	roomy, small := c.Nodes[0], c.Add(opts)
	c.AwaitAcquainted(roomy, small)
	proxy := rig.StartProxy(t, []*rig.Focus{roomy, small}, nil)
	startsElsewhere := func() {
		t.Helper()
		for _, number := range []string{newVenue(t, small, nil).number, lobbyNumber, "new"} {
			call := peer.Dial(t, small.URI(number), phone("Carol"))
			wantMediaAt(t, call, roomy)
			call.Hangup()
		}
	}

	small.Must("POST", "/drain", rig.JSON{})
	startsElsewhere()
	small.Must("DELETE", "/drain", nil)

	// Two calls take all its ports. Not even the first call after them is refused.
	v := newVenue(t, small, nil)
	alice, bob := humming(t, small.URI(v.number), phone("Alice"), aliceHz), humming(t, small.URI(v.number), phone("Bob"), bobHz)
	wantMediaAt(t, bob, small)
	startsElsewhere()
	if n := small.Counters()["rtp_ports_exhausted"]; n > 0 {
		t.Errorf("it tried %d calls for which it had no port", n)
	}

	// Its own meeting cannot grow, and does not get a second half elsewhere.
	wantStatus(t, peer.Try(t, roomy.URI(v.number), phone("Dave")).Final(), 503)
	wantStatus(t, peer.Try(t, proxy.URI(v.number), phone("Dave")).Final(), 500)
	converse(t, alice, bob)
	bob.Hangup()
	v.holds("Alice")
	wantMediaAt(t, redial(t, proxy.URI(v.number), daveHz), small)
}
