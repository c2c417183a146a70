package main

import (
	"context"
	"io"
	"net"
	"net/http"
	"net/netip"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"go.uber.org/goleak"

	"github.com/focus/focus/internal/config"
	"github.com/focus/focus/internal/testenv"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

func noVariables(string) string { return "" }

// focus runs a command that is not expected to keep running.
func focus(t *testing.T, args ...string) (status int, stdout, stderr string) {
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	var out, errs strings.Builder
	status = console{&out, &errs, noVariables}.run(ctx, args)
	return status, out.String(), errs.String()
}

func onFreePorts(command, data string, more ...string) []string {
	return append([]string{command, "--data", data, "--sip", "127.0.0.1:0", "--http", "127.0.0.1:0"}, more...)
}

func TestHelpAndVersion(t *testing.T) {
	for args, want := range map[string]string{
		"--help":       "recorder    Run the recorder",
		"help help":    "Usage: focus COMMAND",
		"help serve":   "--rtp-ports A-B",
		"serve -h":     "(default: 127.0.0.1:5060)",
		"recorder -h":  "Usage: focus recorder",
		"demo --help":  "--out DIR",
		"version":      "focus ",
		"--version -v": "focus ",
	} {
		if status, stdout, stderr := focus(t, strings.Fields(args)...); status != 0 || !strings.Contains(stdout, want) || stderr != "" {
			t.Errorf("%s: status %d, output %q, errors %q; want %q", args, status, stdout, stderr, want)
		}
	}
	if status, _, stderr := focus(t); status != 2 || stderr != overview {
		t.Errorf("with no command: status %d, %q", status, stderr)
	}
}

func TestAFailedStartIsOneLineThatSaysWhatToChange(t *testing.T) {
	tcp, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	defer tcp.Close()
	taken, data, file := tcp.Addr().String(), t.TempDir(), filepath.Join(t.TempDir(), "file")
	if err := os.WriteFile(file, nil, 0o600); err != nil {
		t.Fatal(err)
	}
	focus(t, onFreePorts("serve", data)...) // a first start also says that it made the master key
	for _, c := range []struct {
		args   []string
		status int
		want   string
	}{
		{[]string{"srve"}, 2, "there are serve, recorder, check"},
		{[]string{"--data", data}, 2, "name a command"},
		{[]string{"demo", "folder"}, 2, "--out DIR"},
		{onFreePorts("serve", data, "--database", "mysql://db/focus"), 2, "--database"},
		{onFreePorts("serve", data, "--http", taken), 1, "--http"},
		{onFreePorts("serve", data, "--sip", taken), 1, "--sip"},
		{onFreePorts("recorder", filepath.Join(file, "data")), 1, "--data"},
		{onFreePorts("recorder", data, "--archive", filepath.Join(file, "archive")), 1, "--archive"},
		{onFreePorts("serve", data, "--tls-cert", file, "--tls-key", file), 1, "--tls-cert"},
	} {
		status, stdout, stderr := focus(t, c.args...)
		if status != c.status || stdout != "" || strings.Count(stderr, "\n") != 1 || !strings.Contains(stderr, c.want) {
			t.Errorf("%v: status %d, output %q, errors %q; want %d and %q", c.args, status, stdout, stderr, c.status, c.want)
		}
	}
}

func TestWhatServePrintsLeadsToTheAPI(t *testing.T) {
	output, err := os.Create(filepath.Join(t.TempDir(), "output"))
	if err != nil {
		t.Fatal(err)
	}
	defer output.Close()
	ctx, stop := context.WithCancel(t.Context())
	defer stop()
	args, exited := onFreePorts("serve", t.TempDir(), "--log-level", "debug"), make(chan int, 1)
	go func() { exited <- console{output, output, noVariables}.run(ctx, args) }()

	var found []string
	pattern := regexp.MustCompile(`(?s)Dial +sip:100@127\.0\.0\.1:[1-9].*API +(\S+),.*in the file (\S+)\n`)
	testenv.Eventually(t, "the welcome", func() bool {
		found = pattern.FindStringSubmatch(read(t, output.Name()))
		return found != nil
	})
	token := strings.TrimSpace(read(t, found[2]))
	request, _ := http.NewRequest(http.MethodGet, found[1]+"/rooms/100", nil)
	request.Header.Set("Authorization", "Bearer "+token)
	request.Close = true
	response, err := http.DefaultClient.Do(request)
	if err != nil {
		t.Fatal(err)
	}
	defer response.Body.Close()
	if body, _ := io.ReadAll(response.Body); response.StatusCode != http.StatusOK {
		t.Errorf("got %s %s", response.Status, body)
	}

	stop()
	if status, text := <-exited, read(t, output.Name()); status != 0 || !strings.Contains(text, "msg=stopped") || strings.Contains(text, token) {
		t.Errorf("want a clean stop and no token shown; got status %d and\n%s", status, text)
	}
}

func TestWelcomeGivesAddressesThatCanBeDialled(t *testing.T) {
	at := netip.MustParseAddrPort
	behindNAT := config.Config{PublicIP: netip.MustParseAddr("203.0.113.7"), PublicURL: "https://meet.example.com", AdminToken: "hush"}
	for text, wants := range map[string][]string{
		welcome(config.Config{}, false, at("0.0.0.0:5060"), at("[::]:5061"), at("[::]:80"), "SECRET"): {
			"sip:100@127.0.0.1:5060", "sips:100@[::1]:5061", "http://127.0.0.1:80/api/v1",
			"http://127.0.0.1:80/#/setup?token=SECRET", "unencrypted"},
		welcome(behindNAT, true, at("0.0.0.0:5060"), netip.AddrPort{}, at("0.0.0.0:80"), ""): {
			"sip:recorder@203.0.113.7:5060", "https://meet.example.com/api/v1", "https://meet.example.com/\n", "FOCUS_ADMIN_TOKEN", "No client may record yet"},
	} {
		for _, want := range wants {
			if !strings.Contains(text, want) || strings.Contains(text, "hush") {
				t.Errorf("want %q and no token in\n%s", want, text)
			}
		}
	}
}

func read(t *testing.T, path string) string {
	t.Helper()
	text, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	return string(text)
}
