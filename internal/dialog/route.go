package dialog

import (
	"context"
	"crypto/tls"
	"errors"
	"net/netip"
	"strings"

	"github.com/emiago/sipgo/sip"

	"github.com/focus/focus/internal/sipmsg"
	"github.com/focus/focus/internal/sipnet"
)

const (
	safeDatagram = 1300 // larger requests prefer TCP (RFC 3261 section 18.1.1)
	viaRoom      = 120  // a request is measured before it has its Via
	headerRoom   = 4096 // of a datagram, for Limit
)

// route is what a dialog has learnt about reaching its peer.
type route struct {
	flow       *sipnet.Flow // the last one that the peer was seen on
	pinned     bool         // use flow while it lives, whatever Route and Contact say
	noTCP      bool         // TCP was tried or ruled out
	tls        *tls.Config
	serverName string // that flow's certificate was checked against, if we dialled
}

func (r route) limit() int {
	if r.flow.Reliable() || !r.noTCP && !r.pinned {
		return sipmsg.MaxBody
	}
	return sipnet.MaxDatagram - headerRoom
}

// pinsRequest reports whether our requests should go back over the flow that
// brought req: it leads to the next hop, and is a connection or crosses NAT.
func pinsRequest(req *sip.Request, flow *sipnet.Flow, l *leg) bool {
	if len(l.routes) == 0 && len(req.GetHeaders("Via")) > 1 {
		return hidden(l.nextHop(), flow) // from a proxy that does not stay in the path
	}
	_, literal := sipmsg.HostIP(req.Via().Host)
	return flow.Reliable() || literal && !flow.SentBy(req.Via()) || hidden(l.nextHop(), flow)
}

// pinsResponse is the same for the flow on which we dialled.
func pinsResponse(flow *sipnet.Flow, l *leg) bool {
	hop := l.nextHop()
	if hidden(hop, flow) || flow.Transport == sipnet.TLS {
		return true
	}
	ip, literal := sipmsg.HostIP(hop.Host)
	samePort := hop.Port == 0 || hop.Port == int(flow.Remote.Port())
	return flow.Reliable() && (!literal || ip == flow.Remote.Addr() && samePort)
}

// hidden reports whether hop names no place that we could reach: a private
// address behind a public one, or no usable address at all.
func hidden(hop sip.Uri, flow *sipnet.Flow) bool {
	if _, err := sipnet.TransportOf(hop); err != nil || hop.Host == "" || strings.HasSuffix(hop.Host, ".invalid") {
		return true
	}
	ip, literal := sipmsg.HostIP(hop.Host)
	return literal && (ip.IsUnspecified() || ip.IsMulticast() || !flow.CouldReach(ip) || scope(ip) < scope(flow.Remote.Addr()))
}

// scope ranks addresses by how far they reach.
func scope(ip netip.Addr) int {
	switch {
	case ip.IsLoopback():
		return 0
	case ip.IsPrivate() || ip.IsLinkLocalUnicast() || netip.MustParsePrefix("100.64.0.0/10").Contains(ip):
		return 1
	}
	return 2
}

// withFlow finds the flow for a request, and calls send with it on the dialog's
// goroutine: at once, unless a look-up or a connection is needed first.
func (d *Dialog) withFlow(req *sip.Request, send func(*sipnet.Flow, error)) {
	r, hop := d.route, d.leg.nextHop()
	// A phone that has only ever heard from another node may take nothing from this one.
	if (r.pinned || r.flow.Borrowed() && len(d.leg.routes) == 0) && r.flow.Alive() {
		send(r.flow, nil)
		return
	}
	if hidden(hop, r.flow) {
		send(r.flow, nil) // fails if closed, and there is no other way
		return
	}
	preferTCP := !r.noTCP && (r.flow.Reliable() || isLarge(req))
	transport, _ := sipnet.TransportOf(hop)
	_, literal := sipmsg.HostIP(hop.UriParams.GetOr("maddr", hop.Host))
	if literal && !d.secure && (transport == sipnet.UDP || transport == "" && !preferTCP) {
		send(d.agent.reach(d.agent.ctx, hop, r, false))
		return
	}
	d.agent.tasks.start(func() {
		flow, err := d.agent.reach(d.agent.ctx, hop, r, preferTCP)
		d.post(func() {
			switch {
			case err == nil:
				d.route.noTCP = d.route.noTCP || preferTCP && !flow.Reliable()
				d.use(flow, flow.Reliable())
			case r.flow.Alive(): // it may still lead there
				flow, err = r.flow, nil
				d.use(flow, true)
			}
			send(flow, err)
		})
	})
}

func isLarge(req *sip.Request) bool {
	return len(req.Body()) > safeDatagram || len(req.String())+viaRoom > safeDatagram
}

// reach returns a flow to the first of hop's addresses that takes one. A
// dialog that began on TLS stays on it.
func (a *Agent) reach(ctx context.Context, hop sip.Uri, r route, preferTCP bool) (*sipnet.Flow, error) {
	destinations, err := a.resolver.Resolve(ctx, hop, r.flow.Transport == sipnet.TLS)
	// Of a domain's servers, the one that has carried the dialog knows it.
	for _, to := range ahead(destinations, func(to sipnet.Destination) bool { return to.Addr == r.flow.Remote }) {
		if to.Addr == r.flow.Remote && r.serverName != "" {
			to.ServerName = r.serverName
		}
		var flow *sipnet.Flow
		if flow, err = a.connect(ctx, to, r.tls, preferTCP); err == nil {
			return flow, nil
		}
	}
	return nil, err
}

// connect opens a flow, trying TCP briefly first if that is allowed and preferred.
func (a *Agent) connect(ctx context.Context, to sipnet.Destination, config *tls.Config, preferTCP bool) (*sipnet.Flow, error) {
	if to.Flexible && preferTCP {
		brief, cancel := context.WithTimeout(ctx, tcpWait)
		defer cancel()
		if flow, err := a.net.Connect(brief, to.Over(sipnet.TCP), nil); err == nil {
			return flow, nil
		}
	}
	if ctx.Err() != nil {
		return nil, context.Cause(ctx)
	}
	return a.net.Connect(ctx, to, config)
}

// dropped reports whether a request failed only because its connection closed.
func dropped(err error) bool { return errors.Is(err, sipnet.ErrClosed) }
