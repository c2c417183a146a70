// Package dialog is the SIP user agent that callers, the recording client and
// the recording server share. It keeps dialogs (RFC 3261 section 12) on top of
// sipgo's transactions, and allows one offer at a time in each.
//
// A dialog's callbacks run one after another, in the order in which messages
// arrived; "the dialog's goroutine" means that sequence. A panic in one ends
// that dialog only.
package dialog

import (
	"crypto/tls"
	"errors"
	"fmt"
	"log/slog"
	"net/netip"
	"time"

	"github.com/emiago/sipgo/sip"

	"github.com/focus/focus/internal/limit"
	"github.com/focus/focus/internal/sipmsg"
	"github.com/focus/focus/internal/sipnet"
)

// Errors that end an exchange or a Dial without a response.
var (
	ErrTooLarge = sipnet.ErrTooLarge
	ErrTimeout  = errors.New("no response in time")
	ErrEnded    = errors.New("the dialog has ended")
	ErrClosed   = errors.New("the SIP agent is closed")

	ErrFlowClosed = errors.New("the phone's connection has closed")
)

// Options configure an Agent.
type Options struct {
	Addr    string      // UDP and TCP
	TLSAddr string      // empty: no TLS listener
	TLS     *tls.Config // for the listener, and for calls that bring none
	// PublicIP replaces our address in Via, Contact and Advertised for peers of
	// its family. Loopback peers see it only if it is a loopback address itself.
	PublicIP  netip.Addr
	LocalNets []netip.Prefix // peers in these never see PublicIP
	DSCP      int            // marks every packet
	DNS       string         // the name server's address and port; default: the system's
	// Supported lists the owner's option tags. A request that requires one that
	// is neither these nor timer, 100rel or replaces gets 420.
	Supported []string
	// Features are the Contact parameters in answers to OPTIONS outside a dialog (RFC 3840).
	Features []string
	// SessionExpires is the session interval (RFC 4028) for dialogs that ask for
	// one. A peer's own wish is honoured in every dialog.
	SessionExpires time.Duration
	Log            *slog.Logger
	// OnInvite runs on the new dialog's goroutine, and calls Accept or Reject
	// before it returns. If it is nil, calls get 403.
	OnInvite func(*Incoming)
	// OnSubscribe is the same for a SUBSCRIBE outside any dialog; without it they
	// get 405. Such a dialog has no ACK, and Hangup ends it without a BYE.
	OnSubscribe func(*Incoming)
	// OnRegister answers a REGISTER, on a goroutine of its own, and calls neither
	// Accept nor Reject. Without it they get 405.
	OnRegister func(*Incoming) Reply
	// Unavailable may refuse OPTIONS outside a dialog, by which proxies probe. It must not block.
	Unavailable func() (Reply, bool)
	// Trace sees every message that is sent or received.
	Trace sipnet.Tracer
	// Peers joins the agent to the other nodes of a cluster; nil outside one.
	Peers sipnet.Peers
	// OnStrayRefer may PassTo another node a REFER whose sender has no call here, and reports whether it did.
	OnStrayRefer func(*Incoming) bool
	// Known tells the sources that are spared the limits for strangers. With nil, all are.
	Known limit.Known
	// Connections bounds strangers' connections.
	Connections *limit.Quota
	// T1 scales the dialog's own timers (RFC 3261 section 17.1.1.1); default 500 ms.
	T1 time.Duration
}

// Reply is a final response. A zero Status means 200.
type Reply struct {
	Status  int
	Reason  string // default: the status code's usual phrase
	Warning string // plain text for the peer's operator
	Headers []sip.Header
	Body    sipmsg.Body
}

// Contact is what the owner chooses of our Contact header.
type Contact struct {
	User   string
	Params []string // such as "isfocus" and "+sip.src"
}

// Handler receives a dialog's events, on its goroutine.
type Handler interface {
	// Request answers re-INVITE, UPDATE, REFER, INFO, NOTIFY and the like. It
	// never sees BYE, CANCEL, OPTIONS, or an offer that crossed one of ours.
	Request(*sip.Request) Reply
	// Acked reports the ACK of each 2xx that we sent to an INVITE.
	Acked(ack *sip.Request)
	// Ended is the last callback, and comes exactly once. A peer's BYE is
	// answered after it returns.
	Ended(Cause)
}

// Refresher is a Handler that makes its own offer when the session must be
// refreshed and the peer has no UPDATE. For other handlers the last SDP is repeated.
type Refresher interface {
	// Refresh queues a re-INVITE.
	Refresh()
}

// Cause says why a dialog ended.
type Cause struct {
	Remote bool // the peer ended it, by BYE, CANCEL or 481
	Reason string
	Bye    *sip.Request // the peer's, if it sent one
}

// Exchange is a request to send in a dialog. Its functions run on the dialog's
// goroutine. Each Prepare that returns true is followed by exactly one Done,
// before Ended; an exchange still queued when the dialog ends sees neither.
type Exchange struct {
	// Key, if not empty, lets a queued exchange with the same Key absorb this one.
	Key string
	// Prepare makes the request when no INVITE or offer is pending either way,
	// and again after each 491. False means that there is nothing to send.
	Prepare func() (Outgoing, bool)
	// Ack, if set, gives the ACK's body, for a re-INVITE that had no offer.
	Ack func(*sip.Response) sipmsg.Body
	// Done, if set, gets the final response (491 too), or an error. Digest
	// challenges are answered first. The dialog then ends after 481, 408 or any
	// error but ErrTooLarge, unless the request was NOTIFY, SUBSCRIBE or INFO.
	Done    func(*sip.Response, error)
	Timeout time.Duration // default 64*T1
}

// Outgoing is the part of a request that its sender chooses.
type Outgoing struct {
	Method  sip.RequestMethod
	Headers []sip.Header
	Body    sipmsg.Body
}

// Call describes a dialog to start.
type Call struct {
	Target string
	// Proxy is the URI of an outbound proxy, which gets the request in Target's place.
	Proxy string
	// Flow, if set, carries the request whatever Target and Proxy say. Once its
	// connection has closed, the error is ErrFlowClosed.
	Flow *Flow
	From sipmsg.Address // an empty URI is made from Contact.User and our address
	To   string         // a URI; default: Target, or From for a REGISTER
	Contact
	CallID string // default: random
	// After makes this the next try of a refused or redirected call. It keeps that
	// one's Call-ID, From tag and To, and counts on from its CSeq (RFC 3261
	// sections 8.1.3.4 and 8.1.3.5).
	After              *Refusal
	Headers            []sip.Header
	Username, Password string      // for digest challenges, in the dialog too
	TLS                *tls.Config // default: the agent's
	// Body, if set, makes the INVITE's body. It is called again only when the
	// Path changes: another address of the target is tried, or the body fits no
	// datagram and the target has no TCP.
	Body func(Path) (sipmsg.Body, error)
	// SessionTimer asks for a session timer of Options.SessionExpires.
	SessionTimer bool
	// OnProgress gets provisional responses other than 100, on the goroutine in Dial.
	OnProgress func(*sip.Response)
	// OnSend sees each request before it leaves, with the Contact that was chosen
	// for it. It runs on the goroutine in Dial or Request.
	OnSend func(*sip.Request)
	// OnFlow is told each flow that is tried, on the same goroutine. The last is
	// the one to keep open after a REGISTER.
	OnFlow func(*Flow)
}

// Path is the way that a call is about to take.
type Path struct {
	Local      netip.Addr // our address towards the target
	Advertised netip.Addr // the one to put in SDP
	Secure     bool
	Limit      int // the largest body that it carries
}

// Refusal is the error for a final response of 300 or more.
type Refusal struct {
	Response *sip.Response

	sent *sentRequest // the INVITE, for Call.After
}

func (r *Refusal) Error() string {
	text := fmt.Sprintf("%d %s", r.Response.StatusCode, r.Response.Reason)
	for _, detail := range [...]string{"Unsupported", "Warning"} {
		if value := sipmsg.Value(r.Response, detail); value != "" {
			text += fmt.Sprintf(" (%s: %.200s)", detail, sipmsg.OneLine(value))
		}
	}
	return text
}
