package e2e

import (
	"crypto/tls"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"unicode/utf16"

	"github.com/focus/focus/test/internal/peer"
	"github.com/focus/focus/test/internal/rig"
)

// saveAsNotepad writes UTF-16 with a byte-order mark and CRLF.
func saveAsNotepad(t *testing.T, path string, lines ...string) {
	t.Helper()
	var raw []byte
	for _, unit := range utf16.Encode([]rune("\uFEFF" + strings.Join(lines, "\r\n"))) {
		raw = append(raw, byte(unit), byte(unit>>8))
	}
	if err := os.WriteFile(path, raw, 0o600); err != nil {
		t.Fatal(err)
	}
}

func presentsCertificate(address string, c *rig.Certificates) bool {
	conn, err := tls.Dial("tcp", address, c.Config())
	return err == nil && conn.Close() == nil
}

func TestReload(t *testing.T) {
	t.Parallel()
	path, old, renewed := filepath.Join(t.TempDir(), "focus.yaml"), rig.NewCertificates(t), rig.NewCertificates(t)
	f := rig.Prepare(t, rig.Options{Args: []string{"--config", path}})
	admin := apiUser{t: t, f: f}
	save := func(c *rig.Certificates, more ...string) {
		saveAsNotepad(t, path, append([]string{"sips: " + f.SIPS, "tls-cert: " + c.CertFile, "tls-key: " + c.KeyFile, "tls-ca: " + c.CAFile}, more...)...)
	}
	records := func(password string) int {
		opts := sbc(sbcCall(), "1")
		opts.Username, opts.Password = "sbc", password
		return peer.Try(t, f.URI("recorder"), opts).Final().Status
	}
	save(old)
	f.Restart()
	opts := phone("Alice")
	opts.TLS = old.Config()
	alice := humming(t, f.SecureURI("100"), opts, aliceHz)
	f.AddRecorder("secure", peer.NewRecorder(t, peer.Options{TLS: renewed.Config()}).URI())
	reachable := func() bool { return strings.Contains(string(f.Must("POST", "/recorders/secure/test", nil)), `"up"`) }
	if records("secret") != 403 || !presentsCertificate(f.SIPS, old) || reachable() {
		t.Fatal("the first settings are not in force")
	}

	save(renewed, "Recording_Client: sbc:secret", "metrics-token: scraper", "video-fps: 15", "dscp-sip: 24", "sip-trace: yes", "retention: 400")
	want := `{"changed":["recording-client","tls-cert","tls-key","tls-ca","retention","sip-trace","metrics-token"],"needs_restart":["video-fps"]}`
	if got := strings.TrimSpace(string(f.Must("POST", "/reload", nil))); got != want {
		t.Errorf("the reload gives %s", got)
	}
	inForce := func() {
		t.Helper()
		if !presentsCertificate(f.SIPS, renewed) || !reachable() || records("secret") != 200 || f.Do("GET", "//metrics", nil, "Authorization: Bearer scraper").Status != 200 {
			t.Error("the new settings are not in force")
		}
	}
	inForce()
	f.Await("msg=sip ")
	if facts := string(f.Must("GET", "/server", nil)); !strings.Contains(facts, `"retention_days":400`) {
		t.Errorf("the server says %s", facts)
	}

	for problem, write := range map[string]func(){
		`line 6: unknown key \"trsut\"; did you mean trust?`: func() { save(old, "allow-caller: 127.0.0.2", "trsut: 127.0.0.1") },
		"line 5: trust":              func() { save(old, "trust: everyone") },
		"focus.yaml line 2":          func() { save(&rig.Certificates{CertFile: old.CertFile, KeyFile: renewed.KeyFile, CAFile: old.CAFile}) },
		"--sips needs a certificate": func() { saveAsNotepad(t, path, "# the listener outlasts this") },
	} {
		write()
		if r := admin.gets(422, "POST /reload", nil); !strings.Contains(string(r.Body), problem) {
			t.Errorf("got %s, want %s", r.Body, problem)
		}
	}
	inForce()
	if m := f.Metrics(); m["focus_reload_failed"] != 1 || m["focus_settings_awaiting_restart"] != 1 || m[`focus_certificate_expiry_timestamp_seconds{use="sips"}`] == 0 {
		t.Errorf("the metrics are %v", m)
	}

	// The call from before it all goes on.
	humming(t, f.URI("100"), phone("Bob")).Hears(aliceHz)
	save(renewed, "allow-caller: 127.0.0.2", "log-level: error")
	f.Notify(syscall.SIGHUP)
	rig.Poll(f, "SIGHUP reloads", f.Metrics, func(m map[string]float64) bool { return m["focus_reload_failed"] == 0 })
	wantStatus(t, peer.Try(t, f.URI("100"), phone("Carol")).Final(), 403)
	alice.Hangup()
	if records("secret") != 403 || strings.Contains(f.Log(), "this source may not call") {
		t.Error("a removed account, the log level or the trace is still in force")
	}
}

func TestReloadOfHTTPS(t *testing.T) {
	t.Parallel()
	path, old, renewed := filepath.Join(t.TempDir(), "focus.yaml"), rig.NewCertificates(t), rig.NewCertificates(t)
	saveAsNotepad(t, path, "https-cert: "+old.CertFile, "https-key: "+old.KeyFile)
	f := rig.Prepare(t, rig.Options{Command: "recorder", Args: []string{"--config", path}, Env: []string{"FOCUS_TRSUT=127.0.0.1"}})
	p := f.Launch()
	p.Await("did you mean FOCUS_TRUST?")
	p.Await("msg=listening")
	saveAsNotepad(t, path, "https-cert: "+renewed.CertFile, "https-key: "+renewed.KeyFile)
	p.Notify(syscall.SIGHUP)
	p.Await("msg=reloaded")
	saveAsNotepad(t, path, "# plain HTTP")
	p.Notify(syscall.SIGHUP)
	p.Await(`need a restart" keys="https-cert https-key"`)
	if !presentsCertificate(f.HTTP, renewed) {
		t.Error("the renewed certificate is not shown")
	}
	p.Notify(syscall.SIGUSR1)
	if code := p.Wait(); code != 0 || strings.Contains(p.Log(), "DATA RACE") {
		t.Errorf("the idle recorder's drain ended with %d", code)
	}
}

func TestCheck(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	for file, want := range map[string]string{
		"recording-client: sbc:hunter2": "0 recording-client  focus.yaml line 1\nThe settings are valid.",
		"lobby: 9\r\nsips: :5061":       "2 focus: --sips needs a certificate: set --tls-cert and --tls-key (sips is set by focus.yaml line 2)",
		"lobby: 9\r\nsip: [::1]:5060": "2 focus: focus.yaml line 2: sip: not valid YAML (did not find expected node content); write `key: value` " +
			"from the start of the line, and put a value with signs such as [ * @ or \\ in single quotes",
		"Retention_Days: 9": `2 focus: focus.yaml line 1: unknown key "Retention_Days"; did you mean retention?`,
		"sounds: absent":    "2 focus: --sounds: sounds folder: open absent: no such file or directory (sounds is set by focus.yaml line 1)",
		"archive: s3://x": "2 focus: --archive: the URL must be s3://BUCKET[/PREFIX]?endpoint=URL, where BUCKET has 3 to 63 letters, digits, " +
			"dots and hyphens (archive is set by focus.yaml line 1)",
		"\r\ntls-ca: absent.pem": "2 focus: --tls-ca: open absent.pem: no such file or directory (tls-ca is set by focus.yaml line 2)",
	} {
		saveAsNotepad(t, filepath.Join(dir, "focus.yaml"), file)
		p := rig.Spawn(t, dir, []string{"GORACE=atexit_sleep_ms=0"}, rig.Binary(t), "check", "--config", "focus.yaml")
		if got := fmt.Sprint(p.Wait(), " ", strings.TrimSpace(p.Log())); got != want {
			t.Errorf("got %q, want %q", got, want)
		}
	}
}
