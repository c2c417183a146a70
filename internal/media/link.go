package media

import (
	"errors"
	"fmt"
	"net/netip"
	"time"

	"github.com/focus/focus/internal/media/udp"
	"github.com/focus/focus/internal/media/wire"
	"github.com/focus/focus/internal/offer"
)

// A Link is a pair of ports with a stream's SRTP and latching, for media that
// has a clock of its own. It is not safe for concurrent use.
type Link struct {
	// Reception counts the RTP that Read hands over.
	Reception wire.Reception
	// Caller lets a peer that only receives show its address by sending, as from behind NAT.
	Caller bool

	engine        *Engine
	port          int
	data, control *udp.Socket
	closed        bool
	agreed        offer.Agreed
	keys          protection
	peer          latch
	controlPeer   latch
	aim           aim
}

// OpenLink takes a pair of ports from the engine's range. Its owner must close it.
func (e *Engine) OpenLink(local netip.Addr, dscp int) (*Link, error) {
	port, data, control, err := e.ports.open(local)
	if err != nil {
		if errors.Is(err, ErrNoPort) {
			e.counters.add(portsExhausted)
		}
		return nil, err
	}
	data.HoldBursts()
	data.Mark(dscp)
	control.Mark(dscp)
	return &Link{engine: e, port: port, data: data, control: control}, nil
}

// Port is the RTP port.
func (l *Link) Port() int { return l.port }

// Target is where RTP goes. It is invalid while that is unknown.
func (l *Link) Target() netip.AddrPort { return l.peer.target }

// Configure applies the addresses and keys of an offer and answer.
func (l *Link) Configure(a offer.Agreed, now time.Time) error {
	if !a.Open {
		l.agreed = offer.Agreed{Version: a.Version}
		return nil
	}
	if err := l.keys.change(a.Keys, &l.Reception, now); err != nil {
		return fmt.Errorf("SRTP keys: %w", err)
	}
	if a.Mux {
		a.RemoteRTCP = netip.AddrPort{}
	}
	l.peer.fence = l.engine.vet(&a, &l.aim)
	l.controlPeer.fence = l.peer.fence
	renewed := a.Version != l.agreed.Version
	l.peer.signal(a.Remote, renewed, now)
	l.controlPeer.signal(a.RemoteRTCP, renewed, now)
	l.agreed = a
	return nil
}

// WriteRTP sends a packet, and reports whether it left.
func (l *Link) WriteRTP(packet []byte) bool { return l.write(l.data, l.peer.target, packet, false) }

// WriteRTCP sends a compound packet, and reports whether it left.
func (l *Link) WriteRTCP(packet []byte) bool {
	if l.agreed.Mux {
		return l.write(l.data, l.peer.target, packet, true)
	}
	return l.write(l.control, l.controlPeer.target, packet, true)
}

func (l *Link) write(socket *udp.Socket, to netip.AddrPort, packet []byte, control bool) bool {
	if !l.agreed.Open || !to.IsValid() {
		return false
	}
	var err error
	if l.keys.secure() {
		sc := l.engine.borrow()
		defer l.engine.giveBack(sc)
		packet, err = l.keys.seal(sc, packet, control)
	}
	if err != nil || !socket.Write(packet, to) {
		l.engine.counters.add(sendFailed)
		return false
	}
	return true
}

// Close frees the ports.
func (l *Link) Close() {
	if l.closed {
		return
	}
	l.closed, l.agreed = true, offer.Agreed{}
	l.data.Close()
	l.control.Close()
	l.engine.ports.release(l.port, &l.aim)
}

// CNAME is the name in the stream's reports. A peer plays streams of one name in step.
func (s *Stream) CNAME() string {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.out.self.CNAME
}
