package pgtest

import (
	"bytes"
	"net"
	"net/url"
	"sync"
	"sync/atomic"
	"testing"
)

// Link stands between one client and a server, as a network that can fail.
type Link struct {
	URL string // the database, reached through the link

	cut, loseCommit atomic.Bool
	mu              sync.Mutex
	conns           []net.Conn
}

// NewLink relays to the database at a URL until the test ends.
func NewLink(t testing.TB, database string) *Link {
	t.Helper()
	u, err := url.Parse(database)
	if err != nil {
		t.Fatal(err)
	}
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	server := u.Host
	u.Host = listener.Addr().String()
	l := &Link{URL: u.String()}
	var accepting, relaying sync.WaitGroup
	accepting.Go(func() {
		for {
			near, err := listener.Accept()
			if err != nil {
				return
			}
			far, err := net.Dial("tcp", server)
			if err != nil {
				_ = near.Close()
				continue
			}
			l.mu.Lock()
			l.conns = append(l.conns, near, far)
			l.mu.Unlock()
			relaying.Go(func() { l.relay(near, far) })
			relaying.Go(func() { l.relay(far, near) })
		}
	})
	t.Cleanup(func() {
		_ = listener.Close()
		accepting.Wait()
		l.Mend()
		relaying.Wait()
	})
	return l
}

// Cut drops everything in both directions, and tells neither end.
func (l *Link) Cut() { l.cut.Store(true) }

// Mend ends the connections made so far, and lets new ones through.
func (l *Link) Mend() {
	l.mu.Lock()
	defer l.mu.Unlock()
	for _, conn := range l.conns {
		_ = conn.Close()
	}
	l.conns = nil
	l.cut.Store(false)
}

// LoseCommit breaks the connection that next commits, after the server has done so and before the client knows.
func (l *Link) LoseCommit() { l.loseCommit.Store(true) }

func (l *Link) relay(from, to net.Conn) {
	buffer := make([]byte, 32<<10)
	for {
		n, err := from.Read(buffer)
		if l.cut.Load() {
			if err != nil {
				return
			}
			continue
		}
		lost := bytes.Contains(buffer[:n], []byte("COMMIT\x00")) && l.loseCommit.CompareAndSwap(true, false)
		if err == nil && !lost {
			_, err = to.Write(buffer[:n])
		}
		if err != nil || lost {
			_, _ = from.Close(), to.Close()
			return
		}
	}
}
