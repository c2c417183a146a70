// Package stage gives each meeting its sound: it seats participants on a media bridge, decides who
// may be heard, and makes sure that everyone is told when the meeting is recorded.
package stage

import (
	"context"
	"sync"

	"github.com/focus/focus/conf"
	"github.com/focus/focus/internal/media"
	"github.com/focus/focus/internal/sounds"
	"github.com/focus/focus/internal/video"
)

// Options configures a House.
type Options struct {
	Engine *media.Engine
	Video  *video.Engine
	Sounds *sounds.Set
	// Observe receives every event on its meeting's goroutine. A participant who joins is not
	// heard until it has returned, so a recording that it starts misses nothing.
	Observe func(Event)
	// Hold, which may be nil, reserves a room for this server until release. Its meeting ends when held does.
	Hold func(ctx context.Context, room string) (held context.Context, release func(), err error)
	// Refusal, if set, tells why a room that may be on another node would not take someone who is moved.
	Refusal func(ctx context.Context, room string, travels bool) error
}

const lostRoom = "the node lost its hold on the room"

// Event is a meeting's event with the stage and seat that it concerns.
type Event struct {
	conf.Event
	Stage *Stage
	Seat  *Seat // for the participant kinds
}

// House runs the meetings of one server. It is safe for concurrent use.
type House struct {
	*conf.Hub
	opts Options

	mu     sync.Mutex
	stages map[string]*Stage // by room number
	seats  map[string]*Seat  // by call
}

// NewHouse returns a house with no meetings.
func NewHouse(opts Options) *House {
	if opts.Hold == nil {
		opts.Hold = func(ctx context.Context, _ string) (context.Context, func(), error) { return ctx, func() {}, nil }
	}
	h := &House{opts: opts, stages: map[string]*Stage{}, seats: map[string]*Seat{}}
	h.Hub = conf.NewHub(conf.Options{Observe: h.observe})
	return h
}

// Enter puts a phone in the room's meeting, starting one if none is running.
func (h *House) Enter(room conf.Room, caller conf.Caller, status conf.Status, phone Phone) (*Seat, error) {
	seat := &Seat{house: h, room: room.Number, callID: caller.CallID, phone: phone}
	held, release, err := h.opts.Hold(context.Background(), room.Number)
	if err != nil {
		return nil, err
	}
	seat.release = release
	h.mu.Lock()
	h.seats[caller.CallID] = seat
	h.mu.Unlock()
	seated := false
	defer func() {
		// Also after a panic, which would otherwise leave a ghost in the meeting.
		if !seated {
			seat.Leave(Farewell{Text: "the call could not be connected"})
		}
	}()
	if _, err := h.Join(room, caller, status); err != nil {
		return nil, err
	}
	seated = true
	stop := context.AfterFunc(held, func() { h.Abort(room.Number, lostRoom) })
	seat.release = func() { stop(); release() }
	return seat, nil
}

// Expect is the indication that a caller who entered the room now would get.
func (h *House) Expect(room conf.Room) Indication {
	h.mu.Lock()
	s := h.stages[room.Number]
	h.mu.Unlock()
	switch {
	case s != nil:
		return s.expect()
	case room.Recording.Automatic():
		return On
	default:
		return Off
	}
}

func (h *House) observe(e conf.Event) {
	h.mu.Lock()
	if e.Kind == conf.MeetingStarted {
		h.stages[e.Room.Number] = newStage(e.Room, h.opts)
	}
	s, seat := h.stages[e.Room.Number], h.seats[e.Participant.CallID]
	if e.Kind == conf.MeetingEnded {
		delete(h.stages, e.Room.Number)
	}
	h.mu.Unlock()

	switch e.Kind {
	case conf.ParticipantWaiting:
		s.detain(seat, e.Participant)
	case conf.ParticipantJoined:
		s.seat(seat, e.Participant)
		defer s.admit(seat)
	case conf.ParticipantChanged:
		s.change(seat, e.Participant)
	case conf.ParticipantLeft, conf.ParticipantGaveUp:
		s.unseat(seat)
		if seat.farewell.Load() == nil {
			defer seat.phone.OnDismissed(e.Reason)
		}
	case conf.MeetingStarted, conf.MeetingChanged:
		s.arrange(e.Arrangement)
	case conf.MeetingEnded:
		defer s.end()
	default:
	}
	h.opts.Observe(Event{Event: e, Stage: s, Seat: seat})
}

func (h *House) forget(callID string) {
	h.mu.Lock()
	defer h.mu.Unlock()
	delete(h.seats, callID)
}
