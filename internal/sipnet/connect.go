package sipnet

import (
	"context"
	"crypto/tls"
	"fmt"
	"maps"
	"net"
	"net/netip"
	"time"
)

const connectTimeout = 10 * time.Second

// poolKey holds all that a TLS connection was verified with.
type poolKey struct {
	transport  Transport
	addr       netip.AddrPort
	serverName string
	config     *tls.Config
}

func keyOf(to Destination, config *tls.Config) poolKey {
	if to.Transport != TLS {
		return poolKey{transport: to.Transport, addr: to.Addr}
	}
	return poolKey{TLS, to.Addr, to.ServerName, config}
}

// Existing returns a flow to the destination if that needs no waiting, or nil.
func (l *Layer) Existing(to Destination, config *tls.Config) *Flow {
	if to.Transport == UDP {
		return l.datagramFlow(to.Addr)
	}
	l.mu.Lock()
	defer l.mu.Unlock()
	flow := l.dialled[keyOf(to, config)]
	if flow == nil || !flow.Alive() {
		return nil
	}
	flow.stream.used.Store(true)
	return flow
}

// Connect returns a flow to the destination, opening a connection if there is
// none to reuse. A nil config stands for the layer's own.
func (l *Layer) Connect(ctx context.Context, to Destination, config *tls.Config) (*Flow, error) {
	if flow := l.Existing(to, config); flow != nil {
		return flow, nil
	}
	ctx, cancel := context.WithTimeout(ctx, connectTimeout)
	defer cancel()
	defer context.AfterFunc(l.ctx, cancel)()
	flow, err := l.dial(ctx, to, config)
	if err != nil {
		return nil, err
	}
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.ctx.Err() != nil {
		_ = flow.Close()
		return nil, ErrClosed
	}
	l.streams[flow.stream] = struct{}{}
	l.dialled[keyOf(to, config)] = flow
	l.running.Go(func() { l.finish(flow, l.readStream(flow)) })
	return flow, nil
}

func (l *Layer) dial(ctx context.Context, to Destination, config *tls.Config) (*Flow, error) {
	dialer := net.Dialer{Control: l.mark}
	if l.reaches(to.Addr.Addr()) { // peers trust the address that we listen on
		dialer.LocalAddr = net.TCPAddrFromAddrPort(netip.AddrPortFrom(l.Addr().Addr(), 0))
	}
	socket, err := dialer.DialContext(ctx, "tcp", to.Addr.String())
	if err != nil {
		return nil, err
	}
	if to.Transport == TCP {
		return l.streamFlow(TCP, socket, socket), nil
	}
	if config == nil {
		config = l.config.Load()
	}
	if config = modern(config); config.ServerName == "" {
		config.ServerName = to.ServerName
	}
	conn := tls.Client(socket, config)
	if err := conn.HandshakeContext(ctx); err != nil {
		l.failedHandshakes.Add(1)
		_ = socket.Close()
		return nil, fmt.Errorf("TLS handshake with %s: %w", to.Addr, err)
	}
	return l.streamFlow(TLS, socket, conn), nil
}

// Retire stops handing out a connection, for one whose peer has gone silent.
// Those who hold it can go on using it.
func (l *Layer) Retire(flow *Flow) {
	l.mu.Lock()
	defer l.mu.Unlock()
	maps.DeleteFunc(l.dialled, func(_ poolKey, pooled *Flow) bool { return pooled == flow })
}
