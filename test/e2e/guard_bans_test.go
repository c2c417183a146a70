package e2e

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/icholy/digest"

	"github.com/focus/focus/internal/testenv"
	"github.com/focus/focus/test/internal/peer"
	"github.com/focus/focus/test/internal/rig"
)

// digestFor is a header that answers a 401 for a method.
func digestFor(t *testing.T, challenge *peer.Message, method, user, password string) string {
	t.Helper()
	wantStatus(t, challenge, 401)
	asked, err := digest.ParseChallenge(challenge.All("WWW-Authenticate")[0])
	if err != nil {
		t.Fatal(err)
	}
	proof, err := digest.Digest(asked, digest.Options{Method: method, URI: "sip:focus", Username: user, Password: password, Count: 1})
	if err != nil {
		t.Fatal(err)
	}
	return "Authorization: " + proof.String()
}

func (v *visitor) register(headers ...string) *peer.Message {
	m := v.request("REGISTER", "201", "", headers...)
	m.Headers[1] = "From: <sip:201@example.com>;tag=1"
	return v.ask(m)
}

func (v *visitor) record(headers ...string) *peer.Message {
	m := v.request("INVITE", "recorder", heldSDP, append(headers, "Require: siprec")...)
	m.Headers[5] += ";+sip.src"
	return v.ask(m)
}

func startGuessable(t *testing.T, args ...string) *rig.Focus {
	f := rig.Start(t, amongStrangers(append(args, "--recording-client", "sbc:the-secret", "--proxy", "127.0.9.1", "--http-proxy", "127.0.9.2")...))
	f.Must("POST", "/rooms", rig.JSON{"number": "1", "pin": "4321"})
	f.Must("POST", "/accounts", rig.JSON{"username": "201", "password": "the-phone-secret"})
	return f
}

// matchedByFail2ban gives the addresses that the shipped filter finds in a log.
func matchedByFail2ban(t *testing.T, log string) []string {
	t.Helper()
	file := filepath.Join(t.TempDir(), "focus.log")
	if err := os.WriteFile(file, []byte(log), 0o600); err != nil {
		t.Fatal(err)
	}
	filter := filepath.Join(testenv.Root(t), "deploy/fail2ban/filter.d/focus.conf")
	out, err := exec.Command(testenv.Program(t, "fail2ban-regex"), "--usedns", "no", "--out", "ip", file, filter).CombinedOutput()
	if err != nil {
		t.Fatalf("%v: %s", err, out)
	}
	return slices.Sorted(slices.Values(strings.Fields(string(out))))
}

func TestGuardLogsFailuresForFail2ban(t *testing.T) {
	t.Parallel()
	testenv.Program(t, "fail2ban-regex")
	for _, format := range []string{"text", "json"} {
		t.Run(format, func(t *testing.T) {
			t.Parallel()
			f := startGuessable(t, "--log-format", format, "--log-level", "debug", "--sip-trace")
			udp := func(source string) *visitor { return visit(t, "udp", source, f.SIP) }
			wrongPIN := func(v *visitor) { v.press(v.call("1", heldSDP), 2, "1111#") }

			// These are to be banned.
			v := udp("127.0.1.1")
			v.register(digestFor(t, v.register(), "REGISTER", "201", "wrong"))
			v = udp("127.0.1.2")
			v.record(digestFor(t, v.record(), "INVITE", "sbc", "wrong"))
			wrongPIN(udp("127.0.1.3"))
			httpFrom(t, f, "127.0.1.4", "POST", "/api/v1/join/1", `{"name":"Guest","pin":"1111"}`)
			httpFrom(t, f, "127.0.1.5", "POST", "/api/v1/session", `{"username":"typed-by-mistake","password":"wrong"}`)
			httpFrom(t, f, "127.0.1.6", "GET", "/api/v1/rooms", "", "Authorization: Bearer wrong", "X-Forwarded-For: 127.0.6.6")
			httpFrom(t, f, "127.0.1.7", "GET", "/metrics", "", "Authorization: Bearer wrong")
			httpFrom(t, f, "127.0.9.2", "GET", "/api/v1/rooms", "", "Authorization: Bearer wrong", "X-Forwarded-For: 2001:db8::7")
			want := []string{"127.0.1.1", "127.0.1.2", "127.0.1.3", "127.0.1.4", "127.0.1.5", "127.0.1.6", "127.0.1.7", "127.0.1.8", "2001:db8::7"}

			// So is this one, and not the address in its text.
			forgeries := []string{
				`time=2026-01-01T00:00:00.000Z level=WARN msg="failed attempt" kind=sip-pin source=127.0.6.6 ban=true target=1`,
				`{"time":"2026-01-01T00:00:00Z","level":"WARN","msg":"failed attempt","kind":"sip-pin","source":"127.0.6.6","ban":true,"target":"1"}`,
			}
			v = udp("127.0.1.8")
			v.register(digestFor(t, v.register(), "REGISTER", "x source=127.0.6.6 ban=true target=", "wrong"))
			for _, forgery := range forgeries {
				escaped := regexp.MustCompile(`\W`).ReplaceAllStringFunc("\n"+forgery+"\n", func(c string) string { return fmt.Sprintf("%%%02X", c) })
				v.ask(v.request("INVITE", escaped, heldSDP, "Subject: "+forgery))
				v.ask(v.request("OPTIONS", "1", "\n"+forgery+"\n"))
			}

			// These fail too, but may be forged, or are known.
			udp("127.0.2.1").register(digestFor(t, v.register(), "REGISTER", "201", "wrong"))
			udp("127.0.2.2").record(digestFor(t, v.record(), "INVITE", "sbc", "wrong"))
			wrongPIN(udp("127.0.9.1"))
			httpFrom(t, f, "127.0.0.1", "GET", "/api/v1/rooms", "", "Authorization: Bearer wrong")

			// And these are no attempts.
			v = udp("127.0.3.1")
			right := digestFor(t, v.register(), "REGISTER", "201", "the-phone-secret")
			wantStatus(t, v.register(right), 200)
			wantStatus(t, v.register(right), 401)
			httpFrom(t, f, "127.0.3.1", "GET", "/api/v1/rooms", "")
			httpFrom(t, f, "127.0.3.1", "POST", "/api/v1/join/1", `{"name":"Guest"}`)

			awaitCount(f, "failed_attempts", atLeast(len(want)+4))
			f.Shutdown()
			log := f.Log()
			for kind, n := range map[string]int{"sip-password": 5, "sip-pin": 2, "guest-pin": 1, "sign-in": 1, "api-token": 4} {
				if got := len(regexp.MustCompile(`failed attempt"( kind=|,"kind":")`+kind).FindAllString(log, -1)); got != n {
					t.Errorf("%d attempts of kind %s, want %d", got, kind, n)
				}
			}
			if strings.Contains(log, "typed-by-mistake") || !strings.Contains(log, "127.0.6.6") {
				t.Error("the log has a name that may be a password, or lacks the forgeries")
			}
			bySyslog := regexp.MustCompile(`(?m)^.`).ReplaceAllString(log, "2026-01-01T00:00:00.000000+00:00 host focus[12]: $0")
			for _, text := range []string{log, bySyslog} {
				if got := matchedByFail2ban(t, text); !slices.Equal(got, want) {
					t.Errorf("fail2ban matches %v, want %v", got, want)
				}
			}
			if got := matchedByFail2ban(t, strings.Join(forgeries, "\n")+"\n"); len(got) != 2 {
				t.Errorf("the forgeries would not match even as lines of their own: %v", got)
			}
		})
	}
}

// The configuration is only printed. No server is started.
func TestGuardsJailBansUDPToo(t *testing.T) {
	t.Parallel()
	client, dir := testenv.Program(t, "fail2ban-client"), filepath.Join(t.TempDir(), "fail2ban")
	for _, from := range []string{"/etc/fail2ban", filepath.Join(testenv.Root(t), "deploy/fail2ban")} {
		_ = os.RemoveAll(filepath.Join(dir, "jail.d")) // the machine's own jails
		_ = os.Remove(filepath.Join(dir, "filter.d/focus.conf"))
		if err := os.CopyFS(dir, os.DirFS(from)); err != nil {
			t.Fatal(err)
		}
	}
	out, err := exec.Command(client, "-c", dir, "-d").CombinedOutput()
	for _, want := range []string{"['add', 'focus', 'systemd']", "_SYSTEMD_UNIT=focus.service", "['protocol', 'tcp']", "['protocol', 'udp']", "failed attempt"} {
		if err != nil || !strings.Contains(string(out), want) {
			t.Fatalf("want %s: %v\n%s", want, err, out)
		}
	}
}

func TestGuardLetsNoForgerShutAnAddressOut(t *testing.T) {
	t.Parallel()
	f := startGuessable(t)
	forger, victim := visit(t, "udp", "127.0.0.2", f.SIP), visit(t, "udp", "127.0.0.3", f.SIP)
	for _, c := range []struct {
		method, user, password string
		send                   func(*visitor, ...string) *peer.Message
	}{{"REGISTER", "201", "the-phone-secret", (*visitor).register}, {"INVITE", "sbc", "the-secret", (*visitor).record}} {
		// All that a forger has is a nonce that was sent to its own address.
		wrong := digestFor(t, c.send(forger), c.method, c.user, "wrong")
		for range 130 {
			wantStatus(t, c.send(victim, wrong), 401)
		}
		wantStatus(t, c.send(victim, digestFor(t, c.send(victim), c.method, c.user, c.password)), 200)

		status := 401
		for tries := 0; status == 401 && tries < 150; tries++ {
			status = c.send(forger, wrong).Status
		}
		if status != 503 {
			t.Errorf("endless guesses by %s end with %d", c.method, status)
		}
	}
	if strings.Contains(f.Log(), "source=127.0.0.3 ban=true") || !strings.Contains(f.Log(), "source=127.0.0.2 ban=true") {
		t.Error("the wrong address is to be banned")
	}

	// The dialog's tag proves the source of a PIN, so only that source may learn it.
	invite := victim.request("INVITE", "1", heldSDP)
	answer := victim.ask(invite)
	cancel := &peer.Message{Method: "CANCEL", URI: invite.URI, Headers: append(invite.Headers[:4:4], "CSeq: 1 CANCEL")}
	if to := forger.ask(cancel).Get("To"); answer.Status != 200 || to == answer.Get("To") {
		t.Errorf("a CANCEL from elsewhere learns %s of\n%s", to, answer)
	}
}
