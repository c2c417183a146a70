package e2e

import (
	"bytes"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/pion/rtp"

	"github.com/focus/focus/internal/testenv"
	"github.com/focus/focus/test/internal/browser"
	"github.com/focus/focus/test/internal/peer"
	"github.com/focus/focus/test/internal/rig"
)

func promtool(t *testing.T, input []byte, args ...string) {
	t.Helper()
	cmd := exec.Command(testenv.Program(t, "promtool"), args...)
	cmd.Dir, cmd.Stdin = testenv.Root(t), bytes.NewReader(input)
	if output, err := cmd.CombinedOutput(); err != nil {
		t.Errorf("promtool %s: %v\n%s", args, err, output)
	}
}

func TestAlertRules(t *testing.T) {
	t.Parallel()
	promtool(t, nil, "test", "rules", "test/e2e/testdata/alerts.yaml")
}

func TestMetricsAndTrace(t *testing.T) {
	t.Parallel()
	f := rig.Start(t, rig.Options{
		TLS: rig.NewCertificates(t), Args: []string{"--recording-client", "sbc:hunter2"}, Env: []string{"FOCUS_METRICS_TOKEN=scraper"},
	})
	t.Run("metrics", func(t *testing.T) { watchMetrics(t, f.For(t)) })
	t.Run("trace", func(t *testing.T) { watchTrace(t, f.For(t)) })
}

func watchMetrics(t *testing.T, f *rig.Focus) {
	for request, want := range map[[2]string]int{
		{"//metrics", ""}: 401, {"//metrics", "Bearer wrong"}: 401, {"//metrics", "Bearer scraper"}: 200, {"/rooms", "Bearer scraper"}: 401,
	} {
		if got := f.Do("GET", request[0], nil, "Authorization:"+request[1]).Status; got != want {
			t.Errorf("%q gives %d, want %d", request, got, want)
		}
	}
	withNewToken(t, f, "auditor", "auditor").gets(403, "GET //metrics", nil)

	dead := peer.NewRecorder(t, peer.Options{Transport: "tcp"})
	f.AddRecorder("dead", dead.URI())
	dead.Die()
	f.AddRecorder("alive", peer.NewRecorder(t, peer.Options{}).URI())
	f.AddWebhook("idle", rig.NewReceiver(t), rig.JSON{"enabled": false})
	room := f.Room("1", rig.JSON{"auto": true})
	humming(t, room, phone("Alice"), aliceHz)
	bob := peer.Dial(t, room, phone("Bob"))
	bob.Filter(func(p *rtp.Packet) bool { return p.SequenceNumber%4 != 0 })
	bob.Hum(bobHz)
	reads := func(want map[string]float64) map[string]float64 {
		return rig.Poll(f, "the metrics show it", f.Metrics, func(got map[string]float64) bool {
			for name, value := range want {
				if have, ok := got[name]; !ok || have != value {
					return false
				}
			}
			return got["focus_media_frames_concealed_total"] > 0
		})
	}
	m := reads(map[string]float64{
		"focus_calls": 2, "focus_meetings": 1, "focus_recordings": 1, "focus_participants_lossy": 1, "focus_participants_joined_total": 2,
		`focus_recorder_up{recorder="dead"}`: 0, `focus_recorder_up{recorder="alive"}`: 1, `focus_recorder_up{recorder="builtin"}`: 1,
	})
	if m["focus_media_ticks_total"] == 0 || m["focus_disk_free_bytes"] == 0 || m["focus_packet_loss_ratio"] < 0.02 || m["process_resident_memory_bytes"] < 1e6 {
		t.Errorf("the metrics are %v", m)
	}
	rig.Poll(f, "a process that is held up counts late ticks", func() float64 {
		upkeepMust(t, syscall.Kill(f.Pid(), syscall.SIGSTOP))
		time.Sleep(60 * time.Millisecond) // the fault itself: three ticks' time
		upkeepMust(t, syscall.Kill(f.Pid(), syscall.SIGCONT))
		return f.Metrics()["focus_media_ticks_late_total"]
	}, func(late float64) bool { return late > m["focus_media_ticks_late_total"] })
	f.Must("POST", "/rooms/1/end", nil)
	reads(map[string]float64{"focus_calls": 0, "focus_meetings": 0, `focus_recordings_ended_total{state="complete"}`: 1})

	page := f.Must("GET", "//metrics", nil)
	for _, file := range []string{"deploy/alerts.yaml", "docs/metrics.md"} {
		text, err := os.ReadFile(filepath.Join(testenv.Root(t), file))
		if err != nil {
			t.Fatal(err)
		}
		for _, name := range regexp.MustCompile(`\bfocus_[a-z0-9_]+`).FindAllString(string(text), -1) {
			// The tests of buckets and clusters look for those that only they have.
			if name != "focus_s3_unavailable" && !strings.HasPrefix(name, "focus_cluster_") && !bytes.Contains(page, []byte("# TYPE "+name+" ")) {
				t.Errorf("%s names %s, which the server lacks", file, name)
			}
		}
	}
	promtool(t, page, "check", "metrics")
}

func watchTrace(t *testing.T, f *rig.Focus) {
	traced := func() string { return string(f.Must("GET", "/trace/messages", nil)) }
	probe := func(user string) {
		peer.New(t, peer.Options{}).NewCall(f.URI(user)).Must(peer.Request{Method: "OPTIONS"})
	}
	probe("before-it")
	apiUser{t: t, f: f}.gets(422, "PUT /trace", rig.JSON{"peers": []string{"everyone"}})
	f.Must("PUT", "/trace", rig.JSON{"peers": []string{"127.0.0.2"}})
	probe("another-peer")
	f.Must("PUT", "/trace", rig.JSON{"peers": []string{"::ffff:127.0.0.0/104"}})

	opts := sbc(sbcCall(), "1")
	opts.Username, opts.Password, opts.Suite = "sbc", "hunter2", peer.AES80
	client := peer.Dial(t, f.URI("recorder"), opts)
	_, ourKey, _ := strings.Cut(client.Remote().Get("crypto"), "inline:")
	client.Hangup()
	f.Must("POST", "/rooms", rig.JSON{"number": "2", "pin": "7"})
	dialHandset(t, f.URI("2"), "Carol").info("7#")
	f.Present("2", 1)
	probe("the-last")
	f.Await("OPTIONS sip:the-last")
	f.Must("DELETE", "/trace", nil)
	probe("after-it")

	for where, text := range map[string]string{"the API": traced(), "the log": f.Log()} {
		for _, part := range []string{
			"INVITE sip:recorder@", "SIP/2.0 401", `Digest username=\"sbc\"`, peer.AES80 + " inline:[removed]", "Signal=[removed]", "sip:alice@example.com", "sent",
		} {
			if !strings.Contains(text, part) {
				t.Errorf("%s lacks %s", where, part)
			}
		}
		for _, part := range []string{"response=", "nonce=", client.Key()[:20], ourKey[:20], "Signal=7", "before-it", "another-peer", "after-it"} {
			if strings.Contains(text, part) {
				t.Errorf("%s shows %s", where, part)
			}
		}
	}
	f.Must("PUT", "/trace", rig.JSON{"duration": 1})
	rig.Poll(f, "the trace stops by itself", func() bool { return rig.Get[struct{ Enabled bool }](f, "/trace").Enabled }, func(on bool) bool { return !on })
}

func consoleOperations(t *testing.T, b *browser.Browser, _ *rig.Focus) {
	receiver := rig.NewReceiver(t)
	f := rig.Start(t, rig.Options{Args: []string{"--disk-reserve", "99.999%"}})
	p := consoleAs(t, b, f, "administrator")
	p.Click("Webhooks")
	p.Click("New webhook")
	p.Fill("Name", "billing")
	p.Fill("Address", "billing.example")
	p.Click("Add webhook")
	p.Faults("Address", "https://")
	p.Fill("Address", receiver.URL)
	p.Click("Meetings")
	p.Click("Add webhook")
	p.SeesIn("dialog .copyable code", "whsec_")
	p.Click("Done")
	f.Must("PATCH", "/webhooks/billing", rig.JSON{"secret": rig.WebhookSecret})
	p.Click("Test billing")
	p.Sees("billing took the test event")

	p.Click("Server")
	p.Sees("are free", "New recordings are refused")
	p.Click("Trace SIP")
	p.Click("Start tracing")
	p.Sees("Tracing all peers")
	receiver.Answer(500)
	peer.Dial(t, f.URI("100"), phone("Alice"))
	p.Click("Reload")
	p.Sees("No setting changed")
	p.Click("Drain")
	p.Click("Start draining")
	p.Sees("New meetings are refused", "1 meeting", "INVITE sip:100@")
	p.Inspect("server")
	p.Until("a message opens", `document.querySelector(".traced").open = true`)
	p.Click("Back in service")
	p.Sees("In service", "a=rtpmap:0 PCMU") // it stays open while the page is redrawn

	p.Go(consoleURL(f, "/webhooks/billing"))
	p.SeesIn("tbody tr", "meeting.started", "answered 500")
	p.Inspect("webhook")
	receiver.Answer(204)
	p.Click("Retry now")
	p.Sees("Up to date")
	wantPosted(t, receiver, "meeting participant", "meeting.started")
	p.Click("Delete")
	p.Click("Delete webhook")
	p.Sees("No webhooks yet")
}
