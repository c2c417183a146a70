package relay

import (
	"context"
	"maps"
	"slices"

	"github.com/focus/focus/internal/dialog"
)

// Watchers, recorders that have dialled in and persistent sessions all wait for a room's next
// meeting. Their node holds the room meanwhile, so that the meeting starts where they are.

// waiter is a dialog that holds a room.
type waiter struct {
	room  string
	evict context.CancelFunc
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

// evictWaiters frees the rooms that have no meeting, so that it can start on another node.
func (r *Router) evictWaiters() {
	r.mu.Lock()
	waiters := slices.Collect(maps.Keys(r.waiters))
	r.mu.Unlock()
	for _, w := range waiters {
		if !r.meets(w.room) {
			w.evict()
		}
	}
}
