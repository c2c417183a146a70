package dialog

import (
	"crypto/rand"
	"net/netip"
	"slices"
	"strings"

	"github.com/emiago/sipgo/sip"

	"github.com/focus/focus/internal/sipmsg"
	"github.com/focus/focus/internal/sipnet"
)

const (
	product        = "Focus"
	allowedMethods = "INVITE, ACK, CANCEL, BYE, OPTIONS, UPDATE, PRACK, REFER, NOTIFY, INFO"
	acceptedTypes  = "application/sdp, multipart/mixed, application/rs-metadata+xml, application/rs-metadata"
)

// leg is what every request that we send in a dialog is made from.
type leg struct {
	callID        string
	local, remote string // From and To, with their tags
	contact       string
	target        string   // the peer's Contact URI
	routes        []string // Route values, nearest first
	sequence      uint32   // of our last request
}

func newTag() string { return rand.Text()[:16] }

func newBranch() string { return sip.RFC3261BranchMagicCookie + rand.Text()[:20] }

// recordedRoutes returns a message's Record-Route values in their order.
func recordedRoutes(msg sip.Message) []string {
	var routes []string
	for _, address := range sipmsg.Addresses(msg, "Record-Route") {
		routes = append(routes, address.String())
	}
	return routes
}

// nextHop returns the URI to which requests are first sent.
func (l *leg) nextHop() sip.Uri {
	if len(l.routes) == 0 {
		return sipmsg.Verbatim(l.target)
	}
	first, _ := sipmsg.ParseAddress(l.routes[0])
	return sipmsg.Verbatim(first.URI)
}

// addressing returns the Request-URI and Route values (RFC 3261 section 12.2.1.1).
func (l *leg) addressing() (sip.Uri, []string) {
	if hop := l.nextHop(); len(l.routes) > 0 && !hop.UriParams.Has("lr") {
		// A strict router expects itself in the Request-URI, and the target last.
		return requestURI(hop.String()), append(slices.Clone(l.routes[1:]), sipmsg.Address{URI: l.target}.String())
	}
	return requestURI(l.target), l.routes
}

// requestURI drops a URI's headers, which a Request-URI may not have.
func requestURI(text string) sip.Uri {
	host := strings.IndexByte(text, '@') + 1
	if headers := strings.IndexByte(text[host:], '?'); headers >= 0 {
		text = text[:host+headers]
	}
	return sipmsg.Verbatim(text)
}

// request builds a request with the leg's current CSeq number and no Via.
func (a *Agent) request(l *leg, out Outgoing) *sip.Request {
	uri, routes := l.addressing()
	req := sip.NewRequest(out.Method, uri)
	for _, route := range routes {
		sipmsg.Add(req, "Route", route)
	}
	sipmsg.Add(req, "Max-Forwards", "70")
	req.AppendHeader(sipmsg.From(l.local))
	req.AppendHeader((*sip.ToHeader)(sipmsg.From(l.remote)))
	req.AppendHeader(new(sip.CallIDHeader(l.callID)))
	req.AppendHeader(&sip.CSeqHeader{SeqNo: l.sequence, MethodName: out.Method})
	addHeaders(req, out.Headers)
	if refreshesTarget(out.Method) || out.Method == sip.REFER || out.Method == sip.OPTIONS || out.Method == sip.REGISTER {
		addDefault(req, "Contact", l.contact)
	}
	if refreshesSession(out.Method) || out.Method == sip.OPTIONS {
		// A PRACK of ours could not carry the answer to an offer in a provisional response.
		first := out.Method == sip.INVITE && sipmsg.Tag(req.To().Params) == "" && len(out.Body.Data) > 0
		a.addCapabilities(req, first || out.Method == sip.OPTIONS)
	}
	addDefault(req, "User-Agent", product)
	sipmsg.SetBody(req, out.Body)
	return req
}

// addVia readies a request for a flow.
func (a *Agent) addVia(req *sip.Request, flow *sipnet.Flow) {
	sentBy := a.sentBy(flow)
	req.PrependHeader(&sip.ViaHeader{
		ProtocolName: "SIP", ProtocolVersion: "2.0", Transport: string(flow.Transport),
		Host: sentBy.Addr().String(), Port: int(sentBy.Port()),
		Params: sip.HeaderParams{{K: "branch", V: a.mark(newBranch())}, {K: "rport"}},
	})
	req.SetTransport(string(flow.Transport))
}

func refreshesTarget(method sip.RequestMethod) bool {
	return method == sip.INVITE || method == sip.UPDATE || method == sip.SUBSCRIBE || method == sip.NOTIFY
}

func (a *Agent) addCapabilities(msg sip.Message, prack bool) {
	addDefault(msg, "Allow", a.methods())
	addDefault(msg, "Supported", strings.Join(a.extensions(prack), ", "))
}

func (a *Agent) methods() string {
	return allowedMethods + pick(a.options.OnSubscribe != nil, ", SUBSCRIBE", "") + pick(a.options.OnRegister != nil, ", REGISTER", "")
}

// extensions returns the option tags that we support.
func (a *Agent) extensions(prack bool) []string {
	tags := slices.Concat(a.options.Supported, []string{"timer", "replaces"})
	if prack {
		tags = append(tags, "100rel")
	}
	return tags
}

func addHeaders(msg sip.Message, headers []sip.Header) {
	for _, h := range headers {
		sipmsg.Add(msg, h.Name(), h.Value())
	}
}

// addDefault adds a header unless the owner gave one of that name.
func addDefault(msg sip.Message, name, value string) {
	if value != "" && len(msg.GetHeaders(name)) == 0 {
		sipmsg.Add(msg, name, value)
	}
}

// value returns the Contact header for an address of ours.
func (c Contact) value(at netip.AddrPort, transport sipnet.Transport, sips bool) string {
	uri := at.String()
	if c.User != "" {
		uri = sipmsg.EscapeUser(c.User) + "@" + uri
	}
	switch {
	case sips && transport == sipnet.TLS:
		uri = "sips:" + uri
	case transport == sipnet.UDP:
		uri = "sip:" + uri
	default:
		uri = "sip:" + uri + ";transport=" + strings.ToLower(string(transport))
	}
	return strings.Join(append([]string{"<" + uri + ">"}, c.Params...), ";")
}
