package soak

import (
	"fmt"
	"runtime"
	"slices"
	"sync"
	"sync/atomic"
	"testing"
	"time"
)

// A scope is a subtest that prints nothing unless it fails. Its peers keep every packet, and are
// freed at its end.
type scope struct {
	testing.TB
	label  string
	failed atomic.Bool

	mu       sync.Mutex
	cleanups []func()
}

// within runs work in a scope, and reports whether it passed.
func within(t testing.TB, label string, work func(*scope)) bool {
	s := &scope{TB: t, label: label}
	s.run(func() { work(s) })
	for _, cleanup := range slices.Backward(s.cleanups) {
		s.run(cleanup)
	}
	return !s.Failed()
}

// run gives work a goroutine that Fatal can end.
func (s *scope) run(work func()) {
	var done sync.WaitGroup
	done.Go(work)
	done.Wait()
}

func (s *scope) Cleanup(f func()) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.cleanups = append(s.cleanups, f)
}

func (s *scope) Failed() bool { return s.failed.Load() }

func (s *scope) Errorf(format string, args ...any) {
	s.Helper()
	s.failed.Store(true)
	s.TB.Errorf("%s %s: %s", clock(time.Now()), s.label, fmt.Sprintf(format, args...))
}

func (s *scope) Fatalf(format string, args ...any) {
	s.Helper()
	s.Errorf(format, args...)
	runtime.Goexit()
}

func (s *scope) Fatal(args ...any) {
	s.Helper()
	s.Fatalf("%s", fmt.Sprint(args...))
}

// await is patient enough for a held phone to be found dead, and polls too slowly to be a load.
func (s *scope) await(what string, done func() bool) {
	s.Helper()
	for began := time.Now(); !done(); time.Sleep(min(10*time.Millisecond+time.Since(began)/10, 500*time.Millisecond)) {
		if time.Since(began) > heldTimeout+time.Minute {
			s.Fatalf("gave up waiting until %s", what)
		}
	}
}
