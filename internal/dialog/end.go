package dialog

import (
	"errors"
	"fmt"

	"github.com/emiago/sipgo/sip"

	"github.com/focus/focus/internal/sipmsg"
)

// hangup is a BYE that we mean to send.
type hangup struct {
	status int // for the Reason header
	reason string
	body   sipmsg.Body
	sent   bool
	drain  alarm
}

// Hangup ends the dialog with a BYE that carries the bodies, if any. Exchanges
// queued earlier get a second to finish, and then the handler gets Ended. The
// BYE itself also waits for an ACK that is due (RFC 3261 section 15).
func (d *Dialog) Hangup(reason string, body ...sipmsg.Body) {
	if d.dialled {
		d.cancelDial(ErrClosed)
		d.startUnowned()
	}
	h := &hangup{status: sip.StatusOK, reason: reason, body: sipmsg.Multipart(body...)}
	d.post(func() {
		if d.hangup == nil && !d.gone {
			d.hangup = h
			h.drain.set(d, drainWait, func() { d.end(Cause{Reason: reason}) })
		}
	})
}

// abort hangs up without waiting for exchanges.
func (d *Dialog) abort(status int, reason string) {
	if d.hangup == nil {
		d.hangup = &hangup{status: status, reason: reason}
	}
	d.end(Cause{Reason: d.hangup.reason})
}

// end ends the dialog for its owner.
func (d *Dialog) end(cause Cause) {
	if d.cause != nil {
		return
	}
	d.cause, d.queue = &cause, nil
	d.seal()
	d.endReferrals()
	d.backOff.stop()
	d.session.stop()
	d.session.sdp, d.replaces = nil, nil
	d.unpark(Reply{Status: sip.StatusRequestTerminated})
	d.linger.set(d, byeWait, d.closeDone)
	if t := d.current; t != nil {
		if t.tx != nil {
			t.tx.abandon(ErrEnded)
		}
		d.guard(func() { d.conclude(t, nil, ErrEnded) })
	}
	if handler := d.handler; handler != nil {
		d.setHandler(nil) // transactions keep the dialog for a while, and need not keep its owner
		d.guard(func() { handler.Ended(cause) })
	}
}

func (d *Dialog) sendBye() {
	h := d.hangup
	if h.sent {
		return
	}
	h.sent = true
	d.end(Cause{Reason: h.reason})
	if d.subscription {
		d.vanish(*d.cause)
		return
	}
	bye := Outgoing{
		Method:  sip.BYE,
		Headers: header("Reason", fmt.Sprintf("SIP;cause=%d;text=%s", h.status, sipmsg.Quote(h.reason))),
		Body:    h.body,
	}
	d.begin(Exchange{Done: func(res *sip.Response, err error) {
		// A peer that cannot take the body must still hear that the call is over.
		unwelcome := errors.Is(err, ErrTooLarge) || err == nil && res.StatusCode >= 400 &&
			res.StatusCode != sip.StatusCallTransactionDoesNotExists
		if unwelcome && len(h.body.Data) > 0 {
			h.body, h.sent = sipmsg.Body{}, false
			return
		}
		d.vanish(*d.cause)
	}}, bye)
}

// vanish ends the dialog for both sides, with nothing more to send.
func (d *Dialog) vanish(cause Cause) { d.vanishThen(cause, func() {}) }

// vanishThen runs last between Ended and Done.
func (d *Dialog) vanishThen(cause Cause, last func()) {
	if d.gone {
		return
	}
	d.gone = true
	d.stopWaitingForAck()
	d.end(cause)
	if t := d.current; t != nil { // our BYE
		d.current = nil
		t.deadline.stop()
	}
	if d.hangup != nil {
		d.hangup.drain.stop()
	}
	d.linger.stop()
	d.agent.unregister(d)
	if d.adopted && d.movedTo == "" {
		d.agent.report(d.key, over)
	}
	last()
	if d.route.flow != nil {
		d.route.flow.Ref(-1)
	}
	d.closeDone()
}

func (d *Dialog) closeDone() {
	select {
	case <-d.done:
	default:
		close(d.done)
	}
}

// stop is the end when the agent can wait no longer, even for an ACK.
func (d *Dialog) stop() {
	if d.gone {
		return
	}
	d.stopWaitingForAck()
	d.abort(sip.StatusOK, shuttingDown)
	d.sendBye()
	d.vanish(*d.cause)
}
