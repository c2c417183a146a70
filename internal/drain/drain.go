// Package drain takes a server out of service without cutting anyone off: it refuses new work,
// waits for what is running, and then says that the server may stop.
package drain

import (
	"cmp"
	"log/slog"
	"sync"
	"sync/atomic"
	"time"
)

const checkTime = 200 * time.Millisecond

// Load is what a drain waits for.
type Load struct {
	Meetings, Recordings int
	Calls                int // of other nodes' meetings, whose signalling needs this one
}

// Plan says how a drain ends.
type Plan struct {
	Stop    bool          // stop once nothing runs
	Timeout time.Duration // stop after this long whatever still runs; zero: never. It implies Stop
}

// Status is a drain at one moment.
type Status struct {
	Load
	Since    time.Time // zero while the server is in service
	Stop     bool
	Deadline time.Time
}

// Options configures a Drain.
type Options struct {
	Refuse func(bool) // turns the refusal of new meetings on or off
	Load   func() Load
	Log    *slog.Logger
}

// Drain is one server's state of service. It is safe for concurrent use.
type Drain struct {
	opts     Options
	active   atomic.Bool
	finished chan struct{}

	mu     sync.Mutex
	status Status
	timer  *time.Timer // runs only during a drain that will stop the server
	over   bool
}

// New returns a drain that has not begun.
func New(opts Options) *Drain {
	opts.Log = cmp.Or(opts.Log, slog.New(slog.DiscardHandler))
	return &Drain{opts: opts, finished: make(chan struct{})}
}

// Active reports whether new work is refused.
func (d *Drain) Active() bool { return d.active.Load() }

// Finished closes when the server should stop.
func (d *Drain) Finished() <-chan struct{} { return d.finished }

// Begin starts a drain, or gives the running one a new plan.
func (d *Drain) Begin(plan Plan) {
	d.mu.Lock()
	defer d.mu.Unlock()
	if d.over {
		return
	}
	now := time.Now()
	d.refuse(true)
	d.status = Status{Since: cmp.Or(d.status.Since, now), Stop: plan.Stop || plan.Timeout > 0}
	if plan.Timeout > 0 {
		d.status.Deadline = now.Add(plan.Timeout)
	}
	if d.status.Stop && d.timer == nil {
		d.timer = time.AfterFunc(checkTime, d.check)
	}
	load := d.opts.Load()
	d.opts.Log.Info("draining", "meetings", load.Meetings, "recordings", load.Recordings, "stop", d.status.Stop, "timeout", plan.Timeout)
}

// Cancel puts the server back in service. It reports false if the server is already stopping.
func (d *Drain) Cancel() bool {
	d.mu.Lock()
	defer d.mu.Unlock()
	if !d.over && d.Active() {
		d.status = Status{}
		d.refuse(false)
		d.opts.Log.Info("the drain was cancelled")
	}
	return !d.over
}

// Status tells how far the drain is.
func (d *Drain) Status() Status {
	d.mu.Lock()
	defer d.mu.Unlock()
	status := d.status
	status.Load = d.opts.Load()
	return status
}

// Close ends the waiting, for a server that stops for another reason.
func (d *Drain) Close() {
	d.mu.Lock()
	defer d.mu.Unlock()
	d.over = true
	if d.timer != nil {
		d.timer.Stop()
	}
}

func (d *Drain) refuse(on bool) {
	d.active.Store(on)
	d.opts.Refuse(on)
}

func (d *Drain) check() {
	d.mu.Lock()
	defer d.mu.Unlock()
	if d.over || !d.status.Stop {
		d.timer = nil
		return
	}
	switch load := d.opts.Load(); {
	case load == Load{}:
		d.opts.Log.Info("drained")
	case !d.status.Deadline.IsZero() && !time.Now().Before(d.status.Deadline):
		d.opts.Log.Warn("the drain's time is up", "meetings", load.Meetings, "recordings", load.Recordings)
	default:
		d.timer.Reset(checkTime)
		return
	}
	d.over = true
	close(d.finished)
}
