package disk

import (
	"errors"
	"log/slog"
	"strings"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"
)

func TestStatesComeEarlyAndGoLate(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var space atomic.Pointer[Space]
		var stalled atomic.Int64
		var log strings.Builder
		space.Store(&Space{Free: 50_000, Total: 100_000})
		w := Watch(Options{
			Reserve: func(uint64) uint64 { return 1600 }, Timeout: 30 * time.Second, Log: slog.New(slog.NewTextHandler(&log, nil)),
			Stalled: func() time.Duration { return time.Duration(stalled.Load()) },
			Measure: func(string) (Space, error) { return *space.Load(), nil },
		})
		for _, step := range []struct {
			free           uint64
			fewFiles       bool
			stalled        time.Duration
			state          State
			admit, sustain error
		}{
			{free: 10_000, state: Ample},
			{free: 9_999, state: Low},
			{free: 1_600, state: Low},
			{free: 1_599, state: Reserved, admit: ErrNearlyFull},
			{free: 199, state: Exhausted, admit: ErrFull, sustain: ErrFull},
			{free: 205, state: Exhausted, admit: ErrFull, sustain: ErrFull},
			{free: 1_650, state: Reserved, admit: ErrNearlyFull},
			{free: 1_700, state: Low},
			{free: 50_000, fewFiles: true, state: Reserved, admit: ErrNearlyFull},
			{free: 50_000, stalled: 4 * time.Second},
			{free: 50_000, stalled: 5 * time.Second, admit: ErrStalled},
			{free: 50_000, stalled: 30 * time.Second, admit: ErrStalled, sustain: ErrStalled},
			{free: 50_000},
		} {
			space.Store(&Space{Free: step.free, Total: 100_000, FewFiles: step.fewFiles})
			stalled.Store(int64(step.stalled))
			time.Sleep(3 * lookEvery)
			if c := w.Counters(); State(c["disk_state"]) != step.state || !errors.Is(w.Admit(), step.admit) || !errors.Is(w.Sustain(), step.sustain) {
				t.Errorf("%+v: %v, %v, %v", step, c, w.Ready(), w.Sustain())
			}
		}
		w.Close()
		if n := w.Counters()["recordings_refused"]; n != 7 {
			t.Errorf("%d refusals were counted", n)
		}
		for text, want := range map[string]int{"running low": 2, "below its reserve": 3, "is full": 1, "is slow": 1, "keeps up again": 1} {
			if got := strings.Count(log.String(), text); got != want {
				t.Errorf("%q was logged %d times:\n%s", text, got, &log)
			}
		}
	})
}

func TestADiskWithoutFiguresRefusesNothing(t *testing.T) {
	var log strings.Builder
	w := Watch(Options{
		Archive: t.TempDir() + "/gone", Data: t.TempDir(), Reserve: func(uint64) uint64 { return 1 << 60 },
		Stalled: func() time.Duration { return 0 }, Timeout: time.Minute, Log: slog.New(slog.NewTextHandler(&log, nil)),
	})
	w.Close()
	if w.Ready() != nil || !strings.Contains(log.String(), "cannot tell") || !strings.Contains(log.String(), "data folder's disk") {
		t.Errorf("%v:\n%s", w.Ready(), &log)
	}
}
