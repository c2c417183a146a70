// Package trunk is the focus's side of the telephone network: who may call, which room a number
// means, and whom the focus may call, through trunks or at registered phones.
package trunk

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net/netip"
	"sync"
	"sync/atomic"

	"github.com/focus/focus/internal/dialog"
	"github.com/focus/focus/internal/limit"
	"github.com/focus/focus/internal/registrar"
	"github.com/focus/focus/internal/sipauth"
	"github.com/focus/focus/internal/store"
)

// Options configures a Switchboard. Agent and Store are required.
type Options struct {
	Agent        *dialog.Agent
	Store        *store.Store
	Gate         *sipauth.Gate  // is told the trunks' addresses, which gain no right to record
	Allow        []netip.Prefix // sources that may call, besides trunks; empty: any
	Authenticate bool           // callers other than trunks need an account
	Lobby        string         // with Factory, a number that is not a stored room
	Factory      string
	PublicIP     netip.Addr
	Elsewhere    Elsewhere // nil on one machine
	Failures     *limit.Failures
	Log          *slog.Logger
}

// Switchboard works from a copy of the trunks, accounts and room numbers, so that a call costs
// no query. It is safe for concurrent use.
type Switchboard struct {
	opts    Options
	phones  *registrar.Registrar
	rooms   directory
	lines   atomic.Pointer[[]*line] // the enabled trunks, in the order that calls try them
	watcher atomic.Pointer[watcher]
	screen  atomic.Pointer[screen]
	refused atomic.Uint64
	passive atomic.Bool // another node registers the trunks

	ctx     context.Context // ends with the switchboard
	stop    context.CancelFunc
	running sync.WaitGroup

	loading sync.Mutex
	links   map[string]*link // the latest of each name, until it has finished
	telling sync.Mutex       // keeps the gate's updates in order
}

type watcher struct{ trunk, account func(name string) }

// New reads the store and starts to register.
func New(opts Options) (*Switchboard, error) {
	opts.Log = cmp.Or(opts.Log, slog.New(slog.DiscardHandler))
	s := &Switchboard{opts: opts, links: map[string]*link{}}
	s.ctx, s.stop = context.WithCancel(context.Background())
	s.lines.Store(new([]*line))
	s.SetScreen(opts.Allow, opts.Authenticate)
	s.Watch(func(string) {}, func(string) {})
	var tell func(registrar.Guess)
	phones := registrar.Options{OnChange: func(user string) { s.watcher.Load().account(user) }, Failures: opts.Failures, Log: opts.Log}
	if opts.Elsewhere != nil {
		phones.OnRegister, phones.OnWrong = opts.Elsewhere.Supersede, func(g registrar.Guess) { tell(g) }
		s.passive.Store(true)
	}
	if s.phones = registrar.New(phones); opts.Elsewhere != nil {
		tell = opts.Elsewhere.Guesses(s.phones.Charge)
	}
	if err := errors.Join(s.loadRooms(), s.Changed()); err != nil {
		s.Close()
		return nil, err
	}
	return s, nil
}

// Close withdraws the trunks' registrations, so it must come before the agent's.
func (s *Switchboard) Close() {
	s.loading.Lock()
	s.stop()
	s.loading.Unlock()
	s.running.Wait()
	s.phones.Close()
}

// Watch has trunk called when a registration changes state, and account when a phone comes or
// goes. Changed neither calls them nor waits for them.
func (s *Switchboard) Watch(trunk, account func(name string)) {
	s.watcher.Store(&watcher{trunk, account})
}

// Changed puts the stored trunks and accounts in force.
func (s *Switchboard) Changed() error {
	s.loading.Lock()
	defer s.loading.Unlock()
	trunks, err := s.opts.Store.Trunks(s.ctx)
	if err != nil {
		return fmt.Errorf("cannot read the trunks: %w", err)
	}
	accounts, err := s.opts.Store.Accounts(s.ctx)
	if err != nil {
		return fmt.Errorf("cannot read the accounts: %w", err)
	}
	var lines []*line
	for _, t := range trunks {
		if t.Disabled {
			continue
		}
		l, err := newLine(t)
		if err != nil {
			return fmt.Errorf("trunk %q: %w", t.Name, err)
		}
		lines = append(lines, l)
	}
	s.phones.SetAccounts(accounts)
	s.connect(lines)
	s.tellGate()
	return nil
}

// connect gives each line a link. One whose peer is unchanged keeps its registration.
func (s *Switchboard) connect(lines []*line) {
	previous, inUse := s.links, map[string]*link{}
	var starts []func()
	for _, l := range lines {
		old, wanted := previous[l.Name], peerOf(l.Trunk)
		wanted.register = wanted.register && !s.passive.Load()
		if l.link = old; old == nil || old.ctx.Err() != nil || old.peer != wanted {
			l.link = s.newLink(wanted)
			starts = append(starts, func() { l.link.run(old) })
		}
		inUse[l.Name] = l.link
	}
	for name, old := range previous {
		if inUse[name] != old {
			old.stop()
		}
		if inUse[name] == nil && !old.finished() {
			inUse[name] = old
		}
	}
	s.links = inUse
	s.lines.Store(&lines)
	for _, start := range starts {
		s.running.Go(start)
	}
}

func (s *Switchboard) tellGate() {
	if s.opts.Gate == nil {
		return
	}
	s.telling.Lock()
	defer s.telling.Unlock()
	var networks []netip.Prefix
	for _, l := range *s.lines.Load() {
		networks = append(networks, l.networks...)
		for _, at := range l.link.addresses() {
			networks = append(networks, netip.PrefixFrom(at.Addr(), at.Addr().BitLen()))
		}
	}
	s.opts.Gate.SetTrunks(networks)
}

func (s *Switchboard) line(name string) *line {
	for _, l := range *s.lines.Load() {
		if l.Name == name {
			return l
		}
	}
	return nil
}

// LocalRegistration is Registration as far as this node knows.
func (s *Switchboard) LocalRegistration(trunk string) store.Registration {
	if l := s.line(trunk); l != nil {
		return l.link.registration()
	}
	return store.Registration{State: store.RegistrationOff}
}

// Phones lists the phones that are registered with an account.
func (s *Switchboard) Phones(account string) []store.Phone {
	var phones []store.Phone
	for _, b := range s.bindings(account) {
		phones = append(phones, store.Phone{
			Contact: b.Contact, Source: b.Flow.Remote().String(), Transport: b.Flow.Transport(), UserAgent: b.UserAgent, Expires: b.Expires,
		})
	}
	return phones
}

// Counters returns totals and current amounts by name.
func (s *Switchboard) Counters() map[string]uint64 {
	counters := s.phones.Counters()
	counters["callers_refused"], counters["trunks_registered"], counters["trunks_failed"] = s.refused.Load(), 0, 0
	for _, l := range *s.lines.Load() {
		if state := l.link.registration().State; state == store.Registered || state == store.RegisterFailed {
			counters["trunks_"+state]++
		}
	}
	return counters
}
