package relay

import (
	"context"
	"maps"
	"slices"

	"github.com/focus/focus/internal/cluster"
)

// standing is a room with persistent sessions.
type standing struct {
	held    context.Context // nil while they are not this node's
	release func()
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

// tendStanding gives up the persistent sessions that this node may not keep, and takes on its share.
func (r *Router) tendStanding(self cluster.Node) {
	r.mu.Lock()
	rooms := slices.Collect(maps.Keys(r.standing))
	r.mu.Unlock()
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
