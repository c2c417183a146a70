package e2e

import (
	"crypto/tls"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/focus/focus/test/internal/peer"
	"github.com/focus/focus/test/internal/rig"
)

func clusterChannel(t *testing.T, owner, _, _ *rig.Focus) {
	self := sees(owner, owner, "it lists itself", func(n clusterNode) bool { return n.Self })
	transport := &http.Transport{TLSClientConfig: &tls.Config{InsecureSkipVerify: true}, ForceAttemptHTTP2: true}
	defer transport.CloseIdleConnections()
	for _, scheme := range []string{"http", "https"} {
		request, _ := http.NewRequest(http.MethodGet, scheme+"://"+self.Channel+"/api/v1/rooms", nil)
		request.Header.Set("Authorization", "Bearer "+rig.Token)
		request.Header.Set("Focus-Node-To", self.ID)
		if response, err := transport.RoundTrip(request); err == nil {
			if _ = response.Body.Close(); response.StatusCode != http.StatusBadRequest {
				t.Errorf("%s without the master key got %s", scheme, response.Status)
			}
		}
	}
	if !strings.HasPrefix(self.Channel, "127.0.0.1:") {
		t.Errorf("a node on loopback listens for others on %s", self.Channel)
	}
}

func clusterTwin(t *testing.T, c *rig.Cluster, original *rig.Focus) {
	v := newVenue(t, original, nil)
	alice := humming(t, original.URI(v.number), phone("Alice"), aliceHz)
	id, err := os.ReadFile(filepath.Join(original.Data, "node-id"))
	if err != nil {
		t.Fatal(err)
	}
	for cause, args := range map[string][]string{"delete the file node-id": nil, "with --cluster": {"--cluster", original.HTTP}} {
		twin := c.Prepare(rig.Options{Args: args})
		if err := os.WriteFile(filepath.Join(twin.Data, "node-id"), id, 0o600); err != nil {
			t.Fatal(err)
		}
		if p := twin.Launch(); p.Wait() == 0 || !strings.Contains(p.Log(), cause) {
			t.Errorf("want a refusal with %q, got\n%s", cause, p.Log())
		}
	}
	humming(t, original.URI(v.number), phone("Bob"), bobHz).Hears(aliceHz)
	if meetings := rig.List[struct{ State string }](original, "/meetings?room="+v.number); alice.Ended() || meetings[0].State != "running" {
		t.Errorf("the original's meeting is %+v", meetings)
	}
}

func TestAFullNodeTakesNoNewMeetingsAndAStoppedOneFreesItsRooms(t *testing.T) {
	t.Parallel()
	c := rig.StartCluster(t, rig.ClusterOptions{Nodes: 1})
	large, small := c.Nodes[0], c.Add(rig.Options{RTPPorts: 6})
	c.AwaitAcquainted(large, small)
	crowded, next := newVenue(t, small, nil), newVenue(t, small, nil)
	fill := func() {
		for peer.Try(t, small.URI(crowded.number), phone("Carol")).Established() {
		}
	}
	fill()
	id := sees(large, small, "it says that it is full", func(n clusterNode) bool { fill(); return n.State == "full" }).ID
	alice := humming(t, small.URI(next.number), phone("Alice"), aliceHz)
	wantMediaAt(t, alice, large)

	small.Shutdown()
	if n := seesID(large, id, "it has left", func(n clusterNode) bool { return n.State != "full" && n.State != "up" && n.State != "starting" }); n.State != "left" {
		t.Errorf("a node that was stopped is %+v", n)
	}
	wantMediaAt(t, peer.Dial(t, large.URI(crowded.number), phone("Bob")), large)
}
