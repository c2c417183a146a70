package dialog

import (
	"net/netip"

	"github.com/emiago/sipgo/sip"

	"github.com/focus/focus/internal/sipnet"
)

// contactAt is the address for our Contact. A phone that only its own connection or NAT binding can
// reach stays with the node that has it. Anyone else, a proxy above all, comes straight here.
func (a *Agent) contactAt(flow *sipnet.Flow, pinned bool, l *leg) netip.AddrPort {
	if !flow.Borrowed() || tied(flow, pinned, l) {
		return a.sentBy(flow)
	}
	own := flow.Local()
	return netip.AddrPortFrom(a.advertised(own.Addr(), flow.Remote.Addr()), own.Port())
}

// tied reports whether a dialog needs another node's socket for as long as it lasts.
func tied(flow *sipnet.Flow, pinned bool, l *leg) bool {
	if !flow.Borrowed() {
		return false
	}
	viaProxy := len(l.routes) > 0 && flow.Reliable() && !hidden(l.nextHop(), flow)
	return pinned && !viaProxy || flow.Local().Port() == 0
}

// CallsThrough counts the calls that are tied to a node.
func (a *Agent) CallsThrough(node string) (calls int) {
	a.mu.Lock()
	defer a.mu.Unlock()
	for _, d := range a.dialogs {
		if lender := d.lender.Load(); lender != nil && *lender == node && !d.subscription {
			calls++
		}
	}
	return calls
}

// shorten stops using another node's socket once the peer has found its own way here.
func (d *Dialog) shorten(req *sip.Request, flow *sipnet.Flow) {
	if old := d.route.flow; old != nil && old.Borrowed() && !flow.Borrowed() && (!d.secure || flow.Transport == sipnet.TLS) {
		d.use(flow, pinsRequest(req, flow, &d.leg))
	}
}

// KeepLoans is sipnet's.
func (a *Agent) KeepLoans(renew bool) { a.net.KeepLoans(renew) }

// Lend describes a flow for other nodes.
func (a *Agent) Lend(f *Flow) sipnet.Loan { return a.net.Lend(f.flow, a.sentBy(f.flow)) }

// Borrow returns the flow that a loan describes, and the path that media to its peer takes from here.
func (a *Agent) Borrow(loan sipnet.Loan) (*Flow, Path) {
	flow := a.net.Borrow(loan)
	local := flow.Local().Addr()
	return &Flow{flow}, Path{Local: local, Advertised: a.advertised(local, loan.Remote.Addr()), Secure: loan.Transport == sipnet.TLS}
}
