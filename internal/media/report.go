package media

import (
	"math/rand/v2"
	"time"

	"github.com/focus/focus/internal/media/wire"
)

const (
	// slowTicks is how often sockets that carry no audio are read.
	slowTicks = 10
	// senderReports is for how many reports a stream counts as sending (RFC 3550 section 6.4).
	senderReports = 2
)

// reporter is the state of the RTCP that a stream sends.
type reporter struct {
	due     time.Time
	sending int            // sender reports still to send if no more audio leaves
	roster  []*wire.Source // the CSRCs to describe
}

// reportInterval is the 5 s of RFC 3550 section 6.3.1, spread and compensated as it says.
func reportInterval() time.Duration {
	const mean = 5 * time.Second * 100000 / 121828
	return mean/2 + rand.N(mean)
}

// The methods here run under the stream's lock.

// slowTurn is true for each stream at its own tick in slowTicks.
func (s *Stream) slowTurn(at moment) bool { return (at.tick+int64(s.port/2))%slowTicks == 0 }

// upkeep does what a stream owes its peer whether or not audio flows.
func (s *Stream) upkeep(at moment, sc *scratch) {
	if !s.slowTurn(at) {
		return
	}
	s.read(sc, at.now, true, burstLimit)
	if s.agreed.Open && !s.keys.secure() && s.peer.settled(at.now) {
		s.data.Connect(s.peer.target)
	} else {
		s.data.Disconnect()
	}
	if !s.agreed.Open {
		return
	}
	s.loss.review(s.reception.Lost(), at.now)
	if at.now.After(s.reports.due) {
		s.sendReports(sc, s.reports.roster)
		s.reports.due, s.reports.sending = at.now.Add(reportInterval()), max(s.reports.sending-1, 0)
	}
	s.keepAlive(at, sc)
}

// sendReports sends as many compound packets as it takes to describe the sources.
func (s *Stream) sendReports(sc *scratch, sources []*wire.Source) {
	for more := true; more; more = len(sources) > 0 {
		var packet []byte
		packet, sources = wire.AppendDescription(s.beginReport(sc), s.out.self, sources)
		s.sendRTCP(sc, packet)
	}
}

func (s *Stream) sendBye(sc *scratch, source *wire.Source) {
	packet, _ := wire.AppendDescription(s.beginReport(sc), s.out.self, nil)
	s.sendRTCP(sc, wire.AppendBye(packet, source))
}

// signOff says BYE for the stream's own SSRC, unless the peer never saw it (RFC 3550 section 6.3.7).
func (s *Stream) signOff(sc *scratch) {
	if s.out.announced {
		s.sendBye(sc, &s.out.self)
	}
}

func (s *Stream) beginReport(sc *scratch) []byte {
	now, o := time.Now(), &s.out
	var sender *wire.SenderInfo
	if s.reports.sending > 0 {
		tick := s.engine.tickAt(now)
		into := now.Sub(s.engine.timeOf(tick)) * time.Duration(o.clockRate) / time.Second
		sender = &wire.SenderInfo{NTP: wire.NTP(now), Timestamp: o.stampOf(tick) + uint32(into), Packets: o.packets, Octets: o.octets}
	}
	if block, ok := s.reception.Block(now); ok {
		return wire.AppendReport(sc.outgoing[:0], o.self.ID, sender, &block)
	}
	return wire.AppendReport(sc.outgoing[:0], o.self.ID, sender, nil)
}

func (s *Stream) sendRTCP(sc *scratch, packet []byte) {
	socket, to := &s.control, s.controlPeer.target
	if s.agreed.Mux {
		socket, to = &s.data, s.peer.target
	}
	if s.agreed.Open && to.IsValid() && s.write(sc, socket, to, packet, true) {
		s.engine.counters.add(rtcpSent)
	}
}
