package dialog

import (
	"fmt"
	"math"
	"net/netip"
	"net/url"
	"slices"
	"strings"

	"github.com/emiago/sipgo/sip"

	"github.com/focus/focus/internal/sipmsg"
	"github.com/focus/focus/internal/sipnet"
)

// A REFER may come in a dialog of its own (RFC 4579 section 5.5). The owner of its sender's call
// gets it as if it had come in that call, and the NOTIFYs that follow are diverted.

// party is what a REFER must share with a call to count as that caller's.
type party struct {
	source     netip.AddrPort
	transport  sipnet.Transport
	from, user string // the user part of our Contact
}

// partyOf gives nil for a request from a proxy, whose source is that of all its users.
func partyOf(in *Incoming, user string) *party {
	from := sipmsg.Addresses(in.Request, "From")
	if len(from) == 0 || sipmsg.Relayed(in.Request) {
		return nil
	}
	return &party{in.Source, in.flow.Transport, strings.Clone(from[0].URI), strings.Clone(user)}
}

// callOf returns a party's call, or nil unless it has exactly one.
func (a *Agent) callOf(who *party) (call *Dialog) {
	if who == nil {
		return nil
	}
	a.mu.Lock()
	defer a.mu.Unlock()
	for _, d := range a.dialogs {
		if p := d.party.Load(); p != nil && *p == *who && d.Handler() != nil {
			if call != nil {
				return nil
			}
			call = d
		}
	}
	return call
}

// referral is the dialog of such a REFER. The fields belong to the call's goroutine.
type referral struct {
	dialog *Dialog
	latest sipmsg.Body
}

func (d *Dialog) onRefer(in *Incoming) {
	d.agent.acks.await(in.Source.Addr(), 2*d.agent.timers.t1)
	user, _ := url.PathUnescape(in.Request.Recipient.User)
	reply := Reply{Status: sip.StatusForbidden, Warning: "a REFER must come in a call, or straight from a phone that has one"}
	verdict, refusal := make(chan Reply, 1), reply
	who := partyOf(in, user)
	call := d.agent.callOf(who)
	if stray := d.agent.options.OnStrayRefer; call == nil && who != nil && stray != nil && stray(in) {
		return
	}
	if call != nil && call.receive(func() { verdict <- call.refer(in.Request, d, refusal) }) {
		select {
		case reply = <-verdict:
		case <-call.Done():
		}
	}
	if reply.Status >= 300 {
		in.Reject(reply)
		return
	}
	in.Accept(reply, Contact{User: user, Params: d.agent.options.Features}, notifier{})
}

func (d *Dialog) refer(req *sip.Request, own *Dialog, refusal Reply) Reply {
	if d.cause != nil || d.hangup != nil {
		return refusal
	}
	// The owner names its NOTIFYs by the CSeq, and a peer's stay under 2^31 (RFC 3261 section 8.1.1.5).
	req = req.Clone()
	req.CSeq().SeqNo = math.MaxUint32 - d.referred
	d.referred++
	reply := d.handler.Request(req)
	if reply.Status < 300 {
		if d.referrals == nil {
			d.referrals = map[string]*referral{}
		}
		d.referrals[fmt.Sprint("refer;id=", req.CSeq().SeqNo)] = &referral{dialog: own}
	}
	return reply
}

// divert reports whether a request belongs to a referral's dialog, and if so sends it there.
func (d *Dialog) divert(exchange Exchange, out Outgoing) bool {
	value := func(name string) string {
		if i := slices.IndexFunc(out.Headers, func(h sip.Header) bool { return h.Name() == name }); i >= 0 {
			return out.Headers[i].Value()
		}
		return ""
	}
	event, state := value("Event"), value("Subscription-State")
	r := d.referrals[event]
	if r == nil {
		return false
	}
	r.latest = out.Body
	if r.notify(state) {
		delete(d.referrals, event)
	}
	if exchange.Done != nil {
		exchange.Done(sip.NewResponse(sip.StatusOK, "OK"), nil)
	}
	return true
}

func (d *Dialog) endReferrals() {
	for _, r := range d.referrals {
		r.notify("terminated;reason=noresource")
	}
	d.referrals = nil
}

func (r *referral) notify(state string) (last bool) {
	last = strings.HasPrefix(state, "terminated")
	out := Outgoing{Method: sip.NOTIFY, Headers: append(header("Event", "refer"), header("Subscription-State", state)...), Body: r.latest}
	r.dialog.Send(Exchange{
		Prepare: func() (Outgoing, bool) { return out, true },
		Done: func(res *sip.Response, err error) {
			if last || err != nil || !res.IsSuccess() {
				r.dialog.Hangup("the referral is over")
			}
		},
	})
	return last
}

// notifier owns a referral's dialog, which only sends.
type notifier struct{}

func (notifier) Request(*sip.Request) Reply {
	return Reply{Status: sip.StatusMethodNotAllowed, Headers: header("Allow", "OPTIONS")}
}
func (notifier) Acked(*sip.Request) {}
func (notifier) Ended(Cause)        {}
