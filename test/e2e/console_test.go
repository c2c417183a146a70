package e2e

import (
	"regexp"
	"strings"
	"testing"

	"github.com/chromedp/chromedp/kb"

	"github.com/focus/focus/internal/testenv"
	"github.com/focus/focus/test/internal/browser"
	"github.com/focus/focus/test/internal/rig"
)

func TestConsole(t *testing.T) {
	t.Parallel()
	b, shared := browser.Start(t, browser.Options{}), startWithZone(t, testenv.Zone{}, rig.Options{})
	for name, test := range map[string]func(*testing.T, *browser.Browser, *rig.Focus){
		"the first visit":     consoleFirstVisit,
		"a room's settings":   consoleRoomSettings,
		"a live meeting":      consoleLiveMeeting,
		"recording":           consoleRecording,
		"names stay text":     consoleNamesStayText,
		"a lost connection":   consoleLostConnection,
		"recorders, trunks":   consoleConnections,
		"users, tokens, log":  consoleAccess,
		"webhooks, server":    consoleOperations,
		"a company's screens": consoleTour,
		"an insecure link":    consoleInsecureLink,
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			test(t, b, shared.For(t))
		})
	}
}

func consoleFirstVisit(t *testing.T, b *browser.Browser, _ *rig.Focus) {
	f, p := rig.Start(t, rig.Options{}), b.Page(t)
	p.Go(consoleURL(f, "/"))
	p.Sees("no administrator yet", "set-up link")

	f.Await("/#/setup?token=")
	link := regexp.MustCompile(`http://\S+/#/setup\?token=[\w-]+`).FindString(f.Log())
	p.Go(link)
	p.Click("Create administrator")
	p.Faults("User name", "needed")
	wantFocusOn(p, "User name")
	p.Press("dana\tshort\tother" + kb.Enter)
	p.Faults("Password again", "differ")
	p.Fill("Password again", "short")
	p.Click("Create administrator")
	p.Faults("Password", "Must")
	p.Inspect("setup")
	p.Fill("Password", consolePassword)
	p.Fill("Password again", consolePassword)
	p.Click("Create administrator")
	p.SeesIn("tbody tr", "Room 100", "Idle")
	if address := browser.Eval[string](p, "location.href"); strings.Contains(address, "token") {
		t.Errorf("the set-up token is still in the address: %s", address)
	}

	f.Must("DELETE", "/rooms/100", nil)
	p.SeesIn(".empty", "No rooms yet", "New room")
	for _, page := range [][3]string{
		{"Recorders", "No other recorders", "Add recorder"},
		{"SIP accounts", "No SIP accounts yet", "Add account"},
		{"Users", "You are the only user", "Add user"},
		{"API tokens", "No API tokens yet", "New token"},
		{"Trunks", "No trunks yet", "Add trunk"},
	} {
		p.Click(page[0])
		p.SeesIn(".empty", page[1], page[2])
		wantFocusOn(p, page[0])
	}
	p.Inspect("empty")
	for _, path := range []string{"/nowhere", "/rooms/%zz", "/rooms/404"} {
		p.Click("Trunks")
		p.SeesIn("h1", "Trunks")
		p.Go(consoleURL(f, path))
		p.SeesIn("h1", "Not found")
	}

	// A session that ends costs nothing that was typed.
	p.Go(consoleURL(f, "/new/room"))
	p.Fill("Number", "2001")
	p.Call("Network.clearBrowserCookies", rig.JSON{}, nil)
	p.Click("Create room")
	p.Sees("Your session has ended")
	p.Lacks("nav")
	consoleSignIn(p, "dana", "not the password")
	p.Faults("Password", "wrong")
	p.Inspect("sign-in")
	p.Fill("Password", consolePassword)
	p.Press(kb.Enter)
	p.Click("Create room")
	p.SeesIn("h1", "Room 2001")

	p.Click("Sign out")
	p.SeesIn("h1", "Sign in")
	p.Go(link)
	p.SeesIn("h1", "Sign in")
	if status := browser.Eval[int](p, `fetch("/api/v1/rooms").then(r => r.status)`); status != 401 {
		t.Errorf("after signing out, the browser gets %d", status)
	}
}

func consoleLostConnection(t *testing.T, b *browser.Browser, _ *rig.Focus) {
	f := rig.Start(t, rig.Options{})
	v, p := newVenue(t, f, nil), consoleAs(t, b, f, "operator")
	v.enter("Alice", "")
	p.Go(consoleURL(f, v.path))
	p.SeesIn(".roster li", "Alice")

	f.Crash() // so that no event tells of the meeting's end
	p.SeesIn("[role=status]", "Connection lost")
	p.Click("Lock")
	p.SeesIn(".toast", "cannot be reached")
	f.Restart()
	p.Lacks(".banner", "Connection lost")
	p.Sees("Nobody is here")
	v.enter("Bob", "")
	p.SeesIn(".roster li", "Bob")
	p.Lacks(".roster", "Alice")
}
