package media

import (
	"cmp"
	"crypto/rand"
	"sync/atomic"
	"time"
	"unsafe"

	"github.com/focus/focus/internal/codec"
	"github.com/focus/focus/internal/dtmf"
	"github.com/focus/focus/internal/jitter"
	"github.com/focus/focus/internal/offer"
	"github.com/focus/focus/mixer"
)

// MemberOptions describe a stream's part in a bridge.
type MemberOptions struct {
	// CNAME names the participant to recorders. One CNAME keeps one CSRC for the bridge's life.
	CNAME   string
	Muted   bool
	Secrecy offer.Strength
	// OnFault runs off the clock if handling this member panics. The member has then left.
	OnFault func(error)
	// OnDigit gets each key press once, in order and off the clock, even while the member is muted.
	OnDigit func(byte)
	// OnTalking runs off the clock when the member starts and stops talking. Coughs and
	// the pauses between words do not count, and it does not run for leaving.
	OnTalking func(bool)
}

// A Member is a stream that speaks in a bridge and hears the others.
type Member struct {
	bridge  *Bridge
	stream  *Stream
	cname   string
	onFault func(error)
	onDigit func(byte)
	failed  atomic.Bool
	talking atomic.Bool

	// Under the stream's lock. Changing muted takes the bridge's too.
	buffer *jitter.Buffer
	hint   levelHint
	muted  bool

	// Under the bridge's lock.
	secrecy    offer.Strength
	codec      codec.Codec // that it hears in
	wantsFEC   bool
	heard      bool
	ssrc       uint32
	source     *participant
	frame      jitter.Frame
	withheld   bool // some of the frame was blanked
	shutter    shutter
	voice      mixer.Voice
	talk       talkWatch
	deaf       bool
	output     *output
	clips      playlist
	staleUntil int64 // the last frame with sound from before a tap resumed
	left, gone bool
	lastFrame  int64 // once it has left

	// Only sound needs more than the start of these, so prefetch leaves the rest out.
	tones dtmf.Tones // under the stream's lock
	lanes [3]converter
}

const memberHead = unsafe.Offsetof(Member{}.tones) + 128

// Join adds a stream to the mix. In a closed bridge, the member has left already.
func (b *Bridge) Join(s *Stream, o MemberOptions) *Member {
	m := &Member{
		bridge: b, stream: s, cname: cmp.Or(o.CNAME, rand.Text()), onFault: o.OnFault, onDigit: o.OnDigit,
		buffer: jitter.New(), muted: o.Muted, secrecy: o.Secrecy,
		voice: mixer.Voice{AutoGain: true}, talk: talkWatch{tell: o.OnTalking},
	}
	b.mu.Lock()
	defer b.mu.Unlock()
	if !b.start() {
		m.left, m.gone = true, true
		return m
	}
	b.members = append(b.members, m)
	s.mu.Lock()
	defer s.mu.Unlock()
	s.drain() // what was said before joining is not for the room
	if s.member != nil {
		s.keypad.vacate(s.member)
	}
	s.member = m
	s.joined.Store(true)
	s.handKeysTo(m)
	return m
}

// SetMuted keeps the member out of every mix and tap. What arrives meanwhile is never played.
func (m *Member) SetMuted(muted bool) {
	m.bridge.mu.Lock()
	defer m.bridge.mu.Unlock()
	m.stream.mu.Lock()
	defer m.stream.mu.Unlock()
	if muted == m.muted || m.left {
		return
	}
	m.stream.drain()
	if m.muted = muted; muted {
		m.talking.Store(false)
	} else {
		m.buffer.Reset()
		m.tones.Interrupt()
	}
}

// SetDeaf makes the member hear clips only.
func (m *Member) SetDeaf(deaf bool) {
	m.bridge.mu.Lock()
	defer m.bridge.mu.Unlock()
	m.deaf = deaf
}

// SetGain makes the member louder or softer in every mix, on top of the automatic gain.
func (m *Member) SetGain(dB int) {
	m.bridge.mu.Lock()
	defer m.bridge.mu.Unlock()
	m.voice.SetVolume(dB)
}

// SetSecrecy sets the clearance that a tap needs to carry this member.
func (m *Member) SetSecrecy(s offer.Strength) {
	m.bridge.mu.Lock()
	defer m.bridge.mu.Unlock()
	m.secrecy = s
}

// Talking reports whether the member is speaking, unmuted.
func (m *Member) Talking() bool { return m.talking.Load() }

// Leave frees the stream at once. What the member has said so far is still
// mixed, and then taps send RTCP BYE for it.
func (m *Member) Leave() {
	m.bridge.mu.Lock()
	defer m.bridge.mu.Unlock()
	m.leave()
}

func (m *Member) leave() {
	if m.left {
		return
	}
	m.left, m.lastFrame = true, m.playedOutAt()+1
	m.clips.drop(m.bridge.engine)
	m.unplug()
}

// playedOutAt is the frame that plays the last of what has arrived.
func (m *Member) playedOutAt() int64 {
	s := m.stream
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.member == m {
		s.drain()
	}
	if m.failed.Load() {
		return m.bridge.frame
	}
	return m.bridge.frame + int64((m.buffer.Delay()+frameTime-time.Nanosecond)/frameTime)
}

func (m *Member) unplug() {
	s := m.stream
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.member == m {
		s.member = nil
		s.keypad.vacate(m)
		s.joined.Store(false)
	}
}

// release frees what the member holds, as it is taken out of the bridge.
func (m *Member) release() {
	b := m.bridge
	m.left, m.gone, m.frame = true, true, jitter.Frame{}
	m.talking.Store(false)
	m.clips.drop(b.engine)
	m.unplug()
	m.listenTo(nil)
	for i := range m.lanes {
		m.lanes[i].close()
	}
	if !m.failed.Load() {
		m.buffer.Close()
	}
	if m.source != nil && b.roster.dismiss(m.source) {
		for _, t := range b.taps {
			t.noteLeaving(m.source)
		}
	}
}

func (m *Member) contain() {
	if cause := recover(); cause != nil {
		m.fail(cause)
	}
}

func (m *Member) fail(cause any) {
	if !m.failed.Swap(true) {
		m.bridge.engine.fault("a member", cause, m.onFault)
	}
}
