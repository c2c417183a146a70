package api

import (
	"context"
	"net/http"
	"time"

	"github.com/focus/focus/internal/store"
)

func (s *service) addRecordings() {
	add(s.routes, operation("GET /recordings", "list-recordings", "Search recordings, the latest first", http.StatusOK), s.listRecordings)
	add(s.routes, operation("GET /recordings/{id}", "get-recording", "Read a recording", http.StatusOK), s.getRecording)
	add(s.routes, operation("GET /recordings/{id}/related", "list-related", "List the recordings linked to one", http.StatusOK), s.listRelated)
}

type byID struct {
	ID string `path:"id"`
}

type listRecordingsRequest struct {
	Cursor    string `query:"cursor" maxLength:"512" doc:"The next of the page before"`
	Limit     int    `query:"limit" minimum:"1" maximum:"1000" default:"100"`
	MeetingID string `query:"meeting_id"`
	Room      string `query:"room"`
	CallID    string `query:"call_id"`
	GroupID   string `query:"group_id"`
	Recorder  string `query:"recorder"`
	Held      bool   `query:"held" doc:"Only those on legal hold"`
	State     string `query:"state" enum:"starting,recording,paused,complete,interrupted,failed"`

	Text        string    `query:"q" maxLength:"200" doc:"Words of the room or of anyone present, or a telephone number. Words match from their start, whatever their case and accents"`
	Participant string    `query:"participant" maxLength:"200" doc:"Words of one person's name and address"`
	Number      string    `query:"number" maxLength:"200" doc:"The start or the end of a person's or the room's number"`
	From        time.Time `query:"from" doc:"It started at this time or later"`
	To          time.Time `query:"to" doc:"It started before this time"`
}

func (s *service) listRecordings(ctx context.Context, in *listRecordingsRequest) (*reply[list[recording]], error) {
	page, err := s.Store.ListRecordings(ctx, store.RecordingFilter{
		Search: store.Search{
			Text: in.Text, Participant: in.Participant, Number: in.Number, From: in.From, To: in.To,
			Room: in.Room, State: in.State, Rooms: visibleRooms(ctx),
		},
		MeetingID: in.MeetingID, CallID: in.CallID, GroupID: in.GroupID, Recorder: in.Recorder, Held: in.Held,
	}, store.Page{Cursor: in.Cursor, Limit: in.Limit})
	return listOf(page, showRecording), err
}

func (s *service) getRecording(ctx context.Context, in *byID) (*reply[recording], error) {
	r, err := s.Store.Recording(ctx, in.ID)
	return &reply[recording]{showRecording(r)}, err
}

type listRelatedRequest struct {
	Cursor string `query:"cursor" maxLength:"512" doc:"The next of the page before"`
	Limit  int    `query:"limit" minimum:"1" maximum:"1000" default:"100"`
	ID     string `path:"id"`
}

func (s *service) listRelated(ctx context.Context, in *listRelatedRequest) (*reply[list[recording]], error) {
	r, err := s.Store.Recording(ctx, in.ID)
	if err != nil {
		return nil, err
	}
	page, err := s.Store.ListRelated(ctx, r, visibleRooms(ctx), store.Page{Cursor: in.Cursor, Limit: in.Limit})
	return listOf(page, func(other store.Recording) recording {
		shown := showRecording(other)
		shown.Relation = relation(r, other)
		return shown
	}), err
}

func relation(r, other store.Recording) string {
	switch {
	case other.ID == r.PreviousID:
		return "previous"
	case other.PreviousID == r.ID:
		return "next"
	case r.MeetingID != "" && other.MeetingID == r.MeetingID:
		return "meeting"
	case r.SessionID != "" && other.SessionID == r.SessionID:
		return "session"
	case r.GroupID != "" && other.GroupID == r.GroupID:
		return "group"
	}
	return "call"
}
