// Package siptrace logs SIP messages with their secrets removed, and keeps the latest.
package siptrace

import (
	"log/slog"
	"net/netip"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/focus/focus/internal/sipnet"
)

// Bytes of messages. Each counts for some more than its length, which bounds their number too.
const (
	maxQueued = 4 << 20
	maxKept   = 2 << 20
	overhead  = 256
)

// Filter says what is traced. The zero value is nothing.
type Filter struct {
	On    bool
	Peers []netip.Prefix // empty: all
	Until time.Time      // zero: until it is switched off
}

// Message is one that was traced.
type Message struct {
	Time      time.Time
	Sent      bool
	Transport string
	Peer      netip.AddrPort
	Text      string
}

// Direction is "sent" or "received".
func (m Message) Direction() string {
	if m.Sent {
		return "sent"
	}
	return "received"
}

func (m Message) size() int { return len(m.Text) + overhead }

// Tracer is a sipnet.Tracer. While it is off it costs one atomic load for each message.
type Tracer struct {
	log      *slog.Logger
	filter   atomic.Pointer[Filter]
	redactor func() *redactor
	writer   sync.WaitGroup

	mu               sync.Mutex
	queue, kept      []Message // the queue still has its secrets
	queued, keptSize int
	writing          bool
	traced, dropped  uint64
}

// New returns a tracer that is off.
func New(log *slog.Logger) *Tracer { return &Tracer{log: log, redactor: sync.OnceValue(newRedactor)} }

// Set replaces the filter.
func (t *Tracer) Set(f Filter) { t.filter.Store(&f) }

// Filter is what is traced now.
func (t *Tracer) Filter() Filter {
	f := t.filter.Load()
	if f == nil || !f.On || !f.Until.IsZero() && time.Now().After(f.Until) {
		return Filter{}
	}
	return *f
}

// Wants reports whether a peer is traced.
func (t *Tracer) Wants(peer netip.Addr) bool {
	f := t.Filter()
	return f.On && (len(f.Peers) == 0 || slices.ContainsFunc(f.Peers, func(p netip.Prefix) bool { return p.Contains(peer.Unmap().WithZone("")) }))
}

// Record queues a message, or drops it if the log does not keep up.
func (t *Tracer) Record(flow *sipnet.Flow, sent bool, text []byte) {
	m := Message{Time: time.Now(), Sent: sent, Transport: string(flow.Transport), Peer: flow.Remote, Text: string(text)}
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.queued+m.size() > maxQueued {
		t.dropped++
		return
	}
	t.queue, t.queued = append(t.queue, m), t.queued+m.size()
	if !t.writing {
		t.writing = true
		t.writer.Go(t.write)
	}
}

// Messages gives the latest messages, the oldest first.
func (t *Tracer) Messages() []Message {
	t.mu.Lock()
	defer t.mu.Unlock()
	return slices.Clone(t.kept)
}

// Clear forgets the messages that are kept.
func (t *Tracer) Clear() {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.kept, t.keptSize = nil, 0
}

// Counters gives the totals by name.
func (t *Tracer) Counters() map[string]uint64 {
	t.mu.Lock()
	defer t.mu.Unlock()
	return map[string]uint64{"sip_traced": t.traced, "sip_trace_dropped": t.dropped}
}

// Close waits until what is queued has been logged. Call it once nothing calls Record any more.
func (t *Tracer) Close() { t.writer.Wait() }

func (t *Tracer) write() {
	for m, ok := t.next(); ok; m, ok = t.next() {
		m.Text = t.redactor().redact(m.Text)
		t.keep(m)
		t.log.Info("sip", "direction", m.Direction(), "transport", m.Transport, "peer", m.Peer.String(), "message", m.Text)
	}
}

func (t *Tracer) next() (Message, bool) {
	t.mu.Lock()
	defer t.mu.Unlock()
	if len(t.queue) == 0 {
		t.queue, t.writing = nil, false
		return Message{}, false
	}
	m := t.queue[0]
	t.queue[0], t.queue, t.queued = Message{}, t.queue[1:], t.queued-m.size()
	return m, true
}

func (t *Tracer) keep(m Message) {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.traced++
	t.kept, t.keptSize = append(t.kept, m), t.keptSize+m.size()
	for t.keptSize > maxKept {
		t.keptSize -= t.kept[0].size()
		t.kept[0], t.kept = Message{}, t.kept[1:]
	}
}
