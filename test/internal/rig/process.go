package rig

import (
	"bytes"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	"github.com/focus/focus/internal/testenv"
)

const (
	patience  = 60 * time.Second
	shownTail = 12000
)

// Process is a program that a test started.
type Process struct {
	reading sync.Mutex  // held while the output is not read
	unread  atomic.Bool // output waits for that

	t      testing.TB
	name   string
	cmd    *exec.Cmd
	exited chan struct{}

	mu     sync.Mutex
	output bytes.Buffer
}

// Spawn starts a program in a folder. It is ended with the test, and its output shown on failure.
func Spawn(t testing.TB, dir string, env []string, program string, args ...string) *Process {
	t.Helper()
	p := &Process{t: t, name: filepath.Base(program), cmd: exec.Command(program, args...), exited: make(chan struct{})}
	inherited := slices.DeleteFunc(os.Environ(), func(v string) bool { return strings.HasPrefix(v, "FOCUS_") || strings.HasPrefix(v, "AWS_") })
	p.cmd.Dir, p.cmd.Env, p.cmd.Stdout, p.cmd.Stderr = dir, append(inherited, env...), p, p
	// Its own group takes its children with it, and it ends even if the test process dies.
	p.cmd.SysProcAttr = &syscall.SysProcAttr{Setpgid: true, Pdeathsig: syscall.SIGTERM}
	if err := p.cmd.Start(); err != nil {
		t.Fatal(err)
	}
	go func() {
		_ = p.cmd.Wait()
		close(p.exited)
	}()
	t.Cleanup(func() {
		p.Kill()
		if t.Failed() {
			log := regexp.MustCompile(`\r[^\r\n]*\r`).ReplaceAllString(p.Log(), "") // progress lines
			t.Logf("%s %s:\n%s", p.name, strings.Join(args, " "), log[max(len(log)-shownTail, 0):])
		}
	})
	return p
}

// Write collects the program's output.
func (p *Process) Write(b []byte) (int, error) {
	if !p.reading.TryLock() {
		p.unread.Store(true)
		p.reading.Lock()
		p.unread.Store(false)
	}
	defer p.reading.Unlock()
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.output.Write(b)
}

// Log is all that the program has printed.
func (p *Process) Log() string {
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.output.String()
}

// Pid is the program's process id.
func (p *Process) Pid() int { return p.cmd.Process.Pid }

// Exited reports whether the program has ended.
func (p *Process) Exited() bool {
	select {
	case <-p.exited:
		return true
	default:
		return false
	}
}

// Await waits until the program has printed some text.
func (p *Process) Await(text string) {
	p.t.Helper()
	testenv.Eventually(p.t, p.name+" prints "+text, func() bool { return p.Exited() || strings.Contains(p.Log(), text) })
	if !strings.Contains(p.Log(), text) {
		p.t.Fatalf("%s ended without printing %q", p.name, text)
	}
}

// Wait returns the exit code, or -1 after a signal.
func (p *Process) Wait() int {
	p.t.Helper()
	select {
	case <-p.exited:
	case <-time.After(patience):
		p.t.Errorf("%s is still running after %v", p.name, patience)
		p.Kill()
	}
	return p.cmd.ProcessState.ExitCode()
}

// Terminate sends SIGTERM and returns the exit code.
func (p *Process) Terminate() int {
	p.t.Helper()
	_ = p.cmd.Process.Signal(syscall.SIGTERM)
	return p.Wait()
}

// Kill ends the program and its children at once.
func (p *Process) Kill() {
	if !p.Exited() {
		_ = syscall.Kill(-p.cmd.Process.Pid, syscall.SIGKILL)
	}
	<-p.exited
}

func writeFile(t testing.TB, dir, name string, data []byte) string {
	t.Helper()
	path := filepath.Join(dir, name)
	if err := os.WriteFile(path, data, 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}
