package e2e

import (
	"slices"
	"strings"
	"testing"

	"github.com/focus/focus/internal/testenv"
	"github.com/focus/focus/test/internal/peer"
	"github.com/focus/focus/test/internal/rig"
)

// twoNodes is a room whose meeting Alice has started on the owner, as both nodes show it.
type twoNodes struct {
	venue
	edge  venue
	alice *handset
}

// meetOn makes a room through one node, waits until the other knows it, and has Alice enter.
func meetOn(t *testing.T, owner, edge *rig.Focus, settings rig.JSON, pin string) twoNodes {
	t.Helper()
	m := twoNodes{venue: newVenue(t, owner, settings)}
	m.edge = venue{edge.For(t), t, m.number, m.path}
	m.alice = m.enter("Alice", pin)
	return m
}

// wantMediaAt checks that a call's audio goes straight to a node.
func wantMediaAt(t *testing.T, c *peer.Call, f *rig.Focus) {
	t.Helper()
	if port := int(c.Remote().Addr.Port()); port < f.RTPMin || port > f.RTPMax {
		t.Errorf("the audio goes to port %d, want %d to %d", port, f.RTPMin, f.RTPMax)
	}
}

func wantContactAt(t *testing.T, m *peer.Message, hostPort string) {
	t.Helper()
	if !strings.Contains(m.Get("Contact"), "@"+hostPort) {
		t.Errorf("the Contact is %s, want one at %s", m.Get("Contact"), hostPort)
	}
}

func TestCallsReachTheOwner(t *testing.T) {
	t.Parallel()
	certificates := rig.NewCertificates(t)
	c := rig.StartCluster(t, rig.ClusterOptions{Options: rig.Options{TLS: certificates, Args: []string{
		"--lobby", lobbyNumber, "--factory", "new", "--recording-client", "srs:sesame", "--dns", testenv.NameServer(t, testenv.Zone{}),
	}}})
	owner, edge := c.Nodes[0], c.Nodes[1]
	pins := rig.JSON{"pin": roomPIN, "moderator_pin": chairPIN}
	across := func(name string, settings rig.JSON, test func(*testing.T, twoNodes)) {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			pin := ""
			if settings["pin"] != nil {
				pin = chairPIN
			}
			test(t, meetOn(t, owner, edge, settings, pin))
		})
	}
	secure := func(name string) peer.Options {
		opts := phone(name, peer.PCMU, peer.Events)
		opts.TLS, opts.Suite = certificates.Config(), "AES_CM_128_HMAC_SHA1_80"
		return opts
	}

	across("over UDP, and then straight", nil, func(t *testing.T, m twoNodes) {
		opts := phone("Bob")
		opts.Headers = []string{"P-Asserted-Identity: <sip:boss@example.com>"}
		bob := humming(t, edge.URI(m.number), opts, bobHz)
		converse(t, m.alice.Call, bob)
		wantMediaAt(t, bob, owner)
		wantContactAt(t, bob.Final(), owner.SIP)
		if who := m.Present(m.number, 2)[1].AOR; who != aor("Bob") {
			t.Errorf("a caller who may not assert is listed as %s", who)
		}
		m.Must("POST", m.pathOf("Bob")+"/kick", nil)
		bob.Await("BYE", 0)
	})

	across("on one TLS connection, with its security", nil, func(t *testing.T, m twoNodes) {
		bob := humming(t, edge.SecureURI(m.number), secure("Bob"), bobHz)
		converse(t, m.alice.Call, bob)
		wantMediaAt(t, bob, owner)
		wantContactAt(t, bob.Final(), edge.SIPS)
		m.finds("Bob", func(p rig.Attendee) bool { return p.Encrypted })
		wantStatus(t, bob.Direct("sendonly"), 200)
		m.finds("Bob", func(p rig.Attendee) bool { return p.Held })
		followRoster(t, bob).next()
		m.Must("POST", m.pathOf("Bob")+"/kick", nil)
		if bye := bob.Await("BYE", 0); !strings.Contains(bye.Get("Via"), "TLS "+edge.SIPS) {
			t.Errorf("the BYE came by %s", bye.Get("Via"))
		}
	})

	across("a repeat, a refusal and a phone that ignores the Contact", rig.JSON{"max_participants": 2}, func(t *testing.T, m twoNodes) {
		bob := peer.New(t, phone("Bob")).NewCall(edge.URI(m.number))
		invite := bob.Begin(peer.Request{Method: "INVITE", Offer: true, NoAck: true})
		invite.Repeat()
		wantStatus(t, invite.Wait(), 200)
		invite.Repeat()
		bob.Through(edge.SIP)
		invite.Ack()
		m.holds("Alice", "Bob")
		wantStatus(t, peer.Try(t, edge.URI(m.number), phone("Carol")).Final(), 486)
		wantStatus(t, peer.Try(t, edge.URI("404404"), phone("Carol")).Final(), 404)
		bob.Hangup()
		m.holds("Alice")
	})

	across("from the lobby, with a PIN and new keys", pins, func(t *testing.T, m twoNodes) {
		bob := &handset{humming(t, edge.SecureURI(lobbyNumber), secure("Bob"), bobHz), t, "Bob", bobHz}
		first := bob.RemoteSDP()
		bob.info(m.number + "#" + roomPIN + "#")
		m.holds("Alice", "Bob")
		converse(t, m.alice.Call, bob.Call)
		wantMediaAt(t, bob.Call, owner)
		before, after := strings.Fields(originOf(bob.Final())), strings.Fields(originOf(bob.Await("INVITE", 0)))
		if after[1] != before[1] || before[2] != "1" || after[2] != "2" {
			t.Errorf("the session went from %v to %v", before, after)
		}
		if was, is := first.Find("crypto"), bob.RemoteSDP().Find("crypto"); is == "" || is == was {
			t.Errorf("the keys went from %q to %q", was, is)
		}
		bob.Hangup()
		m.holds("Alice")
	})

	across("from the lobby into a locked room, typing ahead", rig.JSON{"moderator_pin": chairPIN}, func(t *testing.T, m twoNodes) {
		m.Must("POST", m.path+"/lock", nil)
		bob := dialHandset(t, edge.URI(lobbyNumber), "Bob")
		bob.info(m.number + "#" + chairPIN + "#")
		m.finds("Bob", func(p rig.Attendee) bool { return p.Moderator })
		wantMediaAt(t, bob.Call, owner)
	})

	across("a move there and back", nil, func(t *testing.T, m twoNodes) {
		other := meetOn(t, edge, owner, rig.JSON{"max_participants": 2}, "")
		opts := phone("Bob", peer.G722)
		opts.More = []peer.Media{peer.Video(peer.VP8)}
		bob := humming(t, owner.URI(m.number), opts, bobHz)
		m.enter("Carol", "")
		m.Must("POST", m.pathOf("Bob")+"/move", rig.JSON{"room": other.number})
		other.holds("Alice", "Bob")
		converse(t, other.alice.Call, bob)
		wantMediaAt(t, bob, edge)
		if video := bob.Lines()[1].Remote(); int(video.Addr.Port()) < edge.RTPMin || int(video.Addr.Port()) > edge.RTPMax {
			t.Errorf("the video goes to %s", video.Addr)
		}
		stay := m.finds("Carol").ID
		if r := m.Do("POST", m.pathOf("Carol")+"/move", rig.JSON{"room": other.number}); r.Status != 409 || m.finds("Carol").ID != stay {
			t.Errorf("a move to a full room gave %d %s", r.Status, r.Body)
		}
		m.Must("POST", other.pathOf("Bob")+"/move", rig.JSON{"room": m.number})
		other.holds("Alice")
		bob.Hears(carolHz)
		wantMediaAt(t, bob, owner)
		bob.Through(edge.SIP).Hangup()
		m.holds("Alice", "Carol")
	})

	across("Replaces, and a REFER outside the call", pins, func(t *testing.T, m twoNodes) {
		m.edge.enter("Bob", roomPIN)
		desk := transferIn(t, edge.URI("100"), "Alice", replacesOf(m.alice.Call))
		wantStatus(t, desk.Final(), 200)
		m.alice.Await("BYE", 0)
		m.finds("Alice", func(p rig.Attendee) bool { return p.Moderator })
		carol := m.enter("Carol", chairPIN)
		wantStatus(t, carol.Agent().NewCall(edge.URI(m.number)).Refer("<"+aor("Bob")+";method=BYE>"), 202)
		m.holds("Alice", "Carol")
	})

	across("a subscriber and a recorder, each challenged once", nil, func(t *testing.T, m twoNodes) {
		m.Must("POST", "/accounts", rig.JSON{"username": "wall", "password": deskPassword, "watcher": true})
		watcher := withAccount("wall", phone("Wall"))
		feed := followRoster(t, peer.New(t, watcher).NewCall(edge.URI(m.number)))
		if body := string(feed.next().Body); !strings.Contains(body, aor("Alice")) {
			t.Errorf("the roster is %s", body)
		}
		wantStatus(t, subscribeToRoster(peer.New(t, phone("Bob")).NewCall(edge.URI(m.number))), 403)
		opts := peer.Options{Contact: ";+sip.srs", Media: peer.Media{Direction: "recvonly"}, Username: "srs", Password: "guess"}
		asks := peer.Request{Method: "INVITE", Headers: []string{"Require: siprec"}}
		wantStatus(t, peer.New(t, opts).NewCall(edge.URI(m.number)).Send(asks), 401)
		opts.Password = "sesame"
		rs := peer.New(t, opts).NewCall(edge.URI(m.number))
		rs.Must(asks)
		rs.Hears(aliceHz)
	})

	across("a phone that registered elsewhere is called", nil, func(t *testing.T, m twoNodes) {
		m.Must("POST", "/accounts", rig.JSON{"username": "bob", "password": deskPassword})
		bobs := registers(t, edge.URI("bob"), withAccount("bob", peer.Options{Transport: "tcp"}))
		awaitPhones(m.Focus, "bob", 1)
		wantDialOut(t, m.Focus, m.number, "bob", 201, "bob")
		bob := bobs.Answered(0)
		bob.Hum(bobHz)
		converse(t, m.alice.Call, bob)
		wantMediaAt(t, bob, owner)
		wantContactAt(t, bob.Await("INVITE", 0), edge.SIP)
		bob.Hangup()
		m.holds("Alice")
		wantStatus(t, bobs.NewCall(owner.URI("bob")).Send(peer.Request{Method: "REGISTER", Headers: []string{"Expires: 0"}}), 200)
		awaitPhones(m.edge.Focus, "bob", 0)
	})

	across("a phone behind NAT is called from the node that it knows", nil, func(t *testing.T, m twoNodes) {
		m.Must("POST", "/accounts", rig.JSON{"username": "hidden", "password": deskPassword})
		nat := startNAT(t, edge.SIP)
		hidden := peer.New(t, withAccount("hidden", repliesWith(486)))
		wantStatus(t, hidden.NewCall(edge.URI("hidden")).Through(nat).Send(peer.Request{Method: "REGISTER"}), 200)
		wantDialOut(t, m.Focus, m.number, "hidden", 502, "486")
		call := peer.New(t, phone("Bob")).NewCall(edge.URI(m.number)).Through(startNAT(t, edge.SIP))
		wantContactAt(t, placeCall(call), edge.SIP)
	})

	t.Run("the factory's room is found from another node", func(t *testing.T) {
		t.Parallel()
		alice := humming(t, owner.URI("new"), phone("Alice"), aliceHz)
		bob := humming(t, edge.URI(adHocPattern.FindStringSubmatch(alice.Final().Get("Contact"))[1]), phone("Bob"), bobHz)
		converse(t, alice, bob)
	})

	t.Run("first callers who race meet", func(t *testing.T) {
		t.Parallel()
		for range 5 {
			v := newVenue(t, owner, nil)
			var calls []*peer.Call
			var invites []*peer.Pending
			for i, name := range []string{"Alice", "Bob", "Carol", "Dave"} {
				calls = append(calls, peer.New(t, phone(name)).NewCall(c.Nodes[i%2].URI(v.number)))
			}
			for _, call := range calls {
				invites = append(invites, call.Begin(peer.Request{Method: "INVITE", Offer: true}))
			}
			for _, invite := range invites {
				wantStatus(t, invite.Wait(), 200)
			}
			v.Present(v.number, 4)
			if contacts := slices.CompactFunc(slices.Clone(calls), func(a, b *peer.Call) bool {
				return a.Final().Get("Contact") == b.Final().Get("Contact")
			}); len(contacts) != 1 {
				t.Errorf("the room is at %s and at %s", contacts[0].Final().Get("Contact"), contacts[1].Final().Get("Contact"))
			}
			for _, call := range calls {
				call.Hangup()
			}
		}
	})
}

func originOf(m *peer.Message) string {
	_, rest, _ := strings.Cut(string(m.Body), "\no=")
	origin, _, _ := strings.Cut(rest, "\r")
	return origin
}
