package sipnet

import (
	"math/rand/v2"
	"net/netip"
	"sync"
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
