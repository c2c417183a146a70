package soak

import (
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/focus/focus/test/internal/audio"
	"github.com/focus/focus/test/internal/rig"
)

// These tests show that each of the soak's rules takes what is right and refuses what is wrong.

func second(n float64) time.Time {
	return time.Unix(1e9, 0).Add(time.Duration(n * float64(time.Second)))
}

func around(n float64) window { return window{second(n - 0.05), second(n + 0.05)} }

func wantFault(t *testing.T, name string, faults []string, want string) {
	t.Helper()
	if got := strings.Join(faults, "\n"); (got == "") != (want == "") || !strings.Contains(got, want) {
		t.Errorf("%s: got %q, want %q", name, got, want)
	}
}

func TestTheAttendanceRule(t *testing.T) {
	visits := []*visit{
		{"host", "host", around(0), around(60)}, {"early", "early", around(1), around(5)},
		{"guest", "guest", around(20), around(30)}, {"late", "late", around(50), around(55)},
	}
	stay := func(name string, joined, left float64) rig.Person {
		return rig.Person{AOR: name, Name: name, Intervals: []struct{ Joined, Left time.Time }{{second(joined), second(left)}}}
	}
	host, guest := stay("host", 0, 40), stay("guest", 20, 30)
	renamed, open := guest, stay("guest", 20, 30)
	renamed.Name, open.Intervals[0].Left = "other", time.Time{}
	for name, c := range map[string]struct {
		people []rig.Person
		want   string
	}{
		"right":              {[]rig.Person{host, guest}, ""},
		"one missing":        {[]rig.Person{host}, "guest is missing"},
		"one twice":          {[]rig.Person{host, guest, guest}, "listed twice"},
		"a stranger":         {[]rig.Person{host, guest, stay("other", 20, 30)}, "other did not join"},
		"no stay":            {[]rig.Person{host, guest, {AOR: "early"}}, "no stay"},
		"another name":       {[]rig.Person{host, renamed}, "is named"},
		"gone before":        {[]rig.Person{host, guest, stay("early", 1, 5)}, "early is listed"},
		"come after":         {[]rig.Person{host, guest, stay("late", 50, 55)}, "late is listed"},
		"a wrong join":       {[]rig.Person{host, stay("guest", 20.1, 30)}, "guest did not join"},
		"a wrong leave":      {[]rig.Person{host, stay("guest", 20, 29.9)}, "the stay ends"},
		"a missed leave":     {[]rig.Person{host, stay("guest", 20, 40)}, "the stay ends"},
		"never closed":       {[]rig.Person{host, open}, "the stay ends"},
		"told after the end": {[]rig.Person{stay("host", 0, 60), guest}, "the stay ends"},
	} {
		wantFault(t, name, span{around(10), around(40), second(40)}.attendance(visits, c.people), c.want)
	}
}

func TestTheCourseRule(t *testing.T) {
	o := &order{recorders: []string{mortalUDP, steady}, mode: "both", started: around(0), ended: around(90), pauses: []pause{{around(50), around(60)}}}
	for name, c := range map[string]struct {
		change func(*record, *[]recording)
		want   string
	}{
		"right":         {func(*record, *[]recording) {}, ""},
		"none":          {func(_ *record, c *[]recording) { *c = nil }, "no recording"},
		"no kill":       {func(r *record, _ *[]recording) { r.outages = nil }, "not killed"},
		"no failover":   {func(_ *record, c *[]recording) { *c = (*c)[:1] }, "took over"},
		"a late start":  {func(_ *record, c *[]recording) { (*c)[0].Started = second(1) }, "was started"},
		"a hole":        {func(_ *record, c *[]recording) { (*c)[1].Started = second(36) }, "starts after"},
		"an early end":  {func(_ *record, c *[]recording) { (*c)[1].Ended = second(89) }, "was stopped"},
		"another mode":  {func(_ *record, c *[]recording) { (*c)[1].Mode = "mixed" }, "want mode"},
		"no pause":      {func(_ *record, c *[]recording) { (*c)[1].Gaps = nil }, "lacks the pause"},
		"a short pause": {func(_ *record, c *[]recording) { (*c)[1].Gaps[0].To = second(59) }, "lacks the pause"},
		"a long pause":  {func(_ *record, c *[]recording) { (*c)[1].Gaps[0].To = second(61) }, "nobody asked"},
	} {
		rec := &record{outages: []outage{{mortalUDP, around(30), second(40)}}}
		chain := []recording{
			{Recording: rig.Recording{ID: "a", State: "interrupted", Recorder: mortalUDP, Mode: "both"}, Started: second(0), Ended: second(35)},
			{Recording: rig.Recording{ID: "b", PreviousID: "a", State: "complete", Recorder: steady, Mode: "both"}, Started: second(35), Ended: second(90)},
		}
		chain[1].Gaps = []rig.Gap{{From: second(50), To: second(60), Reason: "paused"}}
		c.change(rec, &chain)
		wantFault(t, name, rec.course(o, chain), c.want)
	}
}

func TestTheSoundRule(t *testing.T) {
	s, o := span{start: around(0), end: around(16)}, &order{pauses: []pause{{around(5), around(9)}}}
	tone := func(seconds time.Duration, hz ...float64) audio.Sound {
		return audio.Tone(time.Second, hz...).At(8000).Then(slices.Repeat([]audio.Sound{audio.Tone(time.Second, hz...).At(8000)}, int(seconds-1))...)
	}
	wantFault(t, "right", s.sound(o, 0, tone(12, hostHz(0))), "")
	wantFault(t, "silence", s.sound(o, 0, tone(12)), "the host is heard for 0s")
	wantFault(t, "heard in the pause", s.sound(o, 0, tone(16, hostHz(0))), "the host is heard for 15")
	wantFault(t, "another room", s.sound(o, 0, tone(12, hostHz(0), hostHz(1))), "room 102")
}

func TestEachGaugeHasALimit(t *testing.T) {
	baseline := holdings{goroutines: 30, descriptors: 15, ports: 1, database: 5, heap: 5, resident: 60}
	for want, leak := range map[string]func(*holdings){
		"":                     func(h *holdings) { h.database, h.heap, h.resident = databaseFiles, 5.5, 65 },
		"goroutines":           func(h *holdings) { h.goroutines++ },
		"descriptors":          func(h *holdings) { h.descriptors++ },
		"media ports":          func(h *holdings) { h.ports++ },
		"database descriptors": func(h *holdings) { h.database = databaseFiles + 1 },
		"live heap, MiB":       func(h *holdings) { h.heap += 2 },
		"resident, MiB":        func(h *holdings) { h.resident += 9 },
	} {
		after := baseline
		leak(&after)
		if got := strings.Join(after.beyond(baseline), " and "); got != want {
			t.Errorf("%+v is beyond the baseline in %q, want %q", after, got, want)
		}
	}
}
