package sipnet

import (
	"bufio"
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"io"
	"net"
	"os"
	"time"

	"github.com/emiago/sipgo/sip"

	"github.com/focus/focus/internal/sipmsg"
)

func (l *Layer) accept(listener net.Listener, secure bool) {
	for {
		socket, err := listener.Accept()
		if err != nil {
			select {
			case <-l.ctx.Done():
				return
			case <-time.After(100 * time.Millisecond): // most likely out of descriptors
				l.options.Log.Warn("cannot accept a SIP connection", "error", err)
				continue
			}
		}
		l.markOpen(socket)
		if config := l.config.Load(); !secure {
			l.admit(l.streamFlow(TCP, socket, socket), nil)
		} else {
			l.admit(l.streamFlow(TLS, socket, tls.Server(socket, config)), config)
		}
	}
}

func (l *Layer) streamFlow(transport Transport, socket, conn net.Conn) *Flow {
	return &Flow{
		Transport: transport, Remote: addrOf(socket.RemoteAddr()), layer: l,
		stream: &stream{socket: socket, conn: conn, timeout: l.options.MessageTimeout},
	}
}

func (l *Layer) admit(flow *Flow, config *tls.Config) {
	flow.stream.stranger = l.options.Strangers.Binds(flow.Remote.Addr())
	release, err := l.options.Strangers.Take(flow.Remote.Addr(), 1)
	l.mu.Lock()
	defer l.mu.Unlock()
	if err != nil || l.ctx.Err() != nil || len(l.streams) >= l.options.MaxConnections {
		release()
		l.turnedAway.Add(1)
		_ = flow.Close()
		return
	}
	l.streams[flow.stream] = struct{}{}
	l.running.Go(func() {
		defer release()
		err := l.handshake(flow, config)
		if err == nil {
			err = l.readStream(flow)
		}
		l.finish(flow, err)
	})
}

func (l *Layer) handshake(flow *Flow, config *tls.Config) error {
	conn, secure := flow.stream.conn.(*tls.Conn)
	if !secure {
		return nil
	}
	ctx, cancel := context.WithTimeout(l.ctx, l.options.MessageTimeout)
	defer cancel()
	if err := conn.HandshakeContext(ctx); err != nil {
		l.failedHandshakes.Add(1)
		l.options.Log.Info("TLS handshake failed", "from", flow.Remote, "error", err)
		return err
	}
	// Without our own authorities, any public certificate would count as verified.
	if chains := conn.ConnectionState().VerifiedChains; len(chains) > 0 && config.ClientCAs != nil {
		flow.stream.certificates = chains[0]
	}
	return nil
}

func (l *Layer) readStream(flow *Flow) error {
	meter := &meter{source: flow.stream.conn, total: &l.unfinished, most: maxUnfinished}
	defer meter.reset()
	introduced := func() bool { return true }
	if flow.stream.stranger {
		meter.total, meter.most = &l.strangersUnfinished, maxStrangersUnfinished
		// Keep-alives alone must not hold a connection.
		introduced = time.AfterFunc(l.options.MessageTimeout, func() { _ = flow.Close() }).Stop
		defer introduced()
	}
	reader := bufio.NewReaderSize(meter, 2048)
	for {
		if err := l.awaitMessage(flow.stream, reader, meter); err != nil {
			return err
		}
		_ = flow.stream.conn.SetReadDeadline(time.Now().Add(l.options.MessageTimeout))
		if err := l.receive(flow, func() (sip.Message, error) { return sipmsg.Read(reader) }); err != nil {
			if _, counted := errors.AsType[*sipmsg.Malformed](err); !counted {
				l.malformed.Add(1) // cut short
			}
			return err
		}
		introduced()
	}
}

// awaitMessage answers keep-alives (RFC 5626 section 3.5.1) until a message starts.
func (l *Layer) awaitMessage(s *stream, reader *bufio.Reader, meter *meter) error {
	for lineEnds := 0; ; {
		meter.reset()
		// A stranger who does not read our answers gets no more of them. The write's deadline ends this.
		for s.stranger && s.backedUp() {
			time.Sleep(20 * time.Millisecond)
		}
		_ = s.conn.SetReadDeadline(time.Now().Add(l.options.IdleTimeout))
		c, err := reader.ReadByte()
		switch {
		case errors.Is(err, os.ErrDeadlineExceeded) && (s.used.Swap(false) || s.holders.Load() > 0):
		case err != nil:
			return err
		case c == '\n':
			if lineEnds++; lineEnds%2 == 0 {
				_ = s.write([]byte("\r\n"))
			}
		case c != '\r':
			return reader.UnreadByte()
		}
	}
}

func (l *Layer) finish(flow *Flow, cause error) {
	s := flow.stream
	reason := ErrClosed
	if !errors.Is(cause, io.EOF) && !errors.Is(cause, net.ErrClosed) {
		reason = fmt.Errorf("%w: %w", ErrClosed, cause) // such as a TLS alert about our certificate
	}
	s.closeAfter(reason, func() {
		if _, refused := errors.AsType[*sipmsg.Malformed](cause); !refused {
			return
		}
		// Closing with unread data sends a reset, which can overtake our refusal.
		if half, ok := s.conn.(interface{ CloseWrite() error }); ok && half.CloseWrite() == nil {
			_, _ = io.Copy(io.Discard, s.socket)
		}
	})
	l.mu.Lock()
	delete(l.streams, s)
	l.mu.Unlock()
	l.Retire(flow)
	l.recall(s)
	l.receiver.Broken(flow, reason)
}
