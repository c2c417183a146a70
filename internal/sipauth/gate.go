package sipauth

import (
	"net/netip"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/emiago/sipgo/sip"

	"github.com/focus/focus/internal/dialog"
	"github.com/focus/focus/internal/limit"
)

// Realm is the digest realm of recording clients' accounts.
const Realm = "focus"

// How many wrong passwords one source may send at once, and how soon each comes back.
const guessBurst, guessInterval = 100, 3 * time.Second

// Gate decides who may start recording sessions and assert identities. The zero
// value admits only holders of a verified client certificate.
type Gate struct {
	Failures *limit.Failures // set before the first request

	checking sync.Mutex // so that right passwords which arrive together do not use an allowance up
	settings atomic.Pointer[gateSettings]
	trunks   atomic.Pointer[[]netip.Prefix]
}

type gateSettings struct {
	trusted, proxies []netip.Prefix
	verifier         *Verifier // nil without accounts
	// Guesses whose source may be forged count apart, so that they cannot shut its true owner out.
	proven, unproven *limit.Pace
}

// NewGate returns a gate. Sources in trusted may record and assert identities.
// Those in proxies relay for others, so they may only assert. For a source in
// both the narrower network decides, and trust wins a tie.
func NewGate(trusted, proxies []netip.Prefix, accounts map[string]string) *Gate {
	g := new(Gate)
	g.Set(trusted, proxies, accounts)
	return g
}

// Set replaces what NewGate was given, at any time. Challenges that are under way stay good.
func (g *Gate) Set(trusted, proxies []netip.Prefix, accounts map[string]string) {
	next := &gateSettings{trusted: slices.Clone(trusted), proxies: slices.Clone(proxies)}
	if len(accounts) > 0 {
		next.verifier = NewVerifier(Realm, accounts)
		next.proven, next.unproven = limit.NewPace(guessBurst, guessInterval), limit.NewPace(guessBurst, guessInterval)
		if old := g.current(); old.verifier != nil {
			next.verifier.nonces, next.proven, next.unproven = old.verifier.nonces, old.proven, old.unproven
		}
	}
	g.settings.Store(next)
}

func (g *Gate) current() gateSettings {
	if set := g.settings.Load(); set != nil {
		return *set
	}
	return gateSettings{}
}

// SetTrunks names the networks that trunks call from. Like proxies they relay for
// others, but they may not assert identities. It is safe at any time.
func (g *Gate) SetTrunks(networks []netip.Prefix) { g.trunks.Store(new(slices.Clone(networks))) }

// relayMatch is longestMatch over proxies and trunks.
func (g *Gate) relayMatch(set gateSettings, source netip.AddrPort) int {
	longest := longestMatch(set.proxies, source)
	if trunks := g.trunks.Load(); trunks != nil {
		longest = max(longest, longestMatch(*trunks, source))
	}
	return longest
}

// MayRecord reports whether an INVITE may start a recording session, and
// otherwise gives its refusal. A proxy's address and certificate say nothing
// about who is behind it, so what it relays needs an account.
func (g *Gate) MayRecord(in *dialog.Incoming) (dialog.Reply, bool) {
	set := g.current()
	trust, proxy := longestMatch(set.trusted, in.Source), g.relayMatch(set, in.Source)
	if trust >= proxy && (trust >= 0 || len(in.Certificates) > 0) {
		return dialog.Reply{}, true
	}
	if set.verifier == nil {
		return dialog.Reply{Status: sip.StatusForbidden, Warning: "this source is not trusted to start recording sessions"}, false
	}
	return g.authenticate(set, in.Request, in.Source.Addr())
}

func (g *Gate) authenticate(set gateSettings, req *sip.Request, source netip.Addr) (dialog.Reply, bool) {
	challenge := func(stale bool) (dialog.Reply, bool) {
		return dialog.Reply{Status: sip.StatusUnauthorized, Headers: set.verifier.Challenge(req, stale, "")}, false
	}
	claim, claimed := set.verifier.Claim(req)
	if !claimed {
		return challenge(false)
	}
	guesses := set.unproven
	if claim.Proven {
		guesses = set.proven
	}
	g.checking.Lock()
	defer g.checking.Unlock()
	switch {
	case guesses.Spend(source):
	case claim.Proven:
		return dialog.Reply{
			Status: sip.StatusServiceUnavailable, Warning: "too many wrong passwords from this address",
			Headers: []sip.Header{sip.NewHeader("Retry-After", "3")},
		}, false
	default: // unchecked; the true owner of the address comes back with this nonce
		return challenge(true)
	}
	_, ok, wrong := set.verifier.verify(req)
	if wrong != nil {
		g.Failures.Note(limit.Attempt{Kind: limit.SIPPassword, Source: source, Proven: wrong.Proven, Target: wrong.User})
		return challenge(false)
	}
	if guesses.Refund(source); !ok {
		return challenge(true)
	}
	return dialog.Reply{}, true
}

// Knows reports whether an address is trusted, a proxy's or a trunk's.
func (g *Gate) Knows(addr netip.Addr) bool {
	set, source := g.current(), netip.AddrPortFrom(addr, 0)
	return longestMatch(set.trusted, source) >= 0 || g.relayMatch(set, source) >= 0
}

// Trusts reports whether a source speaks for itself and is trusted. A proxy is
// not, unless a trusted network around it is at least as narrow.
func (g *Gate) Trusts(source netip.AddrPort) bool {
	set := g.current()
	trust := longestMatch(set.trusted, source)
	return trust >= 0 && trust >= g.relayMatch(set, source)
}

// MayAssert reports whether a source's P-Asserted-Identity is believed (RFC 3325).
func (g *Gate) MayAssert(source netip.AddrPort) bool {
	set := g.current()
	return longestMatch(set.trusted, source) >= 0 || longestMatch(set.proxies, source) >= 0
}

// longestMatch returns the length of the narrowest network around source, or -1.
func longestMatch(networks []netip.Prefix, source netip.AddrPort) int {
	longest := -1
	for _, network := range networks {
		if network.Contains(source.Addr().Unmap().WithZone("")) {
			longest = max(longest, network.Bits())
		}
	}
	return longest
}
