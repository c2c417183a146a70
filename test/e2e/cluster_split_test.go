package e2e

import (
	"net/http"
	"net/url"
	"syscall"
	"testing"

	"github.com/jackc/pgx/v5"

	"github.com/focus/focus/internal/testenv"
	"github.com/focus/focus/internal/testenv/pgtest"
	"github.com/focus/focus/test/internal/peer"
	"github.com/focus/focus/test/internal/rig"
)

func changeRows(t *testing.T, c *rig.Cluster, statement string, args ...any) {
	t.Helper()
	conn, err := pgx.Connect(t.Context(), c.DatabaseURL)
	if err != nil {
		t.Fatal(err)
	}
	defer func() { _ = conn.Close(t.Context()) }()
	if result, err := conn.Exec(t.Context(), statement, args...); err != nil || result.RowsAffected() == 0 {
		t.Fatalf("%s: %v, %v", statement, result, err)
	}
}

// channelLink makes one node reach another through a link that can be cut.
func channelLink(t *testing.T, c *rig.Cluster, from, to *rig.Focus) *pgtest.Link {
	t.Helper()
	n := sees(from, to, "it is up", func(n clusterNode) bool { return n.State == "up" })
	link := pgtest.NewLink(t, "tcp://"+n.Channel)
	through, _ := url.Parse(link.URL)
	changeRows(t, c, `UPDATE nodes SET info = replace(info, $1, $2) WHERE id = $3`, n.Channel, through.Host, n.ID)
	sees(from, to, "it is reached through the link", func(n clusterNode) bool { return n.Channel == through.Host })
	return link
}

func TestASplitGivesNoRoomASecondOwner(t *testing.T) {
	t.Parallel()
	c := rig.StartCluster(t, rig.ClusterOptions{Nodes: 1})
	database := pgtest.NewLink(t, c.DatabaseURL)
	other, owner := c.Nodes[0], c.Add(rig.Options{Env: []string{"FOCUS_DATABASE=" + database.URL}})
	c.AwaitAcquainted(other, owner)
	v := newVenue(t, owner, nil)
	alice := humming(t, owner.URI(v.number), phone("Alice"), aliceHz)

	// Apart from its peer but with the database, it keeps the room for longer than a lease lasts.
	there, back := channelLink(t, c, other, owner), channelLink(t, c, owner, other)
	there.Cut()
	back.Cut()
	apiUser{t: t, f: other}.gets(503, "POST "+v.path+"/end", nil)
	sees(other, owner, "it keeps the room", func(n clusterNode) bool { return n.State == "up" && len(n.Rooms) == 1 })
	humming(t, owner.URI(v.number), phone("Bob"), bobHz).Hears(aliceHz)

	// Apart from both, it stops by itself.
	database.Cut()
	seesID(other, idOf(owner), "it is lost", func(n clusterNode) bool { return n.State == "lost" })
	dave := redial(t, other.URI(v.number), daveHz)
	wantMediaAt(t, dave, other)
	alice.Await("BYE", 0)
	testenv.Eventually(t, "the new owner mixes", func() bool { return len(dave.Packets()) > 0 })
	if before := alice.Packets(); !before[len(before)-1].At.Before(dave.Packets()[0].At) {
		t.Error("the room was mixed in two places")
	}
	for _, link := range []*pgtest.Link{database, there, back} {
		link.Mend()
	}
	owner.Await("joined the cluster again")
	owner.Present(v.number, 1)
}

func TestANewcomerTakesASilentNodesRoomsOnlyOnAnAdministratorsWord(t *testing.T) {
	t.Parallel()
	c := rig.StartCluster(t, rig.ClusterOptions{Nodes: 1})
	silent := c.Nodes[0]
	id, v := idOf(silent), newVenue(t, silent, nil)
	alice := humming(t, silent.URI(v.number), phone("Alice"), aliceHz)
	silent.Notify(syscall.SIGSTOP)
	defer silent.Notify(syscall.SIGCONT)
	newcomer := c.Add(rig.Options{})
	newcomer.Await("a silent node keeps its rooms")
	seesID(newcomer, id, "it keeps the room", func(n clusterNode) bool { return n.State == "silent" && len(n.Rooms) == 1 })
	before := newcomer.Metrics()
	newcomer.Must("DELETE", "/nodes/"+id, nil)
	if after := newcomer.Metrics(); before["focus_cluster_nodes_silent"] != 1 || after["focus_cluster_evictions_total"] != 1 {
		t.Errorf("the alerts would read %v, and then %v", before, after)
	}
	wantMediaAt(t, peer.Dial(t, newcomer.URI(v.number), phone("Bob")), newcomer)
	silent.Notify(syscall.SIGCONT)
	alice.Await("BYE", 0)
	silent.Await("joined the cluster again")
	if n := silent.Metrics()["focus_cluster_fenced_total"]; n != 1 {
		t.Errorf("it was fenced %v times", n)
	}
}

func TestNodesAreUpgradedOneAtATime(t *testing.T) {
	t.Parallel()
	c := rig.StartCluster(t, rig.ClusterOptions{Options: rig.Options{Args: []string{"--retention", "1"}}})
	hooks := rig.NewReceiver(t)
	c.Nodes[0].AddWebhook("crm", hooks, rig.JSON{})
	var rooms []string
	for i, f := range c.Nodes {
		other, id := c.Nodes[1-i], idOf(f)
		running, next := newVenue(t, other, nil), newVenue(t, other, nil)
		alice := humming(t, f.URI(running.number), phone("Alice"), aliceHz)
		recording := other.Recording(other.Record(running.number, nil), "recording").ID

		other.Must("POST", "/drain?node="+id, rig.JSON{"stop": true})
		bob := humming(t, other.URI(running.number), phone("Bob"), bobHz)
		wantMediaAt(t, bob, f)
		converse(t, alice, bob)
		carol := humming(t, f.URI(next.number), phone("Carol"), carolHz)
		wantMediaAt(t, carol, other)
		alice.Hangup()
		bob.Hangup()
		if code := f.Wait(); code != 0 {
			t.Fatalf("the drained node exited with %d", code)
		}
		other.Recording(recording, "complete")
		if entry := rig.List[struct{ Target string }](other, "/audit?action=server.drained")[0]; entry.Target != id {
			t.Errorf("the audit log has a drain of %q", entry.Target)
		}

		f.Restart()
		c.AwaitAcquainted(c.Nodes...)
		humming(t, f.URI(next.number), phone("Dave"), daveHz).Hears(carolHz)
		f.Must("POST", next.path+"/end", nil)
		rooms = append(rooms, running.number)
	}
	for _, room := range rooms {
		testenv.Eventually(t, "the webhook hears of the end", func() bool { return toldOf(t, c.Nodes[0], hooks, room)["meeting.ended "] > 0 })
		told := toldOf(t, c.Nodes[0], hooks, room)
		delete(told, "recording.changed ") // which may come any number of times
		for _, n := range told {
			if n != 1 || len(told) != 8 {
				t.Fatalf("as the leader changed, the webhook was told %v", told)
			}
		}
	}

	// Each node would apply retention as it starts, if it led.
	for _, f := range c.Nodes {
		f.Shutdown()
	}
	changeRows(t, c, `UPDATE recordings SET started = started - 200000000, ended = ended - 200000000`)
	for _, f := range c.Nodes {
		f.Restart()
	}
	leader, follower := c.Nodes[0], c.Nodes[1]
	testenv.Eventually(t, "the recordings expire", func() bool { return leader.Counters()["recordings_expired"] == 2 })
	if n := len(rig.List[struct{}](follower, "/audit?action=recording.deleted")); n != 2 || follower.Counters()["recordings_expired"] > 0 {
		t.Errorf("the audit log has %d deletions, and the follower made %d", n, follower.Counters()["recordings_expired"])
	}
	hooks.Await("recording.deleted", http.StatusNoContent)
}
