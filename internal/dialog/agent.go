package dialog

import (
	"cmp"
	"context"
	"crypto/tls"
	"log/slog"
	"maps"
	"net/netip"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/focus/focus/internal/sipnet"
)

const (
	closeWait    = 2 * time.Second // for the last BYEs to be answered
	shuttingDown = "shutting down"
)

// Agent answers and makes calls on one set of listeners.
type Agent struct {
	options  Options
	log      *slog.Logger
	quiet    *slog.Logger // for sipgo, which logs ordinary retransmissions as errors
	timers   timers
	net      *sipnet.Layer
	resolver sipnet.Resolver
	ctx      context.Context // ends late in Close
	cancel   context.CancelFunc
	tasks    tasks
	acks     pendingAcks
	closed   sync.Once

	strangers strangers
	refusals  atomic.Int64 // the weight of the transactions that dismiss has kept

	mu      sync.Mutex
	closing bool
	dialogs map[dialogKey]*Dialog
	origins map[originKey]*Dialog
	servers map[serverKey]*serverTx
	clients map[clientKey]*clientTx
	series  map[string]*series           // by Call-ID, for Request
	silent  map[netip.AddrPort]time.Time // servers that timed out, and when

	passages map[passageKey]*passage // first requests that went to other nodes
	moved    map[dialogKey]move      // dialogs that did
	passed   atomic.Uint64

	strays, overloads, panics, unacked, glares, expired atomic.Uint64
}

// dialogKey leaves out the peer's tag, which a call that we dial lacks at first.
type dialogKey struct{ callID, localTag string }

// originKey is the same for copies of an INVITE that came by different paths.
type originKey struct {
	callID, remoteTag string
	sequence          uint32
}

// Listen binds the agent's addresses and starts answering.
func Listen(options Options) (*Agent, error) {
	quiet := slog.New(slog.DiscardHandler)
	a := &Agent{
		options: options,
		log:     cmp.Or(options.Log, quiet),
		quiet:   quiet,
		timers:  timers{cmp.Or(options.T1, defaultT1)},
		dialogs: map[dialogKey]*Dialog{},
		origins: map[originKey]*Dialog{},
		servers: map[serverKey]*serverTx{},
		clients: map[clientKey]*clientTx{},
		series:  map[string]*series{},
		silent:  map[netip.AddrPort]time.Time{},
	}
	a.passages, a.moved = map[passageKey]*passage{}, map[dialogKey]move{}
	a.strangers = newStrangers(options.Known)
	a.resolver = sipnet.NewResolver(options.DNS)
	var err error
	a.net, err = sipnet.Listen(sipnet.Options{
		Addr: options.Addr, TLSAddr: options.TLSAddr, TLS: options.TLS, DSCP: options.DSCP,
		Trace: options.Trace, Peers: options.Peers, Strangers: options.Connections, Log: a.log,
	})
	if err != nil {
		return nil, err
	}
	a.ctx, a.cancel = context.WithCancel(context.Background())
	a.net.Serve(dispatcher{a})
	return a, nil
}

// Addr returns the UDP and TCP address.
func (a *Agent) Addr() netip.AddrPort { return a.net.Addr() }

// TLSAddr returns the TLS address, which is invalid without a TLS listener.
func (a *Agent) TLSAddr() netip.AddrPort { return a.net.TLSAddr() }

// SetTLS replaces Options.TLS for the connections that are made from now on.
func (a *Agent) SetTLS(config *tls.Config) { a.net.SetTLS(config) }

// Counters returns totals and current amounts by name.
func (a *Agent) Counters() map[string]uint64 {
	counters := a.net.Counters()
	counters["sip_stray"] = a.strays.Load()
	counters["sip_overloaded"] = a.overloads.Load()
	counters["sip_panics"] += a.panics.Load()
	counters["sip_missing_acks"] = a.unacked.Load()
	counters["sip_sessions_expired"] = a.expired.Load()
	counters["sip_passed_on"] = a.passed.Load()
	counters["sip_glare"] = a.glares.Load()
	a.mu.Lock()
	defer a.mu.Unlock()
	counters["sip_dialogs"] = uint64(len(a.dialogs))
	counters["sip_transactions"] = uint64(len(a.servers) + len(a.clients))
	return counters
}

// Close hangs up the remaining dialogs, waits briefly for the answers, and
// stops. No callback runs after it returns, so it must not be called from one.
func (a *Agent) Close() { a.closed.Do(a.shutDown) }

func (a *Agent) shutDown() {
	a.mu.Lock()
	a.closing = true
	dialogs := slices.Collect(maps.Values(a.dialogs))
	a.mu.Unlock()
	for _, d := range dialogs {
		d.Hangup(shuttingDown)
	}
	patience, cancel := context.WithTimeout(a.ctx, closeWait)
	defer cancel()
	for _, d := range dialogs {
		select {
		case <-d.done:
		case <-patience.Done():
		}
	}
	var stopped sync.WaitGroup
	for _, d := range dialogs {
		stopped.Add(1)
		d.post(func() {
			defer stopped.Done()
			d.stop()
		})
	}
	stopped.Wait()
	a.cancel()
	a.net.Close()
	a.endTransactions()
	a.tasks.wait()
}

func (a *Agent) endTransactions() {
	a.mu.Lock()
	servers, clients := slices.Collect(maps.Values(a.servers)), slices.Collect(maps.Values(a.clients))
	a.mu.Unlock()
	for _, s := range servers {
		s.tx.Terminate()
	}
	for _, c := range clients {
		c.fail(ErrClosed)
		c.forget()
	}
}

// advertised returns the address that a peer should use for our local one.
func (a *Agent) advertised(local, remote netip.Addr) netip.Addr {
	public := a.options.PublicIP.Unmap()
	nearby := slices.ContainsFunc(a.options.LocalNets, func(network netip.Prefix) bool { return network.Contains(remote.WithZone("")) })
	if public.IsValid() && !nearby && public.Is4() == remote.Is4() && (public.IsLoopback() || !remote.IsLoopback()) {
		return public
	}
	return local.WithZone("")
}

// sentBy returns our address on a flow, for Via and Contact.
func (a *Agent) sentBy(flow *sipnet.Flow) netip.AddrPort {
	if flow.Borrowed() {
		return flow.Lender()
	}
	local := flow.Local()
	return netip.AddrPortFrom(a.advertised(local.Addr(), flow.Remote.Addr()), local.Port())
}
