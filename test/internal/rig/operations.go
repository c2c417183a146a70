package rig

import (
	"crypto/hmac"
	"crypto/sha256"
	"encoding/base64"
	"encoding/json"
	"io"
	"net/http"
	"net/http/httptest"
	"slices"
	"strconv"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"

	"github.com/focus/focus/internal/testenv"
)

// WebhookSecret is what a Receiver checks signatures with.
const WebhookSecret = "whsec_c2VjcmV0IG9mIHRoZSBlbmQtdG8tZW5kIHRlc3Rz"

// Notify sends the program a signal that it is expected to live through.
func (p *Process) Notify(signal syscall.Signal) {
	p.t.Helper()
	if err := p.cmd.Process.Signal(signal); err != nil {
		p.t.Fatal(err)
	}
}

// Metrics gives the samples of a scrape, by name with labels.
func (f *Focus) Metrics() map[string]float64 {
	f.t.Helper()
	samples := map[string]float64{}
	for line := range strings.Lines(string(f.Must("GET", "//metrics", nil))) {
		if at := strings.LastIndex(line, " "); line[0] != '#' {
			samples[line[:at]], _ = strconv.ParseFloat(strings.TrimSpace(line[at:]), 64)
		}
	}
	return samples
}

// Posted is a webhook's request.
type Posted struct {
	ID        string
	Status    int // that it was answered with
	Type      string
	Timestamp time.Time
	Data      struct {
		Room, Reason string
		MeetingID    string `json:"meeting_id"`
		Participant  struct{ Name string }
		Recording    Recording
	}
}

// Receiver takes webhooks on loopback. A wrong signature fails the test.
type Receiver struct {
	URL string

	t      testing.TB
	mu     sync.Mutex
	status int
	posted []Posted
}

// NewReceiver starts a receiver that answers 204.
func NewReceiver(t testing.TB) *Receiver {
	r := &Receiver{t: t, status: http.StatusNoContent}
	server := httptest.NewServer(r)
	t.Cleanup(server.Close)
	r.URL = server.URL + "/hooks/secret-path"
	return r
}

// AddWebhook makes a webhook that posts to a receiver.
func (f *Focus) AddWebhook(name string, r *Receiver, settings JSON) {
	f.t.Helper()
	body := JSON{"name": name, "url": r.URL, "secret": WebhookSecret}
	for member, value := range settings {
		body[member] = value
	}
	f.Must("POST", "/webhooks", body)
}

func (r *Receiver) ServeHTTP(w http.ResponseWriter, request *http.Request) {
	body, err := io.ReadAll(request.Body)
	if err != nil {
		return // the sender was killed
	}
	p, sent := Posted{ID: request.Header.Get("webhook-id")}, request.Header.Get("webhook-timestamp")
	key, _ := base64.StdEncoding.DecodeString(strings.TrimPrefix(WebhookSecret, "whsec_"))
	mac := hmac.New(sha256.New, key)
	mac.Write([]byte(p.ID + "." + sent + "." + string(body)))
	seconds, _ := strconv.ParseInt(sent, 10, 64)
	if request.Header.Get("webhook-signature") != "v1,"+base64.StdEncoding.EncodeToString(mac.Sum(nil)) ||
		time.Since(time.Unix(seconds, 0)).Abs() > time.Minute || json.Unmarshal(body, &p) != nil {
		r.t.Errorf("a webhook does not verify: %v %s", request.Header, body)
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	p.Status = r.status
	r.posted = append(r.posted, p)
	w.WriteHeader(r.status)
}

// Answer sets the status of the answers from now on.
func (r *Receiver) Answer(status int) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.status = status
}

// Posted lists the requests so far that were answered with a status.
func (r *Receiver) Posted(status int) []Posted {
	r.mu.Lock()
	defer r.mu.Unlock()
	return slices.DeleteFunc(slices.Clone(r.posted), func(p Posted) bool { return p.Status != status })
}

// Await waits for an event of a type to be answered with a status.
func (r *Receiver) Await(kind string, status int) (found Posted) {
	r.t.Helper()
	testenv.Eventually(r.t, "the webhook gets "+kind, func() bool {
		return slices.ContainsFunc(r.Posted(status), func(p Posted) bool { found = p; return p.Type == kind })
	})
	return found
}
