package dialog

import (
	"crypto/sha256"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/emiago/sipgo/sip"

	"github.com/focus/focus/internal/sipmsg"
	"github.com/focus/focus/internal/sipnet"
)

// In a cluster, a message may arrive at a node that does not have its dialog or transaction. That
// node keeps the socket and passes the message on. Tags and branches end in the name of the node
// that made them, so only a first request needs remembering, for its repeats and its CANCEL.

const maxHops = 4

// ErrTooFar is the error for a request that has been passed on too often.
var ErrTooFar = errors.New("the nodes do not agree on who has the room")

// passage is where a first request was sent.
type passage struct {
	key    passageKey
	node   string
	expiry *time.Timer
}

// mark ends a tag or a branch with this node's name.
func (a *Agent) mark(text string) string {
	if a.options.Peers == nil {
		return text
	}
	return text + "." + a.options.Peers.Self()
}

func markOf(text string) string { return text[strings.LastIndexByte(text, '.')+1:] }

// holder names the other node that has a dialog which this one lacks, or none.
func (a *Agent) holder(key dialogKey) string {
	a.mu.Lock()
	defer a.mu.Unlock()
	if moved, ok := a.moved[key]; ok {
		return moved.node
	}
	return markOf(key.localTag)
}

func (a *Agent) parcel(msg sip.Message, flow *sipnet.Flow) (sipnet.Parcel, error) {
	hops, _ := flow.Passed()
	if hops >= maxHops {
		return sipnet.Parcel{}, ErrTooFar
	}
	return sipnet.Parcel{Kind: sipnet.Arrived, Loan: a.net.Lend(flow, a.sentBy(flow)), Data: []byte(msg.String()), Hops: hops + 1}, nil
}

// pass sends a message to another node, and reports false if there is no such node to take it.
func (a *Agent) pass(node string, msg sip.Message, flow *sipnet.Flow) bool {
	peers := a.options.Peers
	if peers == nil || node == peers.Self() || !peers.Up(node) {
		return false
	}
	p, err := a.parcel(msg, flow)
	if err != nil || peers.Post(node, p) != nil {
		return false
	}
	a.passed.Add(1)
	return true
}

// passRequest reports whether a request belongs to another node, and has been sent there.
func (a *Agent) passRequest(req *sip.Request, flow *sipnet.Flow, key serverKey, localTag string, known bool) bool {
	if a.options.Peers == nil {
		return false
	}
	_, note := flow.Passed()
	digest := digestOf(key)
	a.mu.Lock()
	earlier := a.passages[digest]
	a.mu.Unlock()
	switch {
	case earlier != nil && note != nil: // it has come back
		a.forgetPassage(earlier)
	case earlier != nil:
		return a.pass(earlier.node, req, flow)
	case known:
	case localTag != "":
		return a.pass(a.holder(dialogKey{req.CallID().Value(), localTag}), req, flow)
	case req.IsInvite():
		return a.passReplacement(req, flow, key)
	}
	return false
}

// passReplacement sends an INVITE with Replaces to the node that has the call which it names.
func (a *Agent) passReplacement(req *sip.Request, flow *sipnet.Flow, key serverKey) bool {
	callID, rest, _ := strings.Cut(sipmsg.Value(req, "Replaces"), ";")
	_, params := sipmsg.SplitParams(";" + rest)
	tag, _ := params.Get("to-tag")
	named := dialogKey{strings.TrimSpace(callID), tag}
	a.mu.Lock()
	here := a.dialogs[named] != nil
	a.mu.Unlock()
	if tag == "" || here {
		return false
	}
	node := a.holder(named)
	if !a.pass(node, req, flow) {
		return false
	}
	a.notePassage(key, node)
	return true
}

// passageKey stands for a serverKey, whose strings would keep all of a request's headers in memory.
type passageKey [sha256.Size]byte

func digestOf(key serverKey) passageKey { return sha256.Sum256(fmt.Appendf(nil, "%#v", key)) }

func (a *Agent) notePassage(key serverKey, node string) *passage {
	p := &passage{key: digestOf(key), node: node}
	a.mu.Lock()
	defer a.mu.Unlock()
	if len(a.passages) < maxServerTransactions { // else a repeat is routed afresh, to the same node
		a.passages[p.key] = p
		p.expiry = time.AfterFunc(a.timers.timeout(), func() { a.forgetPassage(p) })
	}
	return p
}

func (a *Agent) forgetPassage(p *passage) {
	a.mu.Lock()
	defer a.mu.Unlock()
	if a.passages[p.key] == p {
		p.expiry.Stop()
		delete(a.passages, p.key)
	}
}

// PassTo takes the place of Accept and Reject: another node gets the request, with its Note, as if
// it had arrived there. After an error the request is still ours.
func (in *Incoming) PassTo(node string) error {
	a := in.dialog.agent
	p, err := a.parcel(in.Request, in.flow)
	if err != nil {
		return err
	}
	key := serverKeyOf(in.Request, in.Request.Method)
	noted := a.notePassage(key, node)
	if in.Cancelled() {
		a.forgetPassage(noted)
		return nil
	}
	p.Note = in.Note
	if err := a.options.Peers.Deliver(node, p); err != nil {
		a.forgetPassage(noted)
		return err
	}
	a.passed.Add(1)
	in.decided = true
	in.tx.tx.Terminate()
	in.dialog.vanish(Cause{Reason: "passed on"})
	return nil
}

// Cancelled reports whether the sender has given up.
func (in *Incoming) Cancelled() bool { return in.tx.final.Load() != nil }

// Passed reports whether the request came by way of another node.
func (in *Incoming) Passed() bool {
	hops, _ := in.flow.Passed()
	return hops > 0
}

// Dialog returns the dialog that Accept would start. It is Done once the request is refused.
func (in *Incoming) Dialog() *Dialog { return in.dialog }

// Unpack takes a parcel from another node. It does not block.
func (a *Agent) Unpack(from string, p sipnet.Parcel) error {
	if p.Kind == settled || p.Kind == over {
		a.noteMove(dialogKey{string(p.Data), string(p.Note)}, from, p.Kind == settled)
		return nil
	}
	return a.net.Unpack(from, p)
}
