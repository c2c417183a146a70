// Package door checks PINs, and limits how fast anyone can guess at them.
package door

import (
	"crypto/subtle"
	"net/netip"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/focus/focus/conf"
	"github.com/focus/focus/internal/limit"
)

const (
	burst = 10               // wrong guesses that one origin may make at once at one room
	heal  = 30 * time.Second // after which it may make one more
	// Callers behind one relay choose their own addresses, so together they have a limit too.
	relayBurst = 40
	relayHeal  = 6 * time.Second
	// A stranger's guesses at all rooms together.
	roamingBurst = 100
	roamingHeal  = 3 * time.Second
	// maxOrigins bounds the memory. Past it, new origins of a room share one allowance.
	maxOrigins = 50_000
)

// Verdict is what a PIN opens.
type Verdict uint8

// The verdicts. Throttled says nothing of whether the PIN was right.
const (
	Wrong Verdict = iota
	Throttled
	Participant
	Moderator
)

// Door remembers recent wrong guesses. It is safe for concurrent use, and its zero value is ready.
type Door struct {
	mu     sync.Mutex
	healed map[guesser]time.Time // when each will have its whole allowance back
	swept  time.Time
	tell   func(Guess)

	known   limit.Known // nil until LimitStrangers
	roaming *limit.Pace
}

// LimitStrangers gives each unknown address one allowance over all rooms too. Call it before the first guess.
func (d *Door) LimitStrangers(known limit.Known) {
	d.known, d.roaming = known, limit.NewPace(roamingBurst, roamingHeal)
}

// stranger gives an address of an origin that is neither known nor a caller behind a relay.
func (d *Door) stranger(origin string) (netip.Addr, bool) {
	addr, err := netip.ParseAddr(strings.TrimSuffix(origin, "/64"))
	return addr, err == nil && d.known != nil && !addr.IsUnspecified() && !d.known(addr) // ::/64 is loopback's
}

type guesser struct{ room, origin string }

// allowance is how many guesses someone may make at once, and how soon each comes back.
type allowance struct {
	who   guesser
	burst int
	heal  time.Duration
}

// Origin names whoever guesses from an address. An IPv6 host commands a whole /64.
func Origin(source netip.Addr) string {
	if source = source.Unmap(); source.Is6() {
		return netip.PrefixFrom(source, 64).Masked().String()
	}
	return source.String()
}

// Check tries a PIN on a room.
func (d *Door) Check(room conf.Room, origin, pin string) Verdict {
	switch {
	case !d.Spend(room.Number, origin):
		return Throttled
	case matches(pin, room.ModeratorPIN):
		d.Refund(room.Number, origin)
		return Moderator
	case matches(pin, room.PIN):
		d.Refund(room.Number, origin)
		return Participant
	default:
		return Wrong
	}
}

func matches(typed, pin string) bool {
	return pin != "" && subtle.ConstantTimeCompare([]byte(typed), []byte(pin)) == 1
}

// Spend takes one guess from an origin's allowance at a room, and reports false if none is left.
// The origin of a caller behind a trunk or proxy is that relay's, a space and the caller's address.
func (d *Door) Spend(room, origin string) bool {
	d.mu.Lock()
	defer d.mu.Unlock()
	now := time.Now()
	d.sweep(now)
	owed := func(a allowance) time.Duration { return max(d.healed[a.who].Sub(now), 0) + a.heal }
	allowances := d.allowances(room, origin)
	if slices.ContainsFunc(allowances, func(a allowance) bool { return owed(a) > time.Duration(a.burst)*a.heal }) {
		return false
	}
	if addr, ok := d.stranger(origin); ok && !d.roaming.Spend(addr) {
		return false
	}
	for _, a := range allowances {
		d.healed[a.who] = now.Add(owed(a))
	}
	d.share(Guess{Room: room, Origin: origin})
	return true
}

// Refund gives back a guess that was right.
func (d *Door) Refund(room, origin string) {
	d.mu.Lock()
	defer d.mu.Unlock()
	d.refund(room, origin)
	d.share(Guess{Room: room, Origin: origin, Right: true})
}

func (d *Door) refund(room, origin string) {
	if addr, ok := d.stranger(origin); ok {
		d.roaming.Refund(addr)
	}
	for _, a := range d.allowances(room, origin) {
		if at, known := d.healed[a.who]; known {
			d.healed[a.who] = at.Add(-a.heal)
		}
	}
}

func (d *Door) allowances(room, origin string) []allowance {
	all := []allowance{{d.key(room, origin), burst, heal}}
	if relay, _, relayed := strings.Cut(origin, " "); relayed && all[0].who.origin != "" {
		all = append(all, allowance{guesser{room, relay + " "}, relayBurst, relayHeal})
	}
	return all
}

func (d *Door) key(room, origin string) guesser {
	who := guesser{room, origin}
	if _, known := d.healed[who]; !known && len(d.healed) >= maxOrigins {
		who.origin = ""
	}
	return who
}

func (d *Door) sweep(now time.Time) {
	if now.Sub(d.swept) < heal {
		return
	}
	owing := map[guesser]time.Time{}
	for who, at := range d.healed {
		if at.After(now) {
			owing[who] = at
		}
	}
	d.healed, d.swept = owing, now
}
