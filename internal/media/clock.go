package media

import (
	"runtime"
	"time"

	"github.com/focus/focus/internal/prefetch"
)

const (
	frameTime       = 20 * time.Millisecond
	framesPerSecond = 50
	maxFrameSamples = 48000 / framesPerSecond

	// maxCatchUp is how many missed ticks are made up for. Older ones are skipped,
	// since a jitter buffer that is given more than this at once cuts the excess.
	maxCatchUp = 20
	// A bridge of largeBridge members is shared among cores; smaller ones go to a core each.
	largeBridge = 128
)

// A moment is one tick of the clock.
type moment struct {
	tick int64
	now  time.Time // when its work began
}

func (e *Engine) timeOf(tick int64) time.Time { return e.epoch.Add(time.Duration(tick) * frameTime) }
func (e *Engine) tickAt(t time.Time) int64    { return int64(t.Sub(e.epoch) / frameTime) }

// clock is the state of the goroutine that drives an engine.
type clock struct {
	engine *Engine
	crew   *crew
	at     moment
	timer  *time.Timer
	first  bool // its thread has precedence over the rest of the process

	streams        []*Stream
	bridges, small []*Bridge

	bridgeJob, streamJob job // bound once, since binding allocates
}

func newClock(e *Engine, helpers int) *clock {
	c := &clock{engine: e, crew: newCrew(&e.counters, helpers)}
	c.bridgeJob = job{grain: 1, do: func(sc *scratch, i int) { c.tickSmall(i, sc) }}
	c.streamJob = job{grain: 32, do: func(sc *scratch, i int) { c.streams[i].tickAlone(c.at, sc) }}
	return c
}

func (c *clock) run() {
	e := c.engine
	defer c.crew.dismiss()
	c.timer = time.NewTimer(0)
	defer c.timer.Stop()
	for next := int64(1); ; next++ {
		for !c.refresh() {
			e.gauge.reset()
			select {
			case <-e.wake:
				next = max(next, e.tickAt(time.Now())+1)
			case <-e.stop:
				return
			}
		}
		if !c.await(e.timeOf(next)) {
			return
		}
		now := time.Now()
		if !c.first && runtime.NumCPU() == 1 && e.gauge.contended(now.Sub(e.timeOf(next))) {
			takePrecedence()
			c.first = true
		}
		if behind := e.tickAt(now) - next; behind > 0 {
			skipped := max(behind-maxCatchUp, 0)
			next += skipped
			e.counters[ticksSkipped].Add(uint64(skipped))
			e.counters.add(ticksLate)
		}
		c.tick(moment{next, now})
	}
}

// await sleeps until a tick is due, and reports whether the engine still runs.
func (c *clock) await(due time.Time) bool {
	if c.first {
		sleepInKernel(due)
		select {
		case <-c.engine.stop:
			return false
		default:
			return true
		}
	}
	c.timer.Reset(time.Until(due))
	select {
	case <-c.timer.C:
		return true
	case <-c.engine.stop:
		return false
	}
}

// refresh takes note of streams and bridges that came or went, and reports whether there are any.
func (c *clock) refresh() bool {
	e := c.engine
	e.mu.Lock()
	defer e.mu.Unlock()
	if e.changed {
		clear(c.streams)
		clear(c.bridges)
		c.streams, c.bridges, e.changed = append(c.streams[:0], e.streams...), append(c.bridges[:0], e.bridges...), false
	}
	return len(c.streams)+len(c.bridges) > 0
}

func (c *clock) tick(at moment) {
	e := c.engine
	c.at = at
	took, own := e.gauge.time(c.work)
	e.gauge.note(took, own/instrumentation, len(c.streams))
	c.crew.resize(took)
	e.counters[busyMicroseconds].Add(uint64(took.Microseconds()))
	e.counters.add(ticks)
}

func (c *clock) tickSmall(i int, sc *scratch) {
	if i+1 < len(c.small) {
		prefetch.Of(c.small[i+1])
	}
	c.small[i].tick(c.at, sc, nil)
}

// work runs bridges before lone streams, so that a recorder on this engine gets their audio at once.
func (c *clock) work() {
	c.refresh()
	bridges := c.bridges
	if c.engine.halted != nil && c.engine.halted() {
		bridges = nil
	}
	for _, b := range bridges {
		if b.large.Load() {
			b.tick(c.at, c.crew.own, c.crew)
		} else {
			c.small = append(c.small, b)
		}
	}
	c.crew.run(c.bridgeJob, len(c.small))
	clear(c.small)
	c.small = c.small[:0]
	c.crew.run(c.streamJob, len(c.streams))
}
