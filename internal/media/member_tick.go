package media

import (
	"time"

	"github.com/pion/rtp"

	"github.com/focus/focus/internal/codec"
	"github.com/focus/focus/internal/dtmf"
	"github.com/focus/focus/internal/jitter"
	"github.com/focus/focus/internal/prefetch"
)

// take is given each audio packet of the member's stream.
func (m *Member) take(p *rtp.Packet, f *codec.Format, levelID uint8, arrival time.Time) {
	if m.muted && m.onDigit == nil || m.failed.Load() {
		return
	}
	m.hint.observe(p, levelID)
	m.buffer.Push(jitter.Packet{
		Sequence: p.SequenceNumber, Timestamp: p.Timestamp, SSRC: p.SSRC, Codec: f.Codec, Payload: p.Payload, Arrival: arrival,
	})
}

// receive reads the member's socket and takes its frame, decoded only if it may hold sound.
func (m *Member) receive(at moment, sc *scratch) {
	s := m.stream
	s.mu.Lock()
	defer s.mu.Unlock()
	defer m.contain()
	m.frame = jitter.Frame{}
	if s.member == m {
		m.buffer.Expect()
		prefetch.Of(s.last)
		s.read(sc, at.now, false, callerLimit)
		m.codec, m.wantsFEC = s.format.Codec, s.loss.wantsFEC
		m.ssrc, m.heard = s.reception.Source()
	}
	m.voice.Muted = m.muted
	decode := m.buffer.MaybeVoice() && !m.hint.silent()
	if m.muted {
		decode = decode && m.onDigit != nil || m.voice.Mixed() // for its keys, or to fade out
	} else {
		decode = decode || m.voice.Active()
	}
	m.frame = m.buffer.Pull(at.now, decode)
	if m.frame.Concealed && !m.muted && !m.left {
		s.engine.counters.add(framesConcealed)
	}
	m.screen(at.now)
	if m.frame.Rate != 0 { // a packet has played
		m.voice.Hear(m.frame.PCM)
	}
	if talking := m.voice.Talking(); talking != m.talking.Load() {
		m.talking.Store(talking)
	}
	if !m.left {
		m.talk.observe(s, &m.voice)
	}
}

// screen looks for keys in the frame, and blanks what nobody may hear: their tones, and all of a muted member.
func (m *Member) screen(now time.Time) {
	f := &m.frame
	verdict := m.tones.Hear(f.PCM, f.Concealed)
	if verdict.Digit != 0 && m.stream.member == m {
		m.stream.noteKey(verdict.Digit, dtmf.ByTone, verdict.Fresh, now)
	}
	if m.muted {
		verdict.Keep = 0
	}
	if m.withheld = verdict.Keep < len(f.PCM); m.withheld {
		f.Payload = nil
	}
	m.shutter.pass(f.PCM, verdict.Keep)
	if m.muted && !m.voice.Mixed() {
		f.PCM = nil
	}
}

func (m *Member) send(at moment, sc *scratch) {
	s := m.stream
	s.mu.Lock()
	defer s.mu.Unlock()
	defer m.contain()
	if s.member != m {
		return
	}
	if o := m.output; o != nil {
		if o.fault != nil {
			m.fail(o.fault)
		} else if s.maySend() && s.format.Codec == o.encoder.codec {
			s.sendAudio(sc, at.now, at.tick, &s.format, o.encoder.payload, nil)
		}
	}
	s.upkeep(at, sc)
}

// samples is this frame at the given rate. Only the first call for a rate does any work.
func (m *Member) samples(rate int) []int16 {
	defer m.contain()
	lane := &m.lanes[laneOf(rate)]
	return lane.convert(m.frame.PCM, rate, m.bridge.frame)
}

// levelHint follows the sender's own audio levels (RFC 6464), which tell of silence without decoding.
type levelHint struct {
	proven bool // the sender has reported sound, so its levels are not a constant
	quiet  int  // packets in a row
}

const (
	quietLevel   = 60 // -dBov
	quietPackets = 50 // more than a jitter buffer holds
)

func (h *levelHint) observe(p *rtp.Packet, id uint8) {
	var level []byte
	if id != 0 {
		level = p.GetExtension(id)
	}
	if len(level) > 0 && level[0]&0x7f > quietLevel {
		h.quiet = min(h.quiet+1, quietPackets)
		return
	}
	h.quiet, h.proven = 0, len(level) > 0
}

func (h *levelHint) silent() bool { return h.proven && h.quiet == quietPackets }
