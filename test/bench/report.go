package main

import (
	"fmt"
	"io"
	"slices"
)

// A row is every run under one load.
type row struct {
	load      load
	results   map[string][]result // by server
	lightened bool                // Janus's results are for load.lighter
}

// A summary is the medians of a server's valid runs or, if none was valid, of all.
type summary struct {
	result
	valid, runs int
}

func summarise(runs []result) summary {
	counted := slices.DeleteFunc(slices.Clone(runs), func(r result) bool { return !r.Valid })
	s := summary{valid: len(counted), runs: len(runs)}
	if len(counted) == 0 {
		counted = runs
	}
	median := func(of func(result) float64) float64 {
		var values []float64
		for _, r := range counted {
			values = append(values, of(r))
		}
		if len(values) == 0 {
			return 0
		}
		slices.Sort(values)
		return (values[len(values)/2] + values[(len(values)-1)/2]) / 2
	}
	s.CallersPerCore = median(func(r result) float64 { return r.CallersPerCore })
	s.Megabytes = median(func(r result) float64 { return r.Megabytes })
	s.DelayMillis = median(func(r result) float64 { return r.DelayMillis })
	return s
}

func (s summary) String() string {
	text := fmt.Sprintf("%.0f / %.0f / %.0f", s.CallersPerCore, s.Megabytes, s.DelayMillis)
	if s.valid < s.runs {
		text += fmt.Sprintf(" (%d of %d valid)", s.valid, s.runs)
	}
	return text
}

// report prints a Markdown table and the targets, and tells whether all is well.
func report(w io.Writer, rows []row) bool {
	ok, verdicts := true, ""
	table := "Callers per core / MB / delay in ms.\n\n| Load | Focus | Janus | Floor | Focus ÷ Janus | Focus ÷ floor |\n|---|---|---|---|---|---|\n"
	for _, r := range rows {
		focus, janus, floor := summarise(r.results["focus"]), summarise(r.results["janus"]), summarise(r.results["floor"])
		times, floorCost, floorShare := focus.CallersPerCore/janus.CallersPerCore, "", ""
		if floor.runs > 0 {
			floorCost = fmt.Sprintf("%.0f", floor.CallersPerCore)
			floorShare = fmt.Sprintf("%.0f%%", 100*focus.CallersPerCore/floor.CallersPerCore)
		}
		peer := janus.String()
		if l := r.load.lighter(); r.lightened {
			peer += fmt.Sprintf(", with %d × %d: the whole load fills its core", l.rooms, l.size)
		}
		table += fmt.Sprintf("| %s | %v | %s | %s | %.1f | %s |\n", r.load.name, focus, peer, floorCost, times, floorShare)
		ok = ok && focus.valid > 0

		judge := func(met bool, what string, got, limit float64) {
			verdict := "met"
			if !met || focus.valid == 0 {
				verdict, ok = "MISSED", false
			}
			verdicts += fmt.Sprintf("%s: %s: %.2f %s %v\n", r.load.name, verdict, got, what, limit)
		}
		t := r.load.target
		judge(times >= t.timesJanus && janus.valid > 0, "times the callers per core of a valid run of Janus; at least", times, t.timesJanus)
		if share := focus.CallersPerCore / floor.CallersPerCore; t.floorShare > 0 {
			judge(share >= t.floorShare && floor.runs > 0, "of the floor's; at least", share, t.floorShare)
		}
		judge(focus.Megabytes <= t.megabytes, "MB; at most", focus.Megabytes, t.megabytes)
		judge(focus.DelayMillis <= maxDelayMillis, "ms of delay; at most", focus.DelayMillis, maxDelayMillis)
	}
	_, err := fmt.Fprintf(w, "%s\n%s", table, verdicts)
	return ok && err == nil
}
