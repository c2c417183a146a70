package pgtest

import (
	"os"
	"path/filepath"
	"testing"
)

// The end of a thread would signal the programs that other tests have started from it.
func TestStoppingEndsNoThread(t *testing.T) {
	s := Start(t)
	threads, err := filepath.Glob("/proc/self/task/*")
	if len(threads) == 0 {
		t.Fatal("no threads are listed: ", err)
	}
	s.Stop(t)
	s.Resume(t)
	for _, thread := range threads {
		if _, err := os.Stat(thread); err != nil {
			t.Error(err)
		}
	}
}
