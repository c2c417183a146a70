package e2e

import (
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/focus/focus/test/internal/peer"
	"github.com/focus/focus/test/internal/rig"
)

// nodeOf finds the node that a call's audio goes to.
func nodeOf(t *testing.T, nodes []*rig.Focus, c *peer.Call) *rig.Focus {
	t.Helper()
	port := int(c.Remote().Addr.Port())
	i := slices.IndexFunc(nodes, func(f *rig.Focus) bool { return port >= f.RTPMin && port <= f.RTPMax })
	if i < 0 {
		t.Fatalf("no node has port %d", port)
	}
	return nodes[i]
}

func passedOn(nodes []*rig.Focus) (total uint64) {
	for _, f := range nodes {
		total += f.Counters()["sip_passed_on"]
	}
	return total
}

func TestKamailioInFrontOfACluster(t *testing.T) {
	t.Parallel()
	c := rig.StartCluster(t, rig.ClusterOptions{Nodes: 3, Kamailio: true, Options: rig.Options{Args: []string{"--lobby", lobbyNumber}}})
	proxy, v := c.Proxy, newVenue(t, c.Nodes[0], nil)

	// Calls are spread, and once a room has a node, its calls go straight there.
	alice := humming(t, proxy.URI(v.number), phone("Alice"), aliceHz)
	owner := nodeOf(t, c.Nodes, alice)
	others := slices.DeleteFunc(slices.Clone(c.Nodes), func(f *rig.Focus) bool { return f == owner })
	liar := phone("Bob")
	liar.Transport, liar.Headers = "tcp", []string{"P-Asserted-Identity: <sip:boss@example.com>"}
	bob := humming(t, proxy.URI(v.number), liar, bobHz)
	converse(t, alice, bob)
	for range 8 {
		peer.Dial(t, proxy.URI(v.number), phone("Carol")).Hangup()
	}
	if n := passedOn(c.Nodes); n > 0 {
		t.Errorf("%d messages went to a node that does not have the room", n)
	}
	if who := v.Present(v.number, 2)[1].AOR; who != aor("Bob") || bob.Final().Get("Focus-Room") != "" {
		t.Errorf("Bob is listed as %s, and was answered with\n%s", who, bob.Final())
	}
	v.Must("POST", v.pathOf("Bob")+"/kick", nil)
	bob.Await("BYE", 0)

	// SIPp's own scenario ignores both the route and the Contact.
	sipp := rig.StartSIPp(t, rig.SIPpOptions{Remote: proxy.Addr, Service: v.number, Args: []string{"-m", "6", "-r", "20", "-d", "100"}})
	sipp.Succeeds()
	if n := strings.Count(sipp.Messages(), "\nBYE "); n < 6 {
		t.Errorf("SIPp ended %d calls", n)
	}
	v.holds("Alice")

	// A phone registers through it, is called through it, and is moved to another node.
	v.Must("POST", "/accounts", rig.JSON{"username": "carol", "password": deskPassword})
	carols := peer.New(t, withAccount("carol", phone("Carol")))
	wantStatus(t, carols.NewCall(proxy.URI("carol")).Through(startNAT(t, proxy.Addr)).Send(peer.Request{Method: "REGISTER"}), 200)
	wantDialOut(t, v.Focus, v.number, "carol", 201, "carol")
	carol := carols.Answered(0)
	carol.Hum(carolHz)
	alice.Hears(carolHz)
	far := meetOn(t, others[0], owner, nil, "")
	v.Must("POST", v.path+"/participants/"+v.Present(v.number, 2)[1].ID+"/move", rig.JSON{"room": far.number})
	far.alice.Hears(carolHz)
	wantMediaAt(t, carol, others[0])

	// A draining node keeps its meeting, and the other nodes take calls to it.
	owner.Must("POST", "/drain", rig.JSON{})
	proxy.Await("node down: sip:" + owner.SIP)
	bob = humming(t, proxy.URI(v.number), phone("Bob"), bobHz)
	converse(t, alice, bob)
	wantContactAt(t, bob.Final(), owner.SIP)
	if direct := peer.Dial(t, owner.URI(newVenue(t, owner, nil).number), phone("Dave")); nodeOf(t, c.Nodes, direct) == owner {
		t.Error("a draining node started a meeting")
	}
	owner.Must("DELETE", "/drain", nil)
	proxy.Await("node up: sip:" + owner.SIP)

	// A call that comes just after the owner has died waits for the room, and other meetings go on.
	dave := dialHandset(t, proxy.URI(lobbyNumber), "Dave")
	dave.info(far.number + "#")
	far.Present(far.number, 3)
	owner.Crash()
	died := time.Now()
	alice = humming(t, proxy.URI(v.number), phone("Alice"), aliceHz)
	t.Logf("the room was answered again after %v", time.Since(died))
	converse(t, alice, humming(t, proxy.URI(v.number), phone("Bob"), bobHz))
	far.alice.Hears(carolHz)
	far.Must("POST", far.path+"/end", nil)
	carol.Await("BYE", 0)
	dave.Await("BYE", 0)

	// It is no open relay.
	third := peer.New(t, peer.Options{})
	stray := peer.New(t, peer.Options{}).NewCall(third.URI()).To(third.URI() + ">;tag=x;y=<").Through(startNAT(t, proxy.Addr))
	if res := stray.Send(peer.Request{Method: "OPTIONS"}); res.Status != 481 || len(third.Received()) > 0 {
		t.Errorf("a stranger's request to a third party got\n%s", res)
	}
}

func TestKamailioWithACarrierAndANewNode(t *testing.T) {
	t.Parallel()
	c := rig.StartCluster(t, rig.ClusterOptions{Options: rig.Options{Args: []string{"--proxy", "127.0.0.1/32"}}})
	old, added := c.Nodes[0], c.Nodes[1]
	proxy := rig.StartProxy(t, c.Nodes[:1], nil, "-A", `CARRIERS="127.0.0.8/30,127.0.0.7/32"`)

	// A carrier is believed, and its call reaches a node whose address Kamailio does not have.
	m := meetOn(t, added, old, nil, "")
	opts := phone("Bob")
	opts.Headers = []string{"P-Asserted-Identity: <sip:boss@example.com>"}
	bob := peer.New(t, opts).NewCall(proxy.URI(m.number)).Through(startNAT(t, proxy.Addr))
	wantStatus(t, placeCall(bob), 200)
	if who := m.Present(m.number, 2)[1].AOR; who != "sip:boss@example.com" {
		t.Errorf("the carrier's caller is listed as %s", who)
	}
	bob.Hangup()
	m.holds("Alice")

	// The list changes with no restart. With every node out of service, a caller is told so.
	proxy.Relist(c.Nodes, nil)
	old.Must("POST", "/drain", rig.JSON{})
	proxy.Await("node down: sip:" + old.SIP)
	wantMediaAt(t, redial(t, proxy.URI("100"), carolHz), added)
	added.Must("POST", "/drain", rig.JSON{})
	proxy.Await("node down: sip:" + added.SIP)
	wantStatus(t, peer.Try(t, proxy.URI("100"), phone("Dave")).Final(), 503)
}
