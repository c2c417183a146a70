package main

import (
	"context"
	"io"
	"net"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"
)

func TestCommandsUseTheServiceOnlyWhenNothingElseIsMeant(t *testing.T) {
	t.Chdir(t.TempDir())
	serviceConfig = "service.yaml"
	t.Cleanup(func() { serviceConfig = "" })
	expect := func(want bool, variable string, lines ...string) {
		t.Helper()
		c := console{getenv: func(name string) string { return map[string]string{variable: "x"}[name] }}
		for _, line := range lines {
			words := strings.Fields(line)
			args, err := c.orService(words[0], words[1:])
			if got := len(args) == len(words)+1 && args[1] == serviceConfig; err != nil || got != want {
				t.Errorf("%s %s gave %q, %v", variable, line, args, err)
			}
		}
	}
	expect(false, "", "backup") // the file is not there

	if err := os.WriteFile(serviceConfig, nil, 0o600); err != nil {
		t.Fatal(err)
	}
	if err := os.Mkdir("data", 0o700); err != nil { // somebody else's
		t.Fatal(err)
	}
	expect(true, "", "check", "backup data", "restore a.tar", "verify --json", "export --list", "keys rotate", "move", "verify --master-key-file k")
	expect(false, "", "serve", "recorder", "demo", "backup --help", "keys generate", "restore --check a.tar", "verify a.zip --public-key=k",
		"backup --data d", "backup a.tar -data=d", "verify --archive a", "export --database d", "check --config c")
	expect(false, "FOCUS_DATA", "backup")
	expect(false, "FOCUS_CONFIG", "backup")

	if err := os.WriteFile("data/focus.db", nil, 0o600); err != nil {
		t.Fatal(err)
	}
	expect(false, "", "backup")

	t.Chdir(t.TempDir())
	serviceConfig = "/dev/null/focus.yaml" // which not even root can open
	if status, _, stderr := focus(t, "backup"); status != 2 || !strings.Contains(stderr, "use sudo") {
		t.Errorf("with settings that cannot be read: status %d, %s", status, stderr)
	}
}

func TestServeTellsSystemdOnceItListens(t *testing.T) {
	systemd, err := net.ListenPacket("unixgram", filepath.Join(t.TempDir(), "n"))
	if err != nil {
		t.Fatal(err)
	}
	defer systemd.Close()
	output, err := os.Create(filepath.Join(t.TempDir(), "output"))
	if err != nil {
		t.Fatal(err)
	}
	defer output.Close()
	c := console{stdout: output, stderr: io.Discard, getenv: func(name string) string {
		return map[string]string{"NOTIFY_SOCKET": systemd.LocalAddr().String()}[name]
	}}
	ctx, stop := context.WithCancel(t.Context())
	args, exited := onFreePorts("serve", t.TempDir()), make(chan int, 1)
	go func() { exited <- c.run(ctx, args) }()
	defer func() { stop(); <-exited }()

	message := make([]byte, 100)
	_ = systemd.SetReadDeadline(time.Now().Add(time.Minute))
	n, _, err := systemd.ReadFrom(message)
	if welcome := read(t, output.Name()); err != nil || string(message[:n]) != "READY=1" || !strings.Contains(welcome, "is ready") {
		t.Errorf("got %q (%v) after %q", message[:n], err, welcome)
	}
}
