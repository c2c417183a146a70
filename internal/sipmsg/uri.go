package sipmsg

import (
	"errors"
	"fmt"
	"net/netip"
	"net/url"
	"strings"

	"github.com/emiago/sipgo/sip"
)

// ParseURI reads a URI of any scheme. Parameter names come back in lower case,
// and a tel: URI has its number in User. Errors do not repeat the text, which
// may hold a password.
func ParseURI(text string) (sip.Uri, error) {
	var uri sip.Uri
	if err := sip.ParseUri(markHost(escapeURI(strings.TrimSpace(text))), &uri); err != nil || uri.Scheme == "" {
		return sip.Uri{}, errors.New("not a URI such as sip:name@host:port")
	}
	if uri.Scheme != "sip" && uri.Scheme != "sips" {
		if uri.Raw() == "" {
			return sip.Uri{}, errors.New("URI has only a scheme")
		}
		if uri.Scheme == "tel" {
			uri.User, _, _ = strings.Cut(uri.Raw(), ";")
		}
		return uri, nil
	}
	if _, literal := HostIP(uri.Host); !literal && !madeOf(uri.Host, "-._") {
		return sip.Uri{}, errors.New("URI has no valid host")
	}
	if uri.Port < 0 || uri.Port > 65535 {
		return sip.Uri{}, fmt.Errorf("URI port %d is out of range", uri.Port)
	}
	for i := range uri.UriParams {
		uri.UriParams[i].K = strings.ToLower(uri.UriParams[i].K)
	}
	return uri, nil
}

// markHost gives a SIP URI with a bracket and no user an empty one. sipgo would take the first bracket
// for the host, even that of a parameter such as maddr=[::1].
func markHost(text string) string {
	if !strings.Contains(text, "[") || strings.Contains(text, "@") {
		return text
	}
	scheme, rest, _ := strings.Cut(text, ":")
	if !strings.EqualFold(scheme, "sip") && !strings.EqualFold(scheme, "sips") {
		return text
	}
	return scheme + ":@" + strings.TrimPrefix(rest, "//")
}

// Verbatim returns a URI that is written out exactly as given, whatever its
// fields say. They are filled in when the text can be parsed.
func Verbatim(text string) sip.Uri {
	scheme, rest, _ := strings.Cut(escapeURI(text), ":")
	// sipgo keeps the text only of schemes that it does not know.
	var uri sip.Uri
	_ = sip.ParseUri("opaque:"+rest, &uri)
	uri.Scheme = strings.ToLower(scheme)
	if parsed, err := ParseURI(text); err == nil {
		uri.User, uri.Host, uri.Port, uri.UriParams = parsed.User, parsed.Host, parsed.Port, parsed.UriParams
	}
	return uri
}

// HostIP returns the address that the host of a URI or Via spells out, if any.
func HostIP(host string) (netip.Addr, bool) {
	ip, err := netip.ParseAddr(strings.TrimSuffix(strings.TrimPrefix(host, "["), "]"))
	return ip.Unmap(), err == nil
}

// SameURI compares two URIs by RFC 3261 section 19.1.4, leaving out their
// headers. Unreadable ones equal nothing.
func SameURI(a, b string) bool {
	x, errX := ParseURI(a)
	y, errY := ParseURI(b)
	if errX != nil || errY != nil {
		return false
	}
	return x.Scheme == y.Scheme && strings.EqualFold(x.Raw(), y.Raw()) &&
		unescape(x.User) == unescape(y.User) && unescape(x.Password) == unescape(y.Password) &&
		sameHost(x.Host, y.Host) && x.Port == y.Port &&
		paramsAgree(x.UriParams, y.UriParams) && paramsAgree(y.UriParams, x.UriParams)
}

func sameHost(a, b string) bool {
	if x, literal := HostIP(a); literal {
		y, _ := HostIP(b)
		return x == y
	}
	return strings.EqualFold(a, b)
}

func paramsAgree(a, b sip.HeaderParams) bool {
	for _, param := range a {
		other, found := b.Get(param.K)
		switch param.K {
		case "transport", "user", "ttl", "method", "maddr":
			if !found {
				return false
			}
		}
		if found && !strings.EqualFold(unescape(param.V), unescape(other)) {
			return false
		}
	}
	return true
}

func unescape(text string) string {
	if plain, err := url.PathUnescape(text); err == nil {
		return plain
	}
	return text
}
