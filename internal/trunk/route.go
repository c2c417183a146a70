package trunk

import (
	"fmt"
	"net"
	"net/netip"
	"slices"
	"strings"

	"github.com/emiago/sipgo/sip"

	"github.com/focus/focus/conf"
	"github.com/focus/focus/internal/sipmsg"
	"github.com/focus/focus/internal/store"
)

const maxDestination = 512

// ErrNotAllowed is wrapped by the error for a destination that the focus may not call.
var ErrNotAllowed = fmt.Errorf("%w destination", conf.ErrInvalid)

// route is where a destination leads: to an account's phones, or else through trunks.
type route struct {
	who     callee
	secure  bool // it was a sips: URI
	account string
	lines   []*line
}

// Allowed reports whether Dial would try a destination. The error wraps ErrNotAllowed.
func (s *Switchboard) Allowed(to string) error {
	_, err := s.route(to)
	return err
}

// route takes only a user from the destination. Its host can narrow the choice among the
// configured ways, and is never itself contacted.
func (s *Switchboard) route(to string) (route, error) {
	uri, who, err := readDestination(to)
	if err != nil {
		return route{}, err
	}
	r := route{who: who, secure: uri.Scheme == "sips"}
	lines := slices.Clone(*s.lines.Load())
	local := uri.Host == "" || s.isOwn(uri)
	named := slices.DeleteFunc(slices.Clone(lines), func(l *line) bool { return !l.namedBy(uri) })
	for _, user := range []string{who.written, who.user} {
		if _, ok := s.phones.Account(user); ok && (local || len(named) == 0 && s.serves(user, strings.ToLower(uri.Host))) {
			r.account = user
			return r, nil
		}
	}
	// A telephone number means the same in any domain (RFC 3261 section 19.1.6).
	anywhere := who.number && (who.user[0] == '+' || strings.EqualFold(uri.UriParams.GetOr("user", ""), "phone"))
	switch {
	case len(named) > 0:
		lines = named
	case !local && !anywhere:
		return r, fmt.Errorf("%w: its host is neither this server nor a trunk", ErrNotAllowed)
	}
	r.lines = slices.DeleteFunc(lines, func(l *line) bool { return r.secure && !l.secure || !l.permits(who) })
	if len(r.lines) == 0 {
		return r, fmt.Errorf("%w: it is not an account, and no trunk's patterns allow it", ErrNotAllowed)
	}
	slices.SortStableFunc(r.lines, func(a, b *line) int { return a.trouble() - b.trouble() })
	return r, nil
}

// trouble puts a trunk that cannot register after the others.
func (l *line) trouble() int {
	if l.link.registration().State == store.RegisterFailed {
		return 1
	}
	return 0
}

// readDestination takes a number, a user name, or a tel:, sip: or sips: URI.
func readDestination(to string) (sip.Uri, callee, error) {
	unreadable := fmt.Errorf("%w: give a number, an account's name, or a tel: or sip: URI", ErrNotAllowed)
	if to = strings.TrimSpace(to); to == "" || len(to) > maxDestination {
		return sip.Uri{}, callee{}, unreadable
	}
	if address, err := sipmsg.ParseAddress(to); err == nil && strings.Contains(to, "<") {
		to = address.URI
	}
	switch scheme, _, _ := strings.Cut(strings.ToLower(to), ":"); {
	case scheme == "sip" || scheme == "sips" || scheme == "tel":
	case strings.Contains(to, "@"):
		to = "sip:" + to
	default:
		return sip.Uri{}, calleeOf(to, ""), nil
	}
	uri, err := sipmsg.ParseURI(to)
	if err != nil {
		return sip.Uri{}, callee{}, unreadable
	}
	who := readCallee(uri)
	if uri.Scheme == "tel" {
		uri = sip.Uri{}
	}
	return uri, who, nil
}

// isOwn reports whether a URI names an address that the focus listens on.
func (s *Switchboard) isOwn(uri sip.Uri) bool {
	ip, literal := sipmsg.HostIP(uri.Host)
	return literal && slices.ContainsFunc([]netip.AddrPort{s.opts.Agent.Addr(), s.opts.Agent.TLSAddr()}, func(at netip.AddrPort) bool {
		if !at.IsValid() || uri.Port != 0 && uri.Port != int(at.Port()) {
			return false
		}
		return ip == at.Addr() || ip == s.opts.PublicIP || at.Addr().IsUnspecified() && onThisMachine(ip)
	})
}

func onThisMachine(ip netip.Addr) bool {
	addresses, _ := net.InterfaceAddrs() // without them the URI is refused, which is the safe side
	return slices.ContainsFunc(addresses, func(a net.Addr) bool {
		prefix, err := netip.ParsePrefix(a.String())
		return err == nil && prefix.Addr() == ip
	})
}
