// Package jitter turns one caller's RTP packets into a steady frame for every 20 ms tick.
//
// On a clean network a packet plays on the first tick after it arrives. The delay grows when
// packets come late and shrinks again, in silence where there is some and otherwise by cutting
// pitch periods. Time is counted in ticks, so a drifting clock is just slow jitter.
package jitter

import (
	"time"
	"unsafe"

	"github.com/focus/focus/internal/codec"
	"github.com/focus/focus/internal/prefetch"
)

// span is a length of time, or a place in it, in samples at 48 kHz.
type span int64

const (
	millisecond span = 48
	second           = 1000 * millisecond
	tick             = 20 * millisecond
)

func (s span) samples(rate int) int    { return int(s) * rate / int(second) }
func (s span) duration() time.Duration { return time.Duration(s) * time.Millisecond / 48 }
func spanOf(samples, rate int) span    { return span(samples) * second / span(rate) }

// Packet is an RTP packet that carries audio. Leave out telephone-events and comfort noise.
type Packet struct {
	Sequence  uint16
	Timestamp uint32
	SSRC      uint32
	Codec     codec.Codec
	Payload   []byte
	Arrival   time.Time
}

// Frame is 20 ms of a caller. Its slices are valid until the next Pull, Reset or Close.
type Frame struct {
	PCM  []int16 // nil when nothing is being sent, or when not decoded
	Rate int     // of PCM; 0 until the first packet plays

	// Payload and Codec are set when exactly one 20 ms packet made the frame, decoded or not.
	Payload []byte
	Codec   codec.Codec

	Concealed bool // some of it stands in for sound that is missing
}

// Stats counts what a buffer has done.
type Stats struct {
	Received   uint64        // packets pushed
	Invalid    uint64        // packets that could not be decoded
	Duplicates uint64        // packets that had come before
	Late       uint64        // packets that came after their turn
	Discarded  uint64        // packets skipped to shorten the delay
	Restarts   uint64        // changes of SSRC or clock rate, and jumps of the timestamp
	Frames     uint64        // frames pulled
	Concealed  uint64        // frames in which missing sound was made up
	Recovered  uint64        // gaps filled from Opus FEC
	Wait       time.Duration // from arrival to playing, for the latest packet
}

// Buffer is an adaptive jitter buffer. It is not safe for concurrent use.
type Buffer struct {
	clock    span // the start of the next frame
	timeline timeline
	queue    queue
	player   player
	stats    Stats

	playedTo     span   // the end, on the timeline, of the last packet taken from the queue
	lastSequence uint16 // of that packet
	offset       span   // its time of playing less its place on the timeline
	overdue      span   // for how long offset has been more than the network needs

	transits transits
}

// New makes an empty buffer. Its decoder and sample memory come with the first decoded frame.
func New() *Buffer {
	b := &Buffer{player: newPlayer()}
	b.queue.entries = b.queue.few[:0]
	return b
}

// Approach starts to fetch the buffer into the processor's cache. It is safe from any goroutine.
func (b *Buffer) Approach() {
	prefetch.Head(b, unsafe.Offsetof(b.transits)+unsafe.Offsetof(b.transits.periods))
}

// Expect starts to fetch the memory that the next Push fills.
func (b *Buffer) Expect() {
	if spare := b.queue.entries[len(b.queue.entries):cap(b.queue.entries)]; len(spare) > 0 {
		prefetch.Of(spare[0])
	}
}

// LimitRate makes Opus decode at no more than rate (8000, 16000 or 48000), which saves
// resampling where nobody listens at a higher one. It may be called at any time.
func (b *Buffer) LimitRate(rate int) {
	if rate == 8000 || rate == 16000 || rate == 48000 {
		b.player.maxRate = rate
	}
}

// Push takes a packet and copies its payload.
func (b *Buffer) Push(p Packet) {
	b.stats.Received++
	length := lengthOf(&p)
	if length == 0 {
		b.stats.Invalid++
		return
	}
	where := b.timeline.place(&p, length, b.clock, b.transits.fastest())
	switch {
	case where.stray:
		b.stats.Late++
		return
	case where.repeated || b.queue.holds(where.at):
		b.stats.Duplicates++
		return
	case where.restart:
		b.stats.Restarts++
	}
	transit := b.clock - where.at
	if where.afterLoss && codec.MayHaveFEC(p.Codec, p.Payload) {
		// The lost packet has in effect come with this one. If that keeps happening, waiting pays.
		b.transits.observe(transit+length, b.clock)
	}
	b.transits.observe(transit, b.clock)
	if b.queue.full() {
		b.discard()
	}
	if where.at < b.playedTo {
		b.stats.Late++
		return
	}
	b.queue.insert(&p, where.at, length, where.restart)
}

// MaybeVoice tells whether the next frame is worth decoding. It turns true for the packet in
// which a sound begins, and stays so until decoded frames have been quiet for a moment.
func (b *Buffer) MaybeVoice() bool { return b.player.sounding() || b.queue.voices > 0 }

// Delay is the length of the audio that is waiting to be played, gaps included.
func (b *Buffer) Delay() time.Duration {
	waiting := b.player.held
	if head := b.queue.head(); head != nil {
		waiting += b.timeline.end - head.at + max(b.due(head)-b.clock-waiting, 0)
	}
	return waiting.duration()
}

// Stats returns the counts so far.
func (b *Buffer) Stats() Stats { return b.stats }

// Reset discards all audio that the buffer holds: no later frame has a trace of it.
// What was learnt about the network stays.
func (b *Buffer) Reset() {
	b.queue.clear()
	b.player.reset()
	b.playedTo, b.overdue = b.timeline.end, 0
}

// Close frees the decoder and the audio.
func (b *Buffer) Close() {
	b.player.close()
	b.queue = queue{}
}

// Limits on one packet. Phones send up to 120 ms, and some gateways 200 ms of G.711.
const (
	maxPayload = 4000
	maxLength  = 240 * millisecond
)

// lengthOf is 0 for a packet that cannot be played.
func lengthOf(p *Packet) span {
	length := span(codec.Samples(p.Codec, p.Payload)) * stampUnit(p.Codec)
	if length > maxLength || len(p.Payload) > maxPayload {
		return 0
	}
	return length
}

// stampUnit is the length of one step of the codec's RTP timestamps.
func stampUnit(c codec.Codec) span {
	if c == codec.Opus {
		return 1
	}
	return second / 8000
}
