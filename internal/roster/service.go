// Package roster is the conference event package (RFC 4575, on RFC 6665): it
// tells subscribers who is in a meeting.
package roster

import (
	"cmp"
	"log/slog"
	"sync"
	"time"

	"github.com/focus/focus/conf"
	"github.com/focus/focus/internal/dialog"
	"github.com/focus/focus/internal/sipmsg"
)

// Options configure a Service.
type Options struct {
	Log *slog.Logger
	// Gap is the least time between two notices of change to one subscriber;
	// default 1 s. It grows to five times that in a room with many subscribers.
	Gap time.Duration
	// MinExpires is the shortest subscription; default 5 s.
	MinExpires time.Duration
	// MaxWatchers bounds the subscriptions of non-participants; default 4,096.
	MaxWatchers int
}

// Service keeps the subscriptions of one server.
type Service struct {
	options Options

	mu            sync.Mutex // also for every room and subscription
	rooms         map[string]*room
	subscriptions map[key]*subscription
	watchers      int
	closed        bool
}

// key tells subscriptions apart (RFC 6665 section 4.5.2).
type key struct {
	dialog *dialog.Dialog
	id     string
}

// New returns a service with no meetings.
func New(options Options) *Service {
	options.Log = cmp.Or(options.Log, slog.New(slog.DiscardHandler))
	options.Gap = cmp.Or(options.Gap, time.Second)
	options.MinExpires = cmp.Or(options.MinExpires, 5*time.Second)
	options.MaxWatchers = cmp.Or(options.MaxWatchers, 4096)
	return &Service{options: options, rooms: map[string]*room{}, subscriptions: map[key]*subscription{}}
}

// Calls lists the calls that a room's roster shows under an address, which may be an alias.
func (s *Service) Calls(number, entity string) (callIDs []string) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if r := s.rooms[number]; r != nil {
		for _, m := range r.members {
			if sipmsg.SameURI(m.entity, entity) {
				callIDs = append(callIDs, m.callID)
			}
		}
	}
	return callIDs
}

// Observe takes every event of every meeting, and never waits for the network. It must
// get a departure before the call is hung up, for a last NOTIFY to go ahead of the BYE.
func (s *Service) Observe(e conf.Event) {
	if e.Kind == conf.ParticipantTalking {
		return
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	r := s.room(e.Room)
	defer s.tidy(r)
	changed := r.apply(e)
	// When a meeting is ended, people leave one by one before it says so.
	dismissed := e.Reason == conf.ReasonEnded || e.Reason == conf.ReasonModeratorLeft
	for sub := range r.subscriptions {
		left := e.Kind == conf.ParticipantLeft && sub.callID == e.Participant.CallID && !sub.watcher
		switch {
		case e.Kind == conf.MeetingEnded, left && (dismissed || len(r.members) == 0):
			sub.terminate(meetingOver)
		case left && !sub.followOwner():
			sub.terminate(ownerLeft)
		case changed:
			sub.changed()
		}
	}
}

// room finds or makes the state of a room. Call tidy when done with it.
func (s *Service) room(settings conf.Room) *room {
	r := s.rooms[settings.Number]
	if r == nil {
		r = newRoom(settings)
		s.rooms[settings.Number] = r
	}
	return r
}

func (s *Service) tidy(r *room) {
	if !r.summary.active && len(r.subscriptions) == 0 && s.rooms[r.number] == r {
		delete(s.rooms, r.number)
	}
}

// Displace has a room's watchers subscribe again, because its next meeting will be on another node.
func (s *Service) Displace(number string) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if r := s.rooms[number]; r != nil {
		for sub := range r.subscriptions {
			if sub.watcher {
				sub.terminate(displaced)
			}
		}
	}
}

// Subscriptions returns how many there are.
func (s *Service) Subscriptions() int {
	s.mu.Lock()
	defer s.mu.Unlock()
	return len(s.subscriptions)
}

// Close ends the subscriptions, and refuses new ones. The last notices are queued
// in their dialogs, so close the SIP agent afterwards.
func (s *Service) Close() {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.closed = true
	for _, sub := range s.subscriptions {
		sub.terminate(stopping)
	}
}
