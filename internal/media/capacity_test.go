package media

import (
	"errors"
	"testing"
	"time"
)

func TestCallsAreRefusedOnlyForTheClocksOwnWork(t *testing.T) {
	const ms = time.Millisecond
	for name, c := range map[string]struct {
		wall, own     time.Duration
		ticks, joined int
		full          bool
	}{
		"light load":                      {2 * ms, 2 * ms, 100, 0, false},
		"busy, with time to spare":        {14 * ms, 14 * ms, 100, 0, false},
		"past capacity":                   {17 * ms, 17 * ms, 100, 0, true},
		"other programs take the core":    {200 * ms, 8 * ms, 100, 0, false},
		"busy, and late for lack of time": {21 * ms, 13 * ms, 100, 0, true},
		"one stall":                       {2000 * ms, 2000 * ms, 1, 0, false},
		"a burst that fits":               {10 * ms, 10 * ms, 100, 5, false},
		"a burst that would not fit":      {10 * ms, 10 * ms, 100, 6, true},
	} {
		t.Run(name, func(t *testing.T) {
			r := newRig(t)
			const streams = 10
			for range streams + c.joined {
				must(r.engine.OpenStream(r.local))
			}
			for range c.ticks {
				r.engine.gauge.note(c.wall, c.own, streams)
			}
			if err := r.engine.Admit(); errors.Is(err, ErrFull) != c.full {
				t.Fatalf("Admit gives %v", err)
			}
			if c.full {
				r.wantCount("overload_refusals", 1)
			}
			for range 50 {
				r.engine.gauge.note(ms, ms, streams)
			}
			if err := r.engine.Admit(); err != nil {
				t.Errorf("a second after the load has gone: %v", err)
			}
		})
	}
}

func TestCheapStreamsMayFillMoreOfAFrameThanDearOnes(t *testing.T) {
	for _, c := range []struct {
		streams int
		room    bool
	}{{1000, true}, {100, false}} {
		var g gauge
		for range 200 {
			g.note(17500*time.Microsecond, 17500*time.Microsecond, c.streams)
		}
		if limit := g.limit.Load(); limit > int64(c.streams) != c.room {
			t.Errorf("%d streams in 17.5 ms give a limit of %d", c.streams, limit)
		}
	}
}

func TestWaitingIsNotTheClocksOwnTime(t *testing.T) {
	g := gauge{wall: 1}
	if wall, own := g.time(func() { <-time.After(50 * time.Millisecond) }); own > wall/2 {
		t.Errorf("a wait of %v counts as %v of work", wall, own)
	}
	spin := func() {
		for start, limit := threadTime(), time.Now().Add(5*time.Second); threadTime()-start < time.Millisecond && time.Now().Before(limit); {
			continue
		}
	}
	if _, own := g.time(spin); own < time.Millisecond {
		t.Errorf("a millisecond of work counts as %v", own)
	}
}

func TestOnlyABusyClockAsksForPrecedence(t *testing.T) {
	const ms = time.Millisecond
	for name, c := range map[string]struct {
		tick, delay time.Duration
		want        bool
	}{
		"a few callers, delayed":  {ms / 2, 30 * ms, false},
		"many callers, on time":   {3 * ms, ms, false},
		"many callers, delayed":   {3 * ms, 8 * ms, true},
		"long ticks, yet on time": {8 * ms, 0, true},
	} {
		var g gauge
		for range 100 {
			g.note(c.tick, c.tick, 10)
		}
		if got := g.contended(c.delay); got != c.want {
			t.Errorf("%s: got %v", name, got)
		}
	}
}
