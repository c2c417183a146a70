package e2e

import (
	"maps"
	"slices"
	"strings"
	"testing"

	"github.com/focus/focus/test/internal/rig"
)

// whoMay is the manual's table of roles, route by route. A, O and U are an administrator, an
// operator and an auditor; a, o and u are the same when limited to rooms, and - is a stranger.
var whoMay = map[string][]string{
	"AOUaou-": {
		"GET /session", "POST /session", "DELETE /session", "POST /session/setup",
		"GET /join/{number}", "POST /join/{number}", "POST /join/{number}/connection", "GET /join/{number}/events",
		"PATCH /join/{number}/seat", "DELETE /join/{number}/seat",
	},
	"AOUaou": {
		"PUT /session/password", "GET /server", "GET /events", "GET /public-key",
		"GET /meetings", "GET /meetings/{id}", "GET /recordings", "GET /recordings/{id}", "GET /recordings/{id}/related",
	},
	"AOao": {
		"GET /rooms", "GET /rooms/{number}", "GET /rooms/{number}/dial-in", "GET /recorders", "GET /recorders/{name}",
		"GET /rooms/{number}/meeting", "PATCH /rooms/{number}/meeting", "DELETE /rooms/{number}/meeting",
		"POST /rooms/{number}/end", "POST /rooms/{number}/lock", "POST /rooms/{number}/unlock", "POST /rooms/{number}/mute",
		"POST /rooms/{number}/unmute", "POST /rooms/{number}/play",
		"GET /rooms/{number}/participants", "POST /rooms/{number}/participants",
		"GET /rooms/{number}/participants/{id}", "PATCH /rooms/{number}/participants/{id}", "DELETE /rooms/{number}/participants/{id}",
		"POST /rooms/{number}/participants/{id}/kick", "POST /rooms/{number}/participants/{id}/admit",
		"POST /rooms/{number}/participants/{id}/move", "POST /rooms/{number}/participants/{id}/mute",
		"POST /rooms/{number}/participants/{id}/unmute", "POST /rooms/{number}/participants/{id}/deafen",
		"POST /rooms/{number}/participants/{id}/undeafen",
		"POST /rooms/{number}/recordings", "POST /recordings/{id}/pause", "POST /recordings/{id}/resume", "POST /recordings/{id}/stop",
	},
	"AUau": {
		"GET /audit", "GET /recordings/{id}/audio", "GET /recordings/{id}/video", "GET /recordings/{id}/tracks/{label}",
		"GET /recordings/{id}/metadata", "GET /recordings/{id}/vcon", "GET /recordings/{id}/speakers",
		"GET /recordings/{id}/waveform", "GET /recordings/{id}/attendance", "GET /meetings/{id}/attendance",
		"GET /recordings/{id}/retention", "PUT /recordings/{id}/hold", "POST /recordings/{id}/verify", "GET /recordings/{id}/bundle",
	},
	"Aa": {"POST /rooms", "PATCH /rooms/{number}", "DELETE /rooms/{number}", "DELETE /recordings/{id}", "DELETE /recordings/{id}/hold", "DELETE /meetings/{id}"},
	"AO": {"GET /metrics", "GET /drain", "GET /nodes", "GET /status"},
	"A": {
		"GET /users", "POST /users", "GET /users/{username}", "PATCH /users/{username}", "DELETE /users/{username}",
		"DELETE /nodes/{id}", "POST /drain", "DELETE /drain", "POST /reload", "GET /trace", "PUT /trace", "DELETE /trace", "GET /trace/messages",
		"GET /webhooks", "POST /webhooks", "GET /webhooks/{name}", "PATCH /webhooks/{name}", "DELETE /webhooks/{name}",
		"POST /webhooks/{name}/test", "POST /webhooks/{name}/retry", "GET /webhooks/{name}/deliveries",
		"GET /tokens", "POST /tokens", "GET /tokens/{id}", "DELETE /tokens/{id}",
		"GET /trunks", "POST /trunks", "GET /trunks/{name}", "PATCH /trunks/{name}", "DELETE /trunks/{name}",
		"GET /accounts", "POST /accounts", "GET /accounts/{username}", "PATCH /accounts/{username}", "DELETE /accounts/{username}",
		"POST /recorders", "PATCH /recorders/{name}", "DELETE /recorders/{name}", "POST /recorders/{name}/test", "POST /recordings",
	},
}

// heldRoom is a room whose meeting is over and was recorded.
type heldRoom struct{ number, meeting, recording, label string }

func (h heldRoom) fill(route string) string {
	return strings.NewReplacer("/meetings/{id}", "/meetings/"+h.meeting, "/recordings/{id}", "/recordings/"+h.recording,
		"{number}", h.number, "{label}", h.label, "{id}", "nobody", "{username}", "nobody", "{name}", "builtin").Replace(route)
}

func holdMeeting(t *testing.T, f *rig.Focus, number, caller string) heldRoom {
	t.Helper()
	call := humming(t, f.Room(number, nil), phone(caller), aliceHz)
	f.Present(number, 1)
	id := f.Recording(f.Record(number, nil), "recording").ID
	flowing(t, call.Line, 15)
	f.Must("POST", "/rooms/"+number+"/end", nil)
	r := f.Recording(id, "complete")
	return heldRoom{number, r.MeetingID, id, r.Tracks[0].Label}
}

func describedRoutes(t *testing.T, f *rig.Focus) (routes []string) {
	t.Helper()
	var description struct{ Paths map[string]map[string]any }
	decodeAnswer(t, anonymous(t, f).gets(200, "GET /openapi.json", nil).Body, &description)
	for path, methods := range description.Paths {
		for method := range methods {
			routes = append(routes, strings.ToUpper(method)+" "+strings.TrimPrefix(path, "/api/v1"))
		}
	}
	slices.Sort(routes)
	return routes
}

func TestEveryRouteWithEveryRole(t *testing.T) {
	t.Parallel()
	f := rig.Start(t, rig.Options{})
	own, other := holdMeeting(t, f, "own-room", "Alice"), holdMeeting(t, f, "other-room", "Zebedee")
	absent := heldRoom{"absent-room", "absent-meeting", "absent-recording", own.label}
	allowed := map[string]string{}
	for who, routes := range whoMay {
		for _, route := range routes {
			allowed[route] = who
		}
	}
	routes := describedRoutes(t, f)
	if listed := slices.Sorted(maps.Keys(allowed)); !slices.Equal(routes, listed) {
		t.Fatalf("the description has\n%q\nand this test\n%q", routes, listed)
	}

	// What takes a body gets a broken one, and a deletion is aimed at nothing, so all meet the same server.
	try := func(u apiUser, route string, in heldRoom) rig.Response {
		switch route {
		case "GET /events":
			route = "HEAD /events"
		case "DELETE /rooms/{number}", "DELETE /recordings/{id}":
			if in == own {
				in = absent
			}
		}
		if strings.HasPrefix(route, "P") {
			return u.asks(in.fill(route), "{broken")
		}
		return u.asks(in.fill(route), nil)
	}
	reference := map[string]int{}
	for _, route := range routes {
		reference[route] = try(apiUser{t: t, f: f}, route, own).Status
		if status := reference[route]; status == 401 || status == 403 || status >= 500 {
			t.Errorf("%s gives the administrator's token %d", route, status)
		}
	}
	for _, route := range []string{"audio", "tracks/{label}", "metadata", "vcon", "speakers", "waveform", "attendance"} {
		if status := reference["GET /recordings/{id}/"+route]; status != 200 {
			t.Fatalf("there is no %s to refuse: %d", route, status)
		}
	}

	walk := func(t *testing.T, letter string, u apiUser) {
		limited := strings.Contains("aou", letter)
		for _, route := range routes {
			if route == "DELETE /session" && letter != "-" {
				continue // last, below
			}
			want, may := reference[route], strings.Contains(allowed[route], letter)
			if !may {
				want = map[bool]int{true: 401, false: 403}[letter == "-"]
			}
			r := try(u, route, own)
			if r.Status != want {
				t.Errorf("%s: got %d %.200s, want %d", route, r.Status, r.Body, want)
			}
			if !limited {
				continue
			}
			for _, sign := range []string{other.number, other.meeting, other.recording, "zebedee"} {
				if strings.Contains(string(r.Body), sign) {
					t.Errorf("%s shows %s", route, sign)
				}
			}
			if list := route == "GET /rooms" || route == "GET /meetings" || route == "GET /recordings" || route == "GET /audit"; list &&
				may && !strings.Contains(string(r.Body), own.number) {
				t.Errorf("%s lacks their own room: %s", route, r.Body)
			}
			if own.fill(route) == other.fill(route) || strings.Contains(route, " /join/") {
				continue
			}
			outside, missing := try(u, route, other), try(u, route, absent)
			asIfAbsent := strings.NewReplacer(other.number, absent.number, other.meeting, absent.meeting, other.recording, absent.recording)
			if outside.Status != map[bool]int{true: 404, false: 403}[may] || asIfAbsent.Replace(string(outside.Body)) != string(missing.Body) {
				t.Errorf("%s: another room gives %d %.200s, and none %s", route, outside.Status, outside.Body, missing.Body)
			}
		}
		u.gets(204, "DELETE /session", nil)
	}
	t.Run("stranger", func(t *testing.T) { walk(t, "-", anonymous(t, f)) })
	for letter, role := range map[string]string{"A": "administrator", "O": "operator", "U": "auditor"} {
		lower := strings.ToLower(letter)
		t.Run(role+" by cookie", func(t *testing.T) { walk(t, letter, withNewUser(t, f, role)) })
		t.Run(role+" by token", func(t *testing.T) { walk(t, letter, withNewToken(t, f, letter, role)) })
		t.Run("limited "+role+" by cookie", func(t *testing.T) { walk(t, lower, withNewUser(t, f, role, own.number)) })
		t.Run("limited "+role+" by token", func(t *testing.T) { walk(t, lower, withNewToken(t, f, lower, role, own.number)) })
	}

	t.Run("searches", func(t *testing.T) {
		limited, whole := withNewToken(t, f, "searcher", "auditor", own.number), withNewToken(t, f, "finder", "auditor")
		for _, query := range []string{
			"/recordings?q=zebedee", "/recordings?participant=zebedee", "/recordings?room=other-room", "/recordings?meeting_id=" + other.meeting,
			"/meetings?q=zebedee", "/meetings?room=other-room", "/audit?room=other-room", "/audit?target=" + other.recording,
		} {
			rig.Poll(f.For(t), query+" finds it", func() string { return string(whole.gets(200, "GET "+query, nil).Body) },
				func(found string) bool { return strings.Contains(found, other.number) })
			if found := string(limited.gets(200, "GET "+query, nil).Body); !strings.Contains(found, `"items":[]`) {
				t.Errorf("%s finds %s", query, found)
			}
		}
	})
	t.Run("a limited administrator's own", func(t *testing.T) {
		u := withNewToken(t, f, "owner", "administrator", own.number, "new-room")
		u.gets(201, "POST /rooms", rig.JSON{"number": "new-room"})
		u.gets(403, "POST /rooms", rig.JSON{"number": other.number})
		u.gets(403, "POST /rooms", rig.JSON{"number": absent.number})
		u.gets(204, "DELETE /recordings/"+own.recording, nil)
		u.gets(204, "DELETE /rooms/"+own.number, nil)
		u.gets(200, "GET /meetings/"+own.meeting, nil)
		f.For(t).Must("GET", other.fill("/recordings/{id}/audio"), nil)
	})
}
