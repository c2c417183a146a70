package api

import (
	"errors"
	"fmt"
	"testing"

	"github.com/focus/focus/conf"
	"github.com/focus/focus/internal/store"
)

func TestStartingTakesAnOptionalBody(t *testing.T) {
	f := start(t)
	for _, body := range []string{"", "{}", "null", "\r\n", `{"recorder": "", "mode": null}`, `{"recorder": "builtin", "mode": "both"}`} {
		location := f.ask(201, "POST rooms/100/recordings", body).Header().Get("Location")
		f.ask(200, "GET "+location, "").has(`{"state": "starting"}`)
	}
	f.ask(404, "POST rooms/101/recordings", "")
	f.ask(422, "POST rooms/100/recordings", `{"recorder": "absent"}`).says("absent")
	f.ask(422, "POST rooms/100/recordings", `{"mode": "all"}`).says("mode")
	same(t, f.calls[4:], []string{"start 100,,", "start 100,builtin,both"})
}

func TestControlErrorsBecomeStatuses(t *testing.T) {
	f := start(t)
	f.add(store.Recording{ID: "r"})
	for fault, status := range map[error]int{conf.ErrNoRoom: 404, conf.ErrNoMeeting: 409, conf.ErrConflict: 409, conf.ErrInvalid: 422, conf.ErrClosed: 503} {
		f.fault = fmt.Errorf("%w: the cause", fault)
		for _, path := range []string{"rooms/100/recordings", "recordings/r/pause", "recordings/r/resume", "recordings/r/stop"} {
			f.ask(status, "POST "+path, "").says("the cause")
		}
	}
}

func TestPauseResumeAndStop(t *testing.T) {
	f := start(t)
	f.add(store.Recording{ID: "r", State: store.StateRecording})
	f.ask(200, "POST recordings/r/pause", "").has(`{"state": "paused"}`)
	f.ask(200, "POST recordings/r/resume", "").has(`{"state": "recording"}`)
	f.ask(200, "POST recordings/r/stop", "").has(`{"state": "complete"}`)
	f.ask(200, "POST recordings/r/stop", "").has(`{"state": "complete"}`)
	f.ask(409, "POST recordings/r/pause", "").says("complete")
	f.ask(409, "POST recordings/r/resume", "").says("complete")
	f.ask(404, "POST recordings/absent/stop", "")
}

func TestInvitingAClient(t *testing.T) {
	f := start(t)
	f.ask(201, "POST recordings", `{"uri": "sip:1@127.0.0.1", "username": "u", "password": "p"}`).has(`{"id": "r1"}`)
	f.ask(422, "POST recordings", `{"uri": "127.0.0.1"}`).says("SIP URI")
	same(t, f.calls, []string{"invite sip:1@127.0.0.1,u,p"})
	f.fault = errors.New("403 Forbidden")
	f.ask(502, "POST recordings", `{"uri": "sip:1@127.0.0.1"}`).says("403 Forbidden")
}

func TestARecordingShowsAddressesAndUTC(t *testing.T) {
	f := start(t)
	f.add(store.Recording{
		ID: "r", MeetingID: "m", Room: "100", CallID: "c", SessionID: "s", GroupID: "g", PreviousID: "p", Recorder: "builtin", Mode: "mixed",
		State: store.StatePaused, HasMedia: true, Started: at(1),
		Gaps:         []store.Gap{{From: at(2), To: at(3), Reason: "unprotected", Participant: "a"}, {From: at(4), Reason: "paused"}},
		Participants: []store.RecordedParticipant{{ID: "a", AOR: "sip:alice@[::1]", Name: "Alice", Intervals: []store.Interval{{Joined: at(0)}}}},
		Tracks:       []store.Track{{Label: "1", Kind: "audio", Codec: "PCMU", Senders: []string{"a"}}},
	})
	f.ask(200, "GET recordings/r", "").is(`{"id": "r", "meeting_id": "m", "room": "100", "name": "", "call_id": "c", "session_id": "s", "group_id": "g",
		"previous_id": "p", "state": "paused", "reason": "", "recorder": "builtin", "mode": "mixed", "has_media": true, "held": false,
		"started": "2020-01-02T03:04:01Z", "warnings": [],
		"gaps": [{"from": "2020-01-02T03:04:02Z", "to": "2020-01-02T03:04:03Z", "reason": "unprotected", "participant": "sip:alice@[::1]"},
			{"from": "2020-01-02T03:04:04Z", "reason": "paused"}],
		"participants": [{"id": "a", "aor": "sip:alice@[::1]", "name": "Alice", "intervals": [{"joined": "2020-01-02T03:04:00Z"}]}],
		"tracks": [{"label": "1", "kind": "audio", "codec": "PCMU", "mix": false, "senders": ["sip:alice@[::1]"], "sender_ids": ["a"]}]}`)

	f.add(store.Recording{ID: "other"})
	for _, filter := range []string{"meeting_id=m", "room=100", "call_id=c", "group_id=g", "recorder=builtin", "state=paused", "room=100&call_id=c"} {
		f.ask(200, "GET recordings?"+filter, "").has(`{"items": [{"id": "r"}]}`)
	}
	f.ask(200, "GET recordings?room=100&call_id=%27+OR+1=1", "").has(`{"items": []}`)
}

func TestARefusedRecordingHasNoMedia(t *testing.T) {
	f := start(t)
	f.add(
		store.Recording{ID: "refused", Recorder: "builtin", State: store.StateFailed, HasMedia: true},
		store.Recording{ID: "taken", Recorder: "builtin", State: store.StateFailed, HasMedia: true, Tracks: []store.Track{{Label: "1", Kind: "audio"}}},
	)
	f.ask(200, "GET recordings/refused", "").has(`{"has_media": false}`)
	f.ask(200, "GET recordings/taken", "").has(`{"has_media": true}`)
}

func TestRelatedRecordings(t *testing.T) {
	f := start(t)
	f.add(
		store.Recording{ID: "failed", MeetingID: "m", Started: at(1)},
		store.Recording{ID: "r", MeetingID: "m", SessionID: "s", GroupID: "g", CallID: "c", PreviousID: "failed", Started: at(2)},
		store.Recording{ID: "parallel", MeetingID: "m", Started: at(3)},
		store.Recording{ID: "transfer", GroupID: "g", Started: at(4)},
		store.Recording{ID: "following", PreviousID: "r", Started: at(5)},
		store.Recording{ID: "later", CallID: "c", Started: at(6)},
		store.Recording{ID: "other-client", SessionID: "s", Started: at(0)},
		store.Recording{ID: "alone", Started: at(7)},
	)
	first := f.ask(200, "GET recordings/r/related?limit=3", "")
	first.has(`{"items": [{"id": "later", "relation": "call"}, {"id": "following", "relation": "next"}, {"id": "transfer", "relation": "group"}]}`)
	f.ask(200, "GET recordings/r/related?cursor="+first.member("next").(string), "").
		has(`{"items": [{"id": "parallel", "relation": "meeting"}, {"id": "failed", "relation": "previous"},
			{"id": "other-client", "relation": "session"}], "next": null}`)
	f.ask(200, "GET recordings/alone/related", "").has(`{"items": []}`)
}
