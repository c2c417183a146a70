package dialog

import (
	"math/rand/v2"
	"strconv"
	"time"

	"github.com/emiago/sipgo/sip"

	"github.com/focus/focus/internal/sipmsg"
	"github.com/focus/focus/internal/sipnet"
)

// unacked is a 2xx to an INVITE, repeated until its ACK (RFC 3261 section 13.3.1.4).
type unacked struct {
	sequence       uint32
	offer          bool // the answer is due in the ACK
	repeat, giveUp alarm
}

// parked is a re-INVITE that waits briefly for the ACK of the one before.
// Proxies often swap the two, and many phones hang up on a 500.
type parked struct {
	req    *sip.Request
	flow   *sipnet.Flow
	tx     *serverTx
	giveUp alarm
}

func (d *Dialog) onRequest(req *sip.Request, flow *sipnet.Flow, s *serverTx) {
	sequence := int64(req.CSeq().SeqNo)
	switch {
	case d.followMove(req, flow, s):
	case d.gone || sipmsg.Tag(req.From().Params) != d.remoteTag:
		s.reply(Reply{Status: sip.StatusCallTransactionDoesNotExists})
	case d.secure && flow.Transport != sipnet.TLS && req.Method != sip.BYE: // its answer could hold keys
		s.reply(Reply{Status: sip.StatusForbidden, Warning: "this call uses TLS"})
	case sequence < d.remoteSequence:
		s.reply(Reply{Status: sip.StatusInternalServerError, Warning: "CSeq is out of order"})
	case req.Method == sip.BYE:
		d.vanishThen(Cause{Remote: true, Reason: byeReason(req), Bye: req}, func() { s.reply(Reply{}) })
	case d.cause != nil:
		s.reply(Reply{Status: sip.StatusCallTransactionDoesNotExists})
	default:
		d.remoteSequence = sequence
		d.shorten(req, flow)
		d.unpark(tryLater())
		if req.IsInvite() && d.unacked != nil {
			d.parked = &parked{req: req, flow: flow, tx: s}
			d.parked.giveUp.set(d, 2*d.agent.timers.t1, func() { d.unpark(tryLater()) })
			return
		}
		d.serve(req, flow, s)
	}
}

// tryLater refuses an INVITE while another is unfinished (RFC 3261 section 14.2).
func tryLater() Reply {
	return Reply{
		Status:  sip.StatusInternalServerError,
		Warning: "the previous INVITE is unfinished",
		Headers: header("Retry-After", strconv.Itoa(1+rand.IntN(10))),
	}
}

func (d *Dialog) unpark(refusal Reply) {
	if p := d.parked; p != nil {
		d.parked = nil
		p.giveUp.stop()
		p.tx.reply(refusal)
	}
}

func (d *Dialog) serve(req *sip.Request, flow *sipnet.Flow, s *serverTx) {
	if req.Method == sip.OPTIONS {
		reply := d.agent.capabilities()
		reply.Headers = append(reply.Headers, sip.NewHeader("Contact", d.leg.contact))
		s.reply(reply)
		return
	}
	if req.Method == sip.PRACK { // we send no provisional response but 100
		s.reply(Reply{Status: sip.StatusCallTransactionDoesNotExists})
		return
	}
	if d.crosses(req) {
		d.agent.glares.Add(1)
		s.reply(Reply{Status: sip.StatusRequestPending})
		return
	}
	defer func() {
		if s.final.Load() == nil { // the handler panicked
			s.reply(Reply{Status: sip.StatusInternalServerError})
		}
	}()
	res := s.response(d.handler.Request(req))
	if !res.IsSuccess() {
		_ = s.send(res)
		return
	}
	d.follow(req, flow)
	if refreshesSession(req.Method) {
		d.grant(req, res)
	}
	if !req.IsInvite() {
		if refreshesTarget(req.Method) || req.Method == sip.REFER {
			addDefault(res, "Contact", d.leg.contact)
		}
		_ = s.send(res)
		return
	}
	if err := d.confirm(s, res); err != nil {
		d.abort(sip.StatusInternalServerError, "cannot send the answer: "+err.Error())
		return
	}
	d.unacked.offer = !hasSDP(sipmsg.BodyOf(req))
}

// crosses reports glare: req starts an offer while ours is unanswered
// (RFC 3261 section 14.2, RFC 3311 section 5.2).
func (d *Dialog) crosses(req *sip.Request) bool {
	pending := d.current != nil && d.current.negotiates || d.unacked != nil && d.unacked.offer
	return pending && negotiates(req.Method, sipmsg.BodyOf(req))
}

func negotiates(method sip.RequestMethod, body sipmsg.Body) bool {
	return method == sip.INVITE || method == sip.UPDATE && hasSDP(body)
}

func hasSDP(body sipmsg.Body) bool {
	sdp, _ := sipmsg.SDP(body)
	return sdp != nil
}

// follow moves the dialog to where an accepted request says that the peer now is.
func (d *Dialog) follow(req *sip.Request, flow *sipnet.Flow) {
	refresh := refreshesTarget(req.Method)
	moved := refresh && d.refreshTarget(req)
	keepsConnection := d.route.flow.Reliable() && !flow.Reliable()
	if moved || !d.route.flow.Alive() || refresh && !keepsConnection {
		d.use(flow, pinsRequest(req, flow, &d.leg))
	}
}

// confirm sends a 2xx to an INVITE and starts waiting for its ACK.
func (d *Dialog) confirm(s *serverTx, res *sip.Response) error {
	addDefault(res, "Contact", d.leg.contact)
	d.agent.addCapabilities(res, true)
	if err := s.send(res); err != nil {
		return err
	}
	u := &unacked{sequence: res.CSeq().SeqNo}
	d.unacked = u
	var repeatAfter func(time.Duration)
	repeatAfter = func(wait time.Duration) {
		u.repeat.set(d, wait, func() {
			_ = s.WriteMsg(res)
			repeatAfter(min(2*wait, d.agent.timers.t2()))
		})
	}
	repeatAfter(d.agent.timers.t1)
	u.giveUp.set(d, d.agent.timers.timeout(), func() {
		d.agent.unacked.Add(1)
		d.stopWaitingForAck()
		d.abort(sip.StatusRequestTimeout, "no ACK")
	})
	return nil
}

func (d *Dialog) stopWaitingForAck() {
	if u := d.unacked; u != nil {
		d.unacked = nil
		u.repeat.stop()
		u.giveUp.stop()
	}
}

func (d *Dialog) onAck(ack *sip.Request, flow *sipnet.Flow) {
	if d.unacked == nil || ack.CSeq().SeqNo != d.unacked.sequence || sipmsg.Tag(ack.From().Params) != d.remoteTag {
		return
	}
	d.stopWaitingForAck()
	d.shorten(ack, flow)
	if d.cause == nil {
		d.handler.Acked(ack)
	}
	if old := d.replaces; old != nil && d.hangup == nil {
		d.replaces = nil
		d.post(func() { // after any Hangup from Acked, which leaves the old call alone
			if d.hangup == nil {
				old.Hangup(reasonReplaced)
			}
		})
	}
	if p := d.parked; p != nil {
		d.parked = nil
		p.giveUp.stop()
		d.serve(p.req, p.flow, p.tx)
	}
}

// byeReason returns the text of a BYE's Reason header (RFC 3326), if it has one.
func byeReason(bye *sip.Request) string {
	for _, reason := range sipmsg.Tokens(bye, "Reason") {
		_, params := sipmsg.SplitParams(reason)
		if text, _ := params.Get("text"); text != "" {
			return sipmsg.OneLine(text)
		}
	}
	return "hung up"
}
