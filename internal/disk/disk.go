// Package disk watches the room and the speed of the disk that takes recordings, and says when
// they may start and when they must end.
package disk

import (
	"cmp"
	"errors"
	"fmt"
	"log/slog"
	"sync"
	"sync/atomic"
	"time"
)

const lookEvery = 500 * time.Millisecond

// State is how much room a disk has. The values are exported as a metric.
type State uint8

// The states, from best to worst.
const (
	Ample     State = iota
	Low             // worth a warning
	Reserved        // no recording may start
	Exhausted       // recordings must end, while their ends and their rows can still be written
)

// Errors whose text may be shown to a recording client.
var (
	ErrNearlyFull = errors.New("its disk is nearly full")
	ErrFull       = errors.New("its disk is full")
	ErrStalled    = errors.New("its disk does not answer")
)

// Options configures a Watcher.
type Options struct {
	Archive string // the folder that takes recordings
	Data    string // the folder of the database; it is only warned about
	// Reserve gives the bytes to keep free on a disk of some size.
	Reserve func(total uint64) uint64
	// Stalled tells for how long the disk has kept a write waiting. Recordings end after Timeout,
	// and none starts after a sixth of it.
	Stalled func() time.Duration
	Timeout time.Duration
	Measure func(dir string) (Space, error) // by default, the file system's own figures
	Log     *slog.Logger
}

// Watcher knows the state of the disk, and never makes a caller wait for it. A nil one sees no fault.
type Watcher struct {
	opts          Options
	archive, data atomic.Pointer[reading]
	refused       atomic.Uint64
	stop          chan struct{}
	running       sync.WaitGroup
}

type reading struct {
	Space
	reserve uint64
	state   State
	unknown bool
}

// Watch takes a first look, and keeps looking until Close.
func Watch(opts Options) *Watcher {
	opts.Log = cmp.Or(opts.Log, slog.New(slog.DiscardHandler))
	opts.Timeout = cmp.Or(opts.Timeout, 30*time.Second)
	if opts.Measure == nil {
		opts.Measure = Measure
	}
	w := &Watcher{opts: opts, stop: make(chan struct{})}
	w.archive.Store(&reading{})
	w.data.Store(&reading{})
	w.look()
	w.running.Go(func() {
		ticker := time.NewTicker(lookEvery)
		defer ticker.Stop()
		for slow := false; ; {
			select {
			case <-w.stop:
				return
			case <-ticker.C:
				slow = w.noteSpeed(slow)
				w.look()
			}
		}
	})
	return w
}

// Close stops watching.
func (w *Watcher) Close() {
	close(w.stop)
	w.running.Wait()
}

// Ready says why no recording may start now.
func (w *Watcher) Ready() error {
	if w == nil {
		return nil
	}
	switch err := w.Sustain(); {
	case err != nil:
		return err
	case w.archive.Load().state == Reserved:
		return ErrNearlyFull
	case w.Slow():
		return ErrStalled
	}
	return nil
}

// Admit is Ready for a recording that is about to start. It counts refusals.
func (w *Watcher) Admit() error {
	err := w.Ready()
	if err != nil {
		w.refused.Add(1)
	}
	return err
}

// Sustain says why running recordings must end.
func (w *Watcher) Sustain() error {
	switch {
	case w == nil:
	case w.archive.Load().state == Exhausted:
		return ErrFull
	case w.opts.Stalled() >= w.opts.Timeout:
		return ErrStalled
	}
	return nil
}

// Slow reports whether the disk is too far behind to be waited for.
func (w *Watcher) Slow() bool { return w != nil && w.opts.Stalled() >= w.opts.Timeout/6 }

// Counters reports the last look, and the recordings refused so far.
func (w *Watcher) Counters() map[string]uint64 {
	archive, data := w.archive.Load(), w.data.Load()
	return map[string]uint64{
		"disk_free_bytes": archive.Free, "disk_total_bytes": archive.Total, "disk_reserve_bytes": archive.reserve,
		"disk_state": uint64(archive.state), "data_disk_state": uint64(data.state),
		"disk_stalled_seconds": uint64(w.opts.Stalled() / time.Second), "recordings_refused": w.refused.Load(),
	}
}

func (w *Watcher) noteSpeed(wasSlow bool) (slow bool) {
	if slow = w.Slow(); slow && !wasSlow {
		w.opts.Log.Warn("the archive's disk is slow; recordings wait in memory, and new ones are refused", "folder", w.opts.Archive)
	} else if wasSlow && !slow {
		w.opts.Log.Info("the archive's disk keeps up again", "folder", w.opts.Archive)
	}
	return slow
}

func (w *Watcher) look() {
	log := w.opts.Log
	archive, was := w.read(w.opts.Archive, &w.archive)
	if archive.state != was {
		details := archive.details(w.opts.Archive)
		switch archive.state {
		case Ample:
			log.Info("the archive's disk has room again", details...)
		case Low:
			log.Warn("the archive's disk is running low", details...)
		case Reserved:
			log.Error("the archive's disk is below its reserve; new recordings are refused", details...)
		case Exhausted:
			log.Error("the archive's disk is full; running recordings are ended", details...)
		}
	}
	if data, was := w.read(w.opts.Data, &w.data); data.state > was && data.Device != archive.Device {
		log.Warn("the data folder's disk is running low", data.details(w.opts.Data)...)
	}
}

func (w *Watcher) read(dir string, slot *atomic.Pointer[reading]) (now *reading, was State) {
	last := slot.Load()
	now = &reading{}
	var err error
	if now.Space, err = w.opts.Measure(dir); err == nil {
		now.reserve = w.opts.Reserve(now.Total)
		now.state = now.judge(last.state)
	} else if now.unknown = true; !last.unknown {
		w.opts.Log.Warn("cannot tell how full the disk is; only a failed write ends a recording", "folder", dir, "error", err)
		last = now
	}
	slot.Store(now)
	return now, last.state
}

// judge asks a little more room of a disk that is getting better, so that its state does not flap.
func (r *reading) judge(was State) State {
	if r.Total == 0 { // some network file systems have no figures
		return Ample
	}
	below := func(state State, limit uint64) bool { return r.Free < limit || was >= state && r.Free < limit+limit/16 }
	switch {
	case below(Exhausted, r.reserve/8):
		return Exhausted
	case below(Reserved, r.reserve) || r.FewFiles:
		return Reserved
	case below(Low, max(2*r.reserve, r.Total/10)):
		return Low
	}
	return Ample
}

func (r *reading) details(dir string) []any {
	details := []any{"folder", dir, "free", mebibytes(r.Free), "reserve", mebibytes(r.reserve)}
	if r.FewFiles {
		details = append(details, "inodes", "nearly used up")
	}
	return details
}

func mebibytes(n uint64) string { return fmt.Sprintf("%.1fMiB", float64(n)/(1<<20)) }
