// Package registrar checks callers' accounts, and keeps track of the phones that register with
// them (RFC 3261 section 10.3).
package registrar

import (
	"cmp"
	"context"
	"log/slog"
	"slices"
	"sync"
	"time"

	"github.com/focus/focus/internal/limit"
	"github.com/focus/focus/internal/sipauth"
	"github.com/focus/focus/internal/store"
)

const (
	sweepInterval = 5 * time.Second
	// keepAliveInterval stays under the 30 s after which many NATs forget a UDP binding.
	keepAliveInterval = 20 * time.Second
)

// Options configures a Registrar.
type Options struct {
	// OnChange tells that a phone came or went by itself, and not through SetAccounts.
	OnChange func(username string)
	// OnRegister, if set, runs before a REGISTER that other nodes must hear of is answered.
	OnRegister func(Change)
	// OnWrong, if set, is told of each wrong password. It must not block or call the registrar.
	OnWrong  func(Guess)
	Failures *limit.Failures
	Log      *slog.Logger
}

// Registrar holds accounts and their phones in memory. It is safe for concurrent use.
type Registrar struct {
	opts    Options
	stop    context.CancelFunc
	running sync.WaitGroup

	mu        sync.Mutex
	accounts  map[string]store.Account
	verifier  *sipauth.Verifier
	guesses   guesses
	bindings  map[string][]*Binding // by account, the oldest first
	wrong     uint64
	throttled uint64
}

// New returns a registrar with no accounts.
func New(opts Options) *Registrar {
	opts.Log = cmp.Or(opts.Log, slog.New(slog.DiscardHandler))
	if opts.OnChange == nil {
		opts.OnChange = func(string) {}
	}
	r := &Registrar{opts: opts, verifier: sipauth.NewVerifier(sipauth.Realm, nil), bindings: map[string][]*Binding{}}
	ctx, stop := context.WithCancel(context.Background())
	r.stop = stop
	r.running.Go(func() { r.tend(ctx) })
	return r
}

// Close forgets every account and phone.
func (r *Registrar) Close() {
	r.stop()
	r.running.Wait()
	r.SetAccounts(nil)
}

// SetAccounts replaces the accounts. Phones that registered with a password that no longer holds
// are forgotten.
func (r *Registrar) SetAccounts(list []store.Account) {
	accounts, passwords := map[string]store.Account{}, map[string]string{}
	for _, a := range list {
		accounts[a.Username], passwords[a.Username] = a, a.Password
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	for user := range r.bindings {
		if passwords[user] != r.accounts[user].Password {
			r.drop(user, func(*Binding) bool { return true })
		}
	}
	r.accounts, r.verifier = accounts, r.verifier.With(passwords)
}

// Account finds an account.
func (r *Registrar) Account(username string) (store.Account, bool) {
	r.mu.Lock()
	defer r.mu.Unlock()
	account, ok := r.accounts[username]
	return account, ok
}

// Bindings lists an account's phones that can be reached, the latest to register first.
func (r *Registrar) Bindings(username string) []*Binding {
	r.mu.Lock()
	defer r.mu.Unlock()
	live := slices.DeleteFunc(slices.Clone(r.bindings[username]), (*Binding).lapsed)
	slices.Reverse(live)
	return live
}

// Serves reports whether a phone is registered under a domain, which makes it a name of the focus.
// Only that account's own word is taken, so that no account can claim a domain for others.
func (r *Registrar) Serves(username, domain string) bool {
	return slices.ContainsFunc(r.Bindings(username), func(b *Binding) bool { return b.Domain == domain })
}

// Counters returns totals and current amounts by name.
func (r *Registrar) Counters() map[string]uint64 {
	r.mu.Lock()
	defer r.mu.Unlock()
	phones := 0
	for _, list := range r.bindings {
		phones += len(list)
	}
	return map[string]uint64{"phones_registered": uint64(phones), "passwords_wrong": r.wrong, "passwords_throttled": r.throttled}
}

// drop removes some of an account's bindings, and reports whether there were any.
func (r *Registrar) drop(user string, gone func(*Binding) bool) bool {
	before := len(r.bindings[user])
	kept := slices.DeleteFunc(r.bindings[user], func(b *Binding) bool {
		if !gone(b) {
			return false
		}
		b.release()
		return true
	})
	if r.bindings[user] = kept; len(kept) == 0 {
		delete(r.bindings, user)
	}
	return len(kept) < before
}

func (r *Registrar) tend(ctx context.Context) {
	ticker := time.NewTicker(sweepInterval)
	defer ticker.Stop()
	for {
		select {
		case <-ctx.Done():
			return
		case <-ticker.C:
		}
		changed, silent := r.sweep()
		for _, user := range changed {
			r.opts.Log.Info("a phone's registration has lapsed", "account", user)
			r.opts.OnChange(user)
		}
		for _, b := range silent {
			_ = b.Flow.KeepAlive() // a dead connection is swept next time
		}
	}
}

// sweep drops what has lapsed, and lists the phones that are due a keep-alive.
func (r *Registrar) sweep() (changed []string, silent []*Binding) {
	r.mu.Lock()
	defer r.mu.Unlock()
	now := time.Now()
	r.guesses.sweep(now)
	for user := range r.bindings {
		if r.drop(user, (*Binding).lapsed) {
			changed = append(changed, user)
		}
		for _, b := range r.bindings[user] {
			if b.behindNAT && now.Sub(b.lastSent) >= keepAliveInterval {
				b.lastSent, silent = now, append(silent, b)
			}
		}
	}
	return changed, silent
}
