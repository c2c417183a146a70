package e2e

import (
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/focus/focus/test/internal/peer"
	"github.com/focus/focus/test/internal/rig"
)

type webhookState struct {
	Secret          string
	Enabled         bool
	Pending, Failed int
}

func awaitWebhook(f *rig.Focus, name string, want webhookState) {
	rig.Poll(f, "the webhook "+name+" settles", func() webhookState { return rig.Get[webhookState](f, "/webhooks/"+name) },
		func(got webhookState) bool { return got == want })
}

// wantPosted compares the delivered events of the given subjects, in order.
func wantPosted(t *testing.T, r *rig.Receiver, subjects, want string) {
	t.Helper()
	var got []string
	for _, p := range r.Posted(204) {
		if subject, verb, _ := strings.Cut(p.Type, "."); strings.Contains(subjects, subject) && verb != "changed" {
			got = append(got, strings.TrimSpace(p.Type+" "+p.Data.Participant.Name))
		}
	}
	if strings.Join(got, ", ") != want {
		t.Errorf("the webhook got %q, want %s", got, want)
	}
}

func TestWebhooks(t *testing.T) {
	t.Parallel()
	all, narrow, gone := rig.NewReceiver(t), rig.NewReceiver(t), rig.NewReceiver(t)
	f := rig.Start(t, rig.Options{})
	admin := apiUser{t: t, f: f}
	for member, value := range map[string]any{
		"url": "ftp://127.0.0.1/", "secret": "whsec_c2hvcnQ=", "events": []string{"meeting.begun"}, "rooms": []string{"1 2"}, "name": "a/b",
	} {
		body := rig.JSON{"name": "bad", "url": all.URL}
		body[member] = value
		if r := admin.gets(422, "POST /webhooks", body); !strings.Contains(string(r.Body), "invalid "+member) {
			t.Errorf("a bad %s gives %s", member, r.Body)
		}
	}
	admin.gets(422, "POST /webhooks", rig.JSON{"name": "bad", "url": "http://127.0.0.1:99999/"})
	f.AddWebhook("all", all, nil)
	f.AddWebhook("narrow", narrow, rig.JSON{"events": []string{"Recording.Ended", "meeting.*"}, "rooms": []string{"2"}})
	f.AddWebhook("gone", gone, nil)
	admin.gets(409, "POST /webhooks", rig.JSON{"name": "all", "url": all.URL})
	f.Must("PATCH", "/webhooks/all", string(f.Must("GET", "/webhooks/all", nil))) // keeps its secret
	if result := string(f.Must("POST", "/webhooks/all/test", nil)); !strings.Contains(result, `"delivered":true`) {
		t.Errorf("the test gives %s", result)
	}

	// A recorded meeting is told whole and in order, and a receiver that says 410 is left alone.
	gone.Answer(410)
	alice := humming(t, f.Room("1", rig.JSON{"auto": true}), phone("Alice"), aliceHz)
	first := f.Recording(f.Recordings(1)[0].ID, "recording")
	alice.Hangup()
	if got := all.Await("recording.ended", 204).Data; got.Recording.ID != first.ID || got.Recording.State != "complete" ||
		got.MeetingID != first.MeetingID || got.Room != "1" {
		t.Errorf("recording.ended has %+v", got)
	}
	all.Await("meeting.ended", 204)
	wantPosted(t, all, "meeting participant", "meeting.started, participant.joined Alice, participant.left Alice, meeting.ended")
	wantPosted(t, all, "recording", "recording.started, recording.ended")
	f.Must("DELETE", "/recordings/"+first.ID, nil)
	if got := all.Await("recording.deleted", 204).Data.Recording; got.ID != first.ID || len(got.Participants) > 0 {
		t.Errorf("recording.deleted has %+v", got)
	}
	rig.Poll(f, "410 disables", func() bool { return rig.Get[webhookState](f, "/webhooks/gone").Enabled }, func(on bool) bool { return !on })
	if got := gone.Posted(410); len(got) != 1 {
		t.Errorf("after 410 came %+v", got)
	}
	admin.gets(204, "DELETE /webhooks/gone", nil)
	admin.gets(404, "GET /webhooks/gone/deliveries", nil)
	awaitWebhook(f, "all", webhookState{Enabled: true})

	// The receiver is down, and then the server dies in mid-meeting.
	all.Answer(503)
	narrow.Answer(503)
	peer.Dial(t, f.Room("2", rig.JSON{"auto": true}), phone("Bob")).Hum(bobHz)
	refused := all.Await("participant.joined", 503)
	all.Await("recording.started", 503)
	rig.Poll(f, "an attempt is repeated unasked", func() int {
		return len(slices.DeleteFunc(all.Posted(503), func(p rig.Posted) bool { return p.ID != refused.ID }))
	}, func(n int) bool { return n > 1 })
	if list := string(f.Must("GET", "/webhooks/all/deliveries?state=pending", nil)); !strings.Contains(list, refused.ID) || !strings.Contains(list, "answered 503") {
		t.Errorf("the pending deliveries are %s", list)
	}
	if f.Metrics()[`focus_webhook_pending{webhook="all"}`] < 3 {
		t.Error("the metrics do not show what waits")
	}
	log := f.Log()
	f.Crash()
	all.Answer(204)
	narrow.Answer(204)
	f.Restart()
	for _, name := range []string{"all", "narrow"} {
		f.Must("POST", "/webhooks/"+name+"/retry", nil)
	}
	if got := narrow.Await("recording.ended", 204).Data; got.Recording.State != "interrupted" || got.Room != "2" {
		t.Errorf("after the crash, recording.ended has %+v", got)
	}
	if got := narrow.Await("meeting.ended", 204).Data; got.Reason != "interrupted" {
		t.Errorf("after the crash, meeting.ended has %+v", got)
	}
	awaitWebhook(f, "narrow", webhookState{Enabled: true})
	awaitWebhook(f, "all", webhookState{Enabled: true})
	if got := narrow.Posted(204); len(got) != 3 {
		t.Errorf("the filtered webhook got %+v", got)
	}
	seen := map[string]int{}
	for _, p := range all.Posted(204) {
		seen[p.ID]++
		seen[p.Type+" "+p.Data.Participant.Name]++
	}
	if seen[refused.ID] != 1 || seen["participant.left Bob"] != 1 || seen["meeting.ended "] != 2 || seen["recording.ended "] != 2 {
		t.Errorf("delivered were %v", seen)
	}

	// A stop tells of the meeting that it ends.
	peer.Dial(t, f.URI("100"), phone("Carol"))
	f.Present("100", 1)
	audit := string(f.Must("GET", "/audit", nil))
	f.Shutdown()
	f.Restart() // in case a loaded machine needed more than the stop's two seconds
	rig.Poll(f, "the last meeting's end arrives", func() []rig.Posted { return all.Posted(204) }, func(got []rig.Posted) bool {
		return slices.ContainsFunc(got, func(p rig.Posted) bool {
			return p.Type == "meeting.ended" && p.Data.Room == "100" && p.Data.Reason == ""
		})
	})
	secret := strings.TrimPrefix(rig.WebhookSecret, "whsec_")
	if text := log + audit; strings.Contains(text, secret) || strings.Contains(text, "secret-path") {
		t.Error("a secret is in the log or the audit log")
	}
	files, _ := filepath.Glob(filepath.Join(f.Data, "focus.db*"))
	for _, name := range files {
		if content, _ := os.ReadFile(name); strings.Contains(string(content), secret) {
			t.Errorf("%s has the secret in the clear", name)
		}
	}
}

func TestWebhooksOfACluster(t *testing.T) {
	t.Parallel()
	receiver := rig.NewReceiver(t)
	nodes := rig.StartCluster(t, rig.ClusterOptions{Nodes: 2}).Nodes
	nodes[1].AddWebhook("all", receiver, rig.JSON{"events": []string{"meeting", "participant.joined", "participant.left"}})
	for i, name := range []string{"Alice", "Bob"} {
		peer.Dial(t, nodes[i].Room(name, nil), phone(name))
		nodes[i].Present(name, 1)
	}
	delivered := func(n int) {
		rig.Poll(nodes[1], "the deliveries are noted", func() int { return len(rig.List[any](nodes[1], "/webhooks/all/deliveries?state=delivered")) },
			func(got int) bool { return got >= n })
	}
	delivered(4)

	// The survivor tells of the dead node's meeting, whichever of them was the leader.
	nodes[0].Crash()
	if got := receiver.Await("meeting.ended", 204).Data; got.Room != "Alice" || got.Reason != "interrupted" {
		t.Errorf("meeting.ended has %+v", got)
	}
	nodes[1].Must("POST", "/rooms/Bob/end", nil)
	delivered(8)
	var got []string
	for _, p := range receiver.Posted(204) {
		got = append(got, p.Data.Room+" "+p.Type)
	}
	slices.Sort(got)
	const each = "Alice meeting.ended, Alice meeting.started, Alice participant.joined, Alice participant.left"
	if strings.Join(got, ", ") != each+", "+strings.ReplaceAll(each, "Alice", "Bob") {
		t.Errorf("the webhook got %q", got)
	}
}
