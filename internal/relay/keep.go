package relay

import (
	"context"
	"maps"
	"slices"
	"time"

	"github.com/focus/focus/conf"
	"github.com/focus/focus/internal/cluster"
	"github.com/focus/focus/internal/dialog"
)

// Watchers, recorders that have dialled in and persistent sessions all wait for a room's next
// meeting. Their node holds the room meanwhile, so that the meeting starts where they are.

const (
	tendEvery  = time.Second
	renewEvery = 30 // turns
)

// waiter is a dialog that holds a room.
type waiter struct {
	room  string
	evict context.CancelFunc
}

// standing is a room with persistent sessions.
type standing struct {
	held    context.Context // nil while they are not this node's
	release func()
}

// keep holds a room for as long as a request's dialog lasts, and calls oust if it cannot. It reports
// false if it has refused the request.
func (r *Router) keep(in *dialog.Incoming, room string, oust func()) bool {
	if !r.opts.Switchboard.Exists(room) {
		return true // an ad-hoc room goes with its meeting
	}
	held, release, err := r.opts.Cluster.Hold(r.ctx, room)
	if err != nil {
		return !r.unavailable(in, err.Error())
	}
	held, evict := context.WithCancel(held)
	w, d := &waiter{room, evict}, in.Dialog()
	wait := func() {
		defer release()
		defer evict()
		select {
		case <-d.Done():
		case <-r.ctx.Done():
		case <-held.Done():
			d.Do(oust) // after the request has been answered
		}
		r.mu.Lock()
		defer r.mu.Unlock()
		delete(r.waiters, w)
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.ctx.Err() != nil {
		release()
		return true
	}
	r.waiters[w] = struct{}{}
	r.running.Go(wait)
	return true
}

// Start begins the work that one node does for all.
func (r *Router) Start() {
	r.running.Go(func() {
		tick := time.NewTicker(tendEvery)
		defer tick.Stop()
		for turn := 0; ; turn++ {
			r.opts.Agent.KeepLoans(turn%renewEvery == 0)
			r.tendRooms()
			if err := r.opts.Switchboard.SetRegistering(Registrant(r.opts.Cluster).ID == r.opts.Cluster.Self().ID); err != nil && turn%renewEvery == 0 {
				r.opts.Log.Warn("cannot take over or give up the trunks' registrations", "err", err)
			}
			select {
			case <-r.ctx.Done():
				return
			case <-tick.C:
			}
		}
	})
}

// Registrant is the node that registers the trunks: the longest member that is not draining.
func Registrant(c *cluster.Cluster) cluster.Node {
	nodes := slices.DeleteFunc(c.Nodes(), func(n cluster.Node) bool { return !n.Up() || !n.Ready || n.RecorderOnly })
	if len(nodes) == 0 {
		return cluster.Node{}
	}
	return nodes[max(slices.IndexFunc(nodes, func(n cluster.Node) bool { return !n.Draining }), 0)]
}

// Stands notes whether a room wants persistent sessions, and reports whether they are this node's to
// keep. It is for recording.Options.
func (r *Router) Stands(room string, wanted bool) bool {
	r.mu.Lock()
	defer r.mu.Unlock()
	s := r.standing[room]
	switch {
	case wanted && s == nil:
		r.standing[room] = &standing{}
	case !wanted && s != nil:
		delete(r.standing, room)
		if s.held != nil {
			s.release()
		}
	}
	return wanted && s != nil && s.held != nil
}

func (r *Router) tendRooms() {
	self := r.opts.Cluster.Self()
	r.mu.Lock()
	waiters, rooms := slices.Collect(maps.Keys(r.waiters)), slices.Collect(maps.Keys(r.standing))
	r.mu.Unlock()
	for _, w := range waiters {
		if !self.TakesMeetings() && !r.meets(w.room) {
			w.evict()
		}
	}
	var leases map[string]string
	for _, room := range rooms {
		meets := r.meets(room)
		if r.settle(room, meets || self.TakesMeetings()) {
			continue
		}
		if !meets && (!self.TakesMeetings() || !r.chosenFor(room, self)) {
			continue
		}
		if !meets && leases == nil {
			var err error
			if leases, err = r.opts.Cluster.Leases(r.ctx); err != nil {
				return
			}
		}
		if owner := leases[room]; meets || owner == "" || owner == self.ID {
			r.stand(room)
		}
	}
}

func (r *Router) meets(room string) bool {
	_, err := r.opts.House.Meeting(room)
	return err != conf.ErrNoMeeting //nolint:errorlint // it is never wrapped
}

// settle reports whether a room's persistent sessions are here to stay. It ends those that are not.
func (r *Router) settle(room string, may bool) bool {
	r.mu.Lock()
	s := r.standing[room]
	if s == nil || s.held == nil || may && s.held.Err() == nil {
		defer r.mu.Unlock()
		return s == nil || s.held != nil
	}
	s.release()
	s.held = nil
	r.mu.Unlock()
	r.opts.Recording.Restand(room)
	return false
}

func (r *Router) stand(room string) {
	held, release, err := r.opts.Cluster.Hold(r.ctx, room)
	if err != nil {
		return
	}
	r.mu.Lock()
	if s := r.standing[room]; s != nil {
		s.held, s.release = held, release
	} else {
		release()
	}
	r.mu.Unlock()
	r.opts.Recording.Restand(room)
}

// chosenFor spreads idle rooms over the nodes by rendezvous hashing, on which they agree unasked.
func (r *Router) chosenFor(room string, self cluster.Node) bool {
	own := Name(self.ID + " " + room)
	return !slices.ContainsFunc(r.opts.Cluster.Peers(), func(n cluster.Node) bool {
		return n.TakesMeetings() && Name(n.ID+" "+room) > own
	})
}
