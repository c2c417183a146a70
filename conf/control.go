package conf

import (
	"fmt"
	"slices"
)

// The ways to compose a meeting's picture.
const (
	LayoutGrid         = "grid"
	LayoutSpeaker      = "speaker"
	LayoutPresentation = "presentation"
)

// Arrangement is what can be set of a running meeting.
type Arrangement struct {
	Locked bool
	Layout string
	Pinned string // a participant's ID, or empty
}

func checkLayout(layout string) error {
	if !slices.Contains([]string{LayoutGrid, LayoutSpeaker, LayoutPresentation}, layout) {
		return invalid("layout", fmt.Sprintf("%q is not one of grid, speaker, presentation", layout))
	}
	return nil
}

// Arrange changes a running meeting. Change runs on the meeting's goroutine.
func (h *Hub) Arrange(number string, change func(*Arrangement)) (now Meeting, err error) {
	err = h.in(number, func(m *meeting) error {
		next := m.arrangement
		change(&next)
		if p := m.find(next.Pinned); next.Pinned != "" && (p == nil || p.Waiting) {
			return invalid("pinned", "must be the id of someone in the meeting")
		}
		if next != m.arrangement {
			if err := checkLayout(next.Layout); err != nil {
				return err
			}
			m.arrangement = next
			m.emit(Event{Kind: MeetingChanged, Time: m.now()})
		}
		now = m.describe()
		return nil
	})
	return now, err
}

// Adjust changes a participant's controls. Change runs on the meeting's goroutine.
func (h *Hub) Adjust(number, id string, change func(*Controls)) (now Participant, err error) {
	err = h.onParticipant(number, id, func(m *meeting, p *Participant) error {
		next := p.Controls
		change(&next)
		if next.Volume < -MaxVolume || next.Volume > MaxVolume {
			return invalid("volume", fmt.Sprintf("must be from -%d to %[1]d decibels", MaxVolume))
		}
		m.adjust(p, next)
		now = *p
		return nil
	})
	return now, err
}

// MuteAll mutes or unmutes everyone but the moderators.
func (h *Hub) MuteAll(number string, muted bool) error {
	return h.in(number, func(m *meeting) error {
		for _, p := range m.people {
			if next := p.Controls; !p.Moderator {
				next.Muted = muted
				m.adjust(p, next)
			}
		}
		return nil
	})
}

// Admit lets in someone who is waiting. It does nothing to someone who is in.
func (h *Hub) Admit(number, id string) error {
	return h.onParticipant(number, id, func(m *meeting, p *Participant) error {
		if p.Waiting {
			m.admit(p)
		}
		return nil
	})
}

// Remove takes a participant out of the meeting.
func (h *Hub) Remove(number, id string) error {
	return h.onParticipant(number, id, func(m *meeting, p *Participant) error {
		m.leave(p, ReasonRemoved)
		return nil
	})
}

// End takes everyone out of a room's meeting.
func (h *Hub) End(number string) error {
	return h.in(number, func(m *meeting) error {
		m.dismiss(ReasonEnded)
		return nil
	})
}

// Abort is End for a meeting that cannot go on, with the reason that its participants are given.
func (h *Hub) Abort(number, reason string) {
	_ = h.in(number, func(m *meeting) error { m.dismiss(reason); return nil })
}

func (h *Hub) onParticipant(number, id string, f func(*meeting, *Participant) error) error {
	err := ErrNoParticipant
	_ = h.in(number, func(m *meeting) error {
		if p := m.find(id); p != nil {
			err = f(m, p)
		}
		return nil
	})
	return err
}

func (m *meeting) find(id string) *Participant {
	if i := slices.IndexFunc(m.people, func(p *Participant) bool { return p.ID == id }); i >= 0 {
		return m.people[i]
	}
	return nil
}

func (m *meeting) adjust(p *Participant, controls Controls) {
	if p.Controls != controls {
		p.Controls = controls
		m.tell(ParticipantChanged, p)
	}
}
