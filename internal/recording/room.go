package recording

import (
	"log/slog"
	"reflect"
	"runtime/debug"
	"slices"
	"sync"
	"time"

	"github.com/focus/focus/conf"
	"github.com/focus/focus/internal/offer"
	"github.com/focus/focus/internal/stage"
	"github.com/focus/focus/internal/store"
)

// tick is how often a room with links looks at its deadlines.
const tick = 500 * time.Millisecond

// room is the recording of one room: its running meeting, if any, and its links.
type room struct {
	client *Client
	number string
	log    *slog.Logger

	mu      sync.Mutex
	meeting *meeting
	links   []*link
	timer   *time.Timer
	retired bool
}

// do runs f under the room's lock, and then acts on what f changed.
func (r *room) do(f func()) {
	r.mu.Lock()
	defer r.mu.Unlock()
	defer func() {
		// A fault in one room's recording must not end every call on the server.
		if fault := recover(); fault != nil {
			r.log.Error("panic while recording", "panic", fault, "stack", string(debug.Stack()))
		}
	}()
	f()
	if !r.retired {
		r.advance(time.Now())
	}
}

// later runs slow work outside the lock.
func (r *room) later(work func()) { r.client.busy.Go(work) }

func (r *room) advance(now time.Time) {
	for _, l := range r.links {
		l.advance(now)
	}
	r.links = slices.DeleteFunc(r.links, (*link).idle)
	if r.meeting != nil {
		r.meeting.stage.Cover(r.coverage())
	}
	switch {
	case len(r.links) > 0 && r.timer == nil:
		r.timer = time.AfterFunc(tick, func() { r.do(func() { r.timer = nil }) })
	case len(r.links) == 0 && r.meeting == nil:
		r.retired = true
		r.client.retire(r)
	}
}

// captures lists the running meeting's captures that have not been stopped.
func (r *room) captures() []*capture {
	var list []*capture
	for _, l := range r.links {
		for _, c := range l.queue {
			if c.meeting == r.meeting && !c.stopping() {
				list = append(list, c)
			}
		}
	}
	return list
}

// captureAt finds a capture that goes to one of these recorders, or is waiting for one of them.
func (r *room) captureAt(names []string) *capture {
	for _, c := range r.captures() {
		for i, name := range c.link.recorders {
			if (i == c.link.at || c.dormant) && slices.Contains(names, name) {
				return c
			}
		}
	}
	return nil
}

func (r *room) coverage() (coverage stage.Coverage) {
	for _, c := range r.captures() {
		if c.dormant {
			continue
		}
		indication := stage.On
		if c.paused {
			indication = stage.Paused
		}
		coverage.Indication = max(coverage.Indication, indication)
		if c.paused || c.received() {
			coverage.Receiving = true
			coverage.Clearance = max(coverage.Clearance, c.clearance)
		}
	}
	return coverage
}

// record starts a capture on a new link, or rouses one that is waiting for the same recorder.
func (r *room) record(names []string, mode string, clearance offer.Strength) *capture {
	if waiting := r.captureAt(names); waiting != nil && waiting.dormant {
		waiting.link.rouse(waiting, names[0])
		return waiting
	}
	l := &link{room: r, recorders: names}
	r.links = append(r.links, l)
	c := l.carry(r.meeting, mode, clearance)
	// The room is silent without one of its recorders, so it is tried again whoever asked for it.
	policy := r.meeting.room.Recording
	c.automatic = policy.Required && slices.Contains(policy.Recorders, names[0])
	return c
}

// recordByPolicy starts the recordings that the room asks for, on persistent sessions if it has them.
func (r *room) recordByPolicy() {
	policy := r.meeting.room.Recording
	for _, l := range r.links {
		if l.standing && l.invited && !slices.ContainsFunc(r.captures(), func(c *capture) bool { return c.link == l }) {
			l.carry(r.meeting, "", offer.Strongest)
		}
	}
	if !policy.Automatic() {
		return
	}
	for _, names := range groups(policy) {
		c, l := r.captureAt(names), r.standingLink(names)
		switch {
		case c != nil && !c.link.invited: // started while everyone was waiting
		case l != nil:
			c = l.carry(r.meeting, "", offer.Strongest)
		default:
			c = r.record(names, "", offer.Strongest)
		}
		c.automatic = true
	}
}

func (r *room) standingLink(names []string) *link {
	for _, l := range r.links {
		if l.standing && !l.invited && slices.Equal(l.recorders, names) {
			return l
		}
	}
	return nil
}

// stand opens the persistent links that a policy asks for. Others close once they are empty.
func (r *room) stand(policy conf.RecordingPolicy) {
	var wanted [][]string
	if r.client.stands(r.number, policy) && !r.client.closed() {
		wanted = groups(policy)
	}
	for _, l := range r.links {
		named := slices.ContainsFunc(wanted, func(names []string) bool { return slices.Equal(names, l.recorders) })
		deleted := len(policy.Recorders) == 0
		l.standing = l.standing && (named || l.invited && !deleted)
	}
	for _, names := range wanted {
		if r.standingLink(names) == nil {
			r.links = append(r.links, &link{room: r, recorders: names, standing: true})
		}
	}
}

// retireOutdated lets go of persistent sessions that were set up with settings since changed.
func (r *room) retireOutdated(recorders []store.Recorder) {
	for _, l := range r.links {
		if s := l.session; s != nil && !l.invited && s.settings.Name != "" {
			current := slices.ContainsFunc(recorders, func(now store.Recorder) bool { return reflect.DeepEqual(now, s.settings) })
			l.standing = l.standing && current
		}
	}
}
