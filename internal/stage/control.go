package stage

import (
	"context"
	"fmt"
	"slices"

	"github.com/focus/focus/conf"
	"github.com/focus/focus/internal/sounds"
)

// Inspect is Meeting with each participant's present quality.
func (h *House) Inspect(number string) (conf.Meeting, error) {
	m, err := h.Meeting(number)
	for i := range m.Participants {
		h.Measure(&m.Participants[i])
	}
	return m, err
}

// Measure fills in how a participant's audio arrives.
func (h *House) Measure(p *conf.Participant) {
	seat := h.seatOf(p.CallID)
	if seat == nil {
		return
	}
	stats := seat.phone.Stream.Stats()
	p.Jitter, p.RoundTrip = stats.Jitter, stats.RoundTrip
	if stats.Lost > 0 {
		p.Loss = float64(stats.Lost) / float64(stats.Lost+stats.Received)
	}
}

// Move takes a participant to another room's meeting, as an invited guest.
func (h *House) Move(ctx context.Context, number, id string, to conf.Room) error {
	seat, err := h.find(number, id)
	if err != nil {
		return err
	}
	if to.Number == number {
		return fmt.Errorf("%w: the participant is in that room", conf.ErrConflict)
	}
	if err = h.Refusal(to.Number, conf.Caller{Invited: true}); h.opts.Refusal != nil {
		err = h.opts.Refusal(ctx, to.Number, seat.phone.Travels)
	}
	if err != nil {
		return fmt.Errorf("%w: %w", conf.ErrConflict, err)
	}
	outcome := make(chan error, 1)
	seat.phone.Move(to, func(err error) { outcome <- err })
	select {
	case err := <-outcome:
		return err
	case <-ctx.Done():
		return ctx.Err()
	}
}

// Play plays a clip to one participant or, with no id, to the meeting and its recordings.
func (h *House) Play(number, id string, clip *sounds.Clip) error {
	if id != "" {
		seat, err := h.find(number, id)
		if err == nil {
			seat.Say(clip)
		}
		return err
	}
	h.mu.Lock()
	s := h.stages[number]
	h.mu.Unlock()
	if s == nil {
		return conf.ErrNoMeeting
	}
	return s.announce(clip)
}

// maxAnnouncements bounds the memory that files waiting to be played can take.
const maxAnnouncements = 4

func (s *Stage) announce(clip *sounds.Clip) error {
	if s.announcing.Add(1) > maxAnnouncements {
		s.announcing.Add(-1)
		return fmt.Errorf("%w: %d files are waiting to be played", conf.ErrConflict, maxAnnouncements)
	}
	s.bridge.Announce(clip, func() { s.announcing.Add(-1) })
	return nil
}

func (h *House) find(number, id string) (*Seat, error) {
	m, _ := h.Meeting(number)
	if i := slices.IndexFunc(m.Participants, func(p conf.Participant) bool { return p.ID == id }); i >= 0 {
		if seat := h.seatOf(m.Participants[i].CallID); seat != nil && seat.room == number {
			return seat, nil
		}
	}
	return nil, conf.ErrNoParticipant
}

func (h *House) seatOf(callID string) *Seat {
	h.mu.Lock()
	defer h.mu.Unlock()
	return h.seats[callID]
}
