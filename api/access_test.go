package api

import (
	"context"
	"database/sql"
	"fmt"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"net/netip"
	"path/filepath"
	"strings"
	"testing"

	"github.com/focus/focus/internal/events"
	"github.com/focus/focus/internal/store"
)

// bearer makes a token, and gives the header that presents it.
func (f *fixture) bearer(name, role, rooms string) []string {
	f.t.Helper()
	made := f.ask(201, "POST tokens", fmt.Sprintf(`{"name": %q, "role": %q, "rooms": [%s]}`, name, role, rooms))
	return []string{"Authorization", "Bearer " + made.member("token").(string)}
}

func TestEveryRouteHasARuleAndEveryChangeIsAudited(t *testing.T) {
	f := start(t)
	f.handler = New(Options{Store: f.store, Control: f, Guests: struct{ Guests }{}, Trunks: &switchboard{}, Operations: f.operations()})
	d, _ := describe(f)
	rules := policy()
	for path, methods := range d.Paths {
		for method, op := range methods {
			route := strings.ToUpper(method) + " " + strings.TrimPrefix(path, prefix)
			r, declared := rules[route]
			delete(rules, route)
			_, file := op.Responses["206"]
			guests, signing := strings.HasPrefix(path, prefix+"/join/"), strings.HasPrefix(path, prefix+"/session")
			switch {
			case !declared:
				t.Errorf("%s has no rule in policy.go", route)
			case r.action == unaudited && !guests && (method != "get" || file && !strings.HasSuffix(path, "/waveform")):
				t.Errorf("%s changes or gives out something, and is not audited", route)
			case r.who&strangers != 0 && !guests && !signing:
				t.Errorf("%s is open", route)
			}
			for stem, want := range map[string]scope{"/rooms/{number}": inRoom, "/recordings/{id}": inRecording, "/meetings/{id}": inMeeting} {
				if declared && strings.HasPrefix(path, prefix+stem) && r.where != want {
					t.Errorf("%s is not limited by its room", route)
				}
			}
		}
	}
	for route := range rules {
		t.Errorf("the rule for %s has no route", route)
	}
}

func TestARouteWithoutARuleIsForAdministratorsAndAudited(t *testing.T) {
	f := start(t)
	operator, limited := f.bearer("o", "operator", ""), f.bearer("l", "administrator", `"100"`)
	mux := http.NewServeMux()
	s := newService(Options{Store: f.store, Token: testToken}, mux)
	add(s.routes, operation("POST /novelty", "novelty", "", http.StatusNoContent),
		func(context.Context, *nothing) (*nothing, error) { return &nothing{}, nil })
	whole := f.handler
	f.handler = s.authenticate(mux)
	f.ask(403, "POST novelty", "", operator...)
	f.ask(403, "POST novelty", "", limited...)
	f.ask(204, "POST novelty", "")
	f.handler = whole
	f.ask(200, "GET audit?action=route.novelty", "").has(`{"items": [{"outcome": "ok"}, {"actor": "token:l"}, {"actor": "token:o"}]}`)

	novel := &events.Event{Kind: "novelty.happened", Room: "100"}
	same(t, maySee(store.Rights{Role: store.RoleOperator}, novel), false)
	same(t, maySee(store.Rights{Role: store.RoleAdministrator, Rooms: []string{"100"}}, novel), false)
	same(t, maySee(store.Rights{Role: store.RoleAdministrator}, novel), true)
}

func TestRelatedRecordingsAndOtherClientsStayOutsideALimit(t *testing.T) {
	f := start(t)
	f.add(store.Recording{ID: "mine", Room: "100", GroupID: "g"}, store.Recording{ID: "sibling", Room: "100", GroupID: "g"},
		store.Recording{ID: "theirs", Room: "200", GroupID: "g"}, store.Recording{ID: "foreign", GroupID: "g"})
	limited := f.bearer("l", "auditor", `"100"`)
	f.ask(200, "GET recordings/mine/related", "", limited...).has(`{"items": [{"id": "sibling"}]}`)
	f.ask(200, "GET recordings?room=200", "", limited...).has(`{"items": []}`)
	f.ask(200, "GET recordings?group_id=g", "", limited...).has(`{"items": [{"room": "100"}, {"room": "100"}]}`)
	f.ask(404, "GET recordings/foreign", "", limited...)
	f.ask(200, "GET recordings/foreign", "", f.bearer("all", "auditor", "")...)
}

func TestUsersAndTokensRefuseWrongValuesByName(t *testing.T) {
	f := start(t)
	const rest = `"password": "plums in the harbour", "role": "operator"`
	for body, want := range map[string]string{
		`{"username": "a b", ` + rest + `}`:                           "invalid username",
		`{"username": "token:x", ` + rest + `}`:                       "invalid username",
		`{"username": "a", "rooms": [""], ` + rest + `}`:              "invalid rooms",
		`{"username": "a", "rooms": ["1 2"], ` + rest + `}`:           "invalid rooms",
		`{"username": "a", "name": "a\nb", ` + rest + `}`:             "invalid name",
		`{"username": "a", "password": "short", "role": "operator"}`:  "invalid password",
		`{"username": "a", "password": "plums in the harbour"}`:       "role",
		`{"username": "a", "password": "long enough?", "role": "me"}`: "role",
	} {
		f.ask(422, "POST users", body).says(want)
	}
	made := f.ask(201, "POST users", `{"username": " Ann ", "rooms": ["2", "1", "2"], `+rest+`}`)
	made.has(`{"username": "ann", "rooms": ["1", "2"]}`)
	f.ask(409, "POST users", `{"username": "ANN", `+rest+`}`)
	f.ask(200, "PATCH users/Ann", made.Body.String()).is(made.Body.String())
	f.ask(422, "PATCH users/ann", `{"username": "bea"}`).says("invalid username")
	f.ask(422, "PATCH users/ann", `{"password": null}`).says("invalid password")
	f.ask(422, "PATCH users/ann", `{"role": null}`).says("role")
	f.ask(404, "DELETE users/bea", "")

	f.ask(422, "POST tokens", `{"name": " ", "role": "auditor"}`).says("invalid name")
	f.ask(422, "POST tokens", `{"name": "a", "role": "auditor", "expires": "2001-01-01T00:00:00Z"}`).says("invalid expires")
	f.ask(409, "POST tokens", `{"name": "admin-token", "role": "auditor"}`)
	f.ask(201, "POST tokens", `{"name": "a", "role": "auditor", "expires": "2999-01-01T01:00:00+01:00"}`).has(`{"expires": "2999-01-01T00:00:00Z"}`)
	f.ask(409, "POST tokens", `{"name": "a", "role": "operator"}`)
	f.ask(409, "PUT session/password", `{"current_password": "", "password": "plums in the harbour"}`)
}

// hookedWriter calls a function after each write.
type hookedWriter struct {
	*httptest.ResponseRecorder
	after func()
}

func (w hookedWriter) Write(data []byte) (int, error) {
	defer w.after()
	return w.ResponseRecorder.Write(data)
}

func TestRevokingATokenCutsItsDownload(t *testing.T) {
	f := start(t)
	const size = 1 << 20
	f.add(store.Recording{ID: "r", Metadata: []byte(strings.Repeat("x", size))})
	made := f.ask(201, "POST tokens", `{"name": "a", "role": "auditor"}`)
	request := httptest.NewRequest(http.MethodGet, prefix+"/recordings/r/metadata", nil)
	request.Header.Set("Authorization", "Bearer "+made.member("token").(string))
	w := hookedWriter{httptest.NewRecorder(), func() { f.ask(204, "DELETE tokens/"+made.member("id").(string), "") }}
	f.handler.ServeHTTP(w, request)
	if got := w.Body.Len(); got == 0 || got >= size {
		t.Errorf("got %d of %d bytes", got, size)
	}
}

func TestOnlyNamedProxiesAreBelieved(t *testing.T) {
	s := &service{Options: Options{Proxies: []netip.Prefix{netip.MustParsePrefix("10.0.0.0/8")}}}
	for _, c := range []struct{ peer, forwardedFor, want string }{
		{"192.0.2.1:1", "198.51.100.1", "192.0.2.1"},
		{"10.0.0.1:1", "", "10.0.0.1"},
		{"10.0.0.1:1", "203.0.113.9, 198.51.100.1, 10.0.0.2", "198.51.100.1"},
		{"[::ffff:10.0.0.1]:1", "[2001:db8::1]:5", "2001:db8::1"},
		{"10.0.0.1:1", "198.51.100.1, unknown", "10.0.0.1"},
	} {
		request := httptest.NewRequest(http.MethodGet, "/", nil)
		request.RemoteAddr = c.peer
		request.Header.Set("X-Forwarded-For", c.forwardedFor)
		request.Header.Set("X-Forwarded-Proto", "https")
		x, _ := s.newExchange(httptest.NewRecorder(), request)
		same(t, x.source.String(), c.want)
		same(t, x.secure, strings.Contains(c.peer, "10.0.0.1"))
	}
}

func TestTheServerNamesAddressesThatTheAskerCanReach(t *testing.T) {
	f := start(t)
	everywhere := netip.MustParseAddrPort("0.0.0.0:5060")
	f.handler = New(Options{Store: f.store, Token: testToken, Server: Server{SIP: everywhere}})
	f.ask(200, "GET server", "").has(`{"sip": "example.com:5060", "sips": "", "public_url": "http://example.com", "guest_links_secure": false}`)
	for public, secure := range map[string]bool{"https://meet.test": true, "http://localhost:1": true, "http://[::1]": true, "http://notlocalhost": false} {
		f.handler = New(Options{Store: f.store, Token: testToken, Server: Server{SIP: everywhere, PublicURL: public}})
		f.ask(200, "GET server", "").has(fmt.Sprintf(`{"public_url": %q, "guest_links_secure": %v}`, public, secure))
	}
}

func TestTheAuditLogKeepsSettingsAndNoSecrets(t *testing.T) {
	f := start(t)
	f.ask(201, "POST rooms", `{"number": "7", "name": "<b>\u202e", "pin": "1357", "moderator_pin": "", "recording": {"auto": true, "mode": "both"}}`)
	f.ask(422, "POST recorders", `{"name": "r", "uri": "sip:u:hush@127.0.0.1"}`)
	f.ask(201, "POST recorders", `{"name": "r", "uri": "sip:127.0.0.1", "username": "u", "password": "hush"}`)
	f.ask(403, "PATCH recorders/r", `{"uri": "sip:u:hush@127.0.0.1"}`, f.bearer("o", "operator", "")...)
	f.ask(200, "GET audit", "").has(`{"items": [
		{"actor": "token:o", "action": "recorder.changed", "target": "r", "detail": "", "outcome": "denied"},
		{"action": "token.created", "detail": "name=\"o\" role=\"operator\" rooms=[]"},
		{"action": "recorder.created", "target": "r", "room": "", "detail": "name=\"r\" password uri=\"sip:127.0.0.1\" username=\"u\""},
		{"actor": "token:admin-token", "action": "room.created", "target": "7", "room": "7", "source": "192.0.2.1", "outcome": "ok",
		 "detail": "moderator_pin=\"\" name=\"<b>\ufffd\" number=\"7\" pin recording.auto=true recording.mode=\"both\""}]}`)
}

func FuzzDescribeBodyShowsNoSecret(f *testing.F) {
	f.Add(`"name": "a", "recording": {"auto": true}`)
	f.Fuzz(func(t *testing.T, members string) {
		const secret = "8c1f0e6d"
		got := describeBody([]byte(`{"password": "` + secret + `", "pin": "` + secret + `", ` + members + `}`))
		if strings.Contains(got, secret) && !strings.Contains(members, secret) {
			t.Error(got)
		}
	})
}

func TestNothingIsGivenOutWhileTheAuditLogIsBroken(t *testing.T) {
	f, dir := start(t), t.TempDir()
	broken, err := store.Open(t.Context(), store.Options{Dir: dir})
	check(t, err)
	defer broken.Close()
	check(t, broken.CreateRecording(t.Context(), store.Recording{ID: "r", Metadata: []byte("<recording/>")}))
	db, err := sql.Open("sqlite", filepath.Join(dir, "focus.db")+"?_pragma=busy_timeout(10000)")
	check(t, err)
	defer db.Close()
	_, err = db.ExecContext(t.Context(), `DROP TABLE audit`)
	check(t, err)

	var log strings.Builder
	f.handler = New(Options{Store: broken, Token: testToken, Control: f, Log: slog.New(slog.NewTextHandler(&log, nil))})
	f.ask(503, "GET recordings/r/metadata", "").says("audit log")
	for range 2 { // a range is not taken for the repeat of an entry that was never written
		f.ask(503, "GET recordings/r/metadata", "", "Range", "bytes=0-").says("audit log")
	}
	f.ask(200, "PATCH rooms/100", `{"quiet": true}`)
	if !strings.Contains(log.String(), "action=room.changed target=100") {
		t.Errorf("the log lacks the change: %s", &log)
	}
}
