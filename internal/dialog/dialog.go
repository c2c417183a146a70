package dialog

import (
	"context"
	"net/netip"
	"strings"
	"sync/atomic"

	"github.com/emiago/sipgo/sip"

	"github.com/focus/focus/internal/sipmsg"
	"github.com/focus/focus/internal/sipnet"
)

// Dialog is one call. Its methods are safe from any goroutine, and never block.
type Dialog struct {
	agent   *Agent
	key     dialogKey
	done    chan struct{}
	box     mailbox
	waiting atomic.Int32           // the peer's messages in box
	allowed atomic.Pointer[string] // the peer's Allow; nil if it sent none
	limit   atomic.Int64
	phase   atomic.Int32            // of a call that we dial
	ringing atomic.Pointer[string]  // our Contact, while a dialled call has an early dialog
	party   atomic.Pointer[party]   // of a call that came straight from a phone
	owner   atomic.Pointer[Handler] // handler, for other goroutines
	lender  atomic.Pointer[string]  // the other node without which the peer cannot be reached

	// These are fixed before the owner gets the dialog.
	origin       originKey
	dialled      bool
	subscription bool // made by SUBSCRIBE or REFER, so there is no session and no BYE
	secure       bool
	adopted      bool // from another node
	distant      bool
	toSelf       bool
	advertised   netip.Addr
	cancelDial   context.CancelCauseFunc // makes Dial give up

	// The rest belongs to the dialog's goroutine.
	leg            leg
	route          route
	account        account
	remoteTag      string
	remoteSequence int64 // -1 until the peer's first request
	handler        Handler
	session        session
	replaces       *Dialog // to hang up at the first ACK

	first   *answered // the 2xx that Dial returned
	acking  int       // ACKs of ours that wait for a connection
	unacked *unacked  // our 2xx, until its ACK
	parked  *parked   // a re-INVITE that overtook that ACK

	referrals map[string]*referral // by the Event of their NOTIFYs
	referred  uint32               // how many there have been

	queue   []Exchange
	current *attempt
	backOff alarm

	hangup *hangup // set once we mean to send BYE
	cause  *Cause  // set once the dialog has ended for its owner
	gone   bool    // and for the peer
	linger alarm

	movedTo string // the node that has adopted it
}

func (a *Agent) newDialog(callID string) *Dialog {
	return &Dialog{agent: a, key: dialogKey{callID, a.mark(newTag())}, done: make(chan struct{}), remoteSequence: -1}
}

// CallID returns the dialog's Call-ID.
func (d *Dialog) CallID() string { return d.key.callID }

// Handler returns the dialog's handler, or nil before it has one and after Ended.
func (d *Dialog) Handler() Handler {
	if owner := d.owner.Load(); owner != nil {
		return *owner
	}
	return nil
}

func (d *Dialog) setHandler(handler Handler) {
	d.handler = handler
	d.owner.Store(&handler)
}

// Secure reports whether the dialog runs over TLS.
func (d *Dialog) Secure() bool { return d.secure }

// Advertised returns the address to put in SDP for this peer.
func (d *Dialog) Advertised() netip.Addr { return d.advertised }

// Limit returns the largest body that the dialog is known to carry. It falls
// when a peer on UDP turns out to have no TCP.
func (d *Dialog) Limit() int { return int(d.limit.Load()) }

// Done is closed after Ended, once our BYE is answered or a few seconds have passed.
func (d *Dialog) Done() <-chan struct{} { return d.done }

// Allows reports whether the peer listed a method in Allow, and has not refused
// it since. Without that header only RFC 3261's own methods are assumed.
func (d *Dialog) Allows(method sip.RequestMethod) bool {
	allowed := " INVITE ACK CANCEL BYE OPTIONS "
	if listed := d.allowed.Load(); listed != nil {
		allowed = *listed
	}
	return strings.Contains(allowed, " "+strings.ToUpper(string(method))+" ")
}

func (d *Dialog) noteAllow(msg sip.Message) {
	if methods := sipmsg.Tokens(msg, "Allow"); len(methods) > 0 {
		d.allowed.Store(new(" " + strings.ToUpper(strings.Join(methods, " ")) + " "))
	}
}

func (d *Dialog) noteRefused(method sip.RequestMethod) {
	if listed := d.allowed.Load(); listed != nil {
		d.allowed.Store(new(strings.ReplaceAll(*listed, " "+string(method)+" ", " ")))
	}
}

// refreshTarget takes the peer's new Contact (RFC 3261 section 12.2), and
// reports whether it changed.
func (d *Dialog) refreshTarget(msg sip.Message) bool {
	d.noteAllow(msg)
	contacts := sipmsg.Addresses(msg, "Contact")
	if len(contacts) == 0 || contacts[0].URI == d.leg.target {
		return false
	}
	d.leg.target = strings.Clone(contacts[0].URI)
	return true
}

// use makes flow the one that the dialog holds open and prefers.
func (d *Dialog) use(flow *sipnet.Flow, pinned bool) {
	if !d.gone {
		flow.Ref(1)
		if d.route.flow != nil {
			d.route.flow.Ref(-1)
		}
	}
	d.route.flow, d.route.pinned = flow, pinned
	d.lender.Store(nil)
	if tied(flow, pinned, &d.leg) {
		d.lender.Store(new(flow.LenderNode()))
	}
	d.limit.Store(int64(d.route.limit()))
}
