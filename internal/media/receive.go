package media

import (
	"time"

	"github.com/focus/focus/internal/codec"
	"github.com/focus/focus/internal/media/udp"
	"github.com/focus/focus/internal/media/wire"
	"github.com/focus/focus/internal/offer"
)

// The most packets read from one socket at a time, so that a flood cannot hold up the clock.
const (
	callerLimit = 32
	burstLimit  = 512
	drainLimit  = 16384
)

// The methods here run under the stream's lock.

func (s *Stream) drain() {
	sc := s.engine.borrow()
	defer s.engine.giveBack(sc)
	defer s.contain()
	now := time.Now()
	s.read(sc, now, true, drainLimit)
	s.read(sc, now, false, drainLimit)
}

// read takes in what waits on the RTP socket or, with control, the RTCP socket.
func (s *Stream) read(sc *scratch, now time.Time, control bool, limit int) {
	if !s.configured || s.closed {
		return
	}
	socket := &s.data
	if control {
		socket = &s.control
	}
	for ; limit > 0; limit -= udp.BatchSize {
		packets := socket.Read(sc.batch, now)
		for i := range packets {
			switch p := &packets[i]; {
			case !s.agreed.Open:
				s.engine.counters.add(rtpUnwanted)
			case p.Data != nil && wire.IsKeepAlive(p.Data):
			case control || wire.IsRTCP(p.Data):
				s.takeRTCP(sc, p, control)
			default:
				s.takeRTP(sc, p)
			}
		}
		if len(packets) < udp.BatchSize {
			return
		}
	}
}

func (s *Stream) takeRTP(sc *scratch, p *udp.Packet) {
	count := &s.engine.counters
	if len(p.Data) < 12 || p.Data[0]>>6 != 2 {
		count.add(rtpMalformed)
		return
	}
	plain := s.keys.open(sc, p.Data, false, p.Arrival)
	if plain == nil {
		count.add(srtpRejected)
		return
	}
	packet := &sc.parsed
	if packet.Unmarshal(plain) != nil {
		count.add(rtpMalformed)
		return
	}
	format := s.accepted(packet.PayloadType)
	s.last = format
	keepAlive := len(packet.Payload) == 0
	switch {
	case keepAlive:
	case format == nil && (s.capture == nil || p.From != s.peer.source):
		// A recorder keeps what its client sends unannounced, but no such packet picks the source.
		count.add(rtpUnknownPayload)
		return
	case format != nil && format.Codec != codec.Unknown && s.capture == nil && codec.Samples(format.Codec, packet.Payload) == 0:
		count.add(rtpMalformed)
		return
	}
	proof := evidence{
		authentic: s.keys.secure(), continues: s.reception.Continues(packet.SSRC, packet.SequenceNumber),
		// One stray packet must not be able to divert a recording.
		eligible: s.agreed.Receive || s.member != nil,
	}
	if !s.peer.admit(p.From, p.Arrival, proof) {
		count.add(wrongSource)
		return
	}
	s.reception.Count(packet.SSRC, packet.SequenceNumber)
	s.stats.LastPacket = p.Arrival
	s.stats.Received++
	sc.received++
	switch {
	// Playback would take a gap in a video track's sequence numbers for loss, so its padding is kept.
	case keepAlive && (s.capture == nil || s.agreed.Kind != offer.Video || !s.agreed.Receive):
	case !s.agreed.Receive:
		count.add(rtpUnwanted)
	default:
		s.deliver(sc, plain, format, p.Arrival)
	}
}

func (s *Stream) deliver(sc *scratch, plain []byte, format *codec.Format, arrival time.Time) {
	packet := &sc.parsed
	if format != nil && format.ClockRate > 0 && (format.Codec != codec.Unknown || offer.IsMedia(*format)) {
		s.reception.Time(packet.Timestamp, format.ClockRate, arrival)
	}
	if s.capture != nil {
		s.capture(Captured{Arrival: arrival, Packet: plain})
	}
	switch {
	case format == nil:
	case format.Codec == codec.Unknown:
		s.takeEvent(packet, format, arrival)
	case s.member != nil:
		s.member.take(packet, format, s.agreed.LevelID, arrival)
	}
	// RFC 3550 section 8.2. Only once, since a peer that echoes would collide for ever.
	if packet.SSRC == s.out.self.ID && !s.out.yielded {
		s.out.yielded = true
		s.renewSource(sc, s.out.self.CNAME)
	}
}

func (s *Stream) accepted(payloadType uint8) *codec.Format {
	if i := s.accepts[payloadType&0x7f]; i > 0 {
		return &s.agreed.Accepts[i-1]
	}
	return nil
}

func (s *Stream) takeRTCP(sc *scratch, p *udp.Packet, ownPort bool) {
	count := &s.engine.counters
	if !wire.IsRTCP(p.Data) {
		count.add(rtcpMalformed)
		return
	}
	plain := s.keys.open(sc, p.Data, true, p.Arrival)
	if plain == nil {
		count.add(srtpRejected)
		return
	}
	report, ok := wire.ReadReport(plain, s.out.self.ID)
	if !ok {
		count.add(rtcpMalformed)
		return
	}
	if !s.admitRTCP(p, report.SSRC, ownPort) {
		count.add(wrongSource)
		return
	}
	count.add(rtcpReceived)
	s.stats.LastRTCP = p.Arrival
	if report.AboutUs {
		s.loss.report(report.FractionLost, p.Arrival)
	}
	if report.SentAt != 0 {
		s.reception.SenderReport(report.SentAt, p.Arrival)
	}
	// RFC 3550 section 6.4.1, in units of 1/65536 s.
	if trip := int32(uint32(wire.NTP(p.Arrival)>>16) - report.LastSR - report.DelaySinceSR); report.LastSR != 0 && trip >= 0 {
		s.stats.RoundTrip = time.Duration(trip) * time.Second >> 16
	}
	if s.capture != nil {
		s.capture(Captured{Arrival: p.Arrival, RTCP: true, Packet: plain})
	}
}

// admitRTCP takes reports from the host that the audio comes from or goes to.
// They never move the audio's path.
func (s *Stream) admitRTCP(p *udp.Packet, ssrc uint32, ownPort bool) bool {
	authentic, awaited := s.keys.secure(), s.agreed.Receive && !s.peer.source.IsValid()
	if !ownPort {
		return authentic || awaited || p.From == s.peer.target || p.From == s.peer.source
	}
	sender, known := s.reception.Source()
	return s.controlPeer.admit(p.From, p.Arrival, evidence{
		authentic: authentic, continues: known && ssrc == sender,
		eligible: awaited || p.From.Addr() == s.peer.target.Addr(),
	})
}
