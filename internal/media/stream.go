package media

import (
	"crypto/rand"
	"errors"
	"fmt"
	mathrand "math/rand/v2"
	"net/netip"
	"sync"
	"sync/atomic"
	"time"

	"github.com/focus/focus/internal/codec"
	"github.com/focus/focus/internal/media/udp"
	"github.com/focus/focus/internal/media/wire"
	"github.com/focus/focus/internal/offer"
)

// Stats describe what a stream has received.
type Stats struct {
	LastPacket, LastRTCP time.Time // zero until one came
	Received, Lost       uint64
	Jitter, RoundTrip    time.Duration
}

// Captured is a packet for a recorder to keep.
type Captured struct {
	Arrival time.Time
	RTCP    bool
	Packet  []byte // whole, out of SRTP, and valid only during the call
}

// A Stream is one RTP session with one peer, on a pair of ports.
// It outlives the bridges and taps that use it.
type Stream struct {
	engine *Engine
	port   int
	joined atomic.Bool // a bridge does its ticks

	mu         sync.Mutex
	data       udp.Socket
	closed     bool
	configured bool
	agreed     offer.Agreed
	format     codec.Format // the best that we can send
	keys       protection
	peer       latch
	member     *Member
	out        sender
	reports    reporter

	// Sending needs nothing from here on.
	reception wire.Reception
	capture   func(Captured)
	stats     Stats
	loss      lossWatch
	last      *codec.Format // of the last packet
	accepts   [128]uint8    // by payload type, 1 + its index in agreed.Accepts

	// From here on is what most ticks do not touch, and prefetch leaves out.
	control     udp.Socket
	controlPeer latch
	aim         aim
	keypad      keypad
	courier     courier
}

// OpenStream takes a pair of ports on a local address. The stream neither reads
// nor sends until it is configured.
func (e *Engine) OpenStream(local netip.Addr) (*Stream, error) {
	port, data, control, err := e.ports.open(local)
	if err != nil {
		if errors.Is(err, ErrNoPort) {
			e.counters.add(portsExhausted)
		}
		return nil, err
	}
	data.Mark(e.dscp)
	control.Mark(e.dscp)
	s := &Stream{engine: e, port: port, data: *data, control: *control}
	// A low first sequence number keeps SRTP's rollover count right if the first packets are lost.
	s.out = sender{sequence: uint16(mathrand.IntN(1 << 15)), stamp: mathrand.Uint32()}
	s.out.self = wire.Source{ID: mathrand.Uint32(), CNAME: rand.Text()}
	if !enrol(e, &e.streams, s) {
		s.Close()
		return nil, ErrClosed
	}
	return s, nil
}

// Port is the RTP port. RTCP uses the next one unless it is multiplexed.
func (s *Stream) Port() int { return s.port }

// Configure applies the outcome of an offer and answer. What did not change is
// not restarted, and what has already arrived is taken in on the old terms.
func (s *Stream) Configure(a offer.Agreed) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.closed {
		return ErrClosed
	}
	s.data.Disconnect() // the peer may be about to move
	s.drain()
	now := time.Now()
	if !a.Open {
		s.agreed, s.format, s.accepts = offer.Agreed{Version: a.Version}, codec.Format{}, [128]uint8{}
		return nil
	}
	if err := s.keys.change(a.Keys, &s.reception, now); err != nil {
		return fmt.Errorf("SRTP keys: %w", err)
	}
	if a.Mux {
		a.RemoteRTCP = netip.AddrPort{}
	}
	s.peer.fence = s.engine.vet(&a, &s.aim)
	s.controlPeer.fence = s.peer.fence
	renewed := a.Version != s.agreed.Version
	s.peer.signal(a.Remote, renewed, now)
	s.controlPeer.signal(a.RemoteRTCP, renewed, now)
	if !s.configured {
		s.out.lastSent, s.reports.due = now, now.Add(reportInterval()/2)
	}
	s.agreed, s.configured, s.format, s.accepts = a, true, codec.Format{}, [128]uint8{}
	for _, f := range a.Formats {
		if f.Codec != codec.Unknown {
			s.format = f
			break
		}
	}
	s.loss.asked = asksForFEC(s.format)
	s.loss.review(s.reception.Lost(), now)
	for i, f := range a.Accepts[:min(len(a.Accepts), 255)] {
		s.accepts[f.PayloadType&0x7f] = uint8(i + 1)
	}
	return nil
}

// Capture hands every valid packet to f, which runs on the clock and must
// neither block nor call the stream. Call it before Configure to miss nothing.
// Once Capture(nil) or Close returns, f is not called again.
func (s *Stream) Capture(f func(Captured)) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.capture = f
	s.data.HoldBursts()
}

// Drain returns once all that has reached the stream's sockets has been taken in.
func (s *Stream) Drain() {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.drain()
}

// Stats is a snapshot of the stream's figures.
func (s *Stream) Stats() Stats {
	s.mu.Lock()
	defer s.mu.Unlock()
	stats := s.stats
	stats.Lost, stats.Jitter = s.reception.Lost(), s.reception.Jitter()
	return stats
}

// Close takes in what has arrived, sends RTCP BYE and frees the ports.
func (s *Stream) Close() {
	if s.shut() {
		withdraw(s.engine, &s.engine.streams, s)
		s.engine.ports.release(s.port, &s.aim)
	}
}

func (s *Stream) shut() bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.closed {
		return false
	}
	s.drain()
	sc := s.engine.borrow()
	defer s.engine.giveBack(sc)
	s.signOff(sc)
	s.data.Close()
	s.control.Close()
	s.closed, s.agreed, s.capture = true, offer.Agreed{}, nil
	return true
}

// tickAlone does the tick of a stream that is in no bridge.
func (s *Stream) tickAlone(at moment, sc *scratch) {
	if s.joined.Load() {
		return
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	defer s.contain()
	if s.capture != nil && s.agreed.Receive || s.slowTurn(at) {
		s.read(sc, at.now, false, burstLimit)
	}
	s.upkeep(at, sc)
}

// contain is deferred under the stream's lock. It makes a panic cost only whoever took the stream's packets.
func (s *Stream) contain() {
	switch cause := recover(); {
	case cause == nil:
	case s.member != nil:
		s.member.fail(cause)
	default:
		s.capture = nil
		s.engine.fault("a stream", cause, nil)
	}
}
