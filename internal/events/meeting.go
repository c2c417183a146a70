package events

import "github.com/focus/focus/conf"

// MeetingChange is the data of an event that Observe published. It holds none of the room's settings.
type MeetingChange struct {
	MeetingID   string
	Arrangement conf.Arrangement
	Participant conf.Participant // its ID is empty for the meeting's own events
	Reason      string
}

// Observe publishes a meeting's event. Of talking, only each participant's latest is kept.
func (b *Bus) Observe(e conf.Event) {
	event := &Event{Kind: string(e.Kind), Room: e.Room.Number, Time: e.Time, Data: &MeetingChange{
		MeetingID: e.MeetingID, Arrangement: e.Arrangement, Participant: e.Participant, Reason: e.Reason,
	}}
	key := e.MeetingID + e.Participant.ID
	switch e.Kind {
	case conf.ParticipantTalking:
		b.revise(key, event)
		return
	case conf.ParticipantLeft, conf.ParticipantGaveUp:
		b.Forget(key)
	}
	b.publish(event)
}
