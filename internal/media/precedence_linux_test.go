package media

import (
	"os"
	"os/exec"
	"runtime"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"golang.org/x/sys/unix"
)

func TestPrecedenceLastsOverThreadsThatStartLater(t *testing.T) {
	const inChild = "FOCUS_TEST_PRECEDENCE"
	if os.Getenv(inChild) == "" { // it changes the whole process for good
		child := exec.CommandContext(t.Context(), os.Args[0], "-test.run=^"+t.Name()+"$")
		child.Env = append(os.Environ(), inChild+"=1")
		if out, err := child.CombinedOutput(); err != nil {
			t.Fatalf("%v\n%s", err, out)
		}
		return
	}
	nice := func() int { return 20 - must(unix.Getpriority(unix.PRIO_PROCESS, unix.Gettid())) }
	before := nice()
	takePrecedence()
	if got := nice(); got != before {
		t.Errorf("the clock's niceness went from %d to %d", before, got)
	}
	const threads = 20 // more than there were
	others := make(chan int)
	for range threads {
		go func() {
			runtime.LockOSThread()
			others <- nice()
			<-t.Context().Done()
		}()
	}
	for range threads {
		if got, want := <-others, min(before+yieldSteps, 19); got != want {
			t.Errorf("another thread's niceness is %d, want %d", got, want)
		}
	}
}

// Go preempts with signals, and a tick that began early would find its packets missing.
func TestSignalsDoNotWakeTheClockEarly(t *testing.T) {
	runtime.LockOSThread()
	defer runtime.UnlockOSThread()
	thread, woken := unix.Gettid(), new(atomic.Bool)
	var signaller sync.WaitGroup
	signaller.Go(func() {
		for !woken.Load() {
			_ = unix.Tgkill(os.Getpid(), thread, unix.SIGURG)
		}
	})
	due := time.Now().Add(2 * frameTime)
	sleepInKernel(due)
	early := time.Until(due)
	woken.Store(true)
	signaller.Wait()
	if early > 0 {
		t.Errorf("woke %v early", early)
	}
}
