package vcodec_test

import (
	"fmt"
	"os"
	"runtime"
	"runtime/debug"
	"sync"
	"testing"

	"github.com/focus/focus/internal/codec"
	"github.com/focus/focus/internal/testenv"
	"github.com/focus/focus/internal/vcodec"
)

// ownMiB is the resident memory that no file backs, less Go's garbage.
func ownMiB(t *testing.T) int {
	debug.FreeOSMemory()
	var size, resident, shared int
	if _, err := fmt.Sscan(string(must(os.ReadFile("/proc/self/statm"))), &size, &resident, &shared); err != nil {
		t.Fatal(err)
	}
	return (resident - shared) * os.Getpagesize() >> 20
}

func TestClosedCodecsGiveTheirMemoryBack(t *testing.T) {
	const threads, slack = 16, 10
	frame := pattern(t, 320, 180, 1)[0]
	before := ownMiB(t)
	// glibc adapts to the largest block that it has seen freed.
	must(vcodec.NewEncoder(vcodec.Config{Codec: codec.VP8, Width: 1920, Height: 1080, FPS: 30, Bitrate: 500_000})).Close()
	var opened, closed sync.WaitGroup
	release := make(chan struct{})
	for range threads {
		opened.Add(1)
		closed.Go(func() {
			runtime.LockOSThread() // each thread has an arena of its own
			defer runtime.UnlockOSThread()
			e := must(vcodec.NewEncoder(vcodec.Config{Codec: codec.VP8, Width: 320, Height: 180, FPS: 30, Bitrate: 500_000}))
			defer e.Close()
			d := must(vcodec.NewDecoder(codec.VP8))
			defer d.Close()
			must(d.Decode(must(e.Encode(frame, true)).Data))
			opened.Done()
			<-release
		})
	}
	opened.Wait()
	peak := ownMiB(t)
	close(release)
	closed.Wait()
	if peak < before+2*slack {
		t.Fatalf("open codecs took only %d MiB", peak-before)
	}
	defer func() { t.Logf("%d MiB before, %d at the peak, %d after", before, peak, ownMiB(t)) }()
	testenv.Eventually(t, "the memory is given back", func() bool { return ownMiB(t) <= before+slack })
}
