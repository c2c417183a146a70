package sipnet

import (
	"errors"

	"github.com/emiago/sipgo/sip"

	"github.com/focus/focus/internal/sipmsg"
)

// Kind says what a Parcel holds.
type Kind string

// The kinds that a Layer handles. It passes others to its Receiver.
const (
	Arrived Kind = "arrived" // a message from the flow's peer
	leaving Kind = "leaving" // bytes for that peer; none, to keep a connection open
	closed  Kind = "closed"  // the connection is gone
)

// Parcel is what the nodes of a cluster send each other.
type Parcel struct {
	Kind Kind
	Loan Loan
	Data []byte `json:",omitempty"`
	Hops int    `json:",omitempty"` // how many nodes have passed it on
	Note []byte `json:",omitempty"` // what they found out about its sender
}

// Peers carries parcels between nodes, in order, over a channel that only they can use.
type Peers interface {
	// Self is this node's name, which is a SIP token without a dot.
	Self() string
	Up(node string) bool
	// Post does not wait. It fails for a node that is not up.
	Post(node string, p Parcel) error
	// Deliver waits until the node has taken the parcel.
	Deliver(node string, p Parcel) error
}

// Passed returns the Hops and Note of the parcel that brought a message.
func (f *Flow) Passed() (hops int, note []byte) {
	if f.passed == nil {
		return 0, nil
	}
	return f.passed.Hops, f.passed.Note
}

// Unpack takes a parcel from another node. It does not block.
func (l *Layer) Unpack(from string, p Parcel) error {
	if l.ctx.Err() != nil {
		return ErrClosed
	}
	switch p.Kind {
	case Arrived:
		flow := *l.Borrow(p.Loan)
		flow.passed = &Parcel{Hops: p.Hops, Note: p.Note}
		return l.receive(&flow, func() (sip.Message, error) { return sipmsg.Parse(p.Data) })
	case leaving:
		flow := l.lentFlow(p.Loan, from)
		if flow == nil || len(p.Data) > 0 && errors.Is(flow.Write(p.Data), ErrClosed) {
			_ = l.options.Peers.Post(from, Parcel{Kind: closed, Loan: p.Loan})
		}
	case closed:
		l.loseBorrowed(func(loan Loan) bool { return loan.Node == p.Loan.Node && loan.Stream == p.Loan.Stream })
	default:
		return errors.New("unknown kind of parcel")
	}
	return nil
}
