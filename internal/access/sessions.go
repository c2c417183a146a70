package access

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"net/netip"

	"github.com/focus/focus/conf"
	"github.com/focus/focus/internal/store"
)

var (
	// ErrWrongPassword does not tell whether the user exists.
	ErrWrongPassword = errors.New("the user name or the password is wrong")
	// ErrSetupLink means that a set-up link is wrong, from an earlier start, or used.
	ErrSetupLink = errors.New("this set-up link is not valid: each works once, and only until the server restarts")
)

// SignIn checks a password and gives the secret of a new session. Beside an error, the user has a
// name if there is such a user. That is for the audit log, and not for whoever asked.
func (s *Service) SignIn(ctx context.Context, username, password string, source netip.Addr) (store.User, string, error) {
	u, err := s.opts.Store.User(ctx, username)
	if err != nil && !errors.Is(err, store.ErrNotFound) {
		return u, "", err
	}
	if err := s.verify(ctx, store.Login(username), u.PasswordHash, password, source); err != nil {
		return u, "", err
	}
	return s.startSession(ctx, u)
}

func (s *Service) verify(ctx context.Context, name, hash, password string, source netip.Addr) error {
	if err := s.throttle.charge(name, source, s.opts.Now()); err != nil {
		return err
	}
	right, err := s.hasher.matches(ctx, hash, password)
	if err == nil && !right {
		s.peers.guessed(Guess{Name: name, Source: source})
		return ErrWrongPassword
	}
	s.throttle.refund(name, source, s.opts.Now())
	return err
}

func (s *Service) startSession(ctx context.Context, u store.User) (store.User, string, error) {
	secret := rand.Text()
	stored, err := s.opts.Store.CreateSession(ctx, u, digest(secret), s.opts.Now())
	if errors.Is(err, store.ErrNotFound) {
		return u, "", ErrWrongPassword
	} else if err != nil {
		return u, "", err
	}
	return stored, secret, nil
}

// SetUp creates the first administrator, and signs them in.
func (s *Service) SetUp(ctx context.Context, token string, u store.User, password string) (store.User, string, error) {
	done, err := s.opts.Store.HasAdministrator(ctx)
	if err != nil {
		return u, "", err
	}
	if done || !isSecret(token, s.opts.SetupToken) {
		return u, "", ErrSetupLink
	}
	if u.PasswordHash, err = s.hasher.hash(ctx, u.Username, password); err != nil {
		return u, "", err
	}
	if u, err = s.opts.Store.CreateFirstAdministrator(ctx, u); errors.Is(err, store.ErrSetUp) {
		return u, "", ErrSetupLink
	} else if err != nil {
		return u, "", err
	}
	return s.startSession(ctx, u)
}

// SignOut ends the session of the context's principal, if it has one.
func (s *Service) SignOut(ctx context.Context) error {
	self := From(ctx)
	if self == nil || self.User == nil {
		return nil
	}
	if err := s.opts.Store.DeleteSession(context.WithoutCancel(ctx), self.digest); err != nil {
		return err
	}
	s.revoke(ctx, func(p *Principal) bool { return p.digest == self.digest })
	return nil
}

// ChangePassword gives the context's user a new password, and ends their other sessions.
func (s *Service) ChangePassword(ctx context.Context, current, password string, source netip.Addr) error {
	u := From(ctx).User
	if u == nil {
		return fmt.Errorf("%w: a token has no password; use PATCH /users/{username}", conf.ErrConflict)
	}
	if err := s.verify(ctx, u.Username, u.PasswordHash, current, source); err != nil {
		return err
	}
	_, err := s.UpdateUser(ctx, u.Username, &password, func(now *store.User) error {
		if now.PasswordHash != u.PasswordHash { // an administrator has reset it meanwhile
			return ErrWrongPassword
		}
		return nil
	})
	return err
}
