package sipnet

import (
	"cmp"
	"crypto/x509"
	"fmt"
	"net"
	"sync"
	"sync/atomic"
	"time"

	"github.com/focus/focus/internal/sipmsg"
)

const (
	maxMessage = sipmsg.MaxHead + sipmsg.MaxBody
	maxQueued  = 2 * maxMessage // bytes waiting for one peer
	flushTime  = time.Second
)

// stream is a TCP or TLS connection with a queue, so that a peer that does not
// read blocks nobody.
type stream struct {
	socket       net.Conn // under TLS, if any
	conn         net.Conn
	certificates []*x509.Certificate
	timeout      time.Duration
	stranger     bool
	holders      atomic.Int64
	used         atomic.Bool // since the reader last looked
	writer       sync.WaitGroup
	loan         uint64 // its name for other nodes, under the loans' lock

	mu      sync.Mutex
	queue   [][]byte
	queued  int
	writing bool
	closed  error // why; nil while open
}

func (s *stream) alive() bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.closed == nil
}

// backedUp reports whether much waits to be sent on an open connection.
func (s *stream) backedUp() bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.closed == nil && (s.queued > 16<<10 || len(s.queue) > 64)
}

func (s *stream) write(data []byte) error {
	if len(data) > maxMessage {
		return ErrTooLarge
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.closed != nil {
		return s.closed
	}
	if s.queued+len(data) > maxQueued {
		s.closed = fmt.Errorf("%w: the peer does not read", ErrClosed)
		_ = s.socket.Close()
		return s.closed
	}
	s.used.Store(true)
	s.queue, s.queued = append(s.queue, data), s.queued+len(data)
	if !s.writing {
		s.writing = true
		s.writer.Go(s.drain)
	}
	return nil
}

func (s *stream) drain() {
	for data := s.next(0); data != nil; data = s.next(len(data)) {
		_ = s.conn.SetWriteDeadline(time.Now().Add(s.timeout))
		if _, err := s.conn.Write(data); err != nil {
			// The reader reports it, once it has read what the peer last said.
			s.mu.Lock()
			s.closed, s.queue = cmp.Or(s.closed, ErrClosed), nil
			s.mu.Unlock()
			time.AfterFunc(flushTime, func() { _ = s.socket.Close() })
			return
		}
	}
}

func (s *stream) next(written int) []byte {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.queued -= written
	if len(s.queue) == 0 {
		s.queue, s.writing = nil, false
		return nil
	}
	data := s.queue[0]
	s.queue[0], s.queue = nil, s.queue[1:]
	return data
}

// close sends what is queued, for flushTime at most, and closes the connection.
func (s *stream) close() { s.closeAfter(ErrClosed, func() {}) }

func (s *stream) closeAfter(cause error, flushed func()) {
	s.mu.Lock()
	s.closed = cmp.Or(s.closed, cause)
	s.mu.Unlock()
	limit := time.AfterFunc(flushTime, func() { _ = s.socket.Close() })
	defer limit.Stop()
	s.writer.Wait()
	flushed()
	_ = s.conn.Close()
}
