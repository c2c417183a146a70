package api

import (
	"cmp"
	"reflect"

	"github.com/danielgtaylor/huma/v2"

	"github.com/focus/focus/conf"
	"github.com/focus/focus/internal/events"
	"github.com/focus/focus/internal/store"
)

// subject is what an event is about, as the API shows it, and the member that holds it.
type subject struct {
	member string
	shown  any
}

// Weight counts a recording's lists, which grow with its meeting.
func (s subject) Weight() int {
	r, _ := s.shown.(recording)
	return 1 + (len(r.Participants)+len(r.Tracks)+len(r.Gaps))/2
}

type arrangement struct {
	ID     string `json:"id"`
	Locked bool   `json:"locked"`
	Layout string `json:"layout" enum:"grid,speaker,presentation"`
	Pinned string `json:"pinned" doc:"A participant's id, or empty"`
}

// publish adds an event whose member holds something as the API shows it.
func (s *service) publish(kind, room, member string, shown any) {
	s.Events.Publish(kind, room, subject{member, shown})
}

func (s *service) publishStored(action store.Action, item any) {
	switch item := item.(type) {
	case *conf.Room:
		s.publish("room."+string(action), item.Number, "settings", showRoom(*item))
	case *store.Recorder:
		s.publish("recorder."+string(action), "", "recorder", s.showRecorder(*item))
	case *store.Recording:
		if action == store.Deleted {
			s.forgetEverywhere(showRecording(*item))
			s.publish("recording.deleted", item.Room, "recording", showRecording(*item))
			return
		}
		s.publish("recording.started", item.Room, "recording", showRecording(*item))
		if !item.Open() {
			s.publish("recording.ended", item.Room, "recording", showRecording(*item))
		}
	case *store.RecordingUpdate:
		s.publishUpdate(item)
	}
}

// publishUpdate keeps every change of state in the history. Other changes come with each join and
// leave and repeat the whole recording, so only the latest is kept.
func (s *service) publishUpdate(update *store.RecordingUpdate) {
	r, kind := update.Recording, "recording.changed"
	if r.Open() && r.State == update.WasState {
		s.Events.Revise(r.ID, kind, r.Room, subject{"recording", showRecording(*r)})
		return
	}
	if update.WasOpen && !r.Open() {
		kind = "recording.ended"
	}
	s.publish(kind, r.Room, "recording", showRecording(*r))
	s.Events.Forget(r.ID)
}

func showEvent(e *events.Event) map[string]any {
	shown := map[string]any{"type": e.Kind, "time": utc(e.Time)}
	unlessEmpty := func(member, text string) {
		if text != "" {
			shown[member] = text
		}
	}
	unlessEmpty("room", e.Room)
	switch data := e.Data.(type) {
	case *events.MeetingChange:
		shown["meeting_id"] = data.MeetingID
		unlessEmpty("reason", data.Reason)
		if a := data.Arrangement; data.Participant.ID == "" {
			shown["meeting"] = arrangement{data.MeetingID, a.Locked, cmp.Or(a.Layout, conf.LayoutGrid), a.Pinned}
		} else {
			shown["participant"] = showParticipant(data.Participant)
		}
	case subject:
		shown[data.member] = data.shown
		if r, ok := data.shown.(recording); ok {
			unlessEmpty("meeting_id", r.MeetingID)
			unlessEmpty("reason", r.Reason)
		}
	case string:
		shown["reason"] = data
	case nil:
	default:
		shown["data"] = data
	}
	return shown
}

// describeEvent adds what showEvent makes to the description, and refers to it.
func describeEvent(registry huma.Registry) *huma.Schema {
	text := func(doc string) *huma.Schema { return &huma.Schema{Type: huma.TypeString, Description: doc} }
	object := func(example any, doc string) *huma.Schema {
		return &huma.Schema{Ref: registry.Schema(reflect.TypeOf(example), true, "").Ref, Description: doc}
	}
	registry.Map()["Event"] = &huma.Schema{Type: huma.TypeObject, Required: []string{"type", "time"}, Properties: map[string]*huma.Schema{
		"type":       text("The event's name. Ignore those that you do not know. After reset, events were missed: read the state again"),
		"time":       {Type: huma.TypeString, Format: "date-time"},
		"room":       text("The number of the room that it concerns"),
		"meeting_id": text("The meeting that it concerns"),
		"reason":     text("Why a participant left, a recording ended, or the stream was reset"),
		"meeting":    object(arrangement{}, "In meeting.started, meeting.changed and meeting.ended"),
		"participant": object(participant{}, "In participant.waiting, participant.gave_up, participant.joined, "+
			"participant.changed, participant.talking and participant.left"),
		"recording": object(recording{}, "In recording.started, recording.changed, recording.ended and recording.deleted"),
		"settings":  object(room{}, "In room.created, room.changed and room.deleted"),
		"recorder":  object(recorder{}, "In recorder.created, recorder.changed, recorder.deleted and recorder.health"),
		"trunk":     object(trunk{}, "In trunk.created, trunk.changed, trunk.deleted and trunk.registration"),
		"account":   object(account{}, "In account.created, account.changed, account.deleted and account.phones"),
	}}
	return &huma.Schema{Ref: "#/components/schemas/Event"}
}
