package main

import (
	"strings"
	"testing"
)

func TestTargetsAreJudgedOnTheMedianOfValidRuns(t *testing.T) {
	run := func(callers, megabytes, delay float64, valid bool) result {
		return result{CallersPerCore: callers, Megabytes: megabytes, DelayMillis: delay, Valid: valid}
	}
	janus := []result{run(500, 130, 120, true)}
	for name, c := range map[string]struct {
		focus, janus []result
		met          bool
	}{
		"on the limits":       {[]result{run(1750, 55, 30, true)}, janus, true},
		"one slow run":        {[]result{run(100, 40, 9, true), run(1800, 40, 9, true), run(1900, 40, 9, true)}, janus, true},
		"fast only if broken": {[]result{run(900, 40, 9, true), run(5000, 40, 9, false), run(5000, 40, 9, false)}, janus, false},
		"no valid run":        {[]result{run(5000, 40, -1, false)}, janus, false},
		"too much memory":     {[]result{run(2000, 56, 9, true)}, janus, false},
		"too much delay":      {[]result{run(2000, 40, 31, true)}, janus, false},
		"far from the floor":  {[]result{run(1600, 40, 9, true)}, []result{run(400, 130, 120, true)}, false},
		"a broken peer":       {[]result{run(2000, 40, 9, true)}, []result{run(200, 130, -1, false)}, false},
	} {
		var printed strings.Builder
		met := report(&printed, []row{{load: loads()[0], results: map[string][]result{"focus": c.focus, "janus": c.janus, "floor": {run(2600, 9, -1, false)}}}})
		if met != c.met || strings.Contains(printed.String(), "MISSED") == c.met {
			t.Errorf("%s: met is %v:\n%s", name, met, &printed)
		}
	}
}
