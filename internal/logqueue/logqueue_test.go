package logqueue

import (
	"bytes"
	"fmt"
	"strings"
	"testing"
	"testing/synctest"
	"time"
)

// A hungFile takes nothing until it is released.
type hungFile struct {
	released chan struct{}
	text     bytes.Buffer
}

func (f *hungFile) Write(line []byte) (int, error) {
	<-f.released
	return f.text.Write(line)
}

func newQueue() (*Queue, *hungFile) {
	f := &hungFile{released: make(chan struct{})}
	return New(f, func(n uint64) []byte { return fmt.Appendf(nil, "%d dropped\n", n) }), f
}

func TestALineIsWrittenBeforeWriteReturns(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		q, f := newQueue()
		close(f.released)
		for _, line := range []string{"a\n", "", "b\n"} {
			fmt.Fprint(q, line)
		}
		if got := f.text.String(); got != "a\nb\n" {
			t.Errorf("the log has %q", got)
		}
	})
}

func TestAHungLogKeepsTheFirstLinesAndCountsTheRest(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		q, f := newQueue()
		began, want := time.Now(), ""
		for i := range 8 {
			line := fmt.Sprintln(i, strings.Repeat("x", maxQueued/4-3))
			if fmt.Fprint(q, line); i < 5 { // one is being written, and four wait
				want += line
			}
		}
		fmt.Fprintln(q, "short")
		q.Flush()
		if waited := time.Since(began); waited != patience+flushLimit || q.Dropped() != 4 {
			t.Errorf("it waited %v, and dropped %d", waited, q.Dropped())
		}
		close(f.released)
		q.Flush()
		fmt.Fprintln(q, "later")
		if got := f.text.String(); got != want+"4 dropped\nlater\n" {
			t.Errorf("the log has %d bytes, and ends in %q", len(got), got[max(len(got)-30, 0):])
		}
	})
}
