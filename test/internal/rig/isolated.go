package rig

import (
	"io"
	"os"
	"os/exec"
	"regexp"
	"strings"
	"syscall"
	"testing"

	"golang.org/x/sys/unix"
)

const isolatedVariable = "E2E_ISOLATED"

// Isolated runs a top-level test in a child process whose only network is its own loopback. It is
// for programs that cannot be configured to leave the outside alone. Without namespaces it skips,
// or fails with CI=true.
func Isolated(t *testing.T, test func()) {
	t.Helper()
	IsolatedAloud(t, io.Discard, test)
}

// IsolatedAloud is Isolated for a long test, whose output is copied to live as it comes.
func IsolatedAloud(t *testing.T, live io.Writer, test func()) {
	t.Helper()
	if os.Getenv(isolatedVariable) == t.Name() {
		if err := raiseLoopback(); err != nil {
			withoutNetwork(t, err)
		}
		test()
		return
	}
	self, err := os.Executable()
	if err != nil {
		t.Fatal(err)
	}
	var output strings.Builder
	child := exec.CommandContext(t.Context(), self, "-test.v", "-test.run=^"+regexp.QuoteMeta(t.Name())+"$")
	child.Env = append(os.Environ(), isolatedVariable+"="+t.Name(), "E2E_BINARY="+Binary(t))
	child.Stdout = io.MultiWriter(&output, live)
	child.Stderr = child.Stdout
	child.SysProcAttr = &syscall.SysProcAttr{
		Cloneflags:  syscall.CLONE_NEWUSER | syscall.CLONE_NEWNET | syscall.CLONE_NEWNS,
		UidMappings: []syscall.SysProcIDMap{{HostID: os.Getuid(), Size: 1}},
		GidMappings: []syscall.SysProcIDMap{{HostID: os.Getgid(), Size: 1}},
		Pdeathsig:   syscall.SIGTERM,
	}
	if err := child.Start(); err != nil {
		withoutNetwork(t, err)
	}
	if err := child.Wait(); err != nil && live != io.Discard {
		t.Fatal(err)
	} else if err != nil {
		t.Fatalf("%v:\n%s", err, &output)
	}
	if !strings.Contains(output.String(), "--- PASS: "+t.Name()) {
		t.Skip(output.String())
	}
}

func withoutNetwork(t *testing.T, err error) {
	t.Helper()
	if os.Getenv("CI") == "true" {
		t.Fatalf("cannot make a private network: %v", err)
	}
	t.Skipf("cannot make a private network: %v", err)
}

func raiseLoopback() error {
	socket, err := unix.Socket(unix.AF_INET, unix.SOCK_DGRAM|unix.SOCK_CLOEXEC, 0)
	if err != nil {
		return err
	}
	defer func() { _ = unix.Close(socket) }()
	request, err := unix.NewIfreq("lo")
	if err != nil {
		return err
	}
	request.SetUint16(unix.IFF_UP | unix.IFF_RUNNING)
	return unix.IoctlIfreq(socket, unix.SIOCSIFFLAGS, request)
}
