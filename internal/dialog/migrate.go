package dialog

import (
	"errors"
	"maps"
	"strings"
	"time"

	"github.com/emiago/sipgo/sip"

	"github.com/focus/focus/internal/sipnet"
)

// A dialog can move to another node. It keeps its tag, so the node named there is told where it is.
const (
	settled sipnet.Kind = "settled" // Data is the Call-ID, and Note the tag
	over    sipnet.Kind = "over"
)

// moveLife bounds how long a move is remembered, should its end never be reported.
const moveLife = 7 * 24 * time.Hour

type move struct {
	node string
	at   time.Time
}

// State is an established dialog at rest, as one node hands it to another.
type State struct {
	CallID, LocalTag, RemoteTag string
	Local, Remote, Target       string
	Routes                      []string
	Sequence                    uint32
	RemoteSequence              int64
	Allowed                     *string
	Dialled, Secure, SIPS       bool
	Username, Password          string
	From                        string // of a call that came straight from a phone

	Flow          sipnet.Loan
	Pinned, NoTCP bool
	ServerName    string

	Interval, Minimum, Wanted time.Duration
	Ours, Mutual              bool
}

// AtRest runs work on the dialog's goroutine, after the exchanges queued so far and while none is
// under way. It never runs if the dialog ends first.
func (d *Dialog) AtRest(work func()) {
	d.Send(Exchange{Prepare: func() (Outgoing, bool) {
		if d.hangup == nil {
			work()
		}
		return Outgoing{}, false
	}})
}

// State describes the dialog. Call it from AtRest.
func (d *Dialog) State() State {
	a, l, s := d.agent, d.leg, &d.session
	state := State{
		CallID: d.key.callID, LocalTag: d.key.localTag, RemoteTag: d.remoteTag, Local: l.local, Remote: l.remote,
		Target: l.target, Routes: l.routes, Sequence: l.sequence, RemoteSequence: d.remoteSequence, Allowed: d.allowed.Load(),
		Dialled: d.dialled, Secure: d.secure, SIPS: strings.HasPrefix(l.contact, "<sips:"),
		Username: d.account.username, Password: d.account.password,
		Flow: a.net.Lend(d.route.flow, a.sentBy(d.route.flow)), Pinned: d.route.pinned, NoTCP: d.route.noTCP, ServerName: d.route.serverName,
		Interval: s.interval, Minimum: s.minimum, Wanted: s.wanted, Ours: s.ours, Mutual: s.mutual,
	}
	if p := d.party.Load(); p != nil {
		state.From = p.from
	}
	return state
}

// Depart ends the dialog here, with no word to the peer, because another node has adopted it. Call
// it in the same turn as State.
func (d *Dialog) Depart(node, reason string) {
	d.movedTo = node
	d.agent.noteMove(d.key, node, true)
	d.vanish(Cause{Reason: reason})
}

// Node is this node's name, for Depart and PassTo on others.
func (a *Agent) Node() string { return a.options.Peers.Self() }

// Adopt continues another node's dialog. Ready runs before anything else can happen in it, and
// gives its handler.
func (a *Agent) Adopt(s State, contact Contact, ready func(*Dialog) Handler) error {
	d := a.newDialog(s.CallID)
	d.key.localTag, d.remoteTag, d.remoteSequence = s.LocalTag, s.RemoteTag, s.RemoteSequence
	d.origin = originKey{s.CallID, s.RemoteTag, uint32(s.RemoteSequence)}
	d.dialled, d.secure, d.cancelDial, d.box.held, d.adopted = s.Dialled, s.Secure, func(error) {}, true, true
	d.phase.Store(started)
	d.allowed.Store(s.Allowed)
	d.account = account{s.Username, s.Password}
	d.session.terms, d.session.wanted = terms{interval: s.Interval, minimum: s.Minimum, ours: s.Ours, mutual: s.Mutual}, s.Wanted
	way, path := a.Borrow(s.Flow)
	flow := way.flow
	d.advertised, d.route.noTCP, d.route.serverName = path.Advertised, s.NoTCP, s.ServerName
	d.leg = leg{callID: s.CallID, local: s.Local, remote: s.Remote, target: s.Target, routes: s.Routes, sequence: s.Sequence}
	d.leg.contact = contact.value(a.contactAt(flow, s.Pinned, &d.leg), flow.Transport, s.SIPS)
	if s.From != "" {
		d.party.Store(&party{flow.Remote, flow.Transport, s.From, contact.User})
	}
	if reply, refused := a.register(d); refused {
		return errors.New("the call cannot be taken over: " + reply.Warning)
	}
	a.report(d.key, settled)
	d.use(flow, s.Pinned)
	d.setHandler(ready(d))
	d.release(d.wind)
	return nil
}

// report tells the node that made a dialog that it is here, or is over.
func (a *Agent) report(key dialogKey, kind sipnet.Kind) {
	if home := markOf(key.localTag); home == a.Node() {
		a.noteMove(key, "", false)
	} else {
		_ = a.options.Peers.Post(home, sipnet.Parcel{Kind: kind, Data: []byte(key.callID), Note: []byte(key.localTag)})
	}
}

func (a *Agent) noteMove(key dialogKey, node string, there bool) {
	if markOf(key.localTag) != a.Node() {
		return
	}
	a.mu.Lock()
	defer a.mu.Unlock()
	delete(a.moved, key)
	if now := time.Now(); there {
		if len(a.moved)%256 == 255 {
			maps.DeleteFunc(a.moved, func(_ dialogKey, m move) bool { return now.Sub(m.at) > moveLife })
		}
		a.moved[key] = move{node, now}
	}
}

// followMove sends on a request that was waiting here while its dialog moved.
func (d *Dialog) followMove(req *sip.Request, flow *sipnet.Flow, s *serverTx) bool {
	if d.movedTo == "" || !d.agent.pass(d.movedTo, req, flow) {
		return false
	}
	s.tx.Terminate()
	return true
}
