// Package sipnet carries SIP messages over UDP, TCP and TLS. Unlike sipgo's
// transport it hands messages over in the order they arrived, and takes the
// large bodies that recording metadata needs.
package sipnet

import (
	"cmp"
	"context"
	"crypto/tls"
	"errors"
	"log/slog"
	"net"
	"net/netip"
	"sync"
	"sync/atomic"
	"time"

	"github.com/emiago/sipgo/sip"

	"github.com/focus/focus/internal/limit"
	"github.com/focus/focus/internal/sipmsg"
)

// Options configure a Layer.
type Options struct {
	Addr    string // UDP and TCP; port 0 picks one that is free for both
	TLSAddr string // empty: no TLS listener
	TLS     *tls.Config
	DSCP    int // marks every packet
	Trace   Tracer
	Peers   Peers // nil outside a cluster
	Log     *slog.Logger
	// Strangers bounds the connections of sources that nobody has vouched for. With nil there are none such.
	Strangers *limit.Quota

	IdleTimeout    time.Duration // for a connection that nothing holds; default 3 minutes
	MessageTimeout time.Duration // for a handshake, or one message in either direction; default 32 s
	MaxConnections int           // accepted ones; default 8,192
}

// Receiver is told what the network brings. Its methods run on the goroutines
// that read, so they must not block.
type Receiver interface {
	Message(sip.Message, *Flow)
	// Broken reports a closed connection, or an ICMP error about a datagram.
	Broken(*Flow, error)
}

// Layer owns the listening sockets and every connection.
type Layer struct {
	options  Options
	receiver Receiver
	udp      *net.UDPConn
	tcp, tls net.Listener
	config   atomic.Pointer[tls.Config] // Options.TLS, or what has replaced it
	refusals chan refusal
	ctx      context.Context // ends with Close
	cancel   context.CancelFunc
	running  sync.WaitGroup

	mu      sync.Mutex
	streams map[*stream]struct{}
	dialled map[poolKey]*Flow
	loans   loans

	unfinished, strangersUnfinished         atomic.Int64 // bytes of large messages still arriving
	received, malformed, turnedAway, panics atomic.Uint64
	failedHandshakes                        atomic.Uint64
}

// Listen binds the sockets. Nothing is read before Serve.
func Listen(options Options) (*Layer, error) {
	options.Log = cmp.Or(options.Log, slog.New(slog.DiscardHandler))
	options.IdleTimeout = cmp.Or(options.IdleTimeout, 3*time.Minute)
	options.MessageTimeout = cmp.Or(options.MessageTimeout, 32*time.Second)
	options.MaxConnections = cmp.Or(options.MaxConnections, 8192)
	l := &Layer{
		options:  options,
		refusals: make(chan refusal, 256),
		streams:  map[*stream]struct{}{},
		dialled:  map[poolKey]*Flow{},
		loans:    loans{lent: map[uint64]*lent{}, held: map[*borrowed]*Flow{}},
	}
	l.config.Store(modern(options.TLS))
	if err := l.bind(); err != nil {
		return nil, err
	}
	l.ctx, l.cancel = context.WithCancel(context.Background())
	return l, nil
}

// Serve starts reading, and returns.
func (l *Layer) Serve(receiver Receiver) {
	l.receiver = receiver
	l.running.Go(l.readDatagrams)
	l.running.Go(l.reportRefusals)
	l.running.Go(func() { l.accept(l.tcp, false) })
	if l.tls != nil {
		l.running.Go(func() { l.accept(l.tls, true) })
	}
}

// Addr returns the UDP and TCP address.
func (l *Layer) Addr() netip.AddrPort { return addrOf(l.tcp.Addr()) }

// TLSAddr returns the TLS address, which is invalid without a TLS listener.
func (l *Layer) TLSAddr() netip.AddrPort {
	if l.tls == nil {
		return netip.AddrPort{}
	}
	return addrOf(l.tls.Addr())
}

// Counters returns the layer's totals by name.
func (l *Layer) Counters() map[string]uint64 {
	l.mu.Lock()
	defer l.mu.Unlock()
	return map[string]uint64{
		"sip_received":            l.received.Load(),
		"sip_malformed":           l.malformed.Load(),
		"sip_panics":              l.panics.Load(),
		"sip_connections":         uint64(len(l.streams)),
		"sip_connections_refused": l.turnedAway.Load(),
		"sip_tls_failures":        l.failedHandshakes.Load(),
	}
}

// Close briefly flushes what is queued, closes all sockets and waits for the readers.
func (l *Layer) Close() {
	l.mu.Lock()
	l.cancel()
	for s := range l.streams {
		l.running.Go(s.close)
	}
	l.mu.Unlock()
	_ = l.udp.Close()
	_ = l.tcp.Close()
	if l.tls != nil {
		_ = l.tls.Close()
	}
	l.running.Wait()
}

// receive reads one message and hands it over, or refuses it. It returns an
// error only when nothing more can be read from the flow.
func (l *Layer) receive(flow *Flow, read func() (sip.Message, error)) (err error) {
	defer func() {
		if value := recover(); value != nil {
			l.panics.Add(1)
			l.options.Log.Error("panic while reading a SIP message", "from", flow.Remote, "panic", value)
			err = errors.New("internal error")
		}
	}()
	msg, err := read()
	if bad, ok := errors.AsType[*sipmsg.Malformed](err); ok {
		l.malformed.Add(1)
		l.options.Log.Debug("SIP message refused", "from", flow.Remote, "error", err)
		if bad.Response != nil {
			flow.stamp(bad.Response.Via())
			_ = flow.ForResponse(bad.Response.Via()).WriteMsg(bad.Response)
		}
		if !bad.Unframed {
			return nil
		}
	}
	if err != nil {
		return err
	}
	l.received.Add(1)
	if flow.traced() {
		l.options.Trace.Record(flow, false, []byte(msg.String()))
	}
	msg.SetTransport(string(flow.Transport))
	msg.SetSource(flow.Remote.String())
	if _, isRequest := msg.(*sip.Request); isRequest {
		flow.stamp(msg.Via())
	}
	l.receiver.Message(msg, flow)
	return nil
}
