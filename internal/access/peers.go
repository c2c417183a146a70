package access

import (
	"context"
	"net/netip"
	"slices"

	"github.com/focus/focus/internal/store"
)

// Peers is how a Service tells those of a cluster's other nodes what they cannot see in the store.
// Either function may be nil.
type Peers struct {
	Revoked func(context.Context) // they should Recheck
	Guessed func(Guess)           // they should Hear it; it must not wait
}

// Guess is a wrong password, or with Forgiven the end of all that were tried for a name.
type Guess struct {
	Name     string     `json:"name"`
	Source   netip.Addr `json:"source"`
	Forgiven bool       `json:"forgiven,omitempty"`
}

// Share connects the Service to the other nodes'. Call it before the first request.
func (s *Service) Share(peers Peers) { s.peers = peers }

func (p Peers) guessed(g Guess) {
	if p.Guessed != nil {
		g.Name = g.Name[:min(len(g.Name), 200)] // no user's is longer
		p.Guessed(g)
	}
}

// Hear counts a guess that was made on another node, even past the allowance.
func (s *Service) Hear(g Guess) {
	if g.Forgiven {
		s.throttle.forgive(g.Name)
		return
	}
	t, now := &s.throttle, s.opts.Now()
	t.mu.Lock()
	defer t.mu.Unlock()
	t.sweep(now)
	for _, a := range allowances(g.Name, g.Source) {
		t.paidAt[a.guesser] = now.Add(max(t.paidAt[a.guesser].Sub(now), 0) + a.interval)
	}
}

// Recheck ends the open requests whose credentials are gone, have other rights now, or cannot be read.
func (s *Service) Recheck(ctx context.Context) {
	byDigest := map[string][]*Principal{}
	s.admitting.Lock()
	for key := range s.open.Range {
		if p := key.(*Principal); p.digest != "" {
			byDigest[p.digest] = append(byDigest[p.digest], p)
		}
	}
	s.admitting.Unlock()
	for _, same := range byDigest {
		now, err := s.storedRights(ctx, same[0])
		for _, p := range same {
			if err != nil || p.Role != now.Role || !slices.Equal(p.Rooms, now.Rooms) {
				p.revoke(ErrRevoked)
			}
		}
	}
}

func (s *Service) storedRights(ctx context.Context, p *Principal) (store.Rights, error) {
	if p.User == nil {
		token, err := s.opts.Store.FindAPIToken(ctx, p.digest)
		return token.Rights, err
	}
	session, err := s.opts.Store.Session(ctx, p.digest)
	return session.User.Rights, err
}
