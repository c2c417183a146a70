package api

import (
	"context"
	"errors"
	"net/http"
	"time"

	"github.com/danielgtaylor/huma/v2"

	"github.com/focus/focus/internal/events"
	"github.com/focus/focus/internal/store"
)

func (s *service) addRetention() {
	deletion := operation("DELETE /recordings/{id}", "delete-recording", "Delete a recording that has ended, with its key and media", http.StatusNoContent)
	deletion.Description = "Gives 202 if the archive is out of reach: the recording is deleted, and its files go when the archive is back."
	deletion.Responses = map[string]*huma.Response{"202": {Description: "Deleted; its files are still to be removed"}}
	add(s.routes, deletion, s.deleteRecording)
	add(s.routes, operation("DELETE /meetings/{id}", "delete-meeting", "Delete a past meeting that has no recordings, with its attendance", http.StatusNoContent), s.deleteMeeting)
	add(s.routes, operation("GET /recordings/{id}/retention", "get-retention", "Read how long a recording is kept, and its legal hold", http.StatusOK), s.getRetention)
	add(s.routes, operation("PUT /recordings/{id}/hold", "place-hold", "Place a legal hold, which stops retention and deletion", http.StatusOK), s.placeHold)
	add(s.routes, operation("DELETE /recordings/{id}/hold", "release-hold", "Release a legal hold", http.StatusNoContent), s.releaseHold)
}

type recordingRetention struct {
	Days    int        `json:"days" doc:"How long after its end it is kept; 0 is forever"`
	Expires time.Time  `json:"expires,omitzero" doc:"When that time is over, hold or no hold. Absent if it is kept forever or has not ended"`
	Hold    *legalHold `json:"hold,omitempty" doc:"Absent if there is none"`
}

type legalHold struct {
	Reason string    `json:"reason"`
	By     string    `json:"by"`
	Placed time.Time `json:"placed"`
}

func (s *service) getRetention(ctx context.Context, in *byID) (*reply[recordingRetention], error) {
	r, err := s.Store.Recording(ctx, in.ID)
	if err != nil {
		return nil, err
	}
	var shown recordingRetention
	if shown.Days, err = s.Store.RetentionDays(ctx, r, s.Keeper.Days()); err != nil {
		return nil, err
	}
	if shown.Days > 0 && !r.Ended.IsZero() {
		shown.Expires = utc(store.ExpiresAt(r.Started, r.Ended, shown.Days))
	}
	hold, err := s.Store.HoldOn(ctx, in.ID)
	shown.Hold = (*legalHold)(hold)
	return &reply[recordingRetention]{shown}, err
}

type holdSettings struct {
	Reason string `json:"reason,omitempty" doc:"One line of up to 500 characters, such as a case number"`
}

type holdRequest struct {
	ID   string `path:"id"`
	Body *holdSettings
}

func (s *service) placeHold(ctx context.Context, in *holdRequest) (*reply[recordingRetention], error) {
	var reason string
	if in.Body != nil {
		reason = in.Body.Reason
	}
	if err := auditedWithin(ctx, func(by store.Author) error { return s.Store.PlaceHold(ctx, in.ID, reason, by) }); err != nil {
		return nil, err
	}
	return s.getRetention(ctx, &byID{in.ID})
}

func (s *service) releaseHold(ctx context.Context, in *byID) (*nothing, error) {
	return &nothing{}, auditedWithin(ctx, func(by store.Author) error { return s.Store.ReleaseHold(ctx, in.ID, by) })
}

type deletionReply struct{ Status int }

func (s *service) deleteRecording(ctx context.Context, in *byID) (*deletionReply, error) {
	out := &deletionReply{http.StatusAccepted}
	return out, auditedWithin(ctx, func(by store.Author) error {
		erased, err := s.Keeper.DeleteRecording(ctx, in.ID, by)
		if erased {
			out.Status = http.StatusNoContent
		}
		return err
	})
}

func (s *service) deleteMeeting(ctx context.Context, in *byID) (*nothing, error) {
	return &nothing{}, auditedWithin(ctx, func(by store.Author) error { return s.Keeper.DeleteMeeting(ctx, in.ID, by) })
}

// auditedWithin makes a change that writes its own audit entry, in place of the request's.
// An attempt that a hold stops is audited as denied.
func auditedWithin(ctx context.Context, change func(store.Author) error) error {
	x := exchangeOf(ctx)
	err := change(store.Author{Actor: x.audit.Actor, Source: x.audit.Source})
	if err == nil {
		x.audit = nil
	} else if errors.Is(err, store.ErrHeld) {
		x.denied, x.audit.Detail = true, "on legal hold"
	}
	return err
}

// forgetRecording drops what this node keeps in memory of a deleted recording. Its events stay in
// the history for readers that are behind, but show only what the deletion itself shows.
func (s *service) forgetRecording(remains recording) {
	s.plans.forget(remains.ID)
	s.Events.Forget(remains.ID)
	s.Events.Redact(func(e *events.Event) any {
		about, _ := e.Data.(subject)
		r, is := about.shown.(recording)
		if !is || r.ID != remains.ID {
			return nil
		}
		shown := remains
		shown.State, shown.Ended = r.State, r.Ended
		return subject{about.member, shown}
	})
}
