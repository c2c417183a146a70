package dialog

import (
	"cmp"
	"context"
	"crypto/rand"
	"slices"
	"strings"

	"github.com/emiago/sipgo/sip"

	"github.com/focus/focus/internal/sipmsg"
	"github.com/focus/focus/internal/sipnet"
)

// The phases of a call that we dial. Until it is started, its state belongs to
// the goroutine in Dial and its mailbox is held.
const (
	dialling int32 = iota
	ready
	started
)

// Dial sends an INVITE and waits for its final response. After a 2xx the caller
// must Start the dialog or Hangup. Any other response, a redirect too, is a
// *Refusal. Cancelling ctx sends CANCEL, and hangs up if a 2xx comes anyway.
func (a *Agent) Dial(ctx context.Context, call Call) (*Dialog, *sip.Response, error) {
	ctx, cancel := context.WithCancelCause(ctx)
	defer cancel(nil)
	d := a.newDialog(cmp.Or(sipmsg.OneLine(call.CallID), rand.Text()))
	d.dialled, d.cancelDial, d.box.held = true, cancel, true
	d.account = account{call.Username, call.Password}
	o := &opening{agent: a, call: call, method: sip.INVITE, dialog: d}
	if call.After != nil && call.After.sent != nil {
		earlier := call.After.sent
		d.key, o.sequence, o.to = earlier.key, earlier.sequence.Load(), earlier.leg.remote
	}
	o.key = d.key
	if call.SessionTimer {
		d.session.wanted, o.terms.interval = a.options.SessionExpires, a.options.SessionExpires
	}
	// The peer's first request can overtake its 2xx, so the dialog must be known by then.
	if _, refused := a.register(d); refused {
		return nil, nil, ErrClosed
	}
	defer func() {
		if d.phase.CompareAndSwap(dialling, started) { // failed, or Body panicked
			d.release(func() { d.vanish(Cause{Reason: "not answered"}) })
		}
	}()
	res, err := o.run(ctx)
	if err != nil {
		return nil, nil, err
	}
	if !res.IsSuccess() {
		return nil, res, &Refusal{Response: res, sent: o.sent}
	}
	d.establish(o.sent, res)
	d.remember(o.body)
	d.phase.Store(ready)
	if ctx.Err() != nil {
		d.Hangup("cancelled")
		return nil, nil, context.Cause(ctx)
	}
	return d, res, nil
}

// establish fills in the dialog from the 2xx to an INVITE (RFC 3261 section 12.1.2).
func (d *Dialog) establish(invite *sentRequest, res *sip.Response) {
	d.leg, d.route = invite.leg, invite.route
	d.leg.sequence, d.session.terms = invite.sequence.Load(), invite.terms
	d.session.adopt(res)
	d.remoteTag = strings.Clone(sipmsg.Tag(res.To().Params))
	d.leg.remote, d.leg.routes = res.To().Value(), recordedRoutes(res)
	slices.Reverse(d.leg.routes)
	d.refreshTarget(res)
	d.secure, d.advertised = invite.flow.Transport == sipnet.TLS, d.agent.sentBy(invite.flow).Addr()
	d.distant, d.toSelf = !invite.flow.Remote.Addr().IsLoopback(), leadsToSelf(invite.flow)
	d.first = &answered{sequence: invite.leg.sequence, proof: invite.proof}
	d.use(invite.flow, invite.route.pinned || pinsResponse(invite.flow, &d.leg))
}

// Start sends the ACK of a dialled call, with the answer if the INVITE had no
// offer, and begins the handler's callbacks.
func (d *Dialog) Start(handler Handler, ack sipmsg.Body) {
	if d.phase.CompareAndSwap(ready, started) {
		d.release(func() {
			d.setHandler(handler)
			d.acknowledge(d.first, ack)
			d.wind()
		})
		return
	}
	// It was hung up first, but the handler is still owed its Ended.
	cause := Cause{Reason: "hung up before it started"}
	if !d.agent.tasks.start(func() { handler.Ended(cause) }) {
		handler.Ended(cause)
	}
}

// startUnowned starts a dialled call that is hung up before Start.
func (d *Dialog) startUnowned() {
	if d.phase.CompareAndSwap(ready, started) {
		d.release(func() {
			d.handler = unowned{}
			d.acknowledge(d.first, sipmsg.Body{})
		})
	}
}

// unowned handles a dialog that is only waiting for its BYE.
type unowned struct{}

func (unowned) Request(*sip.Request) Reply { return Reply{Status: sip.StatusRequestTerminated} }
func (unowned) Acked(*sip.Request)         {}
func (unowned) Ended(Cause)                {}

// Probe sends OPTIONS outside any dialog. Every final response but 503 and 408
// is a sign of life, and gives nil.
func (a *Agent) Probe(ctx context.Context, call Call) error {
	call.Body, call.Headers = nil, nil
	call.Username = "" // a challenge is answer enough
	o := &opening{agent: a, call: call, method: sip.OPTIONS, key: dialogKey{rand.Text(), newTag()}}
	res, err := o.run(ctx)
	if err == nil && (res.StatusCode == sip.StatusServiceUnavailable || res.StatusCode == sip.StatusRequestTimeout) {
		return &Refusal{Response: res}
	}
	return err
}
