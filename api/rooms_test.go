package api

import (
	"strings"
	"testing"

	"golang.org/x/text/encoding/unicode"

	"github.com/focus/focus/conf"
	"github.com/focus/focus/internal/store"
)

func TestARoomNeedsOnlyItsNumber(t *testing.T) {
	f := start(t)
	location := f.ask(201, "POST rooms", `{"number": "+4410"}`).Header().Get("Location")
	f.ask(200, "GET "+location, "").is(`{"number": "+4410", "name": "", "has_pin": false, "has_moderator_pin": false, "quiet": false,
		"wait_for_moderator": false, "end_with_moderator": false, "join_muted": false, "max_participants": 0, "guest_link": true, "audio_only": false, "layout": "grid",
		"recording": {"auto": false, "required": false, "persistent": false, "recorders": ["builtin"], "strategy": "failover",
		"mode": "mixed", "indication": "announce", "honor_preferences": false, "who_may_record": "moderators", "retention_days": 0}}`)
	f.ask(409, "POST rooms", `{"number": "+4410"}`).says("already exists")
	f.ask(204, "DELETE "+location, "")
	for _, route := range []string{"GET " + location, "PATCH " + location, "DELETE " + location, "GET " + location + "/participants"} {
		f.ask(404, route, "{}").says("+4410")
	}
	same(t, f.calls, []string{"changed +4410", "changed +4410"})
}

func TestPatchMergesNestedFields(t *testing.T) {
	f := start(t)
	f.ask(201, "POST rooms", `{"number": "1", "name": "Board", "pin": "12", "quiet": true, "recording": {"auto": true, "mode": "both"}}`)
	f.ask(200, "PATCH rooms/1", `{"quiet": false, "recording": {"required": true, "persistent": true, "strategy": "parallel",
		"indication": "tone", "honor_preferences": true, "who_may_record": "nobody", "retention_days": 90}}`, "Content-Type", "application/merge-patch+json")
	read := f.ask(200, "GET rooms/1", "")
	read.is(`{"number": "1", "name": "Board", "has_pin": true, "has_moderator_pin": false, "quiet": false,
		"wait_for_moderator": false, "end_with_moderator": false, "join_muted": false, "max_participants": 0, "guest_link": true, "audio_only": false, "layout": "grid",
		"recording": {"auto": true, "required": true, "persistent": true, "recorders": ["builtin"], "strategy": "parallel",
		"mode": "both", "indication": "tone", "honor_preferences": true, "who_may_record": "nobody", "retention_days": 90}}`)
	f.ask(200, "PATCH rooms/1", read.Body.String()).is(read.Body.String())
	f.ask(200, "PATCH rooms/1", `{"pin": null, "recording": {"mode": null}}`).has(`{"has_pin": false, "recording": {"mode": "mixed", "auto": true}}`)
	f.ask(200, "PATCH rooms/1", `{"recording": null}`).has(`{"name": "Board", "recording": {"auto": false, "indication": "announce"}}`)
	f.ask(422, "PATCH rooms/1", `{"number": "2"}`).says("cannot be changed")
}

func TestEachEntrySettingIsKeptByItself(t *testing.T) {
	f := start(t)
	before := f.ask(200, "GET rooms/100", "").Body.String()
	for member, value := range map[string]string{
		"wait_for_moderator": "true", "end_with_moderator": "true", "join_muted": "true",
		"max_participants": "3", "guest_link": "false", "audio_only": "true", "layout": `"speaker"`,
	} {
		f.ask(200, "PATCH rooms/100", `{"`+member+`": `+value+`}`)
		want := decode(t, before).(map[string]any)
		want[member] = decode(t, value)
		same(t, decode(t, f.ask(200, "GET rooms/100", "").Body.String()), any(want))
		f.ask(200, "PATCH rooms/100", `{"`+member+`": null}`).is(before)
	}
}

func TestAWrongRoomIsRefusedWholeAndNamesTheField(t *testing.T) {
	f := start(t)
	before := f.ask(200, "GET rooms", "").Body.String()
	for settings, want := range map[string]string{
		`"pin": "12a"`:                           "pin",
		`"pin": 12`:                              "body.pin",
		`"pin": "1", "moderator_pin": "1"`:       "must differ",
		`"max_participants": -1`:                 "max_participants",
		`"layout": "mosaic"`:                     "layout",
		`"quite": true`:                          "body.quite",
		`"recording": {"mode": "stereo"}`:        "body.recording.mode",
		`"recording": {"atuo": true}`:            "body.recording.atuo",
		`"recording": {"recorders": []}`:         "at least one",
		`"recording": {"recorders": ["absent"]}`: `no recorder "absent"`,
	} {
		f.ask(422, "POST rooms", `{"number": "1", `+settings+`}`).says(want)
		f.ask(422, "PATCH rooms/100", `{"name": "changed", `+settings+`}`).says(want)
	}
	for _, body := range []string{`{}`, `null`, `{"number": null}`, `{"number": "a/b"}`, `{"number": 1}`} {
		f.ask(422, "POST rooms", body).says("number")
	}
	f.ask(200, "GET rooms", "").is(before)
	same(t, len(f.calls), 0)
}

func TestSecretsAreNeverReadBack(t *testing.T) {
	f := start(t)
	for _, a := range []answer{
		f.ask(201, "POST rooms", `{"number": "1", "pin": "97531", "moderator_pin": "975310"}`),
		f.ask(200, "PATCH rooms/1", `{}`),
		f.ask(200, "GET rooms", ""),
		f.ask(422, "POST rooms", `{"pin": "97531", "unknown": 1}`),
		f.ask(422, "POST rooms", `{"number": "2", "pin": 97531}`),
		f.ask(400, "POST rooms", `{"pin": "97531"`),
		f.ask(201, "POST recorders", `{"name": "r", "uri": "sip:127.0.0.1", "username": "u", "password": "97531"}`),
		f.ask(422, "POST recorders", `{"name": "s", "uri": "sip:u:97531@127.0.0.1"}`),
		f.ask(200, "GET recorders", ""),
	} {
		if strings.Contains(a.Body.String(), "97531") {
			t.Errorf("a secret is in %s", a.Body)
		}
	}
	room, err := f.store.Room(t.Context(), "1")
	check(t, err)
	same(t, []string{room.PIN, room.ModeratorPIN}, []string{"97531", "975310"})
}

func TestBodiesAsToolsSendThem(t *testing.T) {
	f := start(t)
	const body = "{\r\n\"number\": \"1\", \"name\": \"Zoë <b>\"}\r\n"
	wide, err := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(body)
	check(t, err)
	for _, text := range []string{body, "\uFEFF" + body, wide} {
		for _, kind := range []string{"", "application/x-www-form-urlencoded", "text/plain;charset=UTF-8", "Application/JSON; charset=utf-8"} {
			f.ask(201, "POST rooms", text, "Content-Type", kind).has(`{"name": "Zoë <b>"}`)
			f.ask(204, "DELETE rooms/1", "")
		}
	}
}

func TestRoomsArePaged(t *testing.T) {
	f := start(t)
	f.ask(201, "POST rooms", `{"number": "300"}`)
	f.ask(201, "POST rooms", `{"number": "200"}`)
	first := f.ask(200, "GET rooms?limit=2", "")
	first.has(`{"items": [{"number": "100"}, {"number": "200"}]}`)
	f.ask(204, "DELETE rooms/200", "")
	f.ask(200, "GET rooms?limit=2&cursor="+first.member("next").(string), "").has(`{"items": [{"number": "300"}], "next": null}`)
}

func TestParticipantsAndAttendance(t *testing.T) {
	f := start(t)
	for _, name := range []string{"alice", "bob"} {
		_, err := f.hub.Join(conf.DefaultRoom("100"), conf.Caller{CallID: name, AOR: "sip:" + name + "@example.com", Name: name}, conf.Status{Codec: "G722"})
		check(t, err)
	}
	f.hub.Leave("100", "alice", "hung up")
	f.ask(200, "GET rooms/100/participants", "").
		has(`{"items": [{"aor": "sip:bob@example.com", "name": "bob", "codec": "G722", "joined": "2020-01-02T03:04:00Z"}]}`)
	f.ask(200, "GET meetings?room=101", "").has(`{"items": []}`)
	running := f.ask(200, "GET meetings?room=100", "")
	running.has(`{"items": [{"state": "running"}]}`)
	id := running.member("items").([]any)[0].(map[string]any)["id"].(string)

	f.add(store.Recording{ID: "r", MeetingID: id}, store.Recording{ID: "other"})
	f.hub.Leave("100", "bob", "timeout")
	f.ask(204, "DELETE rooms/100", "")
	f.ask(200, "GET meetings/"+id, "").has(`{"room": "100", "state": "ended", "ended": "2020-01-02T03:04:00Z", "recordings": [{"id": "r"}],
		"participants": [{"name": "alice", "intervals": [{"left": "2020-01-02T03:04:00Z", "reason": "hung up"}]}, {"name": "bob"}]}`)
	f.ask(404, "GET meetings/absent", "")
}
