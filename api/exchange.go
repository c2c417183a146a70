package api

import (
	"context"
	"errors"
	"net/http"
	"net/netip"
	"net/url"
	"slices"
	"strings"

	"github.com/focus/focus/internal/access"
)

// exchange is one request's origin and its response. It writes the audit entry before the first
// byte leaves, and writes nothing more once the credentials are revoked.
type exchange struct {
	http.ResponseWriter
	ctx    context.Context
	source netip.Addr
	host   string
	secure bool // the browser speaks HTTPS, to this server or to a proxy
	hops   int  // how many nodes have passed it on

	audit  *auditing // nil if there is nothing to note
	denied bool      // refused under the guise of another error
	status int
	failed error
}

type exchangeKey struct{}

func exchangeOf(ctx context.Context) *exchange { return ctx.Value(exchangeKey{}).(*exchange) }

func (s *service) newExchange(w http.ResponseWriter, r *http.Request) (*exchange, *http.Request) {
	peer, _ := netip.ParseAddrPort(r.RemoteAddr) // those without an address count as one
	x := &exchange{ResponseWriter: w, source: peer.Addr().Unmap().WithZone(""), host: r.Host}
	x.secure = r.TLS != nil || strings.HasPrefix(s.Server.PublicURL, "https:")
	if s.isProxy(x.source) {
		x.secure = x.secure || r.Header.Get("X-Forwarded-Proto") == "https"
		x.source = s.behindProxies(x.source, r.Header.Values("X-Forwarded-For"))
	}
	x.noteForwarding(r)
	// The header binds every port of a host, which would break other programs on localhost.
	if r.TLS != nil && !isLoopback(x.hostname()) {
		w.Header().Set("Strict-Transport-Security", "max-age=15552000")
	}
	x.ctx = context.WithValue(r.Context(), exchangeKey{}, x)
	return x, r.WithContext(x.ctx)
}

func (s *service) isProxy(ip netip.Addr) bool {
	return slices.ContainsFunc(s.Proxies, func(network netip.Prefix) bool { return network.Contains(ip) })
}

// behindProxies reads from the right, since a client can write anything before what proxies add.
func (s *service) behindProxies(source netip.Addr, forwardedFor []string) netip.Addr {
	for _, hop := range slices.Backward(strings.Split(strings.Join(forwardedFor, ","), ",")) {
		ip, err := netip.ParseAddr(strings.TrimSpace(hop))
		if withPort, portErr := netip.ParseAddrPort(strings.TrimSpace(hop)); portErr == nil {
			ip, err = withPort.Addr(), nil
		}
		if err != nil || !s.isProxy(source) {
			break
		}
		source = ip.Unmap().WithZone("")
	}
	return source
}

func (x *exchange) hostname() string { return (&url.URL{Host: x.host}).Hostname() }

func isLoopback(hostname string) bool {
	ip, _ := netip.ParseAddr(hostname)
	return ip.IsLoopback() || strings.HasSuffix("."+strings.ToLower(hostname), ".localhost")
}

func revoked(ctx context.Context) bool { return errors.Is(context.Cause(ctx), access.ErrRevoked) }

func (x *exchange) WriteHeader(status int) {
	if x.status != 0 {
		return
	}
	x.status = status
	if x.audit != nil {
		x.failed = x.audit.finish(x)
	}
	if x.failed != nil {
		x.Header().Del("Content-Range")
		writeProblem(x.ResponseWriter, problem(http.StatusServiceUnavailable, "recordings are not given out while the audit log cannot be written"))
		return
	}
	x.ResponseWriter.WriteHeader(status)
}

func (x *exchange) Write(data []byte) (int, error) {
	if x.WriteHeader(http.StatusOK); x.failed != nil {
		return 0, x.failed
	}
	if x.status < http.StatusBadRequest && revoked(x.ctx) {
		return 0, access.ErrRevoked
	}
	return x.ResponseWriter.Write(data)
}

// Unwrap lets handlers flush and set deadlines.
func (x *exchange) Unwrap() http.ResponseWriter { return x.ResponseWriter }
