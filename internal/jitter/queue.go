package jitter

import (
	"time"

	"github.com/focus/focus/internal/codec"
)

const maxQueued = 128

// entry is a packet with its place on the timeline. Entries are swapped, never
// overwritten, so that their payload memory is used again.
type entry struct {
	at, length span
	arrival    time.Time
	payload    []byte
	sequence   uint16
	codec      codec.Codec
	voice      bool
	restart    bool
	usual      [160]byte // the payload's memory, unless it is longer
}

// queue holds the waiting packets in playing order.
type queue struct {
	entries []*entry  // those past the length are spare
	voices  int       // how many may hold voice
	few     [4]*entry // the memory of entries, until more wait
}

func (q *queue) full() bool { return len(q.entries) == maxQueued }

func (q *queue) head() *entry {
	if len(q.entries) == 0 {
		return nil
	}
	return q.entries[0]
}

func (q *queue) holds(at span) bool {
	for _, e := range q.entries {
		if e.at == at {
			return true
		}
	}
	return false
}

func (q *queue) insert(p *Packet, at, length span, restart bool) {
	i := len(q.entries)
	if i < cap(q.entries) {
		q.entries = q.entries[:i+1]
	} else {
		q.entries = append(q.entries, nil)
	}
	e := q.entries[i]
	if e == nil {
		e = new(entry)
		e.payload = e.usual[:0]
	}
	e.at, e.length, e.arrival, e.payload = at, length, p.Arrival, append(e.payload[:0], p.Payload...)
	e.sequence, e.codec, e.voice, e.restart = p.Sequence, p.Codec, codec.MaybeVoice(p.Codec, p.Payload), restart
	for ; i > 0 && q.entries[i-1].at > at; i-- {
		q.entries[i] = q.entries[i-1]
	}
	q.entries[i] = e
	if e.voice {
		q.voices++
	}
}

// pop hands over the first entry in exchange for a spare one, which may be nil.
func (q *queue) pop(spare *entry) *entry {
	e := q.entries[0]
	last := copy(q.entries, q.entries[1:])
	q.entries[last] = spare
	q.entries = q.entries[:last]
	if e.voice {
		q.voices--
	}
	return e
}

func (q *queue) clear() { q.entries, q.voices = q.entries[:0], 0 }
