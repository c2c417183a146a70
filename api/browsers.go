package api

import (
	"net"
	"net/http"
	"net/url"
	"strings"
	"time"

	"github.com/focus/focus/internal/access"
)

const (
	// A browser that opens a recording's address may play or save it, and nothing in it can run.
	// That matters for metadata, whose XML another client wrote.
	contentPolicy = "default-src 'none'; media-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'; " +
		"sandbox allow-same-origin allow-downloads"

	cookieStem      = "focus_session"
	fromAnotherSite = "the request came from another site; if a proxy changes the Host header, set --public-url"
)

func protectResponse(header http.Header) {
	header.Set("Cache-Control", "no-store")
	header.Set("Content-Security-Policy", contentPolicy)
	header.Set("Cross-Origin-Resource-Policy", "same-origin")
	header.Set("Referrer-Policy", "no-referrer")
	header.Set("X-Frame-Options", "DENY")
}

// sameOrigin judges a request that changes something by Sec-Fetch-Site, or else by Origin.
func (s *service) sameOrigin() *http.CrossOriginProtection {
	protection := http.NewCrossOriginProtection()
	if public, err := url.Parse(s.Server.PublicURL); err == nil && public.Host != "" {
		_ = protection.AddTrustedOrigin(public.Scheme + "://" + public.Host) // it fails only for what is no origin
	}
	return protection
}

// checkCookieUse says why a request may not use its cookie, if it may not. SameSite is not enough:
// it counts other ports and sibling hosts as the same site.
func checkCookieUse(sameOrigin *http.CrossOriginProtection, r *http.Request) string {
	site := r.Header.Get("Sec-Fetch-Site")
	switch {
	case site == "cross-site", site == "same-site", sameOrigin.Check(r) != nil:
		return fromAnotherSite
	case r.Method != http.MethodGet && r.Method != http.MethodHead && r.Header.Get("X-Requested-With") != "focus":
		return "a request that changes something with the cookie needs the header `X-Requested-With: focus`"
	}
	return ""
}

// cookieName holds the port, because instances on one host share a browser's cookies. The prefix
// keeps sibling hosts and plain HTTP from setting it.
func (x *exchange) cookieName() string {
	name := cookieStem
	if _, port, err := net.SplitHostPort(x.host); err == nil && port != "" && strings.Trim(port, "0123456789") == "" {
		name += "_" + port
	}
	if x.secure {
		name = "__Host-" + name
	}
	return name
}

// setCookie removes the cookie if the secret is empty.
func (x *exchange) setCookie(secret string) {
	age := int(access.SessionLifetime / time.Second)
	if secret == "" {
		age = -1
	}
	http.SetCookie(x, &http.Cookie{ //nolint:gosec // Secure would keep the cookie from a console on plain HTTP
		Name: x.cookieName(), Value: secret, Path: "/", MaxAge: age, Secure: x.secure, HttpOnly: true, SameSite: http.SameSiteStrictMode,
	})
}
