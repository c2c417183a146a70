package media

import (
	"os"
	"runtime"
	"strconv"
	"time"

	"golang.org/x/sys/unix"
)

const (
	// A thread that is ten steps nicer gets a tenth of a core that the two contend for.
	yieldSteps = 10
	// With this many processors, Go has one free for the clock during a burst of signalling.
	spareProcessors = 4
)

// takePrecedence gives the calling goroutine a thread that comes before all others of the process.
// Go's scheduler knows no priorities: on a single core, a burst of joins and the garbage collector
// would take turns of 10 ms with a long tick. It needs no privilege, and cannot be undone without.
func takePrecedence() {
	runtime.LockOSThread() // from now on, new threads are children of the others and as nice as they
	runtime.GOMAXPROCS(spareProcessors)
	own := unix.Gettid()
	priority, err := unix.Getpriority(unix.PRIO_PROCESS, own)
	if err != nil {
		return
	}
	nice := 20 - priority // as the system call reports it
	threads, _ := os.ReadDir("/proc/self/task")
	for _, thread := range threads {
		if id, err := strconv.Atoi(thread.Name()); err == nil && id != own {
			_ = unix.Setpriority(unix.PRIO_PROCESS, id, nice+yieldSteps) // it may have ended
		}
	}
}

// sleepInKernel is for the thread with precedence. A Go timer would be fired by one of the others,
// and not while the garbage collector keeps them busy.
func sleepInKernel(until time.Time) {
	for left := time.Until(until); left > 0; left = time.Until(until) {
		_ = unix.Nanosleep(new(unix.NsecToTimespec(int64(left))), nil) // a signal ends it early
	}
}
