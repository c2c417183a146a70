package limit

import (
	"log/slog"
	"net/netip"
	"sync"
	"sync/atomic"
	"time"
)

// Kind is what was guessed at.
type Kind string

// The kinds. Filters match them, so they never change.
const (
	SIPPassword Kind = "sip-password"
	SIPPIN      Kind = "sip-pin"
	GuestPIN    Kind = "guest-pin"
	SignIn      Kind = "sign-in"
	APIToken    Kind = "api-token"
)

// An Attempt is a wrong guess at a secret.
type Attempt struct {
	Kind   Kind
	Source netip.Addr
	// Proven says that the sender has read an answer sent to Source, so the address is not forged.
	Proven bool
	Target string // the account or room; never what may be a secret
}

// Failures logs attempts in the one form that deploy/fail2ban matches. It is safe for concurrent
// use, and a nil Failures logs nothing.
type Failures struct {
	log            *slog.Logger
	known          Known
	sources        *Pace
	total, skipped atomic.Uint64

	mu sync.Mutex
	// Forged attempts cost their sender nothing, so they must not crowd out those that lead to a ban.
	banning, others time.Time
}

// NewFailures returns a log that never asks for a known address to be banned.
func NewFailures(log *slog.Logger, known Known) *Failures {
	return &Failures{log: log, known: known, sources: NewPace(30, 3*time.Second)}
}

// Note logs an attempt, unless there have been too many.
func (f *Failures) Note(a Attempt) {
	if f == nil {
		return
	}
	f.total.Add(1)
	source := a.Source.Unmap().WithZone("")
	ban := a.Proven && source.IsValid() && !f.known(source)
	if !f.fits(source, ban) {
		f.skipped.Add(1)
		return
	}
	// Whatever the sender chose comes last, where no filter looks.
	f.log.Warn("failed attempt", "kind", string(a.Kind), "source", source.String(), "ban", ban, "target", clip(a.Target))
}

func (f *Failures) fits(source netip.Addr, ban bool) bool {
	f.mu.Lock()
	defer f.mu.Unlock()
	if !ban {
		return noise().spend(&f.others, time.Now())
	}
	return f.sources.Spend(source) && rate{1000, 50 * time.Millisecond}.spend(&f.banning, time.Now())
}

// Counts gives how many attempts failed, and how many of those were not logged.
func (f *Failures) Counts() (total, skipped uint64) { return f.total.Load(), f.skipped.Load() }
