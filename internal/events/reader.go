package events

import (
	"cmp"
	"slices"
	"sort"
	"strconv"
	"strings"
	"time"
)

// Reset is the kind of event that stands for events that a reader can no longer get. Its data is
// the reason, as text.
const Reset = "reset"

// The reasons for a Reset.
const (
	ReasonUnknownID = "the id is not from this run of the server"
	ReasonTooOld    = "the events since then are no longer kept"
)

// batchSize bounds what one reader keeps alive while its client is slow.
const batchSize = 128

// Reader is one client's place in the events. It needs no closing, and is for one goroutine.
type Reader struct {
	bus    *Bus
	serial uint64
	astray bool // its ID was not one of this bus
}

// Follow reads what comes after the event with an ID, or from now on if the ID is empty.
func (b *Bus) Follow(lastID string) *Reader {
	b.mu.Lock()
	defer b.mu.Unlock()
	if lastID == "" {
		return &Reader{bus: b, serial: b.serial}
	}
	run, number, _ := strings.Cut(lastID, "-")
	serial, err := strconv.ParseUint(number, 10, 64)
	return &Reader{bus: b, serial: serial, astray: err != nil || run != b.run || serial > b.serial}
}

// Replay reads from the oldest event that is kept.
func (b *Bus) Replay() *Reader {
	b.mu.Lock()
	defer b.mu.Unlock()
	return &Reader{bus: b, serial: b.forgotten}
}

// ID names an event for Follow.
func (b *Bus) ID(e *Event) string { return b.id(e.serial) }

func (b *Bus) id(serial uint64) string { return b.run + "-" + strconv.FormatUint(serial, 10) }

// Place is the ID from which Follow would go on where Next has left off.
func (r *Reader) Place() string { return r.bus.id(r.serial) }

// Next gives the next events in order. If there are none, it gives a channel that closes when there
// may be some. It gives neither once the bus is closed and everything has been read.
func (r *Reader) Next() (batch []*Event, news <-chan struct{}) {
	b := r.bus
	b.mu.Lock()
	defer b.mu.Unlock()
	if r.astray || r.serial < b.forgotten {
		reason := ReasonTooOld
		if r.astray {
			reason = ReasonUnknownID
		}
		r.astray, r.serial = false, b.serial
		return []*Event{{Kind: Reset, Time: time.Now(), Data: reason, serial: b.serial}}, nil
	}
	if batch = b.after(r.serial); len(batch) > 0 {
		r.serial = batch[len(batch)-1].serial
		return batch, nil
	}
	if b.closed {
		return nil, nil
	}
	if b.news == nil {
		b.news = make(chan struct{})
	}
	return nil, b.news
}

// after merges the history and the kept states into the next batch.
func (b *Bus) after(serial uint64) []*Event {
	unread := b.history[sort.Search(len(b.history), func(i int) bool { return b.history[i].serial > serial }):]
	batch := slices.Clone(unread[:min(len(unread), batchSize)])
	for state := b.states.Back(); state != nil && state.Value.(*Event).serial > serial; state = state.Prev() {
		batch = append(batch, state.Value.(*Event))
	}
	slices.SortFunc(batch, func(x, y *Event) int { return cmp.Compare(x.serial, y.serial) })
	if len(batch) > batchSize {
		return slices.Clone(batch[:batchSize])
	}
	return batch
}
