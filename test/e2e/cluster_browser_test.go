package e2e

import (
	"io"
	"net"
	"net/url"
	"os"
	"path/filepath"
	"slices"
	"sync"
	"testing"

	"github.com/focus/focus/internal/testenv/pgtest"
	"github.com/focus/focus/test/internal/film"
	"github.com/focus/focus/test/internal/rig"
)

const databaseVariable = "E2E_DATABASE"

// databaseOnASocket gives a database that a private network can reach, where PostgreSQL cannot run.
func databaseOnASocket(t *testing.T) string {
	t.Helper()
	server, dir := pgtest.Start(t), t.TempDir()
	listener, err := net.Listen("unix", filepath.Join(dir, ".s.PGSQL.1"))
	if err != nil {
		t.Fatal(err)
	}
	var running sync.WaitGroup
	pass := func(to, from net.Conn) { _, _ = io.Copy(to, from); _ = to.Close() }
	running.Go(func() {
		for near, err := listener.Accept(); err == nil; near, err = listener.Accept() {
			if far, err := net.Dial("tcp", server.Addr); err == nil {
				running.Go(func() { pass(near, far) })
				running.Go(func() { pass(far, near) })
			}
		}
	})
	t.Cleanup(func() { _ = listener.Close(); running.Wait() })
	u, _ := url.Parse(server.Database(t))
	u.Host, u.RawQuery = "", url.Values{"host": {dir}, "port": {"1"}}.Encode()
	return u.String()
}

func TestTheConsoleAndGuestsOnAnotherNode(t *testing.T) {
	if os.Getenv(databaseVariable) == "" {
		t.Setenv(databaseVariable, databaseOnASocket(t))
	}
	inPrivateNetwork(t, func() {
		node := rig.Options{Env: []string{"FOCUS_MASTER_KEY=" + rig.MasterKey, "FOCUS_DATABASE=" + os.Getenv(databaseVariable), "FOCUS_ARCHIVE=" + t.TempDir()}}
		owner, other := rig.Start(t, node), rig.Start(t, node)
		node.Command = "recorder"
		recorder := rig.Start(t, node)
		v := newVenue(t, other, rig.JSON{"audio_only": true})
		alice := humming(t, owner.URI(v.number), phone("Alice"), aliceHz)
		computer := newLaptop(t, bobHz, film.Blue)
		bob := computer.open(t, other, v.number).join("Bob")
		bob.hears(tones{aliceHz})
		hearsBeeps(alice.Line, bobHz)
		bob.Sees("Alice")

		p := consoleFor(t, computer.Browser, recorder, rig.JSON{"username": "ada", "role": "administrator"})
		p.Click("Nodes")
		p.SeesIn("tbody tr", owner.SIP, "Up", "2 calls, 1 meeting", v.number)
		p.SeesIn("tbody tr", other.SIP, "0 calls")
		p.SeesIn("tbody tr", recorder.SIP, "Recorder", "This one")
		p.Inspect("nodes")
		p.Click(v.number)
		p.Sees("Alice", "Bob")
		p.Click("Mute all")
		v.finds("Alice", func(a rig.Attendee) bool { return a.Muted })

		// Bob keeps his seat in another room, though the room of his link passes to another node.
		next := newVenue(t, other, rig.JSON{"audio_only": true})
		other.Must("POST", v.pathOf("Bob")+"/move", rig.JSON{"room": next.number})
		alice.Hangup()
		sees(other, owner, "the first room is free", func(n clusterNode) bool { return !slices.Contains(n.Rooms, v.number) })
		wantMediaAt(t, humming(t, other.URI(v.number), phone("Carol"), carolHz), other)
		bob.Click("Raise hand")
		next.finds("Bob", func(a rig.Attendee) bool { return a.HandRaised })

		p.Click("Nodes")
		p.Click("Manage " + idOf(owner))
		p.Sees("1 meeting and 0 recordings are running here")
		p.Click("Drain")
		p.Click("Start draining")
		sees(other, owner, "it drains", func(n clusterNode) bool { return n.State == "draining" })
	})
}
