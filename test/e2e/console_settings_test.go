package e2e

import (
	"encoding/json"
	"reflect"
	"strings"
	"testing"

	"github.com/focus/focus/test/internal/browser"
	"github.com/focus/focus/test/internal/peer"
	"github.com/focus/focus/test/internal/rig"
)

// wantStored checks the members that want names, in what the API gives for a path.
func wantStored(t *testing.T, f *rig.Focus, path, want string) {
	t.Helper()
	var members rig.JSON
	if err := json.Unmarshal([]byte(want), &members); err != nil {
		t.Fatal(err)
	}
	got := rig.Get[rig.JSON](f, path)
	for name, value := range members {
		if !reflect.DeepEqual(got[name], value) {
			t.Errorf("%s has %s %v, want %v", path, name, got[name], value)
		}
	}
}

// wantEverySetting checks that the open form has a field for each member that a route takes.
func wantEverySetting(t *testing.T, p *browser.Page, route string) {
	t.Helper()
	p.SeesIn("form")
	missing := browser.Eval[[]string](p, `fetch("/api/v1/openapi.json").then(r => r.json()).then(api => {
		const resolve = s => s.$ref ? api.components.schemas[s.$ref.split("/").at(-1)] : s;
		const members = (schema, prefix) => Object.entries(resolve(schema).properties).flatMap(([name, s]) =>
			s.readOnly ? [] : resolve(s).properties ? members(s, name + ".") : prefix + name);
		return members(api.paths["/api/v1" + %s].post.requestBody.content["application/json"].schema, "")
			.filter(name => !document.querySelector('[data-field="' + name + '"]'));
	})`, route)
	if len(missing) > 0 {
		t.Errorf("the form for %s has no field for %q", route, missing)
	}
}

func consoleRoomSettings(t *testing.T, b *browser.Browser, f *rig.Focus) {
	// Its name sorts before those of the recorders that the other subtests add.
	f.AddRecorder("annex", peer.NewRecorder(t, peer.Options{}).URI())
	p := consoleAs(t, b, f, "administrator")
	p.Click("New room")
	wantEverySetting(t, p, "/rooms")
	p.Fill("Number", "no spaces")
	p.Fill("Name", "Zoë’s team")
	p.Fill("PIN", "12ab")
	p.Fill("Size limit", "12")
	for _, name := range []string{"Waiting room", "Speaker", "Record automatically", "Both", "Tone", "annex", "Move builtin down", "Create room"} {
		p.Click(name)
	}
	p.Faults("Number", "digits or letters")
	wantFocusOn(p, "Number")
	p.Fill("Number", "+4100")
	p.Click("Create room")
	p.Faults("PIN", "16 digits")
	p.Fill("PIN", roomPIN)
	p.Fill("Number", "100")
	p.Click("Create room")
	p.Faults("Number", "exists")
	p.Fill("Number", " +4100 ")
	p.Click("Create room")
	p.SeesIn("h1", "Zoë’s team")
	wantStored(t, f, "/rooms/+4100", `{"name": "Zoë’s team", "has_pin": true, "max_participants": 12, "wait_for_moderator": true, "layout": "speaker"}`)
	p.SeesIn(".facts", "Automatic", "Mixed and separate", "annex, then builtin")

	p.Permit("clipboard-read", "granted")
	p.Click("Copy invitation")
	p.Sees("Invitation copied")
	invitation := browser.Eval[string](p, "navigator.clipboard.readText()")
	for _, part := range []string{"Zoë’s team", "http://" + f.HTTP + "/join/%2B4100", f.URI("+4100"), "PIN"} {
		if !strings.Contains(invitation, part) {
			t.Errorf("the invitation lacks %q:\n%s", part, invitation)
		}
	}
	p.Lacks(".notice", "microphone")

	// Saving keeps the PIN, and what someone else changed meanwhile.
	p.Click("Settings")
	p.Click("Guest link")
	f.Must("PATCH", "/rooms/+4100", rig.JSON{"join_muted": true})
	p.Click("Save changes")
	p.Sees("guest link is turned off")
	wantStored(t, f, "/rooms/+4100", `{"has_pin": true, "join_muted": true, "guest_link": false}`)
	p.Click("Settings")
	p.Click("Remove the PIN")
	p.Fill("Size limit", "0")
	p.Click("Save changes")
	p.SeesIn(".facts div", "PIN", "None")
	wantStored(t, f, "/rooms/+4100", `{"has_pin": false, "max_participants": 0}`)

	p.Click("Rooms")
	p.Fill("Find a room", "zoë")
	p.Lacks("tbody", "Room 100")
	p.Click("Settings of Zoë’s team")
	p.Click("Delete")
	p.Click("Delete room")
	p.SeesIn("tbody", "Room 100")
	if r := f.Do("GET", "/rooms/+4100", nil); r.Status != 404 {
		t.Errorf("the deleted room gives %d", r.Status)
	}
}

func consoleConnections(t *testing.T, b *browser.Browser, f *rig.Focus) {
	srs, carrier := peer.NewRecorder(t, peer.Options{Transport: "tcp"}), peer.New(t, repliesWith(200))
	p := consoleAs(t, b, f, "administrator")
	p.Click("Recorders")
	p.Click("Add recorder")
	wantEverySetting(t, p, "/recorders")
	p.Fill("Name", "branch")
	p.Fill("SIP address", "recorder.example.com")
	p.Click("Callers’ names")
	p.Click("Add recorder")
	p.Faults("SIP address", "sip:")
	p.Fill("SIP address", srs.URI())
	p.SeesIn(".notice", "This recorder is unprotected")
	p.Click("Add recorder")
	p.SeesIn(".notice", "branch is reached without TLS")
	wantStored(t, f, "/recorders/branch", `{"withhold": ["name"], "protected": false}`)
	p.Click("Test branch")
	p.SeesIn(".toast", "branch answered")
	p.SeesIn("tbody tr", "branch", "Reachable", "Unprotected")
	srs.Die()
	p.Click("Test branch")
	p.SeesIn("tbody tr", "branch", "Not reachable Connection refused.")
	p.Click("Edit branch")
	p.Click("The network path is protected")
	p.Lacks(".notice", "unprotected")
	p.Click("Save changes")
	p.SeesIn("tbody tr", "branch", "Protected network")
	f.Room("uses-branch", rig.JSON{"recorders": []string{"branch"}})
	p.Click("Edit branch")
	p.Click("Delete")
	p.Click("Delete recorder")
	p.SeesIn("dialog [role=alert]", "uses-branch")
	p.Click("Cancel")

	p.Click("Trunks")
	p.Click("Add trunk")
	wantEverySetting(t, p, "/trunks")
	p.Fill("Name", "carrier")
	p.Fill("Server", trunkURI(carrier))
	p.Click("Register")
	p.Click("Add a number")
	p.Press("+31201234567\t100")
	p.Fill("Allowed numbers", "+3120*\n\n +3130* ")
	p.Click("Add trunk")
	p.Faults("User name", "needed to register")
	p.Fill("User name", "focus")
	p.Click("Add trunk")
	p.SeesIn("tbody tr", "carrier", "Registered", "+31201234567 → 100")
	p.Click("Edit carrier")
	p.Fill("Telephone number", "+31207654321")
	p.Click("Save changes")
	p.SeesIn("tbody tr", "+31207654321")
	wantStored(t, f, "/trunks/carrier", `{"numbers": {"+31207654321": "100"}, "allow": ["+3120*", "+3130*"], "register": true}`)
	f.Must("POST", "/trunks", rig.JSON{"name": "off", "enabled": false, "networks": []string{"127.0.0.9/32"}, "numbers": rig.JSON{"+31201111111": "100"}})
	host := consoleAs(t, b, f, "operator")
	host.Go(consoleURL(f, "/rooms/100"))
	host.Sees("How to join", "+31207654321")
	host.Lacks("main", "+31201111111")

	p.Click("SIP accounts")
	p.Click("Add account")
	wantEverySetting(t, p, "/accounts")
	p.Fill("User name", "desk")
	p.Fill("Password", deskPassword)
	p.Click("Add account")
	p.SeesIn("tbody tr", "desk", "Not registered")
	registers(t, f.URI("desk"), withAccount("desk", peer.Options{}))
	p.SeesIn("tbody tr", "desk", "Registered", "by UDP")
	p.Click("Delete desk")
	p.Click("Delete account")
	p.Sees("No SIP accounts yet")
}
