package limit

import (
	"maps"
	"net/netip"
	"sync"
	"time"
)

// maxSources bounds a Pace's memory. Past it, newcomers share one allowance.
const maxSources = 10_000

// rate allows a burst, and after that one in each interval.
type rate struct {
	burst int
	every time.Duration
}

// spend takes one from an allowance, which is the time at which it will be whole again.
func (r rate) spend(whole *time.Time, now time.Time) bool {
	owed := max(whole.Sub(now), 0) + r.every
	if owed > time.Duration(r.burst)*r.every {
		return false
	}
	*whole = now.Add(owed)
	return true
}

// A Pace bounds how often each source may do something. It is safe for concurrent use.
type Pace struct {
	rate
	mu    sync.Mutex
	whole map[netip.Prefix]time.Time
	swept time.Time
}

// NewPace allows each source a burst, and after that one in each interval.
func NewPace(burst int, every time.Duration) *Pace {
	return &Pace{rate: rate{burst, every}, whole: map[netip.Prefix]time.Time{}}
}

// Spend takes one from a source's allowance, and reports false if none is left.
func (p *Pace) Spend(addr netip.Addr) bool {
	p.mu.Lock()
	defer p.mu.Unlock()
	now := time.Now()
	if now.Sub(p.swept) > p.every {
		p.swept = now
		maps.DeleteFunc(p.whole, func(_ netip.Prefix, whole time.Time) bool { return !whole.After(now) })
	}
	source := p.key(addr)
	whole := p.whole[source]
	allowed := p.spend(&whole, now)
	p.whole[source] = whole
	return allowed
}

// Refund undoes a Spend.
func (p *Pace) Refund(addr netip.Addr) {
	p.mu.Lock()
	defer p.mu.Unlock()
	source := p.key(addr)
	if whole, known := p.whole[source]; known {
		p.whole[source] = whole.Add(-p.every)
	}
}

func (p *Pace) key(addr netip.Addr) netip.Prefix {
	source := sourceOf(addr)
	if _, known := p.whole[source]; !known && len(p.whole) >= maxSources {
		return netip.Prefix{}
	}
	return source
}
