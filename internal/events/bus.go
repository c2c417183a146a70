// Package events keeps a bounded history of a server's changes, which any number of readers follow
// at their own pace. Publishing never waits for a reader, and a reader holds only its place.
package events

import (
	"container/list"
	"crypto/rand"
	"sync"
	"time"
)

// History is how many events of ordinary weight can be read again.
const History = 4096

// Event is one change. It is shared between readers, so they must not alter it.
type Event struct {
	Kind string
	Room string // empty if it concerns none
	Time time.Time
	Data any
	Key  string // what Revise was given

	serial uint64
}

// Heavy is data that takes the place of several events in the history, to bound its memory.
type Heavy interface{ Weight() int }

// Bus is one run's events. It is safe for concurrent use.
type Bus struct {
	run string // tells this run's IDs from those before a restart

	mu        sync.Mutex
	serial    uint64   // of the newest event
	forgotten uint64   // the serial of the newest event that has left the history
	history   []*Event // the oldest first
	weight    int
	states    list.List // of *Event, the oldest first; at most one for each key
	byKey     map[string]*list.Element
	news      chan struct{} // closed at the next event; nil while no reader waits
	taps      []func(*Event)
	closed    bool
}

// New returns a bus with no events.
func New() *Bus {
	return &Bus{run: rand.Text()[:10], byKey: map[string]*list.Element{}}
}

// Publish adds an event to the history. Data must not change afterwards.
func (b *Bus) Publish(kind, room string, data any) {
	b.publish(&Event{Kind: kind, Room: room, Time: time.Now(), Data: data})
}

// Revise publishes an event that matters only until the next with the same key, which replaces it.
// Such events take no place in the history. The last one stays until Forget.
func (b *Bus) Revise(key, kind, room string, data any) {
	b.revise(key, &Event{Kind: kind, Room: room, Time: time.Now(), Data: data})
}

// Forget drops the event that Revise keeps for a key.
func (b *Bus) Forget(key string) {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.forget(key)
}

// Close ends every reader, once it has read what was published.
func (b *Bus) Close() {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.closed = true
	b.wake()
}

func (b *Bus) add(e *Event) {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.number(e)
	b.history = append(b.history, e)
	for b.weight += e.weight(); b.weight > History; {
		oldest := b.history[0]
		b.history[0], b.history = nil, b.history[1:]
		b.forgotten = oldest.serial
		b.weight -= oldest.weight()
	}
}

func (b *Bus) revise(key string, e *Event) {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.number(e)
	b.forget(key)
	e.Key, b.byKey[key] = key, b.states.PushBack(e)
}

func (b *Bus) forget(key string) {
	if old, kept := b.byKey[key]; kept {
		b.states.Remove(old)
		delete(b.byKey, key)
	}
}

func (b *Bus) number(e *Event) {
	b.serial++
	e.serial = b.serial
	b.wake()
}

func (b *Bus) wake() {
	if b.news != nil {
		close(b.news)
		b.news = nil
	}
}

// weight is capped, so that no single event empties the history.
func (e *Event) weight() int {
	if heavy, ok := e.Data.(Heavy); ok {
		return min(max(heavy.Weight(), 1), History/8)
	}
	return 1
}
