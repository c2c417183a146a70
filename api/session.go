package api

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"strconv"
	"time"

	"github.com/danielgtaylor/huma/v2"

	"github.com/focus/focus/conf"
	"github.com/focus/focus/internal/access"
	"github.com/focus/focus/internal/limit"
	"github.com/focus/focus/internal/store"
)

func (s *service) addSession() {
	add(s.routes, operation("GET /session", "get-session", "Read who is signed in", http.StatusOK), s.getSession)
	add(s.routes, operation("POST /session", "sign-in", "Sign in, and get the cookie", http.StatusOK), s.signIn)
	add(s.routes, operation("DELETE /session", "sign-out", "Sign out", http.StatusNoContent), s.signOut)
	add(s.routes, operation("POST /session/setup", "set-up", "Create the first administrator, and sign them in", http.StatusOK), s.setUp)
	add(s.routes, operation("PUT /session/password", "change-password", "Change one's password, which ends one's other sessions", http.StatusNoContent), s.changePassword)
}

type session struct {
	User        *user `json:"user" doc:"Null without the cookie of a session"`
	SetupNeeded bool  `json:"setup_needed" doc:"No user administers the server yet"`
}

// TransformSchema allows the null, which huma's tags cannot do for an object.
func (session) TransformSchema(_ huma.Registry, s *huma.Schema) *huma.Schema {
	if u := s.Properties["user"]; u.Ref != "" {
		s.Properties["user"] = &huma.Schema{Description: u.Description, OneOf: []*huma.Schema{{Ref: u.Ref}, {Type: "null"}}}
	}
	return s
}

func (s *service) getSession(ctx context.Context, _ *nothing) (*reply[session], error) {
	if who := access.From(ctx); who != nil {
		return s.showSession(ctx, who.User)
	}
	return s.showSession(ctx, nil)
}

func (s *service) showSession(ctx context.Context, u *store.User) (*reply[session], error) {
	administered, err := s.Store.HasAdministrator(ctx)
	shown := session{SetupNeeded: !administered}
	if u != nil {
		shown.User = new(showUser(*u))
	}
	return &reply[session]{shown}, err
}

type login struct {
	Username string `json:"username" maxLength:"200"`
	Password string `json:"password" maxLength:"1024" writeOnly:"true"`
}

func (s *service) signIn(ctx context.Context, in *struct{ Body login }) (*reply[session], error) {
	x := exchangeOf(ctx)
	u, secret, err := s.access.SignIn(ctx, in.Body.Username, in.Body.Password, x.source)
	x.audit.Actor, x.audit.Target = u.Username, u.Username
	if errors.Is(err, access.ErrWrongPassword) {
		x.audit.Outcome, x.audit.Detail = store.OutcomeFailed, "wrong password"
		s.noteFailure(x, limit.SignIn, u.Username) // not the name as typed, which may be a password
		if u.Username == "" {
			x.audit.Detail = "no such user"
		}
		x.Header().Set("WWW-Authenticate", `Bearer realm="Focus"`)
		return nil, problem(http.StatusUnauthorized, err.Error())
	} else if err != nil {
		return nil, accessProblem(ctx, err)
	}
	x.setCookie(secret)
	return s.showSession(ctx, &u)
}

type firstAdministrator struct {
	Token    string `json:"token" writeOnly:"true" doc:"From the link that the server printed"`
	Username string `json:"username"`
	Name     string `json:"name,omitempty"`
	Password string `json:"password" writeOnly:"true"`
}

func (s *service) setUp(ctx context.Context, in *struct{ Body firstAdministrator }) (*reply[session], error) {
	u, secret, err := s.access.SetUp(ctx, in.Body.Token, store.User{Username: in.Body.Username, Name: in.Body.Name}, in.Body.Password)
	x := exchangeOf(ctx)
	if errors.Is(err, access.ErrSetupLink) {
		s.noteFailure(x, limit.SignIn, "")
	}
	if err != nil {
		return nil, accessProblem(ctx, err)
	}
	x.audit.Actor, x.audit.Target = u.Username, u.Username
	x.setCookie(secret)
	return s.showSession(ctx, &u)
}

func (s *service) signOut(ctx context.Context, _ *nothing) (*nothing, error) {
	x := exchangeOf(ctx)
	if who := access.From(ctx); who == nil || who.User == nil {
		x.audit = nil
		return &nothing{}, nil
	}
	if err := s.access.SignOut(ctx); err != nil {
		return nil, err
	}
	x.audit.Target = x.audit.Actor
	x.setCookie("")
	return &nothing{}, nil
}

type passwordChange struct {
	CurrentPassword string `json:"current_password" maxLength:"1024" writeOnly:"true"`
	Password        string `json:"password" writeOnly:"true"`
}

func (s *service) changePassword(ctx context.Context, in *struct{ Body passwordChange }) (*nothing, error) {
	x := exchangeOf(ctx)
	x.audit.Target = x.audit.Actor
	err := s.access.ChangePassword(ctx, in.Body.CurrentPassword, in.Body.Password, x.source)
	if errors.Is(err, access.ErrWrongPassword) {
		x.audit.Outcome, x.audit.Detail = store.OutcomeFailed, "wrong password"
		s.noteFailure(x, limit.SignIn, x.audit.Actor)
		return nil, fmt.Errorf("%w current_password: this is not your password", conf.ErrInvalid)
	}
	return &nothing{}, accessProblem(ctx, err)
}

func accessProblem(ctx context.Context, err error) error {
	wait := time.Second
	if throttled, ok := errors.AsType[*access.ThrottledError](err); ok {
		wait = throttled.Wait
	} else if errors.Is(err, access.ErrSetupLink) {
		return problem(http.StatusForbidden, err.Error())
	} else if !errors.Is(err, access.ErrBusy) {
		return err
	}
	exchangeOf(ctx).Header().Set("Retry-After", strconv.Itoa(int(wait/time.Second)))
	return problem(http.StatusTooManyRequests, err.Error())
}
