package registrar

import (
	"net/netip"
	"slices"
	"time"

	"github.com/focus/focus/internal/sipmsg"
	"github.com/focus/focus/internal/sipnet"
)

// In a cluster a binding stays with the node that has the phone's connection or NAT binding.

// Record is a binding as other nodes are told of it.
type Record struct {
	Contact, Domain, UserAgent string
	Path                       []string
	Expires                    time.Time
	Flow                       sipnet.Loan
}

// Change names the phones of an account whose bindings on other nodes no longer hold.
type Change struct {
	Account string
	All     bool
	Phones  []Identity
}

// Identity tells an account's phones apart.
type Identity struct {
	Contact, Instance, RegID, CallID string
	Source                           netip.Addr
}

func (b *Binding) identity() Identity {
	return Identity{b.Contact, b.instance, b.regID, b.callID, b.Flow.Remote().Addr()}
}

func (p Identity) same(other Identity) bool {
	if p.Instance != "" && other.Instance != "" {
		return p.Instance == other.Instance && p.RegID == other.RegID
	}
	// Phones behind two NATs can have the same private address.
	return sipmsg.SameURI(p.Contact, other.Contact) && (p.CallID == other.CallID || p.Source == other.Source)
}

// Supersede drops the bindings that a REGISTER at another node has replaced or removed.
func (r *Registrar) Supersede(c Change) {
	r.mu.Lock()
	dropped := r.drop(c.Account, func(b *Binding) bool { return c.All || slices.ContainsFunc(c.Phones, b.identity().same) })
	r.mu.Unlock()
	if dropped {
		r.opts.OnChange(c.Account)
	}
}

// Guess is a wrong password.
type Guess struct{ Origin, User string }

// Charge counts a wrong password that another node was given.
func (r *Registrar) Charge(g Guess) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.guesses.charge(guesser{g.Origin, g.User}, time.Now())
}

// changeOf is what other nodes must hear of an accepted REGISTER. A mere refresh is nothing to them.
func changeOf(user string, wanted []*Binding, everything, changed bool) *Change {
	c := &Change{Account: user, All: everything}
	for _, b := range wanted {
		if changed || b.life == 0 {
			c.Phones = append(c.Phones, b.identity())
		}
	}
	if !everything && len(c.Phones) == 0 {
		return nil
	}
	return c
}
