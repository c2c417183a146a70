// Package soak churns the focus binary for a long time, and then checks that it holds no more than
// before and that every recording is right. docs/reliability.md has the method.
package soak

import (
	"cmp"
	"fmt"
	"maps"
	"math/rand/v2"
	"os"
	"slices"
	"strconv"
	"strings"
	"sync"
	"testing"
	"time"

	"go.uber.org/goleak"

	"github.com/focus/focus/test/internal/rig"
)

type suite struct{ *testing.M }

func (s suite) Run() int { return rig.Main(s.M) }

func TestMain(m *testing.M) { goleak.VerifyTestMain(suite{m}) }

const (
	rooms        = 4
	longestWarm  = 2 * time.Minute
	shortestWarm = time.Minute
	// A shorter run may by chance leave out some kind of churn.
	thoroughRun = 10 * time.Minute
)

func TestSoak(t *testing.T) {
	if os.Getenv("SOAK_TIME") == "" {
		t.Skip("`make soak` runs it")
	}
	length, err := time.ParseDuration(os.Getenv("SOAK_TIME"))
	if err != nil || length <= 0 {
		t.Fatalf("SOAK_TIME is %q; want a time such as 30m", os.Getenv("SOAK_TIME"))
	}
	seed, err := strconv.ParseUint(cmp.Or(os.Getenv("SOAK_SEED"), "1"), 10, 64)
	if err != nil {
		t.Fatalf("SOAK_SEED is %q; want a whole number", os.Getenv("SOAK_SEED"))
	}
	// A damaged packet may name any address, so there must be no way out.
	rig.IsolatedAloud(t, os.Stdout, func() { soak(t, length, seed) })
}

func soak(t *testing.T, length time.Duration, seed uint64) {
	w, warm := newWorld(t, seed), min(max(length/5, shortestWarm), longestWarm)
	defer w.keepLogs()
	t.Logf("seed %d: %v of warm-up, then %v of churn", seed, warm, length)
	w.fillCaches()
	w.churn("warm-up", warm)
	baseline := w.rest()

	w.tally.reset()
	began, spent := time.Now(), w.cpu()
	w.churn("churn", length)
	t.Logf("the focus, the steady recorder and the driver used %.2f of a core", (w.cpu()-spent).Seconds()/time.Since(began).Seconds())
	t.Logf("the churn held:\n%s", w.tally)
	if length >= thoroughRun {
		w.wantEveryKind()
	}

	w.wantBaseline(baseline)
	w.audit()
	w.wantChecksToNotice(baseline)
}

// churn runs every actor for a time, and returns when all meetings have ended and all recorders are up.
func (w *world) churn(phase string, length time.Duration) {
	end := time.Now().Add(length)
	var actors sync.WaitGroup
	defer actors.Wait()
	repeat := func(name string, round func(*scope, *rand.Rand)) {
		actors.Go(func() {
			for n := 0; time.Now().Before(end); n++ {
				label := fmt.Sprint(phase, ", ", name, " ", n)
				if !within(w.t, label, func(s *scope) { round(s, w.dice(label)) }) {
					return
				}
			}
		})
	}
	for i := range rooms {
		repeat("room "+roomNumber(i)+", meeting", func(s *scope, dice *rand.Rand) { w.holdMeeting(s, dice, i, end) })
	}
	repeat("malformed SIP", w.sendBadSIP)
	repeat("stray media", w.sendStrayMedia)
	repeat("watcher", w.watch)
	repeat("playback", w.playBack)
	repeat("progress", func(*scope, *rand.Rand) {
		time.Sleep(min(time.Minute, time.Until(end)))
		w.progress(phase, time.Until(end))
	})
	w.killRecorders(w.dice(phase+", kills"), end)
}

func (w *world) wantEveryKind() {
	for _, kind := range slices.Concat(kindsOfCall(), []string{
		"holds", "rejoins", "phones vanished", "phones vanished on hold", "pauses", "stops", "recorders killed",
		"recordings in mode mixed", "recordings in mode separate", "recordings in mode both",
		"malformed SIP messages", "malformed RTP packets", "malformed RTCP packets", "events watched", "downloads",
	}) {
		if w.tally.get(kind) == 0 {
			w.t.Errorf("the churn held no %s", kind)
		}
	}
}

// A tally counts what was done.
type tally struct {
	mu     sync.Mutex
	counts map[string]int
}

func (t *tally) reset() {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.counts = map[string]int{}
}

func (t *tally) add(kind string, n int) {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.counts[kind] += n
}

func (t *tally) get(kind string) int {
	t.mu.Lock()
	defer t.mu.Unlock()
	return t.counts[kind]
}

func (t *tally) String() string {
	t.mu.Lock()
	defer t.mu.Unlock()
	var lines []string
	for _, kind := range slices.Sorted(maps.Keys(t.counts)) {
		lines = append(lines, fmt.Sprintf("%8d %s", t.counts[kind], kind))
	}
	return strings.Join(lines, "\n")
}
