package jitter

import "math"

const (
	periodLength  = 10 * tick
	periodPackets = 3
	periodsKept   = 32
	// Lateness counts once it has shown in this many periods, so one stall does not set the delay.
	recurrences = 3
	maxCushion  = 400 * millisecond
)

// transits learns how long to wait for packets. A transit is a packet's time of arrival less its
// place on the timeline; it is on time if it plays at an offset of at least that.
type transits struct {
	target span // the offset that the network calls for

	closed        int
	current, last extremes
	began         span
	packets       int
	periods       [periodsKept]extremes // last, since most ticks leave it alone
}

type extremes struct{ low, high span }

func (t *transits) fastest() span { return min(t.current.low, t.last.low) }

func (t *transits) observe(transit, clock span) {
	if t.packets >= periodPackets && clock-t.began >= periodLength {
		t.closePeriod()
	}
	if t.packets == 0 {
		t.current, t.began = extremes{transit, transit}, clock
		if t.closed == 0 {
			t.last, t.target = t.current, transit
		}
	}
	t.packets++
	t.current = extremes{min(t.current.low, transit), max(t.current.high, transit)}
	if t.closed < recurrences { // too early to tell habit from accident
		t.target = max(t.target, transit)
	}
	t.target = min(t.target, t.fastest()+maxCushion)
}

func (t *transits) closePeriod() {
	t.periods[t.closed%periodsKept], t.last = t.current, t.current
	t.closed++
	t.packets = 0
	if t.closed < recurrences {
		return
	}
	highs, spreads := newPodium(), newPodium()
	for _, p := range t.periods[:min(t.closed, periodsKept)] {
		highs.enter(p.high)
		spreads.enter(p.high - p.low)
	}
	// The second term lets go of old transits at once when the path has become steadily faster.
	t.target = max(min(highs.least(), t.last.high+spreads.least()), t.last.low)
}

// podium keeps the few largest values, largest first.
type podium [recurrences]span

func newPodium() (p podium) {
	for i := range p {
		p[i] = math.MinInt64
	}
	return p
}

func (p *podium) enter(v span) {
	for i := range p {
		p[i], v = max(p[i], v), min(p[i], v)
	}
}

func (p *podium) least() span { return p[len(p)-1] }
