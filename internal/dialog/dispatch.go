package dialog

import (
	"net/url"
	"slices"
	"strings"

	"github.com/emiago/sipgo/sip"

	"github.com/focus/focus/internal/sipmsg"
	"github.com/focus/focus/internal/sipnet"
)

// dispatcher sorts what arrives, on the goroutines that read. It never blocks.
type dispatcher struct{ *Agent }

func (a dispatcher) Message(msg sip.Message, flow *sipnet.Flow) {
	switch msg := msg.(type) {
	case *sip.Response:
		a.onResponse(msg, flow)
	case *sip.Request:
		a.onRequest(msg, flow)
	}
}

func (a dispatcher) Broken(flow *sipnet.Flow, err error) {
	var cut []*clientTx
	a.mu.Lock()
	for _, c := range a.clients {
		if c.Same(flow) {
			cut = append(cut, c)
		}
	}
	a.mu.Unlock()
	for _, c := range cut {
		c.fail(c.unreachable(err))
	}
}

func (a dispatcher) onResponse(res *sip.Response, flow *sipnet.Flow) {
	branch := res.Via().Params.GetOr("branch", "")
	a.mu.Lock()
	c := a.clients[clientKey{branch, res.CSeq().MethodName}]
	a.mu.Unlock()
	if c == nil {
		if !a.pass(markOf(branch), res, flow) {
			a.strays.Add(1)
		}
		return
	}
	c.receive(res)
}

func (a dispatcher) onRequest(req *sip.Request, flow *sipnet.Flow) {
	method, localTag := req.Method, sipmsg.Tag(req.To().Params)
	if req.IsAck() || req.IsCancel() {
		method = sip.INVITE
	}
	if method == sip.REGISTER {
		localTag = "" // some phones repeat the last response's, but there is no dialog
	}
	key := serverKeyOf(req, method)
	a.mu.Lock()
	s, d := a.servers[key], a.dialogs[dialogKey{req.CallID().Value(), localTag}]
	a.mu.Unlock()
	switch {
	case a.passRequest(req, flow, key, localTag, s != nil || d != nil):
	case req.IsAck():
		a.onAck(req, flow, s, d)
	case req.IsCancel():
		onCancel(req, flow, s)
	case s != nil:
		s.repeat(req)
	default:
		if reply, refused := a.screen(req, d); refused {
			replyStatelessly(req, flow, reply)
		} else if d != nil {
			a.toDialog(req, flow, d)
		} else if req.Method != sip.OPTIONS {
			a.onOpening(req, flow)
		} else {
			replyStatelessly(req, flow, a.features(req, flow))
		}
	}
}

// features answers OPTIONS outside a dialog. Every user gets the same, so none can be probed for.
func (a dispatcher) features(req *sip.Request, flow *sipnet.Flow) Reply {
	if a.options.Unavailable != nil {
		if refusal, refused := a.options.Unavailable(); refused {
			return refusal
		}
	}
	reply := a.capabilities()
	if user, err := url.PathUnescape(req.Recipient.User); err == nil && len(a.options.Features) > 0 {
		contact := Contact{User: user, Params: a.options.Features}.value(a.sentBy(flow), flow.Transport, req.Recipient.IsEncrypted())
		reply.Headers = append(reply.Headers, sip.NewHeader("Contact", contact))
	}
	return reply
}

func (a dispatcher) onAck(ack *sip.Request, flow *sipnet.Flow, s *serverTx, d *Dialog) {
	if s != nil {
		if final := s.final.Load(); final != nil && !final.IsSuccess() {
			_ = s.tx.Receive(ack)
			return
		}
	}
	if d == nil {
		a.strays.Add(1)
		return
	}
	handled := a.acks.add(flow.Remote.Addr())
	if !d.receive(func() { defer handled(); d.onAck(ack, flow) }) {
		handled()
		a.strays.Add(1)
	}
}

// onCancel ends an unanswered first INVITE. A re-INVITE is left to finish,
// since its owner may already have acted on it.
func onCancel(cancel *sip.Request, flow *sipnet.Flow, invite *serverTx) {
	if invite == nil {
		replyStatelessly(cancel, flow, Reply{Status: sip.StatusCallTransactionDoesNotExists})
		return
	}
	terminated := invite.response(Reply{Status: sip.StatusRequestTerminated})
	// Claim the INVITE first, or its 200 could follow ours for the CANCEL.
	claimed := sipmsg.Tag(invite.echo.To().Params) == "" && invite.final.CompareAndSwap(nil, terminated)
	if flow.Remote.Addr() == invite.Remote.Addr() {
		_ = flow.ForResponse(cancel.Via()).WriteMsg(newResponse(cancel, Reply{}, invite.dialog.key.localTag))
	} else { // with our tag, whoever forged the INVITE's source could go on with the call in that name
		replyStatelessly(cancel, flow, Reply{})
	}
	if claimed {
		_ = invite.tx.Respond(terminated)
	}
}

func (a dispatcher) toDialog(req *sip.Request, flow *sipnet.Flow, d *Dialog) {
	if reply, early := d.answerEarly(req); early {
		replyStatelessly(req, flow, reply)
		return
	}
	s := a.newServerTx(req, flow, d, maxServerTransactions)
	if s != nil && d.receive(func() { d.onRequest(req, flow, s) }) {
		return
	}
	if s != nil {
		s.tx.Terminate()
	}
	a.overloads.Add(1)
	replyStatelessly(req, flow, overloaded())
}

func overloaded() Reply {
	return Reply{Status: sip.StatusServiceUnavailable, Warning: "too many requests", Headers: header("Retry-After", "5")}
}

// screen makes the checks of RFC 3261 section 8.2 that need no state but d,
// the request's dialog if it has one.
func (a dispatcher) screen(req *sip.Request, d *Dialog) (Reply, bool) {
	if status := a.methodStatus(req, d != nil); status != 0 {
		return Reply{Status: status}, true
	}
	if !slices.Contains([]string{"sip", "sips", "tel"}, req.Recipient.Scheme) {
		return Reply{Status: sip.StatusRequestedRangeNotSatisfiable}, true // 416 Unsupported URI Scheme
	}
	unsupported := slices.DeleteFunc(sipmsg.Tokens(req, "Require"), func(tag string) bool {
		return slices.ContainsFunc(a.extensions(true), func(ours string) bool { return strings.EqualFold(ours, tag) })
	})
	if len(unsupported) > 0 {
		return Reply{Status: sip.StatusBadExtension, Headers: header("Unsupported", strings.Join(unsupported, ", "))}, true
	}
	encoding := sipmsg.Value(req, "Content-Encoding")
	if encoding != "" && !strings.EqualFold(encoding, "identity") && len(req.Body()) > 0 && req.Method != sip.BYE {
		return Reply{Status: sip.StatusUnsupportedMediaType, Headers: header("Accept-Encoding", "identity")}, true
	}
	return a.tooBrief(req)
}

// methodStatus returns the status that refuses a request for its method or its
// missing dialog, or 0.
func (a dispatcher) methodStatus(req *sip.Request, inDialog bool) int {
	var outside int
	switch req.Method {
	case sip.INVITE, sip.OPTIONS, sip.REFER:
	case sip.BYE, sip.UPDATE, sip.INFO, sip.NOTIFY, sip.PRACK:
		outside = sip.StatusCallTransactionDoesNotExists
	case sip.REGISTER:
		if a.options.OnRegister != nil {
			return 0
		}
		outside = sip.StatusMethodNotAllowed
	case sip.SUBSCRIBE:
		if a.options.OnSubscribe == nil {
			outside = sip.StatusMethodNotAllowed
		}
	case sip.MESSAGE, sip.PUBLISH:
		outside = sip.StatusMethodNotAllowed
	default:
		return sip.StatusNotImplemented
	}
	switch {
	case inDialog:
		return 0
	case sipmsg.Tag(req.To().Params) != "":
		return sip.StatusCallTransactionDoesNotExists
	}
	return outside
}

// capabilities is the answer to OPTIONS (RFC 3261 section 11.2).
func (a *Agent) capabilities() Reply {
	a.mu.Lock()
	defer a.mu.Unlock()
	if a.closing {
		return Reply{Status: sip.StatusServiceUnavailable, Warning: shuttingDown}
	}
	return Reply{Headers: []sip.Header{
		sip.NewHeader("Allow", a.methods()), sip.NewHeader("Accept", acceptedTypes),
		sip.NewHeader("Supported", strings.Join(a.extensions(true), ", ")),
	}}
}

func header(name, value string) []sip.Header { return []sip.Header{sip.NewHeader(name, value)} }
