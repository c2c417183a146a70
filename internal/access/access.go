// Package access decides who a request comes from: it keeps users, their sessions and API tokens,
// and writes the audit log.
package access

import (
	"cmp"
	"context"
	"crypto/sha256"
	"crypto/subtle"
	"encoding/hex"
	"errors"
	"log/slog"
	"sync"
	"time"

	"github.com/focus/focus/internal/store"
)

const (
	// SessionLifetime is how long a sign-in lasts, however much it is used.
	SessionLifetime = 7 * 24 * time.Hour
	sessionIdleTime = 12 * time.Hour
	// touchInterval spares most requests a write.
	touchInterval = time.Minute

	tokenActor = "token:"
)

var (
	// ErrUnknown means that a token or a session does not exist, or has expired.
	ErrUnknown = errors.New("the credentials are not valid")
	// ErrRevoked is the cause that ends a request's context when its rights change or expire.
	ErrRevoked = errors.New("the credentials were changed or revoked, or have expired")
)

// Options configures a Service. Only Store is required.
type Options struct {
	Store      *store.Store
	AdminToken string // a bearer token with every right
	SetupToken string // lets its holder create the first administrator
	Now        func() time.Time
	Log        *slog.Logger
}

// Service is safe for concurrent use.
type Service struct {
	opts     Options
	hasher   *hasher
	throttle throttle
	folds    folds
	peers    Peers

	// admitting is read-locked from a look-up until its request is in open, so that a revocation
	// which takes it finds every request that saw the old rights.
	admitting sync.RWMutex
	open      sync.Map // of *Principal
}

// New makes a Service, which needs no closing.
func New(opts Options) *Service {
	if opts.Now == nil {
		opts.Now = time.Now
	}
	opts.Log = cmp.Or(opts.Log, slog.New(slog.DiscardHandler))
	return &Service{
		opts: opts, hasher: newHasher(),
		throttle: throttle{paidAt: map[guesser]time.Time{}}, folds: folds{until: map[string]time.Time{}},
	}
}

// Principal is who one request comes from.
type Principal struct {
	store.Rights
	Actor string      // the name in the audit log
	User  *store.User // nil for a token

	digest  string
	expires time.Time // zero: never
	touch   func(context.Context) error
	revoke  context.CancelCauseFunc
}

type principalKey struct{}

// From gives the principal of a context that Admit made, or else nil.
func From(ctx context.Context) *Principal {
	p, _ := ctx.Value(principalKey{}).(*Principal)
	return p
}

// Credentials is what a request presents. A token beats a session.
type Credentials struct{ Token, Session string }

// Admit gives a context that holds the principal, and that ends with the cause ErrRevoked as soon
// as its rights no longer hold. Call release when the request is over.
func (s *Service) Admit(ctx context.Context, c Credentials) (_ context.Context, release func(), _ error) {
	ctx, p, err := s.enter(ctx, c)
	if errors.Is(err, store.ErrNotFound) {
		return nil, nil, ErrUnknown
	} else if err != nil {
		return nil, nil, err
	}
	release = func() { s.open.Delete(p); p.revoke(nil) }
	if !p.expires.IsZero() {
		leave := release
		timer := time.AfterFunc(p.expires.Sub(s.opts.Now()), func() { p.revoke(ErrRevoked) })
		release = func() { timer.Stop(); leave() }
	}
	if p.touch != nil {
		if err := p.touch(ctx); err != nil && ctx.Err() == nil { // a full disk must not lock everyone out
			s.opts.Log.Warn("cannot note the use of a session or token", "error", err)
		}
	}
	return context.WithValue(ctx, principalKey{}, p), release, nil
}

func (s *Service) enter(ctx context.Context, c Credentials) (_ context.Context, p *Principal, err error) {
	s.admitting.RLock()
	defer s.admitting.RUnlock()
	if c.Token != "" {
		p, err = s.byToken(ctx, c.Token)
	} else {
		p, err = s.bySession(ctx, c.Session)
	}
	if err != nil {
		return nil, nil, err
	}
	ctx, p.revoke = context.WithCancelCause(ctx)
	s.open.Store(p, nil)
	return ctx, p, nil
}

func (s *Service) byToken(ctx context.Context, secret string) (*Principal, error) {
	if isSecret(secret, s.opts.AdminToken) {
		return &Principal{Rights: store.Rights{Role: store.RoleAdministrator}, Actor: tokenActor + store.TokenFile}, nil
	}
	t, err := s.opts.Store.FindAPIToken(ctx, digest(secret))
	if err != nil {
		return nil, err
	}
	now := s.opts.Now()
	if !t.Expires.IsZero() && !now.Before(t.Expires) {
		return nil, ErrUnknown
	}
	p := &Principal{Rights: t.Rights, Actor: tokenActor + t.Name, digest: t.Digest, expires: t.Expires}
	if now.Sub(t.LastUsed) >= touchInterval {
		p.touch = func(ctx context.Context) error { return s.opts.Store.TouchAPIToken(ctx, t.ID, now) }
	}
	return p, nil
}

func (s *Service) bySession(ctx context.Context, secret string) (*Principal, error) {
	key, now := digest(secret), s.opts.Now()
	session, err := s.opts.Store.Session(ctx, key)
	if err != nil {
		return nil, err
	}
	left := SessionLifetime - now.Sub(session.Created)
	if left <= 0 || now.Sub(session.LastUsed) >= sessionIdleTime {
		return nil, ErrUnknown
	}
	u := &session.User
	p := &Principal{Rights: u.Rights, Actor: u.Username, User: u, digest: key, expires: now.Add(min(left, sessionIdleTime))}
	if now.Sub(session.LastUsed) >= touchInterval {
		p.touch = func(ctx context.Context) error { return s.opts.Store.TouchSession(ctx, key, now) }
	}
	return p, nil
}

// revoke ends the open requests that match, but for the one that asks, which still has to answer.
// Call it after the change is stored.
func (s *Service) revoke(ctx context.Context, matches func(*Principal) bool) {
	if s.peers.Revoked != nil {
		defer s.peers.Revoked(ctx)
	}
	s.admitting.Lock()
	defer s.admitting.Unlock()
	for key := range s.open.Range {
		if p := key.(*Principal); p != From(ctx) && matches(p) {
			p.revoke(ErrRevoked)
		}
	}
}

// digest is what is stored of a secret. Those are random, so a fast hash is enough.
func digest(secret string) string {
	sum := sha256.Sum256([]byte(secret))
	return hex.EncodeToString(sum[:])
}

// isSecret compares digests, which takes the same time whatever the length of the guess.
func isSecret(guess, secret string) bool {
	return secret != "" && subtle.ConstantTimeCompare([]byte(digest(guess)), []byte(digest(secret))) == 1
}
