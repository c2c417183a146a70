package soak

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/focus/focus/test/internal/rig"
)

const (
	mebibyte = 1 << 20
	// SQLite's four connections each open the database and its log, and share an index.
	databaseFiles = 9
	// A webhook's connections are kept for 30 s after their last use.
	idleConnections = 45 * time.Second
)

// holdings is what a process holds.
type holdings struct {
	goroutines, descriptors, ports float64
	database                       float64 // descriptors, of a pool that grows to a fixed size
	heap, resident                 float64 // MiB
}

// A gauge is one of the holdings, and how much of it a process at rest may have beyond its baseline.
type gauge struct {
	name string
	read func(holdings) float64
	most func(baseline float64) float64
}

// The caches are full at both readings, but not of the same things, and Go returns free pages lazily.
var gauges = []gauge{
	{"goroutines", func(h holdings) float64 { return h.goroutines }, func(b float64) float64 { return b }},
	{"descriptors", func(h holdings) float64 { return h.descriptors }, func(b float64) float64 { return b }},
	{"database descriptors", func(h holdings) float64 { return h.database }, func(float64) float64 { return databaseFiles }},
	{"media ports", func(h holdings) float64 { return h.ports }, func(b float64) float64 { return b }},
	{"live heap, MiB", func(h holdings) float64 { return h.heap }, func(b float64) float64 { return b + 1.5 }},
	{"resident, MiB", func(h holdings) float64 { return h.resident }, func(b float64) float64 { return b + 8 }},
}

// beyond names the gauges that are past their tolerance.
func (h holdings) beyond(baseline holdings) (names []string) {
	for _, g := range gauges {
		if g.read(h) > g.most(g.read(baseline)) {
			names = append(names, g.name)
		}
	}
	return names
}

// mediaPorts asks the kernel which ports of an instance's range are bound.
func mediaPorts(t testing.TB, f *rig.Focus) (ports []int) {
	for _, name := range []string{"/proc/net/udp", "/proc/net/udp6"} {
		table, err := os.ReadFile(name)
		if err != nil && !strings.HasSuffix(name, "6") {
			t.Fatal(err)
		}
		for line := range strings.Lines(string(table)) {
			_, rest, _ := strings.Cut(line, ":")
			_, rest, _ = strings.Cut(rest, ":")
			var port int
			if _, err := fmt.Sscanf(rest, "%x", &port); err == nil && port >= f.RTPMin && port <= f.RTPMax {
				ports = append(ports, port)
			}
		}
	}
	slices.Sort(ports)
	return ports
}

// descriptors lists what a process has open.
func descriptors(t testing.TB, f *rig.Focus) (targets []string) {
	dir := fmt.Sprintf("/proc/%d/fd/", f.Pid())
	entries, err := os.ReadDir(dir)
	if err != nil {
		t.Fatal(err)
	}
	for _, entry := range entries {
		if target, err := os.Readlink(dir + entry.Name()); err == nil {
			targets = append(targets, target)
		}
	}
	return targets
}

// weigh takes the least of several readings, which leaves out what the readings themselves hold.
func weigh(s *scope, f *rig.Focus) holdings {
	// Requests make garbage, and so bring on the three collections that empty every sync.Pool.
	const cycles = "go_gc_cycles_total_gc_cycles_total"
	for until, end := f.Metrics()[cycles]+3, time.Now().Add(7*time.Minute); f.Metrics()[cycles] < until; {
		if time.Now().After(end) {
			s.Fatal("no garbage is collected")
		}
	}
	var least holdings
	for i := range 10 {
		time.Sleep(100 * time.Millisecond)
		open := descriptors(s, f)
		others := slices.DeleteFunc(slices.Clone(open), func(target string) bool {
			return slices.Contains([]string{"focus.db", "focus.db-wal", "focus.db-shm"}, filepath.Base(target))
		})
		m := f.Metrics()
		h := holdings{
			m["go_goroutines"], float64(len(others)), float64(len(mediaPorts(s, f))), float64(len(open) - len(others)),
			m["go_gc_heap_live_bytes"] / mebibyte, m["process_resident_memory_bytes"] / mebibyte,
		}
		if i == 0 {
			least = h
		}
		least = holdings{
			min(least.goroutines, h.goroutines), min(least.descriptors, h.descriptors), min(least.ports, h.ports),
			min(least.database, h.database), min(least.heap, h.heap), min(least.resident, h.resident),
		}
	}
	return least
}

// awaitIdle outwaits SIP's timers, and gives the counters that are still not zero.
func awaitIdle(f *rig.Focus) (left []string) {
	for end := time.Now().Add(90 * time.Second); ; time.Sleep(500 * time.Millisecond) {
		counters := f.Counters()
		left = nil
		for _, name := range []string{"calls", "sip_dialogs", "sip_transactions", "subscriptions", "rows_queued", "recovering"} {
			if n := counters[name]; n > 0 {
				left = append(left, fmt.Sprint(name, " ", n))
			}
		}
		if left == nil || time.Now().After(end) {
			return left
		}
	}
}

// rest brings every instance to the same idle state, and weighs it.
func (w *world) rest() map[string]holdings {
	all := map[string]holdings{}
	rested := within(w.t, "rest", func(s *scope) {
		for room := range rooms {
			w.direct(s, nil, room, time.Time{}).setPolicy(nil)
		}
		// It shows that all still work, and leaves the focus with a connection to each recorder.
		within(s, "last meeting", func(s *scope) {
			d := w.direct(s, w.dice("last meeting"), 1, time.Time{})
			d.open(rig.JSON{"auto": true, "strategy": "parallel", "recorders": instanceNames, "mode": "both", "indication": "none"})
			d.admitGuest()
			time.Sleep(6 * time.Second)
			d.close()
		})
		for _, name := range instanceNames {
			if left := awaitIdle(w.instances[name].For(s)); left != nil {
				w.t.Errorf("%s does not come to rest: %v", name, left)
			}
		}
		// The focus is last, since a scrape of it sends OPTIONS to the others.
		for _, name := range slices.Backward(instanceNames) {
			all[name] = weigh(s, w.instances[name].For(s))
		}
	})
	if !rested {
		w.t.FailNow()
	}
	return all
}

func (w *world) wantBaseline(baseline map[string]holdings) {
	after, table := w.rest(), fmt.Sprintf("%-12s%-22s%9s%9s%9s", "", "", "baseline", "after", "at most")
	for _, name := range instanceNames {
		// Only what a connection holds is read again. Memory is judged by its first reading.
		h, was := after[name], baseline[name]
		for end := time.Now().Add(idleConnections); (h.goroutines > was.goroutines || h.descriptors > was.descriptors) && time.Now().Before(end); {
			within(w.t, "rest", func(s *scope) {
				again := weigh(s, w.instances[name].For(s))
				h.goroutines, h.descriptors = again.goroutines, again.descriptors
			})
		}
		after[name] = h
		for _, g := range gauges {
			before := g.read(baseline[name])
			table += fmt.Sprintf("\n%-12s%-22s%9.4g%9.4g%9.4g", name, g.name, before, g.read(after[name]), g.most(before))
		}
		if over := after[name].beyond(baseline[name]); over != nil {
			connections, _ := exec.CommandContext(w.t.Context(), "ss", "-tnpe").CombinedOutput() // only to help the reader
			w.t.Errorf("%s is not back at its baseline in %q; it has open %q\n%s", name, over, descriptors(w.t, w.instances[name]), connections)
		}
	}
	w.t.Logf("at rest:\n%s", table)
}
