package e2e

import (
	"fmt"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"github.com/focus/focus/internal/testenv"
	"github.com/focus/focus/test/internal/rig"
)

func TestMakeCluster(t *testing.T) {
	t.Parallel()
	testenv.Program(t, "kamailio")
	program, port := filepath.Join(t.TempDir(), "cluster"), rig.Ports(t)
	if out, err := exec.Command("go", "build", "-o", program, "../cluster").CombinedOutput(); err != nil {
		t.Fatalf("%v: %s", err, out)
	}
	args := []string{"-focus", rig.Binary(t), "-rtp-each", "40"}
	for flag, offset := range map[string]int{"-sip": 0, "-node-sip": 2, "-http": 10, "-rtp": 20} {
		args = append(args, flag, fmt.Sprint(port+offset))
	}

	// Another server's answers must not pass for a node's.
	other := rig.Start(t, rig.Options{})
	clash := rig.Spawn(t, testenv.Root(t), nil, program, append(args, "-http", strings.TrimPrefix(other.HTTP, "127.0.0.1:"))...)
	if code := clash.Wait(); code != 1 || !strings.Contains(clash.Log(), other.HTTP+" is in use") {
		t.Errorf("with a port in use it ended with %d:\n%s", code, clash.Log())
	}

	p := rig.Spawn(t, testenv.Root(t), []string{"GORACE=atexit_sleep_ms=0"}, program, args...)
	t.Cleanup(func() { p.Terminate() })
	uri := fmt.Sprint("sip:100@127.0.0.1:", port)
	p.Await("Dial   " + uri)
	converse(t, humming(t, uri, phone("Alice"), aliceHz), humming(t, fmt.Sprint("sip:100@127.0.0.1:", port+6), phone("Bob"), bobHz))
	_ = syscall.Kill(-p.Pid(), syscall.SIGINT) // as a terminal sends Ctrl-C
	if code := p.Wait(); code != 0 || strings.Contains(p.Log(), "cannot leave the cluster") {
		t.Errorf("it ended with %d, or the database before its nodes", code)
	}
	p.Await("node3    | ended: exit status 0")
}
