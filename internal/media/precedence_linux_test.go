package media

import (
	"os"
	"os/exec"
	"runtime"
	"testing"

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
