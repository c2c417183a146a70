package e2e

import (
	"bytes"
	"net/http"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/focus/focus/internal/testenv"
	"github.com/focus/focus/test/internal/audio"
	"github.com/focus/focus/test/internal/peer"
	"github.com/focus/focus/test/internal/rig"
)

type clusterNode struct {
	ID, Role, State, SIP, Channel string
	Self, Leader                  bool
	Calls, Meetings, Recordings   int
	Rooms                         []string
}

// sees waits until one node's entry for another meets a condition.
func sees(from, other *rig.Focus, what string, wanted func(clusterNode) bool) clusterNode {
	return seesID(from, idOf(other), what, wanted)
}

func idOf(f *rig.Focus) string { return rig.Get[struct{ Node string }](f, "/server").Node }

func seesID(from *rig.Focus, id, what string, wanted func(clusterNode) bool) clusterNode {
	return rig.Poll(from, what, func() clusterNode {
		nodes := append(rig.List[clusterNode](from, "/nodes"), clusterNode{ID: id})
		return nodes[slices.IndexFunc(nodes, func(n clusterNode) bool { return n.ID == id })]
	}, wanted)
}

func TestAnyNodeServesTheWholeAPI(t *testing.T) {
	t.Parallel()
	c := rig.StartCluster(t, rig.ClusterOptions{Recorders: 1, Options: rig.Options{Args: []string{"--http-proxy", "127.0.0.1/32"}}})
	for name, test := range map[string]func(t *testing.T, owner, other, recorder *rig.Focus){
		"commands and events":        clusterCommands,
		"guessing PINs":              clusterPINs,
		"guessing passwords":         clusterPasswords,
		"taking rights away":         clusterRights,
		"the channel is not open":    clusterChannel,
		"trunks reach every node":    clusterTrunks,
		"a node with a copied ID":    func(t *testing.T, owner, _, _ *rig.Focus) { clusterTwin(t, c, owner) },
		"every route reads the same": clusterReads,
		"a single machine is none":   clusterOfNone,
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			test(t, c.Nodes[0].For(t), c.Nodes[1].For(t), c.Recorders[0].For(t))
		})
	}
}

func clusterCommands(t *testing.T, owner, other, recorder *rig.Focus) {
	v, hooks := newVenue(t, other, nil), rig.NewReceiver(t)
	recorder.AddWebhook("crm", hooks, rig.JSON{"rooms": []string{v.number}})
	watchers := []*rig.Events{owner.Listen("?room="+v.number, ""), other.Listen("?room="+v.number, ""), recorder.Listen("?room="+v.number, "")}
	alice, bob := pair(t, owner.URI(v.number), phone("Alice"))
	sees(other, owner, "the owner shows its load", func(n clusterNode) bool {
		return n.State == "up" && !n.Self && n.Calls >= 2 && n.Meetings >= 1 && slices.Contains(n.Rooms, v.number)
	})
	sees(other, recorder, "the recorder is listed", func(n clusterNode) bool { return n.Role == "recorder" })

	operator := withNewToken(t, other, "remote", "operator", v.number)
	operator.gets(200, "POST "+v.pathOf("Bob")+"/mute", nil, "X-Forwarded-For: 192.0.2.7", "Focus-Source: 192.0.2.66")
	alice.Until(func(s audio.Sound) bool {
		return s.Length() > time.Second/5 && s.Cut(s.Length()-time.Second/5, s.Length()).Lacks(bobHz)
	}, bobHz)
	entries := rig.List[struct{ Actor, Source string }](owner, "/audit?action=participant.muted")
	if len(entries) != 1 || entries[0].Actor != "token:remote" || entries[0].Source != "192.0.2.7" {
		t.Errorf("the audit log has %+v", entries)
	}
	withNewToken(t, other, "outsider", "operator", "1").gets(404, "POST "+v.path+"/end", nil)
	anonymous(t, other).gets(401, "POST "+v.path+"/end", nil, "Focus-Hops: 1")

	id := recorder.Record(v.number, nil)
	other.Recording(id, "recording")
	other.Control(id, "pause")
	recorder.Control(id, "resume")
	testenv.Eventually(t, "another node plays it", func() bool {
		return other.Do("GET", "/recordings/"+id+"/audio?format=wav", nil).Status == 200 && other.Audio(id).Has(aliceHz)
	})
	other.Control(id, "stop")
	recorder.Must("POST", v.path+"/end", nil)
	bob.Await("BYE", 0)
	for _, watcher := range watchers {
		watcher.Await("meeting.ended")
		var kinds []string
		for _, e := range watcher.All() {
			if !strings.HasSuffix(e.Type, ".changed") && e.Type != "participant.talking" && e.Type != "reset" {
				kinds = append(kinds, e.Type)
			}
		}
		const want = "meeting.started participant.joined participant.joined recording.started recording.ended participant.left participant.left meeting.ended"
		if got := strings.Join(kinds, " "); got != want {
			t.Errorf("a watcher saw %s", got)
		}
	}
	hooks.Await("meeting.ended", http.StatusNoContent)
	if n := len(slices.DeleteFunc(hooks.Posted(http.StatusNoContent), func(p rig.Posted) bool { return p.Type != "recording.ended" })); n != 1 {
		t.Errorf("the webhook was told %d times that the recording had ended", n)
	}
	sees(other, owner, "the room is free", func(n clusterNode) bool { return !slices.Contains(n.Rooms, v.number) })

	// What a node has kept of a deleted recording goes, too.
	owner.Must("DELETE", "/recordings/"+id, nil)
	watchers[1].Await("recording.deleted")
	testenv.Eventually(t, "the history is redacted", func() bool {
		return len(other.Listen("?room="+v.number, watchers[1].All()[0].ID).Await("recording.ended").Recording.Participants) == 0
	})
}

// untilRefused makes an attempt at each node in turn, and counts those before one is throttled.
func untilRefused(t *testing.T, nodes []*rig.Focus, attempt func(apiUser) rig.Response) int {
	t.Helper()
	for n := range 60 {
		if attempt(anonymous(t, nodes[n%len(nodes)])).Status == http.StatusTooManyRequests {
			return n
		}
	}
	return 60
}

func clusterPINs(t *testing.T, owner, other, recorder *rig.Focus) {
	v, from := newVenue(t, owner, rig.JSON{"pin": "4711"}), "X-Forwarded-For: 192.0.2.8"
	guess := func(pin, from string) func(apiUser) rig.Response {
		return func(u apiUser) rig.Response {
			return u.asks("POST /join/"+v.number, rig.JSON{"name": "Eve", "pin": pin}, from)
		}
	}
	if n := untilRefused(t, []*rig.Focus{owner, other, recorder}, guess("0", from)); n < 10 || n > 12 {
		t.Errorf("%d guesses were checked", n)
	}
	sees(other, owner, "the room is free", func(n clusterNode) bool { return !slices.Contains(n.Rooms, v.number) })
	if n := untilRefused(t, []*rig.Focus{other}, guess("0", from)); n > 2 {
		t.Errorf("the room's next owner checked %d more", n)
	}
	if r := guess("4711", "X-Forwarded-For: 192.0.2.9")(anonymous(t, owner)); r.Status != http.StatusOK {
		t.Errorf("someone else got %d %s", r.Status, r.Body)
	}
	anonymous(t, other).gets(404, "POST /join/987654", rig.JSON{"name": "Eve"})
	if n := sees(other, other, "it lists itself", func(n clusterNode) bool { return n.Self }); slices.Contains(n.Rooms, "987654") {
		t.Error("a number that is no room was leased")
	}
}

func clusterPasswords(t *testing.T, owner, other, recorder *rig.Focus) {
	n := untilRefused(t, []*rig.Focus{owner, other, recorder}, func(u apiUser) rig.Response {
		return u.asks("POST /session", rig.JSON{"username": "nobody", "password": "not the password"}, "X-Forwarded-For: 192.0.2.10")
	})
	if n < 5 || n > 9 { // each node alone would check five
		t.Errorf("%d guesses were checked", n)
	}
}

func clusterRights(t *testing.T, owner, other, _ *rig.Focus) {
	leaving, staying := withNewToken(t, other, "leaving", "auditor"), withNewToken(t, other, "staying", "auditor").listens()
	stream := leaving.listens()
	for _, token := range rig.List[struct{ ID, Name string }](owner, "/tokens") {
		if token.Name == "leaving" {
			owner.Must("DELETE", "/tokens/"+token.ID, nil)
		}
	}
	stream.ends()
	leaving.gets(401, "GET /meetings", nil)
	if _, ended := staying.state(); ended {
		t.Error("another token's stream ended too")
	}
}

func clusterTrunks(t *testing.T, owner, other, recorder *rig.Focus) {
	recorder.Must("POST", "/accounts", rig.JSON{"username": "carol", "password": deskPassword})
	for _, f := range []*rig.Focus{owner, other} {
		wantStatus(t, peer.New(t, withAccount("carol", phone("Carol"))).NewCall(f.URI("carol")).Send(peer.Request{Method: "REGISTER"}), 200)
	}
}

// clusterReads asks every node for all that can be read of a past and a running meeting.
func clusterReads(t *testing.T, owner, other, recorder *rig.Focus) {
	held := holdMeeting(t, owner, "everywhere", "Alice")
	humming(t, owner.URI(held.number), phone("Bob"), bobHz)
	owner.Present(held.number, 1)
	id := idOf(owner)
	// These follow the clock or the other subtests, or hold a node's own test of a recorder.
	changing := regexp.MustCompile(`^GET /(\w+|rooms/\{number\}/(meeting|participants)|recorders/.*|.*/bundle)$`)
	for _, route := range describedRoutes(t, owner) {
		if !strings.HasPrefix(route, "GET ") || route == "GET /events" {
			continue
		}
		path := strings.TrimPrefix(held.fill(route), "GET ") + "?node=" + id
		for _, f := range []*rig.Focus{other, recorder} {
			want, got := owner.Do("GET", path, nil), f.Do("GET", path, nil)
			if got.Status != want.Status || got.Status >= 500 || !changing.MatchString(route) && !bytes.Equal(got.Body, want.Body) {
				t.Errorf("%s: the owner gives %d %.300s, and another node %d %.300s", route, want.Status, want.Body, got.Status, got.Body)
			}
		}
	}
	if got := rig.Get[struct{ Node string }](recorder, "/server?node="+id).Node; got != id {
		t.Errorf("%s answered for %s", got, id)
	}
	apiUser{t: t, f: other}.gets(404, "POST /drain?node=nobody", nil)
	apiUser{t: t, f: other}.gets(409, "DELETE /nodes/"+id, nil)
}

func clusterOfNone(t *testing.T, _, _, _ *rig.Focus) {
	f := rig.Start(t, rig.Options{})
	if nodes := rig.List[clusterNode](f, "/nodes"); len(nodes) > 0 || strings.Contains(f.Log(), "cluster") {
		t.Errorf("it lists %+v, and logs\n%s", nodes, f.Log())
	}
}
