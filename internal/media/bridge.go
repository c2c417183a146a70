package media

import (
	"slices"
	"sync"
	"sync/atomic"
	"unsafe"

	"github.com/focus/focus/internal/codec"
	"github.com/focus/focus/internal/prefetch"
	"github.com/focus/focus/mixer"
)

// maxVoices is how many of the loudest members are mixed at once.
const maxVoices = 8

// A Bridge mixes the members of one meeting.
type Bridge struct {
	engine *Engine
	large  atomic.Bool

	mu       sync.Mutex
	closed   bool
	enrolled bool
	members  []*Member
	taps     []*Tap
	roster   roster

	announcements, chimes playlist

	at       moment
	frame    int64       // ticks that this bridge has run
	best     codec.Codec // among the members
	voices   []*mixer.Voice
	speakers []*Member // those mixed in this frame
	outputs  []*output // oldest first
	spare    []*output

	receiveJob, renderJob, sendJob job // bound once, since binding allocates
}

// NewBridge makes an empty bridge, which costs nothing until it has a member or a tap.
func (e *Engine) NewBridge() *Bridge {
	b := &Bridge{engine: e}
	b.receiveJob = job{grain: 32, do: func(sc *scratch, i int) { b.approach(i).receive(b.at, sc) }}
	b.renderJob = job{grain: 1, do: func(sc *scratch, i int) { b.render(b.outputs[i], sc) }}
	b.sendJob = job{grain: 32, do: func(sc *scratch, i int) { b.approachToSend(i).send(b.at, sc) }}
	return b
}

// Close makes every member leave. Taps still get the last words, and end by their own Finish or Close.
func (b *Bridge) Close() {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.closed = true
	for _, m := range b.members {
		m.leave()
	}
	b.announcements.drop(b.engine)
}

// abandon ends everything at once, when the clock has stopped.
func (b *Bridge) abandon() {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.closed = true
	for _, m := range b.members {
		m.leave()
		m.release()
	}
	for _, t := range b.taps {
		t.end(ErrClosed)
	}
	b.members, b.taps = nil, nil
	b.rest()
}

// start puts the bridge on the clock, and reports whether it takes members and taps.
func (b *Bridge) start() bool {
	if !b.enrolled && !b.closed {
		b.enrolled = enrol(b.engine, &b.engine.bridges, b)
	}
	return b.enrolled && !b.closed
}

// rest takes an empty bridge off the clock.
func (b *Bridge) rest() {
	for _, o := range slices.Concat(b.outputs, b.spare) {
		o.encoder.close()
	}
	b.outputs, b.spare, b.speakers, b.voices, b.enrolled = nil, nil, nil, nil, false
	b.announcements.drop(b.engine)
	b.chimes.drop(b.engine)
	withdraw(b.engine, &b.engine.bridges, b)
}

// tick does one frame. With a crew, the work for each member is shared among cores.
func (b *Bridge) tick(at moment, sc *scratch, w *crew) {
	b.mu.Lock()
	defer b.mu.Unlock()
	defer b.contain()
	if !b.enrolled {
		return
	}
	b.at = at
	b.frame++
	for _, m := range b.members[:min(len(b.members), 2)] {
		prefetch.Head(m, memberHead)
	}
	share(w, sc, b.receiveJob, len(b.members))
	b.announcements.advance(b)
	b.chimes.advance(b)
	b.choose()
	b.route()
	share(w, sc, b.renderJob, len(b.outputs))
	share(w, sc, b.sendJob, len(b.members))
	for _, t := range b.taps {
		t.tick(sc)
	}
	b.sweep()
}

// approach gives a member, and starts to fetch what the next two will need.
func (b *Bridge) approach(i int) *Member {
	if i+2 < len(b.members) {
		prefetch.Head(b.members[i+2], memberHead)
	}
	if i+1 < len(b.members) {
		next := b.members[i+1]
		prefetch.Head(next.stream, unsafe.Offsetof(Stream{}.control))
		next.buffer.Approach()
	}
	return b.members[i]
}

func (b *Bridge) approachToSend(i int) *Member {
	if i+1 < len(b.members) {
		prefetch.Head(b.members[i+1].stream, unsafe.Offsetof(Stream{}.reception))
	}
	return b.members[i]
}

func share(w *crew, sc *scratch, j job, items int) {
	if w != nil {
		w.run(j, items)
		return
	}
	for item := range items {
		j.do(sc, item)
	}
}

// contain is the last resort for a panic that belongs to no one member or tap. It costs this bridge only.
func (b *Bridge) contain() {
	if cause := recover(); cause != nil {
		for _, m := range b.members {
			m.fail(cause)
		}
		b.sweep()
	}
}

// choose finds this frame's speakers.
func (b *Bridge) choose() {
	b.voices, b.speakers, b.best = b.voices[:0], b.speakers[:0], codec.Unknown
	for _, m := range b.members {
		b.best = max(b.best, m.codec)
		if m.source == nil && m.heard {
			m.source = b.roster.admit(m.cname, m.ssrc, b.taps)
		}
		if m.voice.Active() || m.voice.Mixed() {
			b.voices, b.speakers = append(b.voices, &m.voice), append(b.speakers, m)
		}
	}
	mixer.Select(b.voices, maxVoices)
	b.speakers = slices.DeleteFunc(b.speakers, func(m *Member) bool { return !m.voice.Mixed() })
}

// sweep lets go of members who have been played out or have failed, and of taps that have ended.
func (b *Bridge) sweep() {
	b.members = slices.DeleteFunc(b.members, func(m *Member) bool {
		if !m.failed.Load() && (!m.left || b.frame < m.lastFrame) {
			return false
		}
		m.release()
		return true
	})
	b.taps = slices.DeleteFunc(b.taps, func(t *Tap) bool { return t.ended })
	b.large.Store(len(b.members) >= largeBridge)
	if len(b.members)+len(b.taps) == 0 {
		b.rest()
	}
}
