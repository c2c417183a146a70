// Bench fills Focus, Janus and dialbench's floor with the same callers, one
// after the other on one core, and prints the comparison. Start it with test/bench/run.
package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"os"
	"os/exec"
	"os/signal"
	"runtime"
	"slices"
	"strconv"
	"strings"
	"syscall"
	"time"

	"github.com/focus/focus/internal/offer"
)

// A load is one shape of traffic.
type load struct {
	name                 string
	codec                string
	rooms, size, talkers int
	recorded             bool // by Focus; the others never record
	suite                offer.Strength
	target               target
}

// A target is what Focus must reach under a load.
type target struct{ timesJanus, floorShare, megabytes float64 }

const maxDelayMillis = 30

func loads() []load {
	return []load{
		{name: "g711-1x200", codec: "pcmu", rooms: 1, size: 200, talkers: 2, target: target{timesJanus: 3.5, floorShare: 0.65, megabytes: 55}},
		{name: "g711-40x5", codec: "pcmu", rooms: 40, size: 5, talkers: 1, target: target{timesJanus: 3.5, megabytes: 55}},
		{name: "g711-40x5-recorded", codec: "pcmu", rooms: 40, size: 5, talkers: 1, recorded: true, target: target{timesJanus: 2, megabytes: 80}},
		{name: "opus-1x50", codec: "opus", rooms: 1, size: 50, talkers: 2, target: target{timesJanus: 6, megabytes: 55}},
		{name: "opus-10x5", codec: "opus", rooms: 10, size: 5, talkers: 1, target: target{timesJanus: 3, megabytes: 55}},
	}
}

// A part is a measurement with a method and a table of its own.
type part struct {
	name string
	run  func(context.Context, options) error
}

func parts() []part {
	return []part{
		{"large", largeRoom}, {"cores", spreading}, {"recorder", recorderAlone}, {"export", export}, {"idle", idle},
		{"srtp", encryption}, {"overload", overload}, {"curve", curve}, {"speech", impair},
	}
}

type options struct {
	runs                   int
	warmup, window, speech time.Duration
	serverCore, loadCore   string
	chart                  string
}

func main() {
	var o options
	var all []string
	for _, l := range loads() {
		all = append(all, l.name)
	}
	for _, p := range parts() {
		all = append(all, p.name)
	}
	names := flag.String("loads", strings.Join(all, ","), "the loads to run, with commas between")
	flag.IntVar(&o.runs, "runs", 3, "runs of each server under each load; the median is shown")
	flag.DurationVar(&o.warmup, "warmup", 3*time.Second, "time that dialbench lets a server settle")
	flag.DurationVar(&o.window, "window", 10*time.Second, "time measured in each run")
	flag.DurationVar(&o.speech, "speech", time.Minute, "length of the speech sent through each bad network")
	flag.StringVar(&o.serverCore, "server-core", "0", "the core for the server")
	flag.StringVar(&o.loadCore, "load-core", "1", "the core for the callers")
	flag.StringVar(&o.chart, "chart", "bin/cost.svg", "where curve draws its chart")
	flag.Parse()

	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	err := run(ctx, o, strings.Split(*names, ","))
	stop()
	if err != nil {
		fmt.Fprintln(os.Stderr, "bench:", err)
		os.Exit(1)
	}
}

func run(ctx context.Context, o options, names []string) error {
	if runtime.GOOS != "linux" || runtime.NumCPU() < 2 || o.runs < 1 {
		return errors.New("this needs Linux, two cores and at least one run")
	}
	var rows []row
	var chosen []part
	for _, name := range names {
		if i := slices.IndexFunc(loads(), func(l load) bool { return l.name == name }); i >= 0 {
			rows = append(rows, row{load: loads()[i], results: map[string][]result{}})
		} else if i := slices.IndexFunc(parts(), func(p part) bool { return p.name == name }); i >= 0 {
			chosen = append(chosen, parts()[i])
		} else {
			return fmt.Errorf("there is no load %q; -h lists them", name)
		}
	}
	if len(rows) > 0 {
		chosen = slices.Insert(chosen, 0, part{"beside Janus", func(ctx context.Context, o options) error { return compare(ctx, o, rows) }})
	}
	// Some loads come from this process.
	if said, err := exec.CommandContext(ctx, "taskset", "-a", "-p", "-c", o.loadCore, strconv.Itoa(os.Getpid())).CombinedOutput(); err != nil {
		return fmt.Errorf("taskset: %w: %s", err, said)
	}
	fmt.Println(machine())
	var failures error
	for _, p := range chosen {
		fmt.Printf("\n## %s\n\n", p.name)
		if err := p.run(ctx, o); err != nil {
			failures = errors.Join(failures, fmt.Errorf("%s: %w", p.name, err))
		}
		if ctx.Err() != nil {
			break
		}
	}
	return failures
}

var errMissed = errors.New("a target was missed")

// spareRuns may be added for a server that has had invalid ones.
const spareRuns = 2

func compare(ctx context.Context, o options, rows []row) error {
	for i := range rows {
		r := &rows[i]
		// The servers take turns, so that a change in the machine's speed falls on all of them.
		for run := range o.runs + spareRuns {
			for _, s := range serversFor(r.load) {
				if run >= o.runs && (s.name == "floor" || summarise(r.results[s.name]).valid >= o.runs) {
					continue
				}
				got, err := r.measure(ctx, o, s)
				if err != nil {
					return fmt.Errorf("%s under %s: %w", s.name, r.load.name, err)
				}
				fmt.Fprintf(os.Stderr, "%s, run %d, %s: %+v\n", r.load.name, run+1, s.name, got)
				r.results[s.name] = append(r.results[s.name], got)
			}
		}
	}
	fmt.Printf("Medians of %d valid runs, of %v each.\n\n", o.runs, o.window)
	if !report(os.Stdout, rows) {
		return errMissed
	}
	return nil
}

func machine() string {
	model := runtime.GOARCH
	info, _ := os.ReadFile("/proc/cpuinfo") // the architecture will do without it
	for line := range strings.Lines(string(info)) {
		if key, value, _ := strings.Cut(line, ":"); strings.TrimSpace(key) == "model name" {
			model = strings.TrimSpace(value)
		}
	}
	return fmt.Sprintf("%s, %d cores, %s", model, runtime.NumCPU(), runtime.Version())
}
