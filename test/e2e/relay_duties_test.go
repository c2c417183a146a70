package e2e

import (
	"slices"
	"strings"
	"testing"

	"github.com/focus/focus/internal/testenv"
	"github.com/focus/focus/test/internal/peer"
	"github.com/focus/focus/test/internal/rig"
)

func TestWhatOneNodeDoesForAllMovesOnWhenItDrains(t *testing.T) {
	t.Parallel()
	c := rig.StartCluster(t, rig.ClusterOptions{Options: rig.Options{Args: []string{"--trust", "127.0.0.1/32"}}})
	named := func(m *peer.Message) *rig.Focus {
		return c.Nodes[slices.IndexFunc(c.Nodes, func(f *rig.Focus) bool { return strings.Contains(m.Get("Contact"), f.SIP) })]
	}
	other := func(f *rig.Focus) *rig.Focus { return c.Nodes[1-slices.Index(c.Nodes, f)] }

	// A trunk is registered once, and every node says so.
	carrier := peer.New(t, peer.Options{})
	c.Nodes[1].Must("POST", "/trunks", rig.JSON{"name": "uk", "uri": trunkURI(carrier), "username": "bridge", "password": deskPassword, "register": true})
	for _, f := range c.Nodes {
		awaitTrunk(f, "uk", "registered")
	}
	registrations := requestsAt(carrier, "REGISTER")
	if len(registrations) != 1 {
		t.Fatalf("the carrier got %v", registrations)
	}
	registrant := named(registrations[0])
	registrant.Must("POST", "/drain", rig.JSON{})
	testenv.Eventually(t, "one node withdraws and the other registers", func() bool {
		all := requestsAt(carrier, "REGISTER")
		return slices.ContainsFunc(all, func(m *peer.Message) bool { return named(m) == registrant && m.Get("Expires") == "0" }) &&
			slices.ContainsFunc(all, func(m *peer.Message) bool { return named(m) != registrant })
	})
	registrant.Must("DELETE", "/drain", nil)
	registrant.Must("DELETE", "/trunks/uk", nil)

	// A persistent session and a watcher wait on one node, and the meeting starts there.
	recorder := peer.NewRecorder(t, peer.Options{})
	c.Nodes[0].AddRecorder("vault", recorder.URI())
	c.Nodes[0].Room("800", rig.JSON{"auto": true, "persistent": true, "recorders": []string{"vault"}})
	rs := recorder.Answered(0)
	holder := named(rs.Await("INVITE", 0))
	watch := func() *rosterFeed {
		return followRoster(t, peer.New(t, phone("Wall")).NewCall(other(holder).URI("800")))
	}
	feed := watch()
	feed.next()
	alice := humming(t, other(holder).URI("800"), phone("Alice"), aliceHz)
	wantMediaAt(t, alice, holder)
	rs.Hears(aliceHz)
	feed.shows("Alice connected")
	alice.Hangup()
	feed.ends("noresource")
	if n := len(recorder.Calls()); n != 1 {
		t.Errorf("the recorder has had %d sessions", n)
	}

	feed = watch()
	holder.Must("POST", "/drain", rig.JSON{})
	feed.ends("deactivated")
	rs.Await("BYE", 0)
	rs = recorder.Answered(1)
	alice = humming(t, holder.URI("800"), phone("Alice"), aliceHz)
	wantMediaAt(t, alice, other(holder))
	rs.Hears(aliceHz)

	// A drain waits for a call that only this node can reach, though its meeting is elsewhere.
	tied := phone("Bob")
	tied.Transport = "tcp"
	bob := humming(t, holder.URI("800"), tied, bobHz)
	holder.Must("POST", "/drain", rig.JSON{"stop": true})
	rig.Poll(holder, "the drain counts the call", func() string { return string(holder.Must("GET", "/drain", nil)) },
		func(state string) bool { return strings.Contains(state, `"calls":1`) })
	converse(t, alice, bob)
	bob.Hangup()
	if code := holder.Wait(); code != 0 {
		t.Errorf("the drained node ended with %d", code)
	}
	other(holder).Must("POST", "/rooms/800/end", nil)
	alice.Await("BYE", 0)
}
