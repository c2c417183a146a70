package main

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"syscall"
	"time"
)

// A result is what dialbench prints for one run.
type result struct {
	CallersPerCore float64 `json:"callers_per_core"`
	CorePercent    float64 `json:"core_percent"`
	Megabytes      float64 `json:"rss_mb"`
	DelayMillis    float64 `json:"delay_ms"`
	Delivered      float64 `json:"delivered"`
	Late           float64 `json:"late"`
	Valid          bool    `json:"valid"`
}

// withServer starts a fresh server, uses it, and stops it.
func withServer(ctx context.Context, o options, s server, l load, use func(p plan, pid int) error) (err error) {
	dir, err := os.MkdirTemp("", "focus-bench-")
	if err != nil {
		return err
	}
	defer os.RemoveAll(dir)
	plan, err := s.plan(dir, l)
	if err != nil {
		return err
	}
	log, err := os.Create(filepath.Join(dir, "log"))
	if err != nil {
		return err
	}
	defer log.Close()

	running, stop := context.WithCancel(ctx)
	defer stop()
	process := pinned(running, o.serverCore, plan.command...)
	process.Env = append(os.Environ(), append(plan.env, "TMPDIR="+dir)...)
	process.Stdout, process.Stderr = log, log
	if err := process.Start(); err != nil {
		return err
	}
	defer func() {
		stop()
		_ = process.Wait() // it ends by our signal
		if said, _ := os.ReadFile(log.Name()); err != nil && !errors.Is(err, errMissed) {
			err = fmt.Errorf("%w\nthe server's last words:\n%s", err, said[max(0, len(said)-2000):])
		}
	}()
	if err := plan.prepare(ctx); err != nil {
		return err
	}
	return use(plan, process.Process.Pid)
}

func measure(ctx context.Context, o options, s server, l load) (r result, err error) {
	err = withServer(ctx, o, s, l, func(p plan, pid int) (err error) {
		r, err = dial(ctx, o, l, p, pid)
		return err
	})
	return r, err
}

func dial(ctx context.Context, o options, l load, plan plan, pid int) (r result, err error) {
	callers := pinned(ctx, o.loadCore, "bin/dialbench", plan.flag, plan.address, "-pid", strconv.Itoa(pid),
		"-codec", l.codec, "-rooms", strconv.Itoa(l.rooms), "-size", strconv.Itoa(l.size),
		"-talkers", strconv.Itoa(l.talkers), "-warmup", o.warmup.String(), "-window", o.window.String())
	callers.Stderr = os.Stderr
	printed, failure := callers.Output() // an invalid run exits with 1 but still has figures
	if err := json.Unmarshal(printed, &r); err != nil {
		return r, fmt.Errorf("dialbench gave no figures: %w", errors.Join(failure, ctx.Err()))
	}
	if plan.check != nil {
		err = plan.check(ctx)
	}
	return r, err
}

func pinned(ctx context.Context, core string, command ...string) *exec.Cmd {
	c := exec.CommandContext(ctx, "taskset", append([]string{"-c", core}, command...)...)
	c.Cancel = func() error { return c.Process.Signal(syscall.SIGTERM) }
	c.WaitDelay = 10 * time.Second
	return c
}

// await retries until a server is ready.
func await(ctx context.Context, ready func() error) error {
	ctx, cancel := context.WithTimeout(ctx, 20*time.Second)
	defer cancel()
	for {
		err := ready()
		if err == nil {
			return nil
		}
		select {
		case <-ctx.Done():
			return fmt.Errorf("gave up waiting: %w", err)
		case <-time.After(50 * time.Millisecond):
		}
	}
}

// fullCore is the share of a core, in percent, from which an invalid run is put down to a lack of time.
const fullCore = 85

// measure runs one server under the row's load. If that is more than Janus can carry on one core, it has no
// valid run to compare with, so it gets a lighter load of the same shape from then on.
func (r *row) measure(ctx context.Context, o options, s server) (result, error) {
	if s.name != "janus" {
		return measure(ctx, o, s, r.load)
	}
	if !r.lightened {
		got, err := measure(ctx, o, s, r.load)
		if err != nil || got.Valid || got.CorePercent < fullCore {
			return got, err
		}
		r.lightened, r.results[s.name] = true, nil
	}
	return measure(ctx, o, s, r.load.lighter())
}

// lighter has three fifths of the callers.
func (l load) lighter() load {
	if l.rooms > 1 {
		l.rooms = l.rooms * 3 / 5
	} else {
		l.size = l.size * 3 / 5
	}
	return l
}
