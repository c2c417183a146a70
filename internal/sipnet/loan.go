package sipnet

import (
	"crypto/x509"
	"errors"
	"math/rand/v2"
	"net/netip"
	"sync"
	"sync/atomic"

	"github.com/emiago/sipgo/sip"

	"github.com/focus/focus/internal/sipmsg"
)

// Loan describes a flow so that another node of a cluster can use it. The socket stays where it is.
type Loan struct {
	Node         string // that has the socket
	Stream       uint64 // which connection; zero for UDP
	Transport    Transport
	Remote       netip.AddrPort
	At           netip.AddrPort // that node's address, as the peer knows it
	Certificates [][]byte       `json:",omitempty"`
}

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

// borrowed is a flow's link to the node that has its socket.
type borrowed struct {
	loan    Loan
	holders int // under the loans' lock
	closed  atomic.Bool
}

// loans are the connections that this node shares with others.
type loans struct {
	mu   sync.Mutex
	lent map[uint64]*lent
	held map[*borrowed]*Flow
}

type lent struct {
	flow      *Flow
	borrowers map[string]bool
}

// Borrowed reports whether the flow's socket is on another node.
func (f *Flow) Borrowed() bool { return f.far != nil }

// Lender returns the address at which the peer reached the node that has the socket.
func (f *Flow) Lender() netip.AddrPort { return f.far.loan.At }

// LenderNode returns the name of that node.
func (f *Flow) LenderNode() string { return f.far.loan.Node }

// Passed returns the Hops and Note of the parcel that brought a message.
func (f *Flow) Passed() (hops int, note []byte) {
	if f.passed == nil {
		return 0, nil
	}
	return f.passed.Hops, f.passed.Note
}

// Lend describes a flow for other nodes. Our own address on it is at.
func (l *Layer) Lend(f *Flow, at netip.AddrPort) Loan {
	if f.far != nil {
		return f.far.loan
	}
	loan := Loan{Node: l.options.Peers.Self(), Transport: f.Transport, Remote: f.Remote, At: at}
	if f.stream == nil {
		return loan
	}
	for _, certificate := range f.stream.certificates {
		loan.Certificates = append(loan.Certificates, certificate.Raw)
	}
	l.loans.mu.Lock()
	defer l.loans.mu.Unlock()
	if f.stream.loan == 0 {
		f.stream.loan = rand.Uint64() | 1 // not counted, so that it names nothing after a restart
		if f.stream.alive() {
			l.loans.lent[f.stream.loan] = &lent{flow: f, borrowers: map[string]bool{}}
		}
	}
	loan.Stream = f.stream.loan
	return loan
}

// Borrow returns the flow that a loan describes. One that has come home is the original.
func (l *Layer) Borrow(loan Loan) *Flow {
	home := loan.Node == l.options.Peers.Self()
	if home {
		if own := l.lentFlow(loan, ""); own != nil {
			return own
		}
	}
	f := &Flow{Transport: loan.Transport, Remote: loan.Remote, layer: l, far: &borrowed{loan: loan}}
	f.far.closed.Store(home)
	return f
}

// lentFlow finds a flow of ours, and notes who is to be told when it closes.
func (l *Layer) lentFlow(loan Loan, borrower string) *Flow {
	if loan.Transport == UDP {
		return l.datagramFlow(loan.Remote)
	}
	l.loans.mu.Lock()
	defer l.loans.mu.Unlock()
	entry := l.loans.lent[loan.Stream]
	if entry == nil {
		return nil
	}
	if borrower != "" {
		entry.borrowers[borrower] = true
	}
	entry.flow.stream.used.Store(true)
	return entry.flow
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

// KeepLoans gives up the connections on nodes that are down. With renew, which must be set at
// least once a minute, it keeps the others from being closed for idleness.
func (l *Layer) KeepLoans(renew bool) {
	kept := map[uint64]Loan{}
	l.loseBorrowed(func(loan Loan) bool {
		kept[loan.Stream] = loan
		return !l.options.Peers.Up(loan.Node)
	})
	for _, loan := range kept {
		if renew {
			_ = l.options.Peers.Post(loan.Node, Parcel{Kind: leaving, Loan: loan.brief()})
		}
	}
}

func (l *Layer) loseBorrowed(gone func(Loan) bool) {
	var lost []*Flow
	l.loans.mu.Lock()
	for far, flow := range l.loans.held {
		if gone(far.loan) && !far.closed.Swap(true) {
			lost = append(lost, flow)
		}
	}
	l.loans.mu.Unlock()
	for _, flow := range lost {
		l.receiver.Broken(flow, ErrClosed)
	}
}

// recall tells the nodes that use a connection that it has closed.
func (l *Layer) recall(s *stream) {
	l.loans.mu.Lock()
	id := s.loan
	entry := l.loans.lent[id]
	delete(l.loans.lent, id)
	l.loans.mu.Unlock()
	if entry != nil {
		for node := range entry.borrowers {
			_ = l.options.Peers.Post(node, Parcel{Kind: closed, Loan: Loan{Node: l.options.Peers.Self(), Stream: id}})
		}
	}
}

func (loan Loan) brief() Loan {
	loan.Certificates = nil
	return loan
}

func (f *Flow) farAlive() bool {
	return !f.far.closed.Load() && f.layer.options.Peers.Up(f.far.loan.Node)
}

// farWrite sends through the lender. Without it, a datagram from our own socket may still get there.
func (f *Flow) farWrite(data []byte) error {
	if len(data) > maxMessage || f.Transport == UDP && len(data) > MaxDatagram {
		return ErrTooLarge
	}
	loan := f.far.loan.brief()
	switch {
	case !f.far.closed.Load() && f.layer.options.Peers.Post(loan.Node, Parcel{Kind: leaving, Loan: loan, Data: data}) == nil:
		return nil
	case f.Transport == UDP:
		return f.layer.writeDatagram(data, f.Remote)
	}
	return ErrClosed
}

func (f *Flow) farRef(holders int) int {
	if f.Transport == UDP {
		return 1
	}
	loans := &f.layer.loans
	loans.mu.Lock()
	defer loans.mu.Unlock()
	if f.far.holders += holders; f.far.holders > 0 {
		loans.held[f.far] = f
	} else {
		delete(loans.held, f.far)
	}
	return f.far.holders
}

func (f *Flow) farCertificates() (chain []*x509.Certificate) {
	for _, der := range f.far.loan.Certificates {
		certificate, err := x509.ParseCertificate(der)
		if err != nil {
			return nil
		}
		chain = append(chain, certificate)
	}
	return chain
}
