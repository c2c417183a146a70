package media

import (
	"errors"
	"runtime"
	"sync/atomic"
	"time"
)

// ErrFull means that one more call would spoil those that are up.
var ErrFull = errors.New("the server is at its capacity")

// Shares of a frame's time.
const (
	fullShare = 0.80 // of CPU time: the rest is for signalling, and for those who start to talk
	// The cost of many cheap streams is the kernel's, and steady. They may fill more, less a few of them.
	steadyShare, spareStreams = 0.93, 20
	// Ticks that fill the frame count sooner, as long as most of that is their own work.
	crowdedShare, crowdedOwnShare = 0.95, 0.60
	// Ticks shorter than this are far from full, and not worth the system calls that time them.
	timedShare = 0.25
	// Under this, what delays a tick is more likely another program than this server's other work.
	notableShare = 0.05

	gaugeTicks = 12 // that the shares are smoothed over
)

// A gauge works out how many streams the clock can carry. It goes by the CPU time of the clock's own
// thread, which other programs do not add to. Only the clock calls its methods.
type gauge struct {
	wall, own, streams float64 // smoothed
	limit              atomic.Int64
}

// time runs a tick, and gives the time that passed and, if that may matter, the CPU time.
func (g *gauge) time(tick func()) (wall, own time.Duration) {
	began := time.Now()
	if g.wall < timedShare {
		tick()
		return time.Since(began), 0
	}
	runtime.LockOSThread()
	defer runtime.UnlockOSThread()
	before := threadTime()
	tick()
	return time.Since(began), threadTime() - before
}

func (g *gauge) note(wall, own time.Duration, streams int) {
	// One stall must not pass for lasting load.
	share := func(d time.Duration) float64 { return min(float64(d)/float64(frameTime), 2) }
	g.wall += (share(wall) - g.wall) / gaugeTicks
	g.own += (share(own) - g.own) / gaugeTicks
	g.streams += (float64(streams) - g.streams) / gaugeTicks
	switch {
	case g.own < timedShare:
		g.limit.Store(0)
	case g.wall > crowdedShare && g.own > crowdedOwnShare:
		g.limit.Store(1)
	default:
		// A count, and not a flag, also stops a burst of calls whose cost has yet to show.
		fit := g.streams / g.own
		g.limit.Store(int64(max(fit*fullShare, fit*steadyShare-spareStreams, 1)))
	}
}

// contended reports whether the clock suffers from sharing a core: its ticks are long, or one of some
// length began late.
func (g *gauge) contended(delay time.Duration) bool {
	return g.own > timedShare || g.wall > notableShare && delay > frameTime/4
}

func (g *gauge) reset() {
	g.wall, g.own, g.streams = 0, 0, 0
	g.limit.Store(0)
}

// Admit gives ErrFull if a new call should be refused. What belongs to a call that is up,
// such as its recording, opens its streams without asking.
func (e *Engine) Admit() error {
	e.mu.Lock()
	defer e.mu.Unlock()
	if limit := e.gauge.limit.Load(); limit > 0 && int64(len(e.streams)) >= limit {
		e.counters.add(callsRefused)
		return ErrFull
	}
	return nil
}
