// Package media carries audio: RTP streams, the bridges that mix them, and the
// taps that feed recorders.
//
// One clock does all the work. Every 20 ms it reads each socket, mixes each
// bridge and sends, so no caller or packet has a goroutine, timer or wake-up of
// its own. All methods are safe from any goroutine. Locks are taken in the order
// bridge, stream, engine, and nothing slow happens under any of them.
package media

import (
	"cmp"
	"errors"
	"fmt"
	"log/slog"
	"net/netip"
	"runtime"
	"runtime/debug"
	"slices"
	"sync"
	"time"
)

// Errors to test with errors.Is.
var (
	ErrNoPort = errors.New("no free RTP port")
	ErrClosed = errors.New("media is closed")
)

// Options configure an Engine.
type Options struct {
	// PortMin and PortMax bound the ports of streams, each of which takes an even
	// port and the next. With both 0, they are 20000 and 29999.
	PortMin, PortMax int
	// DSCP marks the packets of every stream (RFC 2474): 0 to 63, where 0 is no mark.
	DSCP int
	// PublicIP, if set, is where the ports are reached from beyond a NAT.
	PublicIP netip.Addr
	// Halted, if set, is asked on every tick. While it gives true, no bridge mixes or sends.
	Halted func() bool
	Log    *slog.Logger
}

// An Engine owns the media clock and every stream and bridge on it.
type Engine struct {
	log      *slog.Logger
	epoch    time.Time // of tick 0
	dscp     int
	halted   func() bool
	ports    portRange
	counters counters
	gauge    gauge
	scratch  sync.Pool // of *scratch, for work off the clock

	wake, stop chan struct{}
	running    sync.WaitGroup
	callbacks  sync.WaitGroup

	mu      sync.Mutex
	streams []*Stream
	bridges []*Bridge // those with members or taps
	changed bool
	closed  bool // to new streams and bridges
	quiet   bool // Close is waiting for the last callbacks
}

// NewEngine starts an engine. It sleeps until it has a stream or a tap.
func NewEngine(o Options) (*Engine, error) {
	e, err := newEngine(o)
	if err != nil {
		return nil, err
	}
	c := newClock(e, runtime.GOMAXPROCS(0)-1)
	e.running.Go(c.run)
	return e, nil
}

func newEngine(o Options) (*Engine, error) {
	if o.PortMin == 0 && o.PortMax == 0 {
		o.PortMin, o.PortMax = 20000, 29999
	}
	if o.DSCP < 0 || o.DSCP > 63 {
		return nil, fmt.Errorf("DSCP %d: it must lie in 0-63", o.DSCP)
	}
	e := &Engine{
		log: cmp.Or(o.Log, slog.New(slog.DiscardHandler)), epoch: time.Now(), dscp: o.DSCP, halted: o.Halted,
		wake: make(chan struct{}, 1), stop: make(chan struct{}),
	}
	e.ports.public = o.PublicIP
	e.scratch.New = func() any { return newScratch() }
	return e, e.ports.init(o.PortMin, o.PortMax)
}

// Close stops the clock, closes what is still open and waits for callbacks.
func (e *Engine) Close() {
	e.mu.Lock()
	first := !e.closed
	e.closed = true
	streams, bridges := slices.Clone(e.streams), slices.Clone(e.bridges)
	e.mu.Unlock()
	if !first {
		return
	}
	close(e.stop)
	e.running.Wait()
	for _, b := range bridges {
		b.abandon()
	}
	for _, s := range streams {
		s.Close()
	}
	e.mu.Lock()
	e.quiet = true
	e.mu.Unlock()
	e.callbacks.Wait()
}

// enrol puts a stream or bridge on the clock. It is false once the engine is closed.
func enrol[T comparable](e *Engine, list *[]T, item T) bool {
	e.mu.Lock()
	defer e.mu.Unlock()
	if e.closed {
		return false
	}
	*list, e.changed = append(*list, item), true
	select {
	case e.wake <- struct{}{}:
	default:
	}
	return true
}

func withdraw[T comparable](e *Engine, list *[]T, item T) {
	e.mu.Lock()
	defer e.mu.Unlock()
	*list, e.changed = without(*list, item), true
}

func without[T comparable](list []T, item T) []T {
	if i := slices.Index(list, item); i >= 0 {
		return slices.Delete(list, i, i+1)
	}
	return list
}

// offClock runs f where it may be slow and may call back into the engine.
func (e *Engine) offClock(f func()) {
	e.mu.Lock()
	defer e.mu.Unlock()
	if e.quiet {
		go f()
		return
	}
	e.callbacks.Go(f)
}

// fault reports a recovered panic.
func (e *Engine) fault(where string, cause any, tell func(error)) {
	e.counters.add(faults)
	err, stack := fmt.Errorf("media fault in %s: %v", where, cause), debug.Stack()
	e.offClock(func() {
		e.log.Error("media fault", "error", err, "stack", string(stack))
		if tell != nil {
			tell(err)
		}
	})
}
