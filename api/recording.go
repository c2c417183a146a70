package api

import (
	"slices"
	"time"

	"github.com/focus/focus/internal/store"
)

type recording struct {
	ID           string    `json:"id"`
	MeetingID    string    `json:"meeting_id" doc:"Empty for another client's recording"`
	Room         string    `json:"room"`
	Name         string    `json:"name" doc:"The room's name at the time"`
	CallID       string    `json:"call_id" doc:"The recording session's Call-ID"`
	SessionID    string    `json:"session_id" doc:"The communication session's id in the metadata"`
	GroupID      string    `json:"group_id" doc:"Its group's id in the metadata"`
	PreviousID   string    `json:"previous_id" doc:"The recording that this one follows"`
	Relation     string    `json:"relation,omitempty" enum:"previous,next,meeting,session,group,call" doc:"In a list of related recordings, the closest link"`
	State        string    `json:"state" enum:"starting,recording,paused,complete,interrupted,failed"`
	Reason       string    `json:"reason" doc:"Why it ended"`
	Recorder     string    `json:"recorder"`
	Mode         string    `json:"mode"`
	HasMedia     bool      `json:"has_media" doc:"This server holds the audio"`
	Held         bool      `json:"held" doc:"It is on legal hold"`
	Started      time.Time `json:"started"`
	Ended        time.Time `json:"ended,omitzero"`
	Gaps         []gap     `json:"gaps" nullable:"false"`
	Warnings     []string  `json:"warnings" nullable:"false"`
	Participants []person  `json:"participants" nullable:"false"`
	Tracks       []track   `json:"tracks" nullable:"false"`
}

type gap struct {
	From        time.Time `json:"from"`
	To          time.Time `json:"to,omitzero" doc:"Absent while it lasts"`
	Reason      string    `json:"reason"`
	Participant string    `json:"participant,omitempty" doc:"The address of the one who was left out, if others were recorded"`
}

type person struct {
	ID        string     `json:"id"`
	AOR       string     `json:"aor"`
	Name      string     `json:"name"`
	Intervals []interval `json:"intervals" nullable:"false"`
}

type interval struct {
	Joined time.Time `json:"joined,omitzero"`
	Left   time.Time `json:"left,omitzero" doc:"Absent while it lasts"`
	Reason string    `json:"reason,omitempty" doc:"Why it ended"`
}

type track struct {
	Label     string   `json:"label"`
	Kind      string   `json:"kind"`
	Content   string   `json:"content,omitempty" doc:"Its a=content, such as slides"`
	Codec     string   `json:"codec"`
	Mix       bool     `json:"mix" doc:"It carries everyone, mixed"`
	Senders   []string `json:"senders" nullable:"false" doc:"Their addresses"`
	SenderIDs []string `json:"sender_ids" nullable:"false" doc:"The ids of those among them who are participants"`
}

func showRecording(r store.Recording) recording {
	addresses := make(map[string]string, len(r.Participants))
	for _, p := range r.Participants {
		if p.ID != "" {
			addresses[p.ID] = p.AOR
		}
	}
	address := func(who string) string {
		if aor, known := addresses[who]; known {
			return aor
		}
		return who
	}
	refused := r.State == store.StateFailed && len(r.Tracks) == 0 // its row was written ahead of the recorder
	return recording{
		ID: r.ID, MeetingID: r.MeetingID, Room: r.Room, Name: r.Name, CallID: r.CallID, SessionID: r.SessionID, GroupID: r.GroupID,
		PreviousID: r.PreviousID, State: r.State, Reason: r.Reason, Recorder: r.Recorder, Mode: r.Mode,
		HasMedia: r.HasMedia && !refused, Held: r.Held, Started: utc(r.Started), Ended: utc(r.Ended), Warnings: orEmpty(r.Warnings),
		Gaps: each(r.Gaps, func(g store.Gap) gap {
			return gap{From: utc(g.From), To: utc(g.To), Reason: g.Reason, Participant: address(g.Participant)}
		}),
		Participants: each(r.Participants, func(p store.RecordedParticipant) person {
			return person{ID: p.ID, AOR: p.AOR, Name: p.Name, Intervals: each(p.Intervals, showInterval)}
		}),
		Tracks: each(r.Tracks, func(t store.Track) track {
			ids := slices.DeleteFunc(orEmpty(t.Senders), func(who string) bool { _, known := addresses[who]; return !known })
			return track{Label: t.Label, Kind: t.Kind, Content: t.Content, Codec: t.Codec, Mix: t.Mix, Senders: each(t.Senders, address), SenderIDs: ids}
		}),
	}
}

func showInterval(i store.Interval) interval {
	return interval{Joined: utc(i.Joined), Left: utc(i.Left), Reason: i.Reason}
}

// utc gives every time the same precision, so that times that were equal stay equal.
func utc(t time.Time) time.Time { return t.UTC().Truncate(time.Millisecond) }
