package conf

import (
	"sync"
	"time"
)

// Options configures a Hub.
type Options struct {
	// Observe receives every event on its meeting's goroutine, before the call that caused it
	// returns. It must be quick, and must not call the Hub.
	Observe func(Event)
	// Now is the clock; the default is time.Now.
	Now func() time.Time
}

// Hub runs the meetings of one server. It is safe for concurrent use.
type Hub struct {
	opts Options

	mu       sync.Mutex
	meetings map[string]*meeting // by room number
	closed   bool
	draining bool
	running  sync.WaitGroup
}

// NewHub returns a hub with no meetings.
func NewHub(opts Options) *Hub {
	if opts.Now == nil {
		opts.Now = time.Now
	}
	if opts.Observe == nil {
		opts.Observe = func(Event) {}
	}
	return &Hub{opts: opts, meetings: map[string]*meeting{}}
}

// Join puts a caller in the room's meeting, starting one if none is running. The caller may have
// to wait, or be refused with ErrLocked, ErrFull or ErrDraining.
func (h *Hub) Join(room Room, caller Caller, status Status) (p Participant, err error) {
	for {
		m, closed := h.open(room)
		if closed != nil {
			return Participant{}, closed
		}
		// A meeting that ended just now takes nobody; the next turn starts another.
		if m.do(func() { p, err = m.join(caller, status) }) {
			return p, err
		}
	}
}

// Refusal is the error with which Join would refuse a caller now, or nil.
func (h *Hub) Refusal(number string, caller Caller) error {
	refusal := h.startRefusal()
	_ = h.in(number, func(m *meeting) error { refusal = m.refusal(caller); return nil })
	return refusal
}

// Update changes the status of a call in the room's meeting.
func (h *Hub) Update(number, callID string, status Status) {
	h.onCall(number, callID, func(m *meeting, p *Participant) {
		if p.Status != status {
			p.Status = status
			m.tell(ParticipantChanged, p)
		}
	})
}

// SetTalking tells that a caller began or ceased to speak.
func (h *Hub) SetTalking(number, callID string, talking bool) {
	h.onCall(number, callID, func(m *meeting, p *Participant) {
		if p.Talking != talking {
			p.Talking = talking
			m.tell(ParticipantTalking, p)
		}
	})
}

// Promote makes a caller a moderator.
func (h *Hub) Promote(number, callID string) { h.onCall(number, callID, (*meeting).promote) }

// Leave takes a call out of the room's meeting, which ends when it is empty.
func (h *Hub) Leave(number, callID, reason string) {
	h.onCall(number, callID, func(m *meeting, p *Participant) { m.leave(p, reason) })
}

// Meeting describes the meeting that is running in a room.
func (h *Hub) Meeting(number string) (now Meeting, err error) {
	err = h.in(number, func(m *meeting) error { now = m.describe(); return nil })
	return now, err
}

// Close ends every meeting, waits for their last events and refuses new callers.
func (h *Hub) Close() {
	h.mu.Lock()
	h.closed = true
	open := make([]*meeting, 0, len(h.meetings))
	for _, m := range h.meetings {
		open = append(open, m)
	}
	h.mu.Unlock()
	for _, m := range open {
		m.do(func() { m.dismiss(ErrClosed.Error()) })
	}
	h.running.Wait()
}

// in runs f on the goroutine of a room's meeting.
func (h *Hub) in(number string, f func(*meeting) error) error {
	h.mu.Lock()
	m := h.meetings[number]
	h.mu.Unlock()
	err := ErrNoMeeting
	if m != nil {
		m.do(func() {
			if !m.started.IsZero() {
				err = f(m)
			}
		})
	}
	return err
}

func (h *Hub) onCall(number, callID string, f func(*meeting, *Participant)) {
	_ = h.in(number, func(m *meeting) error {
		if p := m.calls[callID]; p != nil {
			f(m, p)
		}
		return nil
	})
}

func (h *Hub) open(room Room) (*meeting, error) {
	h.mu.Lock()
	defer h.mu.Unlock()
	if h.closed {
		return nil, ErrClosed
	}
	m := h.meetings[room.Number]
	if m == nil && h.draining {
		return nil, ErrDraining
	}
	if m == nil {
		m = newMeeting(room, h.opts)
		h.meetings[room.Number] = m
		h.running.Go(func() {
			m.run()
			h.mu.Lock()
			delete(h.meetings, room.Number)
			h.mu.Unlock()
			close(m.gone)
		})
	}
	return m, nil
}
