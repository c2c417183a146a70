package cluster

import (
	"context"
	"errors"
	"maps"
	"net"
	"slices"
	"sync"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	"go.uber.org/goleak"

	"github.com/focus/focus/internal/store"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

// world is a database and a network in memory, for synctest's clock. The store's tests hold the
// real database to the same rules.
type world struct {
	t *testing.T

	mu         sync.Mutex
	rows       []store.Node
	leases     map[string]store.Lease
	serials    map[string]int64
	late       func(*world) error // a statement that is still on its way
	listeners  map[string]*pipes
	statements int
}

func newWorld(t *testing.T) *world {
	return &world{t: t, leases: map[string]store.Lease{}, serials: map[string]int64{}, listeners: map[string]*pipes{}}
}

// member is one node, with its own way to the database and to the others.
type member struct {
	*Cluster
	w     *world
	id    string
	leave func()

	noDatabase, silently atomic.Bool // it is refused, or its statements hang
	noPeers              atomic.Bool
	dead, dropsLate      atomic.Bool // its port is closed; it gets no answer to DropLeases
	draining             atomic.Bool
	losses               atomic.Int64
}

func (w *world) try(id, addr string, secret byte) (*member, error) {
	m := &member{w: w, id: id}
	var err error
	m.Cluster, err = Join(w.t.Context(), Options{
		Self:     Info{RecorderOnly: id == "recorder"},
		Database: database{m}, Network: m, Addr: addr, Secret: slices.Repeat([]byte{secret}, 32), OnLoss: func(store.Loss) { m.losses.Add(1) },
	})
	if err == nil {
		m.leave = sync.OnceFunc(m.Close)
		w.t.Cleanup(m.leave)
		m.Offer(w.t.Context(), Addresses{}, func() Load { return Load{Ready: true, Draining: m.draining.Load()} })
	}
	return m, err
}

func (w *world) join(ids ...string) (members []*member) {
	for _, id := range ids {
		m, err := w.try(id, id+":1", 1)
		if err != nil {
			w.t.Fatal(err)
		}
		members = append(members, m)
		time.Sleep(137 * time.Millisecond) // so that they do not renew in step
	}
	return members
}

// vanish is a death as the others see it.
func (m *member) vanish() { m.noDatabase.Store(true); m.noPeers.Store(true) }

func (m *member) hold(room string) context.Context {
	m.w.t.Helper()
	held, _, err := m.Hold(m.w.t.Context(), room)
	if err != nil {
		m.w.t.Fatalf("%s cannot hold %s: %v", m.id, room, err)
	}
	return held
}

func (m *member) ask(ctx context.Context, f func(w *world) error) error {
	if m.noDatabase.Load() {
		if m.silently.Load() {
			ctx, cancel := context.WithTimeout(ctx, 10*time.Second)
			defer cancel()
			<-ctx.Done()
		}
		return store.ErrUnavailable
	}
	m.w.mu.Lock()
	defer m.w.mu.Unlock()
	m.w.statements++
	return f(m.w)
}

func (w *world) row(token string) *store.Node {
	if i := slices.IndexFunc(w.rows, func(n store.Node) bool { return n.Term == token }); i >= 0 {
		return &w.rows[i]
	}
	return nil
}

func (w *world) endTerm(n *store.Node, state string) {
	if n != nil {
		maps.DeleteFunc(w.leases, func(_ string, l store.Lease) bool { return l.Term == n.Term })
		n.State, n.Term, n.Beat, n.Report = state, "", 0, ""
	}
}

// database hides the methods of Cluster that have the same names.
type database struct{ *member }

func (d database) Node() string { return d.id }

func (d database) Nodes(ctx context.Context) (rows []store.Node, err error) {
	err = d.ask(ctx, func(w *world) error { rows = slices.Clone(w.rows); return nil })
	return rows, err
}

func (d database) BeginTerm(ctx context.Context, token, info, report string) error {
	return d.ask(ctx, func(w *world) error {
		if i := slices.IndexFunc(w.rows, func(n store.Node) bool { return n.ID == d.id }); i >= 0 {
			w.endTerm(&w.rows[i], "")
			w.rows = slices.Delete(w.rows, i, i+1)
		}
		w.rows = append(w.rows, store.Node{ID: d.id, State: store.NodeUp, Joined: time.Now(), Seen: time.Now(), Info: info, Term: token, Report: report})
		return nil
	})
}

func (d database) RenewTerm(ctx context.Context, token, report string) error {
	return d.ask(ctx, func(w *world) error {
		n := w.row(token)
		if n == nil {
			return store.ErrFenced
		}
		n.Beat, n.Seen, n.Report = n.Beat+1, time.Now(), report
		return nil
	})
}

func (d database) LeaveCluster(ctx context.Context, token string) error {
	return d.ask(ctx, func(w *world) error { w.endTerm(w.row(token), store.NodeLeft); return nil })
}

func (d database) EvictNode(ctx context.Context, n store.Node) (_ store.Loss, evicted bool, err error) {
	err = d.ask(ctx, func(w *world) error {
		if row := w.row(n.Term); row != nil && row.Beat == n.Beat {
			evicted = true
			w.endTerm(row, store.NodeLost)
		}
		return nil
	})
	return store.Loss{}, evicted, err
}

func (d database) ForgetNodes(context.Context, time.Time) error { return nil }

func (d database) Lease(ctx context.Context, room string) (store.Lease, error) {
	return d.TakeLease(ctx, room, "nobody", 0)
}

func (d database) Leases(ctx context.Context) (all []store.Lease, err error) {
	err = d.ask(ctx, func(w *world) error { all = slices.Collect(maps.Values(w.leases)); return nil })
	return all, err
}

func (d database) TakeLease(ctx context.Context, room, term string, serial int64) (l store.Lease, err error) {
	err = d.ask(ctx, func(w *world) error {
		if w.leases[room].Term == "" && w.row(term) != nil {
			w.leases[room] = store.Lease{Room: room, Term: term, Node: d.id}
		}
		if l = w.leases[room]; l.Term == "" {
			return store.ErrNotFound
		} else if l.Term == term {
			w.serials[room] = serial
		}
		return nil
	})
	return l, err
}

func (d database) DropLeases(ctx context.Context, term string, serial int64, rooms []string) error {
	drop := func(w *world) error {
		maps.DeleteFunc(w.leases, func(room string, l store.Lease) bool {
			return l.Term == term && w.serials[room] <= serial && slices.Contains(rooms, room)
		})
		return nil
	}
	if d.dropsLate.Load() {
		return d.ask(ctx, func(w *world) error { w.late = drop; return store.ErrUnavailable })
	}
	return d.ask(ctx, drop)
}

// pipes is a listener.
type pipes struct {
	owner    *member
	addr     string
	arriving chan net.Conn
	closed   chan struct{}
	close    func()
}

func (p *pipes) Network() string { return "pipe" }
func (p *pipes) String() string  { return p.addr }
func (p *pipes) Addr() net.Addr  { return p }
func (p *pipes) Close() error    { p.close(); return nil }

func (p *pipes) Accept() (net.Conn, error) {
	select {
	case conn := <-p.arriving:
		return conn, nil
	case <-p.closed:
		return nil, net.ErrClosed
	}
}

func (m *member) Listen(_ context.Context, addr string) (net.Listener, error) {
	p := &pipes{owner: m, addr: addr, arriving: make(chan net.Conn), closed: make(chan struct{})}
	p.close = sync.OnceFunc(func() { close(p.closed) })
	m.w.mu.Lock()
	defer m.w.mu.Unlock()
	m.w.listeners[addr] = p
	return p, nil
}

var errCut = errors.New("cut off")

func (m *member) Dial(_ context.Context, addr string) (net.Conn, error) {
	m.w.mu.Lock()
	p := m.w.listeners[addr]
	m.w.mu.Unlock()
	cut := func() bool { return m.noPeers.Load() || p.owner.noPeers.Load() }
	if p.owner.dead.Load() {
		return nil, syscall.ECONNREFUSED
	} else if cut() {
		return nil, errCut
	}
	near, far := bufferedPipe(cut)
	select {
	case p.arriving <- far:
		return near, nil
	case <-p.closed:
		return nil, errors.Join(errCut, near.Close(), far.Close())
	}
}

// wire is one end of a connection whose writes never wait, as TCP's seldom do.
type wire struct {
	net.Conn
	cut    func() bool
	queue  chan []byte
	closed chan struct{}
	close  func()
}

func bufferedPipe(cut func() bool) (net.Conn, net.Conn) {
	buffer := func(conn net.Conn) net.Conn {
		w := &wire{Conn: conn, cut: cut, queue: make(chan []byte, 1024), closed: make(chan struct{})}
		w.close = sync.OnceFunc(func() { close(w.closed) })
		go func() {
			for {
				select {
				case data := <-w.queue:
					_, _ = conn.Write(data)
				case <-w.closed:
					return
				}
			}
		}()
		return w
	}
	a, b := net.Pipe()
	return buffer(a), buffer(b)
}

func (w *wire) Write(data []byte) (int, error) {
	if w.cut() {
		return 0, errors.Join(errCut, w.Close())
	}
	select {
	case w.queue <- slices.Clone(data):
		return len(data), nil
	case <-w.closed:
		return 0, net.ErrClosed
	}
}

func (w *wire) Close() error { w.close(); return w.Conn.Close() }
