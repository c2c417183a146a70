package limit

import (
	"net"
	"sync"
	"sync/atomic"
)

// A Listener closes a connection at once if its source is past a quota, or if too many are open.
type Listener struct {
	*net.TCPListener
	quota   *Quota
	most    int64
	open    atomic.Int64
	refused atomic.Uint64
}

// Listen takes at most so many connections, whoever they come from.
func Listen(listener *net.TCPListener, quota *Quota, most int) *Listener {
	return &Listener{TCPListener: listener, quota: quota, most: int64(most)}
}

// Accept waits for a connection that is within the limits.
func (l *Listener) Accept() (net.Conn, error) {
	for {
		socket, err := l.AcceptTCP()
		if err != nil {
			return nil, err
		}
		remote, _ := socket.RemoteAddr().(*net.TCPAddr)
		release, err := l.quota.Take(remote.AddrPort().Addr(), 1)
		c := &conn{socket, sync.OnceFunc(func() { release(); l.open.Add(-1) })}
		if l.open.Add(1) <= l.most && err == nil {
			return c, nil
		}
		l.refused.Add(1)
		_ = c.SetLinger(0) // a reset leaves nothing in TIME_WAIT
		_ = c.Close()
	}
}

// Counts gives how many connections are open, and how many were refused.
func (l *Listener) Counts() (open, refused uint64) { return uint64(l.open.Load()), l.refused.Load() }

type conn struct {
	*net.TCPConn
	release func()
}

func (c *conn) Close() error {
	c.release()
	return c.TCPConn.Close()
}
