package dialog

import (
	"crypto/x509"
	"errors"
	"net/netip"
	"strings"

	"github.com/emiago/sipgo/sip"

	"github.com/focus/focus/internal/sipmsg"
	"github.com/focus/focus/internal/sipnet"
)

// Incoming is an INVITE, SUBSCRIBE or REFER that would start a dialog, or a REGISTER.
type Incoming struct {
	Request      *sip.Request
	Source       netip.AddrPort
	Local        netip.Addr // where it arrived
	Advertised   netip.Addr // the address to put in SDP
	Secure       bool
	Certificates []*x509.Certificate // the client's verified chain, leaf first
	// Replaces is the call that this one takes over (RFC 3891). It is hung up once
	// this one is accepted and acknowledged.
	Replaces *Dialog
	// SessionTimer, if set before Accept, asks for a session timer of
	// Options.SessionExpires even if the peer did not.
	SessionTimer bool
	// Note is what the node that the request first reached found out about its sender. Only nodes set it.
	Note []byte

	dialog  *Dialog
	tx      *serverTx
	flow    *sipnet.Flow
	decided bool
}

func (a dispatcher) onOpening(req *sip.Request, flow *sipnet.Flow) {
	if req.Method != sip.REGISTER && len(sipmsg.Addresses(req, "Contact")) == 0 {
		replyStatelessly(req, flow, Reply{Status: sip.StatusBadRequest, Warning: "missing or unreadable Contact"})
		return
	}
	replaces, refusal, ok := a.replaced(req)
	if !ok {
		replyStatelessly(req, flow, refusal)
		return
	}
	d := a.newDialog(req.CallID().Value())
	limit := maxServerTransactions - reservedTransactions
	if d.subscription = !req.IsInvite(); d.subscription {
		limit -= reservedTransactions // a flood of these leaves room for new calls
	}
	d.remoteTag = strings.Clone(sipmsg.Tag(req.From().Params))
	d.origin = originKey{d.key.callID, d.remoteTag, req.CSeq().SeqNo}
	d.box.held = true // so that nothing runs before the INVITE
	if reply, refused := a.register(d); refused {
		replyStatelessly(req, flow, reply)
		return
	}
	var s *serverTx
	answered, err := a.strangers.waiting.Take(flow.Remote.Addr(), 1+len(req.Body())/bodyUnit)
	if err == nil {
		s = a.newServerTx(req, flow, d, limit)
	}
	if s == nil {
		answered()
		a.overloads.Add(1)
		replyStatelessly(req, flow, overloaded())
		d.release(func() { d.vanish(Cause{Reason: "overloaded"}) })
		return
	}
	d.release(func() {
		defer answered()
		d.onOpening(&Incoming{Request: req, Source: flow.Remote, Replaces: replaces, dialog: d, tx: s, flow: flow})
	})
}

func (a *Agent) register(d *Dialog) (Reply, bool) {
	a.mu.Lock()
	defer a.mu.Unlock()
	if a.closing {
		return Reply{Status: sip.StatusServiceUnavailable, Warning: shuttingDown}, true
	}
	if !d.dialled {
		if a.origins[d.origin] != nil { // RFC 3261 section 8.2.2.2
			return Reply{Status: sip.StatusLoopDetected}, true
		}
		a.origins[d.origin] = d
	}
	a.dialogs[d.key] = d
	return Reply{}, false
}

func (a *Agent) unregister(d *Dialog) {
	a.mu.Lock()
	defer a.mu.Unlock()
	if a.dialogs[d.key] == d { // else the next try of a refused call has the key
		delete(a.dialogs, d.key)
	}
	if a.origins[d.origin] == d {
		delete(a.origins, d.origin)
	}
}

func (d *Dialog) onOpening(in *Incoming) {
	in.Local = in.flow.Local().Addr()
	in.Advertised = d.agent.advertised(in.Local, in.Source.Addr())
	in.Secure, in.Certificates = in.flow.Transport == sipnet.TLS, in.flow.Certificates()
	_, in.Note = in.flow.Passed()
	d.secure, d.advertised, d.distant = in.Secure, in.Advertised, cameFromAfar(in.Request, in.Source.Addr())
	// Unless the owner decides first, even by a panic.
	defer in.Reject(Reply{Status: sip.StatusInternalServerError})
	switch {
	case in.tx.final.Load() != nil: // already cancelled
	case in.Request.Method == sip.REGISTER:
		in.finish(d.agent.options.OnRegister(in))
	case in.Request.Method == sip.SUBSCRIBE:
		d.agent.acks.await(in.Source.Addr(), 2*d.agent.timers.t1)
		d.agent.options.OnSubscribe(in)
	case in.Request.Method == sip.REFER:
		d.onRefer(in)
	case d.agent.options.OnInvite == nil:
		in.Reject(Reply{Status: sip.StatusForbidden})
	default:
		d.agent.options.OnInvite(in)
	}
}

// Reject refuses the call with a status of 300 or more.
func (in *Incoming) Reject(reply Reply) {
	if reply.Status < 300 {
		reply.Status = sip.StatusInternalServerError
	}
	in.finish(reply)
}

// finish gives a final response that starts no dialog.
func (in *Incoming) finish(reply Reply) {
	if in.decided {
		return
	}
	in.decided = true
	in.dialog.vanish(Cause{Reason: "refused"})
	in.tx.reply(reply)
	if reply.Status >= 300 {
		in.dialog.agent.dismiss(in.tx)
	}
}

// Accept answers the call with a 2xx. If it was cancelled meanwhile, or the
// answer cannot be sent, the handler gets Ended after OnInvite returns.
func (in *Incoming) Accept(reply Reply, contact Contact, handler Handler) *Dialog {
	d, req := in.dialog, in.Request
	if in.decided {
		panic("dialog: the INVITE was already accepted or rejected")
	}
	res := in.tx.response(reply)
	d.leg = leg{callID: d.key.callID, local: res.To().Value(), remote: req.From().Value(), routes: recordedRoutes(req)}
	d.refreshTarget(req)
	hop := d.leg.nextHop()
	sips := req.Recipient.IsEncrypted() || hop.IsEncrypted() // RFC 3261 section 12.1.1
	pinned := pinsRequest(req, in.flow, &d.leg)
	d.leg.contact = contact.value(d.agent.contactAt(in.flow, pinned, &d.leg), in.flow.Transport, sips)
	d.remoteSequence, d.replaces, in.decided = int64(req.CSeq().SeqNo), in.Replaces, true
	d.setHandler(handler)
	if req.IsInvite() {
		d.party.Store(partyOf(in, contact.User))
	}
	d.route.noTCP = strings.EqualFold(hop.UriParams.GetOr("transport", ""), "udp")
	d.use(in.flow, pinned)
	if err := in.answer(res); err != nil {
		cause := Cause{Reason: "cannot send the answer: " + err.Error()}
		if errors.Is(err, errAnswered) {
			cause = Cause{Remote: true, Reason: "cancelled"}
		}
		d.release(func() { d.vanish(cause) })
	}
	return d
}

func (in *Incoming) answer(res *sip.Response) error {
	d := in.dialog
	if d.subscription {
		addDefault(res, "Contact", d.leg.contact)
		return in.tx.send(res)
	}
	if in.SessionTimer {
		d.session.wanted = d.agent.options.SessionExpires
	}
	d.grant(in.Request, res)
	if err := d.confirm(in.tx, res); err != nil {
		return err
	}
	d.unacked.offer = !hasSDP(sipmsg.BodyOf(in.Request))
	return nil
}
