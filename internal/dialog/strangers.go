package dialog

import (
	"net/netip"
	"slices"

	"github.com/emiago/sipgo/sip"

	"github.com/focus/focus/internal/limit"
	"github.com/focus/focus/internal/sipmsg"
	"github.com/focus/focus/internal/sipnet"
)

const (
	// A transaction pins its request's headers, so it counts once more for each of these.
	headerUnit = 4 << 10
	// A first request that waits for its answer pins its body too.
	bodyUnit = 64 << 10
	// maxRefusals is how many refused first requests keep their transactions.
	maxRefusals = 512
)

// strangers is what unknown sources may hold. Together they leave room in the table of transactions.
type strangers struct {
	waiting       *limit.Quota // first requests without an answer yet
	first, within *limit.Quota // transactions outside dialogs, and in them
}

func newStrangers(known limit.Known) strangers {
	return strangers{
		waiting: limit.NewQuota(known, 256, 1024),
		first:   limit.NewQuota(known, 2048, reservedTransactions),
		within:  limit.NewQuota(known, 4096, reservedTransactions),
	}
}

// weight is what a request's transaction counts for.
func weight(req *sip.Request) int {
	var size byteCount
	req.StartLineWrite(&size)
	for _, h := range req.Headers() {
		h.StringWrite(&size)
	}
	return 1 + int(size)/headerUnit
}

type byteCount int

func (n *byteCount) WriteString(text string) (int, error) {
	*n += byteCount(len(text))
	return len(text), nil
}

// dismiss ends a refused request's transaction at once, unless few are kept. A flood then leaves
// nothing behind, and a forged source gets one response and not eleven (RFC 3261 section 26.3.2.4).
func (a *Agent) dismiss(s *serverTx) {
	amount := int64(s.weight)
	give := func(string, error) { a.refusals.Add(-amount) }
	if a.refusals.Add(amount) > maxRefusals || !s.tx.OnTerminate(give) {
		a.refusals.Add(-amount)
		s.tx.Terminate()
	}
}

// Distant reports whether the peer is anywhere but on loopback. Behind a proxy on loopback, that is
// known only of one who called us.
func (d *Dialog) Distant() bool { return d.distant }

// ToSelf reports whether a dialled call went to the agent's own address.
func (d *Dialog) ToSelf() bool { return d.toSelf }

// cameFromAfar reports whether a request has been anywhere but on loopback. Each proxy notes in the
// Via below its own where it got the request from (RFC 3261 section 18.2.1).
func cameFromAfar(req *sip.Request, source netip.Addr) bool {
	return !source.IsLoopback() || slices.ContainsFunc(req.GetHeaders("Via")[1:], func(h sip.Header) bool { return !sipmsg.OnLoopback(h.Value()) })
}

func leadsToSelf(flow *sipnet.Flow) bool { return flow.Remote == flow.Local() }
