package roster

import "time"

// ending is why a subscription ends (RFC 6665 section 4.1.3).
type ending string

const (
	timedOut    ending = "timeout" // also after a fetch or an unsubscribe
	meetingOver ending = "noresource"
	ownerLeft   ending = "rejected"
	displaced   ending = "deactivated" // subscribe again at once
	stopping    ending = "probation;retry-after=30"
)

// subscription is one subscriber to one room. Its methods need the service's lock.
type subscription struct {
	key
	service   *Service
	room      *room
	ownDialog bool
	watcher   bool
	claim     claim  // of the SUBSCRIBE that made an own dialog
	callID    string // the participant whom it serves, unless a watcher

	expires      time.Time
	expiry, rest *time.Timer
	ending       ending // empty while active
	finished     bool   // nothing more will be sent
	queued       bool   // a NOTIFY waits in the dialog
	resting      bool   // changes wait for the gap to pass
	dirty        bool   // the room has changed since the last NOTIFY
	wantsFull    bool

	// These belong to the dialog's goroutine, and need no lock.
	view     view
	failures int
}

func (sub *subscription) enlist() {
	sub.service.subscriptions[sub.key], sub.room.subscriptions[sub] = sub, struct{}{}
	if sub.watcher {
		sub.service.watchers++
	}
}

// followOwner ties an own dialog to a call that its subscriber has in the meeting.
func (sub *subscription) followOwner() (found bool) {
	if sub.ownDialog {
		sub.callID, found = sub.room.callOf(sub.claim)
	}
	return found
}

// renew sets how long the subscription lasts, and sends the full state.
func (sub *subscription) renew(lifetime time.Duration) {
	if lifetime == 0 {
		sub.terminate(timedOut)
		return
	}
	sub.expires, sub.wantsFull = time.Now().Add(lifetime), true
	sub.after(&sub.expiry, lifetime, func() { sub.terminate(timedOut) })
	sub.notify()
}

// after replaces one of the subscription's timers. Its function runs under the lock.
func (sub *subscription) after(slot **time.Timer, wait time.Duration, ring func()) {
	stop(slot)
	var timer *time.Timer
	timer = time.AfterFunc(wait, func() {
		sub.service.mu.Lock()
		defer sub.service.mu.Unlock()
		if *slot == timer {
			ring()
		}
	})
	*slot = timer
}

func stop(slot **time.Timer) {
	if *slot != nil {
		(*slot).Stop()
		*slot = nil
	}
}

// changed tells the subscriber at once, or when the gap has passed.
func (sub *subscription) changed() {
	if sub.dirty = true; !sub.resting {
		sub.notify()
	}
}

// pause starts the gap, in which changes are folded into one notice.
func (sub *subscription) pause() {
	const crowd = 100 // subscribers for each Gap
	gaps := min(1+len(sub.room.subscriptions)/crowd, 5)
	sub.resting = true
	sub.after(&sub.rest, time.Duration(gaps)*sub.service.options.Gap, func() {
		if sub.resting = false; sub.dirty {
			sub.notify()
		}
	})
}

// terminate ends the subscription with a last NOTIFY.
func (sub *subscription) terminate(why ending) {
	if sub.ending == "" {
		sub.withdraw(why)
		sub.notify()
	}
}

// drop ends the subscription without a word.
func (sub *subscription) drop() {
	if sub.finished = true; sub.ending == "" {
		sub.withdraw(timedOut)
	}
}

func (sub *subscription) withdraw(why ending) {
	s := sub.service
	sub.ending = why
	stop(&sub.expiry)
	stop(&sub.rest)
	delete(s.subscriptions, sub.key)
	delete(sub.room.subscriptions, sub)
	if sub.watcher {
		s.watchers--
	}
	s.tidy(sub.room)
}
