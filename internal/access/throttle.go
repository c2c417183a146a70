package access

import (
	"fmt"
	"maps"
	"net/netip"
	"sync"
	"time"
)

// ThrottledError means that there were too many wrong passwords.
type ThrottledError struct {
	Wait time.Duration // whole seconds
}

func (e *ThrottledError) Error() string {
	return fmt.Sprintf("too many failed attempts; try again in %d seconds", e.Wait/time.Second)
}

// guesser is whose failures are counted: a name's, a network's, or those of both together.
type guesser struct {
	name    string
	network netip.Prefix
}

// allowance lets a burst of failures pass, and then one in each interval.
type allowance struct {
	guesser
	burst    int
	interval time.Duration
}

// allowances refill a name's faster than one network can drain it, so that a single stranger
// cannot lock a user out.
func allowances(name string, source netip.Addr) []allowance {
	network, _ := source.Prefix(min(source.BitLen(), 64)) // an IPv6 host has a whole /64
	name = "=" + name                                     // even an empty name differs from none
	return []allowance{
		{guesser{name, network}, 5, time.Minute},
		{guesser{network: network}, 30, 10 * time.Second},
		{guesser{name: name}, 30, 20 * time.Second},
	}
}

// throttle knows nothing of which users exist. Only an attempt that is hashed leaves a debt, and
// each is paid off within a minute, so the speed of hashing bounds the size of the map.
type throttle struct {
	mu     sync.Mutex
	paidAt map[guesser]time.Time
	swept  time.Time
}

// charge counts an attempt as failed before it is checked, so that parallel ones count too.
func (t *throttle) charge(name string, source netip.Addr, now time.Time) error {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.sweep(now)
	debt := func(a allowance) time.Duration {
		if paid := t.paidAt[a.guesser]; paid.After(now) {
			return paid.Sub(now) + a.interval
		}
		return a.interval
	}
	all := allowances(name, source)
	var wait time.Duration
	for _, a := range all {
		wait = max(wait, debt(a)-time.Duration(a.burst)*a.interval)
	}
	if wait > 0 {
		return &ThrottledError{(wait + time.Second - 1).Truncate(time.Second)}
	}
	for _, a := range all {
		t.paidAt[a.guesser] = now.Add(debt(a))
	}
	return nil
}

func (t *throttle) sweep(now time.Time) {
	if now.Sub(t.swept) > time.Minute {
		maps.DeleteFunc(t.paidAt, func(_ guesser, paid time.Time) bool { return !paid.After(now) })
		t.swept = now
	}
}

// refund takes back the charge for an attempt that was right, or was never checked.
func (t *throttle) refund(name string, source netip.Addr, now time.Time) {
	t.mu.Lock()
	defer t.mu.Unlock()
	for _, a := range allowances(name, source) {
		if paid := t.paidAt[a.guesser].Add(-a.interval); paid.After(now) {
			t.paidAt[a.guesser] = paid
		} else {
			delete(t.paidAt, a.guesser)
		}
	}
}

// forgive forgets the guesses at a password that has been replaced.
func (t *throttle) forgive(name string) {
	t.mu.Lock()
	defer t.mu.Unlock()
	maps.DeleteFunc(t.paidAt, func(g guesser, _ time.Time) bool { return g.name == "="+name })
}
