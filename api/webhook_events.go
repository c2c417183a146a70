package api

import (
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/focus/focus/conf"
	"github.com/focus/focus/internal/events"
	"github.com/focus/focus/internal/store"
	"github.com/focus/focus/internal/webhook"
)

// settleTime is more than an end's own event takes to reach the queue.
const settleTime = time.Minute

// noticeOf gives an event the same data as the event stream does. An end has a key, so that it is
// sent once even if missedEnds finds it too.
func noticeOf(e *events.Event) (n webhook.Notice, ok bool) {
	n = webhook.Notice{Type: e.Kind, Time: e.Time, Room: e.Room, Data: func() any { return showEvent(e) }}
	switch data := e.Data.(type) {
	case *events.MeetingChange:
		if n.Subject = data.MeetingID; e.Kind == string(conf.MeetingEnded) {
			if data.Reason == store.LostReason {
				return n, false // missedEnds tells of it, after those who were in it
			}
			n.Key = "end"
		} else if p := data.Participant; e.Kind == string(conf.ParticipantLeft) {
			n.Key = fmt.Sprint(p.ID, " ", p.Joined.UnixMilli())
		}
	case subject:
		r, _ := data.shown.(recording)
		if n.Subject, n.Weight = r.ID, data.Weight(); e.Kind == "recording.ended" {
			n.Key = r.State
		}
	}
	return n, n.Subject != "" && slices.Contains(webhook.Types(), e.Kind)
}

// missedEnds makes the events that a server had no time for when it died.
func (s *service) missedEnds(ctx context.Context) (missed []webhook.Notice, err error) {
	meetings, recordings, err := s.Store.UnqueuedEnds(ctx, time.Now().Add(-settleTime))
	tell := func(kind, room string, at time.Time, data any) {
		n, _ := noticeOf(&events.Event{Kind: kind, Room: room, Time: at, Data: data})
		missed = append(missed, n)
	}
	for _, m := range meetings {
		end := &events.MeetingChange{MeetingID: m.ID}
		if m.Interrupted {
			end.Reason = store.MeetingInterrupted
		}
		for _, a := range m.Attendance {
			if stay := a.Intervals[len(a.Intervals)-1]; m.Interrupted && stay.Left.Equal(m.Ended) {
				p := conf.Participant{ID: a.ID, Caller: conf.Caller{AOR: a.AOR, Name: a.Name}, Joined: stay.Joined}
				tell(string(conf.ParticipantLeft), m.Room, m.Ended, &events.MeetingChange{MeetingID: m.ID, Participant: p, Reason: stay.Reason})
			}
		}
		tell(string(conf.MeetingEnded), m.Room, m.Ended, end)
	}
	for _, r := range recordings {
		tell("recording.ended", r.Room, r.Ended, subject{"recording", showRecording(r)})
	}
	return missed, err
}
