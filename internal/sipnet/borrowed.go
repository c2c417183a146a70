package sipnet

import (
	"crypto/x509"
	"net/netip"
	"sync/atomic"
)

// borrowed is a flow's link to the node that has its socket.
type borrowed struct {
	loan    Loan
	holders int // under the loans' lock
	closed  atomic.Bool
}

// Borrowed reports whether the flow's socket is on another node.
func (f *Flow) Borrowed() bool { return f.far != nil }

// Lender returns the address at which the peer reached the node that has the socket.
func (f *Flow) Lender() netip.AddrPort { return f.far.loan.At }

// LenderNode returns the name of that node.
func (f *Flow) LenderNode() string { return f.far.loan.Node }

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
