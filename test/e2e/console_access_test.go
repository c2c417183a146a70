package e2e

import (
	"slices"
	"testing"

	"github.com/focus/focus/test/internal/browser"
	"github.com/focus/focus/test/internal/rig"
)

func wantMenu(t *testing.T, p *browser.Page, entries ...string) {
	t.Helper()
	p.SeesIn("nav")
	if got := browser.Eval[[]string](p, `[...document.querySelectorAll(".sidebar nav a")].map(a => a.innerText)`); !slices.Equal(got, entries) {
		t.Errorf("the menu has %q, want %q", got, entries)
	}
}

func consoleAccess(t *testing.T, b *browser.Browser, f *rig.Focus) {
	mine, other := newVenue(t, f, nil), newVenue(t, f, nil)
	p := consoleFor(t, b, f, rig.JSON{"username": "ada", "role": "administrator"})
	wantMenu(t, p, "Rooms", "Archive", "Recorders", "Trunks", "SIP accounts", "Webhooks", "Users", "API tokens", "Audit log", "Server")

	p.Click("Users")
	p.Click("Add user")
	wantEverySetting(t, p, "/users")
	p.Fill("User name", "ada")
	p.Fill("Password", consolePassword)
	p.Fill("Limit to rooms", mine.number)
	p.Click("Add user")
	p.Faults("User name", "exists")
	p.Fill("User name", "omar")
	p.Click("Add user")
	p.SeesIn("tbody tr", "omar", "Operator", mine.number, "Never")

	omar := b.Page(t)
	omar.Go(consoleURL(f, "/users"))
	consoleSignIn(omar, "omar", consolePassword)
	omar.SeesIn("h1", "Not for your role")
	wantMenu(t, omar, "Rooms")
	omar.Click("Rooms")
	omar.SeesIn("tbody", mine.number)
	omar.Lacks("tbody", other.number)
	if omar.Offers("New room") || omar.Offers("Settings of Room "+mine.number) {
		t.Error("an operator is offered an administrator's controls")
	}
	omar.Go(consoleURL(f, "/profile"))
	omar.Fill("Current password", "not the password")
	omar.Fill("New password", consolePassword+"!")
	omar.Fill("New password again", consolePassword+"!")
	omar.Click("Change password")
	omar.Faults("Current password", "not your password")
	omar.Fill("Current password", consolePassword)
	omar.Click("Change password")
	omar.Sees("Your password is changed")
	omar.Click("Dark")
	omar.Until("the page is dark", `getComputedStyle(document.body).backgroundColor === "rgb(14, 16, 22)"`)

	// A new role takes effect in a console that is open.
	p.Click("Edit omar")
	p.Click("Auditor")
	p.Click("Save changes")
	p.SeesIn("tbody tr", "omar", "Auditor")
	omar.SeesIn(".user", "Auditor")
	wantMenu(t, omar, "Archive", "Audit log")
	p.Click("Delete omar")
	p.Click("Delete user")
	omar.SeesIn("h1", "Sign in")

	p.Click("API tokens")
	p.Click("New token")
	wantEverySetting(t, p, "/tokens")
	p.Fill("Name", "Booking system")
	p.Choose("Expires", "In 30 days")
	p.Click("Create token")
	p.Sees("shown only this once")
	token := p.Text("dialog .copyable code")
	status := func() int { return f.Do("GET", "/rooms", nil, "Authorization: Bearer "+token).Status }
	if got := status(); got != 200 {
		t.Errorf("the new token gets %d", got)
	}
	p.Click("Done")
	p.Click("Revoke Booking system")
	p.Lacks("body", token)
	p.Click("Revoke token")
	p.Lacks("tbody", "Booking system")
	if got := status(); got != 401 {
		t.Errorf("the revoked token gets %d", got)
	}

	p.Call("Emulation.setTimezoneOverride", rig.JSON{"timezoneId": "Asia/Kathmandu"}, nil)
	p.Call("Page.reload", rig.JSON{}, nil)
	p.Click("Audit log")
	p.Fill("Who", "ada")
	p.SeesIn("tbody tr", "ada", "Deleted a user", "omar")
	p.Until("a token is listed by its name", `[...document.querySelectorAll("td span:not(.sub)")].some(s => s.innerText === "Booking system")`)
	p.Lacks("tbody", "Changed their password")
	p.Until("times are in the viewer's zone", `[...document.querySelectorAll("tbody time")].every(time => {
		const there = new Date(Date.parse(time.dateTime) + 345 * 60000);
		return time.innerText.includes((there.getUTCHours() % 12 || 12) + there.toISOString().slice(13, 16));
	})`)
}
