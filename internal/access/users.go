package access

import (
	"context"
	"crypto/rand"
	"slices"

	"github.com/focus/focus/internal/store"
)

// tokenPrefix lets people and secret scanners recognise a token.
const tokenPrefix = "focus_"

// CreateUser adds a user with a password.
func (s *Service) CreateUser(ctx context.Context, u store.User, password string) (_ store.User, err error) {
	if u.PasswordHash, err = s.hasher.hash(ctx, u.Username, password); err != nil {
		return u, err
	}
	return s.opts.Store.CreateUser(ctx, u)
}

// UpdateUser changes a user, and their password unless that is nil. New rights end their open
// requests. A new password ends their sessions, but for the one that asks.
func (s *Service) UpdateUser(ctx context.Context, username string, password *string, change func(*store.User) error) (u store.User, err error) {
	var hash, keep string
	if password != nil {
		if hash, err = s.hasher.hash(ctx, username, *password); err != nil {
			return u, err
		}
	}
	if self := From(ctx); self != nil {
		keep = self.digest
	}
	// A commit that the client's leaving interrupts might hold without the revocation below.
	u, err = s.opts.Store.UpdateUser(context.WithoutCancel(ctx), username, keep, func(u *store.User) error {
		err := change(u)
		if password != nil {
			u.PasswordHash = hash
		}
		return err
	})
	if err != nil {
		return u, err
	}
	if password != nil {
		s.throttle.forgive(u.Username)
		s.peers.guessed(Guess{Name: u.Username, Forgiven: true})
	}
	s.revoke(ctx, func(p *Principal) bool {
		return p.is(u.Username) && (p.Role != u.Role || !slices.Equal(p.Rooms, u.Rooms) || password != nil && p.digest != keep)
	})
	return u, nil
}

// DeleteUser removes a user, and ends their sessions and open requests.
func (s *Service) DeleteUser(ctx context.Context, username string) error {
	if err := s.opts.Store.DeleteUser(context.WithoutCancel(ctx), username); err != nil {
		return err
	}
	s.revoke(ctx, func(p *Principal) bool { return p.is(store.Login(username)) })
	return nil
}

func (p *Principal) is(username string) bool { return p.User != nil && p.User.Username == username }

// IssueToken adds an API token and gives its secret, which is kept nowhere.
func (s *Service) IssueToken(ctx context.Context, t store.APIToken) (store.APIToken, string, error) {
	secret := tokenPrefix + rand.Text()
	t.Digest = digest(secret)
	t, err := s.opts.Store.CreateAPIToken(ctx, t)
	return t, secret, err
}

// RevokeToken removes an API token, and ends its open requests.
func (s *Service) RevokeToken(ctx context.Context, id string) (store.APIToken, error) {
	t, err := s.opts.Store.APIToken(ctx, id)
	if err != nil {
		return t, err
	}
	if err := s.opts.Store.DeleteAPIToken(context.WithoutCancel(ctx), id); err != nil {
		return t, err
	}
	s.revoke(ctx, func(p *Principal) bool { return p.digest == t.Digest })
	return t, nil
}
