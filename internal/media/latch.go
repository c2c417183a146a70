package media

import (
	"net/netip"
	"time"
)

const (
	// silentAfter is how long a source must have been quiet before another may carry on its stream.
	silentAfter = 300 * time.Millisecond
	// After an offer, an old source that still sends this much later has not moved.
	stragglerTime = 2 * time.Second
	// A source that was heard within freshTime cannot count as silent by the next slow turn.
	freshTime = silentAfter - (slowTicks+1)*frameTime
)

// A latch decides which address is the peer (symmetric RTP, RFC 4961).
type latch struct {
	signalled netip.AddrPort
	source    netip.AddrPort // where the peer's packets come from; invalid before the first
	target    netip.AddrPort // where ours go
	heard     time.Time
	offered   time.Time // of the offer that allows latching again; zero once that is used up
	fence     *fence    // nil if the peer may be at our own ports
}

// evidence is what speaks for a packet from a new address.
type evidence struct {
	authentic bool // by SRTP
	continues bool // the SSRC and sequence of the old source
	eligible  bool // this stream takes an unproven source at all
}

// signal notes the address in the peer's SDP.
func (l *latch) signal(addr netip.AddrPort, renewed bool, now time.Time) {
	addr = netip.AddrPortFrom(addr.Addr().Unmap().WithZone(""), addr.Port())
	// Without an address, as on hold, the path that worked is kept for RTCP and keep-alives.
	if addr.IsValid() && addr != l.signalled {
		l.signalled, l.target, renewed = addr, addr, true
	}
	if renewed {
		l.offered = now
	}
}

// settled reports whether, until the next slow turn or offer, only SRTP could bring admit to take another
// address. A plain stream's socket is then connected, which saves the kernel a route lookup for each
// packet and keeps strangers' packets out of the caller's queue.
func (l *latch) settled(now time.Time) bool {
	return l.source == l.signalled && l.source == l.target && l.offered.IsZero() && now.Sub(l.heard) < freshTime
}

// admit reports whether a valid packet is the peer's, and follows the peer if it moved.
func (l *latch) admit(from netip.AddrPort, arrival time.Time, e evidence) bool {
	open := !l.offered.IsZero()
	switch {
	case from == l.source:
		l.heard = arrival
		if open && arrival.Sub(l.offered) > stragglerTime {
			l.target, l.offered = from, time.Time{}
		}
		return true
	case l.fence != nil && l.fence.holds(from):
	case e.authentic,
		from == l.signalled, // so whoever sends first cannot lock the true peer out
		e.eligible && (open || !l.source.IsValid()),
		e.eligible && e.continues && arrival.Sub(l.heard) > silentAfter:
		l.source, l.target, l.heard, l.offered = from, from, arrival, time.Time{}
		return true
	}
	return false
}
