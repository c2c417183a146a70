package cluster

import (
	"cmp"
	"context"
	"errors"
	"time"

	"github.com/focus/focus/conf"
	"github.com/focus/focus/internal/store"
)

// Why a room cannot be had here. Those that wrap conf.ErrClosed pass, and are worth trying elsewhere.
var (
	ErrNoOwner     = errors.New("no node holds the room")
	ErrElsewhere   = refusal("another node holds the room")
	ErrNoNode      = refusal("no node takes new meetings")
	ErrUnavailable = refusal("this node is out of touch with the cluster's database")
)

type refusal string

func (r refusal) Error() string { return string(r) }
func (refusal) Unwrap() error   { return conf.ErrClosed }

const (
	// lingerTime keeps a lease from its Claim to its Hold, and for a caller who dials again.
	lingerTime = 3 * time.Second
	maxDropped = 500 // in one statement
)

// A lease is a room that this node holds, or may hold.
type lease struct {
	busy   chan struct{} // non-nil while the database is being asked; closed afterwards
	owned  bool          // false if the outcome of a statement is not known
	serial int64
	holds  int
	idle   time.Time // when it may be dropped, if nothing holds it
}

// Claim finds the node on which a room's meeting runs or is to start. If the room is free, this node
// takes it, or else names one that can; that one must Claim it for itself.
func (c *Cluster) Claim(ctx context.Context, room string) (owner Node, local bool, err error) {
	if c == nil {
		return c.Self(), true, nil
	}
	owner, t, _, err := c.claim(ctx, room, 0)
	return owner, t != nil, err
}

// Hold is Claim for this node alone, and keeps the room until release is called. If the lease is lost
// before that, held ends, and all use of the room must stop at once.
func (c *Cluster) Hold(ctx context.Context, room string) (held context.Context, release func(), err error) {
	if c == nil {
		return context.Background(), func() {}, nil
	}
	_, t, l, err := c.claim(ctx, room, 1)
	if t == nil {
		return nil, nil, cmp.Or[error](err, ErrElsewhere)
	}
	released := false
	return t.ctx, func() {
		c.mu.Lock()
		defer c.mu.Unlock()
		if !released {
			released = true
			l.holds--
			t.holds--
			l.linger(lingerTime)
		}
	}, nil
}

// Keep holds a room that this node has for at least a while longer.
func (c *Cluster) Keep(room string, d time.Duration) {
	if c == nil {
		return
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	if l := c.term.leases[room]; l != nil {
		l.linger(d)
	}
}

func (l *lease) linger(d time.Duration) { l.idle = later(l.idle, time.Now().Add(d)) }

// claim gives the term and the lease, with more holds on it, if the room is this node's.
func (c *Cluster) claim(ctx context.Context, room string, holds int) (Node, *term, *lease, error) {
	self := c.Self()
	// A node that starts takes rooms for its own persistent sessions.
	self.Ready = self.Ready || holds > 0
	for range 8 {
		c.mu.Lock()
		t := c.term
		l := t.leases[room]
		switch {
		case t.valid() && l != nil && l.busy != nil:
			busy := l.busy
			c.mu.Unlock()
			select {
			case <-busy:
				continue
			case <-ctx.Done():
				return Node{}, nil, nil, ctx.Err()
			}
		case t.valid() && l != nil && l.owned && (self.TakesMeetings() || l.holds+holds > 0):
			l.holds += holds
			t.holds += holds
			l.linger(lingerTime)
			c.mu.Unlock()
			return self, t, l, nil
		case t.valid() && l != nil && l.owned: // the room is only lingering, and must not start here
			l.busy, l.owned = make(chan struct{}), false
			serial := t.serial
			c.mu.Unlock()
			c.drop(ctx, t, serial, map[string]*lease{room: l})
			continue
		case !t.valid() || c.failing || !self.TakesMeetings():
			c.mu.Unlock()
			owner, err := c.ownerOrSpare(ctx, room)
			return owner, nil, nil, err
		}
		t.serial++
		l = &lease{busy: make(chan struct{}), serial: t.serial}
		t.leases[room] = l
		c.mu.Unlock()
		if owner, elsewhere, err := c.take(ctx, t, room, l); elsewhere || err != nil {
			return owner, nil, nil, err
		}
	}
	return Node{}, nil, nil, ErrUnavailable
}

func (c *Cluster) take(ctx context.Context, t *term, room string, l *lease) (owner Node, elsewhere bool, err error) {
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), queryTime)
	defer cancel()
	got, err := c.opts.Database.TakeLease(ctx, room, t.token, l.serial)
	free := errors.Is(err, store.ErrNotFound)
	elsewhere = err == nil && got.Term != t.token
	c.mu.Lock()
	close(l.busy)
	l.busy, l.owned = nil, err == nil && !elsewhere
	if l.linger(lingerTime); free || elsewhere {
		delete(t.leases, room)
	}
	c.mu.Unlock()
	switch {
	case elsewhere:
		owner, local, err := c.holder(ctx, got)
		if local { // an earlier term of this node
			err = ErrUnavailable
		}
		return owner, true, err
	case err != nil && !free:
		owner, _, err = c.askForOwner(context.WithoutCancel(ctx), room)
		return owner, true, err
	}
	return Node{}, false, nil
}

// dropIdle frees the rooms that nothing holds.
func (c *Cluster) dropIdle() {
	idle, now := map[string]*lease{}, time.Now()
	c.mu.Lock()
	t, serial := c.term, c.term.serial
	for room, l := range t.leases {
		if l.holds == 0 && l.busy == nil && now.After(l.idle) && !c.failing && len(idle) < maxDropped {
			l.busy, l.owned, idle[room] = make(chan struct{}), false, l
		}
	}
	c.mu.Unlock()
	if len(idle) > 0 {
		c.drop(c.ctx, t, serial, idle)
	}
}

// drop names the last serial number, so that a statement that arrives late frees nothing taken since.
func (c *Cluster) drop(ctx context.Context, t *term, serial int64, leases map[string]*lease) {
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), queryTime)
	defer cancel()
	var rooms []string
	for room := range leases {
		rooms = append(rooms, room)
	}
	err := c.opts.Database.DropLeases(ctx, t.token, serial, rooms)
	c.mu.Lock()
	defer c.mu.Unlock()
	for room, l := range leases {
		close(l.busy)
		if l.busy = nil; err == nil {
			delete(t.leases, room)
		}
	}
}
