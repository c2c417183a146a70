package media

import (
	"net"
	"net/netip"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/focus/focus/internal/offer"
)

// A fence knows the server's own UDP ports, to which no peer may turn its media. Other ports of
// the range may be another program's.
type fence struct {
	public netip.Addr // leads to our ports too
	first  int
	bound  []atomic.Pointer[netip.Addr] // by pair; nil while it is free
	others atomic.Pointer[[]netip.AddrPort]

	mu sync.Mutex // never taken on the clock; it guards all changes
	// aimed counts who sends to each free pair. Handing that pair out would make it ours after the check.
	aimed map[netip.AddrPort]int
}

// aim is the pairs that one stream or link has in fence.aimed.
type aim [2]netip.AddrPort

// Shield keeps media from a further UDP port of this server.
func (e *Engine) Shield(at netip.AddrPort) {
	f := &e.ports.fence
	f.mu.Lock()
	defer f.mu.Unlock()
	f.others.Store(new(append(slices.Clone(f.shielded()), netip.AddrPortFrom(at.Addr().WithZone(""), at.Port()))))
}

// Forbids reports whether a peer has named an address for RTP that it may not name.
func (e *Engine) Forbids(a offer.Agreed) bool { return e.ports.forbids(a.Remote, a.Place) }

func (f *fence) shielded() []netip.AddrPort {
	if others := f.others.Load(); others != nil {
		return *others
	}
	return nil
}

func (f *fence) pairOf(at netip.AddrPort) (pair int, inRange bool) {
	pair = (int(at.Port()) - f.first) / 2
	return pair, int(at.Port()) >= f.first && pair < len(f.bound)
}

// holds reports whether an address is one of our ports. It takes no lock, so a latch may ask.
func (f *fence) holds(at netip.AddrPort) bool {
	leadsTo := func(bound netip.Addr) bool { return at.Addr() == bound || at.Addr() == f.public }
	if pair, inRange := f.pairOf(at); inRange {
		if bound := f.bound[pair].Load(); bound != nil && leadsTo(*bound) {
			return true
		}
	}
	for _, other := range f.shielded() {
		if other.Port() == at.Port() && leadsTo(other.Addr()) {
			return true
		}
	}
	return false
}

func (f *fence) forbids(at netip.AddrPort, place offer.Place) bool {
	switch {
	case !at.IsValid(), place == offer.Self:
		return false
	case place == offer.Distant && at.Addr().IsLoopback(), f.holds(at):
		return true
	}
	onEvery := func(other netip.AddrPort) bool { return other.Port() == at.Port() && other.Addr().IsUnspecified() }
	return slices.ContainsFunc(f.shielded(), onEvery) && isLocal(at.Addr())
}

// isLocal asks the system by binding, since it also has addresses that no interface lists.
func isLocal(addr netip.Addr) bool {
	socket, err := net.ListenUDP("udp", net.UDPAddrFromAddrPort(netip.AddrPortFrom(addr, 0)))
	return err == nil && socket.Close() == nil
}

// vet takes the forbidden addresses out of an agreement, as if the peer had named none: media then
// goes to where the peer's comes from. It returns the fence for the latches, which is nil for ourselves.
func (e *Engine) vet(a *offer.Agreed, held *aim) *fence {
	f := &e.ports.fence
	f.mu.Lock()
	defer f.mu.Unlock()
	for i, at := range [...]*netip.AddrPort{&a.Remote, &a.RemoteRTCP} {
		if f.forbids(*at, a.Place) {
			e.counters.add(targetsRefused)
			*at = netip.AddrPort{}
		}
		if !at.IsValid() { // the latch keeps its target
			continue
		}
		f.unaim(&held[i])
		if pair, inRange := f.pairOf(*at); inRange && a.Place != offer.Self {
			held[i] = netip.AddrPortFrom(at.Addr(), uint16(f.first+2*pair))
			f.aimed[held[i]]++
		}
	}
	if a.Place == offer.Self {
		return nil
	}
	return f
}

func (f *fence) unaim(at *netip.AddrPort) {
	if f.aimed[*at]--; f.aimed[*at] <= 0 {
		delete(f.aimed, *at)
	}
	*at = netip.AddrPort{}
}

// claim marks a pair that has just been bound as ours, unless a peer has named it.
func (f *fence) claim(pair int, local netip.Addr) bool {
	f.mu.Lock()
	defer f.mu.Unlock()
	local = local.Unmap().WithZone("")
	port := uint16(f.first + 2*pair)
	if f.aimed[netip.AddrPortFrom(local, port)]+f.aimed[netip.AddrPortFrom(f.public, port)] > 0 {
		return false
	}
	f.bound[pair].Store(&local)
	return true
}

// release frees a pair, and what its holder aimed at.
func (f *fence) release(port int, held *aim) {
	f.mu.Lock()
	defer f.mu.Unlock()
	f.bound[(port-f.first)/2].Store(nil)
	for i := range held {
		f.unaim(&held[i])
	}
}
