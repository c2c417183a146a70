package api

import (
	"errors"
	"net/http"
	"path"
	"strings"
	"time"

	"github.com/danielgtaylor/huma/v2"

	"github.com/focus/focus/internal/access"
	"github.com/focus/focus/internal/limit"
)

// authenticate stands before the router, so that a stranger learns nothing from a 404, 405 or 422.
func (s *service) authenticate(next http.Handler) http.Handler {
	sameOrigin := s.sameOrigin()
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		x, r := s.newExchange(w, r)
		if !isAPI(r) {
			next.ServeHTTP(w, r)
			return
		}
		protectResponse(w.Header())
		signing := isUnder(r, prefix+"/session")
		switch {
		case r.URL.Path == descriptionPath, isUnder(r, prefix+"/join"):
			next.ServeHTTP(x, r)
			return
		case signing && r.Method == http.MethodPost: // another site must not sign a browser in, either
			if sameOrigin.Check(r) != nil {
				writeProblem(w, problem(http.StatusForbidden, fromAnotherSite))
			} else {
				next.ServeHTTP(x, r)
			}
			return
		}
		presented := credentials(x, r)
		ctx, release, err := s.access.Admit(r.Context(), presented)
		if errors.Is(err, access.ErrUnknown) && presented.Token != "" { // a cookie that has expired is no attempt
			s.noteFailure(x, limit.APIToken, "")
		}
		switch {
		case errors.Is(err, access.ErrUnknown) && signing:
			next.ServeHTTP(x, r)
			return
		case errors.Is(err, access.ErrUnknown):
			writeProblem(w, unauthorized(w, presented != access.Credentials{}))
			return
		case err != nil:
			writeProblem(w, s.routes.problemFor(r.Context(), err))
			return
		}
		defer release()
		allowSlowReading(w)
		if refusal := checkCookieUse(sameOrigin, r); presented.Token == "" && refusal != "" {
			writeProblem(w, problem(http.StatusForbidden, refusal))
			return
		}
		x.ctx = ctx
		next.ServeHTTP(x, r.WithContext(ctx))
	})
}

func (s *service) noteFailure(x *exchange, kind limit.Kind, user string) {
	s.Failures.Note(limit.Attempt{Kind: kind, Source: x.source, Proven: true, Target: user})
}

// allowSlowReading lifts the server's deadline for a response, which is meant for strangers.
func allowSlowReading(w http.ResponseWriter) {
	_ = http.NewResponseController(w).SetWriteDeadline(time.Time{}) // a writer that cannot has none
}

func isAPI(r *http.Request) bool {
	return strings.HasPrefix(r.URL.Path, "/api/") || strings.HasPrefix(path.Clean(r.URL.Path), "/api/")
}

// isUnder is false for a path with dot segments, which may lead anywhere.
func isUnder(r *http.Request, root string) bool {
	return strings.HasPrefix(r.URL.Path+"/", root+"/") && path.Clean(r.URL.Path) == r.URL.Path
}

// credentials passes over other schemes, since a reverse proxy may ask for its own.
func credentials(x *exchange, r *http.Request) (c access.Credentials) {
	if scheme, token, _ := strings.Cut(r.Header.Get("Authorization"), " "); strings.EqualFold(scheme, "Bearer") {
		c.Token = strings.TrimSpace(token)
	} else if cookie, err := r.Cookie(x.cookieName()); err == nil {
		c.Session = cookie.Value
	}
	return c
}

func unauthorized(w http.ResponseWriter, presented bool) *huma.ErrorModel {
	if presented {
		w.Header().Set("WWW-Authenticate", `Bearer realm="Focus", error="invalid_token"`)
		return problem(http.StatusUnauthorized, "the token is not valid, or the session has ended")
	}
	w.Header().Set("WWW-Authenticate", `Bearer realm="Focus"`)
	return problem(http.StatusUnauthorized, "sign in, or send the header `Authorization: Bearer TOKEN`")
}
