package rig

import (
	"cmp"
	"fmt"
	"net/http"
	"slices"
	"strings"
	"testing"

	"github.com/focus/focus/internal/testenv"
)

// Token is the administrator's bearer token of every instance.
const Token = "token-of-the-end-to-end-tests"

// Options describes an instance. The zero value is `focus serve` on IPv4 with an empty folder.
type Options struct {
	Command  string        // serve or recorder
	Args     []string      // further flags, such as "--trust", "127.0.0.1/32"
	Env      []string      // further variables, as NAME=value
	IPv6     bool          // take SIP on ::1
	TLS      *Certificates // also take SIP over TLS, and trust this authority
	RTPPorts int           // how many media ports it has; the default is 190
}

// Focus is a running instance.
type Focus struct {
	*Process
	Data            string // its folder
	SIP, SIPS, HTTP string // host:port
	RTPMin, RTPMax  int

	t      testing.TB
	opts   Options
	client *http.Client
	judged bool
}

// Start runs an instance until the test ends. A race report, or an unclean exit on SIGTERM,
// fails the test.
func Start(t testing.TB, opts Options) *Focus {
	t.Helper()
	f := Prepare(t, opts)
	f.Restart()
	return f
}

// Prepare picks an instance's folder and ports, and does not start it.
func Prepare(t testing.TB, opts Options) *Focus {
	t.Helper()
	Binary(t)
	port, host := Ports(t), "127.0.0.1:"
	if opts.IPv6 {
		host = "[::1]:"
	}
	return &Focus{
		t: t, opts: opts, Data: t.TempDir(),
		SIP: fmt.Sprint(host, port), SIPS: fmt.Sprint(host, port+1), HTTP: loopback(port + 2),
		RTPMin: port + 8, RTPMax: port + 7 + cmp.Or(opts.RTPPorts, 190),
		client: &http.Client{Timeout: patience, Transport: &http.Transport{DisableKeepAlives: true}},
	}
}

// Launch starts the program and does not wait until it is ready.
func (f *Focus) Launch() *Process {
	f.t.Helper()
	args := []string{
		cmp.Or(f.opts.Command, "serve"), "--data", f.Data, "--sip", f.SIP, "--http", f.HTTP,
		"--rtp-ports", fmt.Sprintf("%d-%d", f.RTPMin, f.RTPMax),
	}
	if c := f.opts.TLS; c != nil {
		args = append(args, "--sips", f.SIPS, "--tls-cert", c.CertFile, "--tls-key", c.KeyFile, "--tls-ca", c.CAFile)
	}
	env := slices.Concat([]string{"FOCUS_ADMIN_TOKEN=" + Token, "GORACE=atexit_sleep_ms=0"}, f.opts.Env)
	return Spawn(f.t, f.t.TempDir(), env, Binary(f.t), append(args, f.opts.Args...)...)
}

// Restart stops the instance if it runs, and starts it with the same folder and ports.
func (f *Focus) Restart() {
	f.t.Helper()
	f.Shutdown()
	f.Process, f.judged = f.Launch(), false
	f.t.Cleanup(f.Shutdown)
	f.awaitReady()
}

func (f *Focus) awaitReady() {
	f.t.Helper()
	testenv.Eventually(f.t, "focus is ready", func() bool {
		if f.Exited() {
			f.t.Fatal("focus ended while starting")
		}
		response, err := f.client.Get("http://" + f.HTTP + "/readyz")
		return err == nil && response.Body.Close() == nil && response.StatusCode == http.StatusOK
	})
}

// Shutdown sends SIGTERM and expects a clean exit.
func (f *Focus) Shutdown() {
	f.t.Helper()
	if f.Process == nil || f.judged {
		return
	}
	if code := f.Terminate(); code != 0 {
		f.t.Errorf("focus exited with %d on SIGTERM", code)
	}
	f.judge()
}

// Crash ends the instance with SIGKILL.
func (f *Focus) Crash() {
	f.t.Helper()
	f.Kill()
	f.judge()
}

func (f *Focus) judge() {
	f.t.Helper()
	f.judged = true
	for _, sign := range []string{"WARNING: DATA RACE", "panic"} {
		if _, report, found := strings.Cut(f.Log(), sign); found {
			f.t.Errorf("focus printed %s%s", sign, report[:min(len(report), 6000)])
		}
	}
}

// URI is the address to dial for a room, or for any other user part.
func (f *Focus) URI(user string) string { return "sip:" + user + "@" + f.SIP }

// SecureURI is URI over TLS.
func (f *Focus) SecureURI(user string) string {
	return "sip:" + user + "@" + f.SIPS + ";transport=tls"
}

// For is the same instance for use in a subtest, which may not stop it.
func (f *Focus) For(t testing.TB) *Focus {
	shared := *f
	shared.t = t
	return &shared
}
