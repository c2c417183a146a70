package trunk

import (
	"encoding/json"
	"slices"

	"github.com/focus/focus/internal/dialog"
	"github.com/focus/focus/internal/registrar"
	"github.com/focus/focus/internal/store"
)

// Elsewhere is the switchboards of a cluster's other nodes.
type Elsewhere interface {
	Phones(account string) []registrar.Record
	Supersede(registrar.Change)
	// Guesses has wrong passwords at other nodes heard, and gives the way to tell them of those here.
	Guesses(hear func(registrar.Guess)) (tell func(registrar.Guess))
	// Registration reports false unless another node registers the trunks, and answers.
	Registration(trunk string) (store.Registration, bool)
}

// Attach makes this the verdict of every later Screen, here or on another node. A digest's nonce is
// good only once, and only where it was made.
func (o Origin) Attach(in *dialog.Incoming) {
	in.Note, _ = json.Marshal(o) //nolint:errchkjson // it is only strings and booleans
}

func attached(in *dialog.Incoming) (o Origin, ok bool) {
	ok = in.Note != nil && json.Unmarshal(in.Note, &o) == nil
	return o, ok
}

// Exists reports whether a number is a stored room, the lobby or the factory.
func (s *Switchboard) Exists(number string) bool {
	s.rooms.mu.RLock()
	defer s.rooms.mu.RUnlock()
	return s.rooms.exact[number]
}

// SetRegistering says whether this is the node that registers the trunks. In a cluster it is not at first.
func (s *Switchboard) SetRegistering(on bool) error {
	if s.passive.Swap(!on) == !on {
		return nil
	}
	err := s.Changed()
	if err != nil {
		s.passive.Store(on) // to be tried again
	}
	return err
}

// Registration tells how a trunk stands with its registrar.
func (s *Switchboard) Registration(trunk string) store.Registration {
	if l := s.line(trunk); l == nil || !l.Register || !s.passive.Load() {
		return s.LocalRegistration(trunk)
	}
	if state, ok := s.opts.Elsewhere.Registration(trunk); ok && state.State != store.RegistrationOff {
		return state
	}
	return store.Registration{State: store.Registering}
}

// LocalPhones lists the phones that have registered with this node, for another.
func (s *Switchboard) LocalPhones(account string) (records []registrar.Record) {
	for _, b := range s.phones.Bindings(account) {
		records = append(records, registrar.Record{
			Contact: b.Contact, Domain: b.Domain, UserAgent: b.UserAgent, Path: b.Path, Expires: b.Expires,
			Flow: s.opts.Agent.Lend(b.Flow.(*dialog.Flow)), // Register gave it nothing else
		})
	}
	return records
}

// Supersede takes another node's word that phones have registered or left there.
func (s *Switchboard) Supersede(c registrar.Change) { s.phones.Supersede(c) }

// bindings lists an account's phones on every node.
func (s *Switchboard) bindings(account string) []*registrar.Binding {
	all := s.phones.Bindings(account)
	if s.opts.Elsewhere == nil {
		return all
	}
	for _, r := range s.opts.Elsewhere.Phones(account) {
		flow, path := s.opts.Agent.Borrow(r.Flow)
		all = append(all, &registrar.Binding{
			Contact: r.Contact, Domain: r.Domain, UserAgent: r.UserAgent, Path: r.Path, Expires: r.Expires,
			Flow: flow, Local: path.Local, Advertised: path.Advertised,
		})
	}
	return all
}

// serves is the registrar's Serves for every node.
func (s *Switchboard) serves(account, domain string) bool {
	return s.phones.Serves(account, domain) ||
		s.opts.Elsewhere != nil && slices.ContainsFunc(s.bindings(account), func(b *registrar.Binding) bool { return b.Domain == domain })
}
