package e2e

import (
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/focus/focus/test/internal/rig"
)

func TestEachRoleHearsOnlyItsOwnEvents(t *testing.T) {
	t.Parallel()
	f := rig.Start(t, rig.Options{})
	f.Room("other-room", nil)
	const hosts = "meeting.ended meeting.started participant recorder recording room"
	listeners := []struct {
		role, room, want string
		stream           *ownStream
	}{
		{role: "administrator", want: "account " + hosts},
		{role: "administrator", room: "own-room", want: hosts},
		{role: "operator", want: hosts},
		{role: "operator", room: "own-room", want: hosts},
		{role: "auditor", want: "meeting.ended meeting.started recording"},
		{role: "auditor", room: "own-room", want: "meeting.ended meeting.started recording"},
	}
	for i, l := range listeners {
		listeners[i].stream = withNewToken(t, f, l.role+l.room, l.role, strings.Fields(l.room)...).listens()
	}
	f.Must("POST", "/accounts", rig.JSON{"username": "desk", "password": "for a phone"})
	f.AddRecorder("spare", "sip:srs@"+f.SIP)
	humming(t, f.Room("own-room", nil), phone("Alice"), aliceHz)
	move := "POST /rooms/own-room/participants/" + f.Present("own-room", 1)[0].ID + "/move"
	f.Recording(f.Record("own-room", nil), "recording")

	limited := withNewToken(t, f, "mover", "operator", "own-room", "absent-room")
	outside, missing := limited.gets(422, move, rig.JSON{"room": "other-room"}), limited.gets(422, move, rig.JSON{"room": "absent-room"})
	if strings.ReplaceAll(string(outside.Body), "other", "absent") != string(missing.Body) {
		t.Errorf("a move tells another room from none: %s %s", outside.Body, missing.Body)
	}
	withNewToken(t, f, "both", "operator", "own-room", "other-room").gets(200, move, rig.JSON{"room": "other-room"})
	f.Recording(f.Record("other-room", nil), "recording")
	wantAudit(t, f, "action=participant&room=own-room",
		"token:mover participant.moved denied "+aor("Alice"), "token:both participant.moved ok "+aor("Alice")+" room")
	wantAudit(t, f, "action=participant&room=other-room", "token:both participant.moved_in ok "+aor("Alice")+" room")
	if past := limited.gets(200, "GET /meetings", nil).Body; strings.Contains(string(past), "other-room") {
		t.Errorf("the attendance names the other room: %s", past)
	}

	humming(t, f.URI("own-room"), phone("Bob"), bobHz)
	f.Present("own-room", 1)
	last := f.Record("own-room", nil)
	for _, l := range listeners {
		text := l.stream.until(last)
		var kinds []string
		for _, found := range regexp.MustCompile(`(?m)^event: (meeting\.started|meeting\.ended|\w+)`).FindAllStringSubmatch(text, -1) {
			kinds = append(kinds, found[1])
		}
		slices.Sort(kinds)
		if got := strings.Join(slices.Compact(kinds), " "); got != l.want || strings.Contains(text, "other-room") != (l.room == "") {
			t.Errorf("%s of %q got %s, want %s:\n%s", l.role, l.room, got, l.want, text)
		}
	}
}

func TestTakingRightsAwayActsAtOnce(t *testing.T) {
	t.Parallel()
	f := rig.Start(t, rig.Options{})
	bystander := withNewUser(t, f, "administrator").listens()
	for _, c := range []struct {
		name, route string
		body        any
		then        int // the status of GET /rooms/100
	}{
		{"revoking", "DELETE /tokens/", nil, 401},
		{"deleting", "DELETE /users/", nil, 401},
		{"resetting", "PATCH /users/", rig.JSON{"password": "another " + accessPassword}, 401},
		{"demoting", "PATCH /users/", rig.JSON{"role": "auditor"}, 403},
		{"limiting", "PATCH /users/", rig.JSON{"rooms": []string{"200"}}, 404},
		{"leaving", "", nil, 401},
	} {
		t.Run(c.name, func(t *testing.T) {
			f, u := f.For(t), withNewToken(t, f, c.name, "operator")
			if c.name != "revoking" {
				u = withNewUser(t, f, "operator")
			}
			stream := u.listens()
			if c.name == "limiting" { // a new name takes nothing away
				f.Must("PATCH", "/users/"+u.id, rig.JSON{"name": "Someone"})
			}
			f.Must("PATCH", "/rooms/100", rig.JSON{"name": "before " + c.name})
			stream.until("before " + c.name)
			if method, path, _ := strings.Cut(c.route, " "); method != "" {
				f.Must(method, path+u.id, c.body)
			} else {
				u.gets(204, "DELETE /session", nil)
			}
			f.Must("PATCH", "/rooms/100", rig.JSON{"name": "after " + c.name})
			u.gets(c.then, "GET /rooms/100", nil)
			if text := stream.ends(); strings.Contains(text, "after") {
				t.Errorf("the stream went on: %s", text)
			}
		})
	}
	bystander.until("after leaving")

	here := withNewUser(t, f, "operator")
	there := withSession(t, f, here.id, accessPassword)
	stays, goes := here.listens(), there.listens()
	here.gets(422, "PUT /session/password", rig.JSON{"current_password": "not it", "password": "new " + accessPassword})
	here.gets(204, "PUT /session/password", rig.JSON{"current_password": accessPassword, "password": "new " + accessPassword})
	there.gets(401, "GET /rooms", nil)
	goes.ends()
	here.gets(200, "GET /rooms", nil)
	f.Must("PATCH", "/rooms/100", rig.JSON{"name": "still here"})
	stays.until("still here")
	anonymous(t, f).gets(401, "POST /session", rig.JSON{"username": here.id, "password": accessPassword})
	withSession(t, f, here.id, "new "+accessPassword)
}

func TestTheAuditLogFollowsARecording(t *testing.T) {
	t.Parallel()
	f := rig.Start(t, rig.Options{})
	operator, auditor := withNewToken(t, f, "o", "operator"), withNewUser(t, f, "auditor")
	call := humming(t, f.Room("7", nil), phone("Alice"), aliceHz)
	f.Present("7", 1)
	path := strings.TrimPrefix(operator.gets(201, "POST /rooms/7/recordings", rig.JSON{"mode": "mixed"}).Header.Get("Location"), "/api/v1")
	id := strings.TrimPrefix(path, "/recordings/")
	f.Recording(id, "recording")
	flowing(t, call.Line, 15)
	for _, action := range []string{"/pause", "/resume", "/stop"} {
		operator.gets(200, "POST "+path+action, nil)
	}
	operator.gets(409, "POST "+path+"/pause", nil)
	auditor.gets(200, "HEAD "+path+"/audio", nil)
	auditor.gets(200, "GET "+path+"/waveform", nil)
	for _, part := range []string{"0-", "100-199", "50-", "0-1"} {
		auditor.gets(206, "GET "+path+"/audio", nil, "Range: bytes="+part)
		operator.gets(403, "GET "+path+"/audio", nil, "Range: bytes="+part)
	}
	auditor.gets(200, "GET "+path+"/audio?download=true", nil)
	auditor.gets(200, "GET "+path+"/audio", nil)
	metadata := auditor.gets(200, "GET "+path+"/metadata", nil)
	auditor.gets(403, "DELETE "+path, nil)
	span := rig.Get[struct{ Started, Ended time.Time }](f, path)
	f.Must("DELETE", path, nil)

	f.Crash()
	f.Restart()
	wantAudit(t, f, "room=7&target="+id,
		`token:o recording.started ok mode="mixed"`, "token:o recording.paused ok", "token:o recording.resumed ok", "token:o recording.stopped ok",
		auditor.id+" recording.played ok audio", "token:o recording.played denied audio",
		auditor.id+" recording.downloaded ok audio", auditor.id+" recording.downloaded ok audio", auditor.id+" recording.downloaded ok metadata",
		auditor.id+" recording.deleted denied",
		"token:admin-token recording.deleted ok started="+span.Started.Format(time.RFC3339)+" ended="+span.Ended.Format(time.RFC3339))
	for name, want := range map[string]string{
		"Content-Security-Policy": "default-src 'none'", "X-Content-Type-Options": "nosniff", "Cache-Control": "no-store",
		"Cross-Origin-Resource-Policy": "same-origin", "X-Frame-Options": "DENY", "Referrer-Policy": "no-referrer",
	} {
		for _, r := range []rig.Response{metadata, auditor.gets(200, "GET /audit", nil), anonymous(t, f).gets(401, "GET /audit", nil)} {
			if got := r.Header.Get(name); !strings.Contains(got, want) {
				t.Errorf("a %d has %s: %s", r.Status, name, got)
			}
		}
	}
}
