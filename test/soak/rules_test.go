package soak

import (
	"fmt"
	"slices"
	"time"

	"github.com/focus/focus/test/internal/audio"
	"github.com/focus/focus/test/internal/rig"
)

// A span is the part of a meeting that one recording covers.
type span struct {
	start, end window
	closed     time.Time // the recording's own end, at which stays that outlast it are closed
}

// spanOf goes by the driver's times. Only the moment of a failover is taken from the recording,
// and course checks that.
func (rec *record) spanOf(o *order, r recording) span {
	s := span{start: o.started, end: o.ended}
	if r.PreviousID != "" {
		s.start.to = r.Started.Add(grain)
		if r.Started.After(o.started.to) { // audio that waited for it may be older
			s.start.from = r.Started.Add(-discovery)
		}
	}
	if kill, found := rec.outageIn(r.Recorder, r.Started.Add(-discovery), r.Ended); found && r.State != "complete" {
		if kill.back.Before(r.Started) { // a later one is as likely to blame, but this one asks less
			kill.killed.to = r.Ended
		}
		s.end.from = earlier(kill.killed.from.Add(-unstored), o.ended.from)
		s.end.to = earlier(kill.killed.to, o.ended.to)
	}
	return s
}

func earlier(a, b time.Time) time.Time {
	if a.Before(b) {
		return a
	}
	return b
}

// course says what is wrong with the run of recordings that answers an order.
func (rec *record) course(o *order, chain []recording) (faults []string) {
	fault := func(r recording, format string, args ...any) {
		faults = append(faults, fmt.Sprintf(format, args...)+fmt.Sprintf(": %+v", r))
	}
	if len(chain) == 0 {
		return []string{"there is no recording"}
	}
	for i, r := range chain {
		kill, killed := rec.outageIn(r.Recorder, r.Started.Add(-discovery), r.Ended)
		switch last := i == len(chain)-1; {
		case r.Mode != o.mode || !slices.Contains(o.recorders, r.Recorder):
			fault(r, "want mode %s at one of %v", o.mode, o.recorders)
		case i == 0 && !o.started.holds(r.Started):
			fault(r, "it was started from %v", o.started)
		case i > 0 && r.Started.After(chain[i-1].Ended) && !o.fragile():
			fault(r, "it starts after %s, where the one before ends", clock(chain[i-1].Ended))
		case r.State == "complete" && !last:
			fault(r, "another follows it")
		case r.State == "complete" && !o.ended.holds(r.Ended) && !r.Ended.Equal(r.Started):
			fault(r, "it was stopped from %v", o.ended)
		case r.State == "complete":
		case !killed:
			fault(r, "its recorder was not killed")
		case last && !o.fragile() && r.Ended.Before(o.ended.from.Add(-grain)):
			fault(r, "no recorder took over after the kill at %s", clock(kill.killed.from))
		}
		faults = append(faults, o.pauseFaults(rec.spanOf(o, r), r)...)
	}
	return faults
}

// pauseFaults compares a recording's gaps with the pauses that were asked for.
func (o *order) pauseFaults(s span, r recording) (faults []string) {
	gaps := slices.DeleteFunc(slices.Clone(r.Gaps), func(g rig.Gap) bool { return g.Reason != "paused" })
	for _, p := range o.pauses {
		listed := func(g rig.Gap) bool {
			return p.began.holds(g.From) && !g.To.Before(earlier(p.ended.from, s.end.from).Add(-grain))
		}
		if s.start.before(p.began) && p.began.before(s.end) && !slices.ContainsFunc(gaps, listed) {
			faults = append(faults, fmt.Sprintf("%s lacks the pause from %v until %v: %+v", r.ID, p.began, p.ended, r.Gaps))
		}
	}
	for _, g := range gaps {
		asked := func(p pause) bool {
			whole := window{p.began.from, p.ended.to}
			return whole.holds(g.From) && whole.holds(g.To) || p.ended == o.ended && !g.From.Before(p.began.from.Add(-grain))
		}
		if !slices.ContainsFunc(o.pauses, asked) {
			faults = append(faults, fmt.Sprintf("%s has a pause that nobody asked for: %v", r.ID, window{g.From, g.To}))
		}
	}
	return faults
}

// attendance says how a list of people differs from the visits that the span must and may hold.
func (s span) attendance(visits []*visit, people []rig.Person) (faults []string) {
	listed := map[*visit]bool{}
	for _, p := range people {
		if len(p.Intervals) == 0 {
			faults = append(faults, p.AOR+" is listed with no stay")
		}
		for _, stay := range p.Intervals {
			i := slices.IndexFunc(visits, func(v *visit) bool { return v.aor == p.AOR && v.joined.holds(stay.Joined) && !listed[v] })
			if i < 0 {
				faults = append(faults, fmt.Sprintf("%s did not join at %s, or is listed twice", p.AOR, clock(stay.Joined)))
				continue
			}
			v := visits[i]
			listed[v] = true
			cutOff := !v.left.before(s.end) && !s.closed.IsZero() && (s.end.holds(stay.Left) || window{s.end.from, s.closed}.holds(stay.Left))
			switch {
			case v.name != p.Name:
				faults = append(faults, fmt.Sprintf("%s is named %q", v.name, p.Name))
			case v.left.before(s.start) || s.end.before(v.joined):
				faults = append(faults, fmt.Sprintf("%s is listed, but was there only from %v until %v", v.name, v.joined, v.left))
			case !cutOff && (!v.left.holds(stay.Left) || s.end.before(v.left)):
				faults = append(faults, fmt.Sprintf("%s left from %v and the recording ended from %v, but the stay ends at %s", v.name, v.left, s.end, clock(stay.Left)))
			}
		}
	}
	for _, v := range visits {
		if !listed[v] && s.start.before(s.end) && v.joined.before(s.end) && s.start.before(v.left) {
			faults = append(faults, fmt.Sprintf("%s is missing, who was there from %v until %v", v.name, v.joined, v.left))
		}
	}
	return faults
}

// recorded is how long the span certainly lasted, without its pauses.
func (s span) recorded(o *order) time.Duration {
	length := s.end.from.Sub(s.start.to)
	for _, p := range o.pauses {
		length -= overlap(window{p.began.from, p.ended.to}, window{s.start.to, s.end.from})
	}
	return length
}

func overlap(a, b window) time.Duration {
	end := earlier(a.to, b.to)
	return max(min(end.Sub(a.from), end.Sub(b.from)), 0)
}

// sound says what is wrong with a recording's audio. It asks for only half of the host's tone, less a
// notice's length, since a loaded machine loses frames.
func (s span) sound(o *order, room int, heard audio.Sound) (faults []string) {
	least, most := s.recorded(o)/2-4*time.Second, s.end.to.Sub(s.start.from)+time.Second
	for _, p := range o.pauses {
		most -= overlap(window{p.began.to, p.ended.from}, window{s.start.from, s.end.to})
	}
	if host := heard.Heard(hostHz(room)); host < least || host > most {
		faults = append(faults, fmt.Sprintf("the host is heard for %v; want %v to %v", host, least, most))
	}
	for other := range rooms {
		if other != room && heard.Longest(hostHz(other), audio.Loudness/2) > time.Second {
			faults = append(faults, "the host of room "+roomNumber(other)+" is heard")
		}
	}
	return faults
}
