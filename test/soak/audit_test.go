package soak

import (
	"bytes"
	"encoding/binary"
	"encoding/json"
	"net/url"
	"slices"
	"strings"
	"time"

	"github.com/focus/focus/test/internal/audio"
	"github.com/focus/focus/test/internal/rig"
)

const (
	// discovery is how long the focus may take a dead recorder for a live one.
	discovery = 20 * time.Second
	// unstored is how much a kill may cost: a second, and one for the news to reach the recorder.
	unstored = 2 * time.Second
)

// An auditor holds every stored recording against the driver's record.
type auditor struct {
	*world
	stored  map[string][]recording // by instance
	claimed map[string]bool        // ids that a meeting accounts for
}

func (w *world) audit() {
	a := auditor{w, map[string][]recording{}, map[string]bool{}}
	w.tally.reset()
	for name, f := range w.instances {
		a.stored[name] = allRecordings(f)
		for _, r := range a.stored[name] {
			if v := verify(f, r.ID); r.open() || !v.sound(r) {
				w.t.Errorf("%s at %s is %s, and verifies as %+v", r.ID, name, r.State, v)
			} else if w.tally.add("recordings verified", 1); v.Recovered {
				w.tally.add("of them recovered after a kill", 1)
			}
		}
	}
	var widths []time.Duration
	for _, m := range w.record.meetings {
		within(w.t, m.label, func(s *scope) { a.meeting(s, m) })
		for _, v := range m.visits {
			widths = append(widths, v.joined.to.Sub(v.joined.from))
		}
	}
	for name, all := range a.stored {
		for _, r := range slices.DeleteFunc(all, func(r recording) bool { return a.claimed[r.ID] }) {
			if r.MeetingID != "" || slices.ContainsFunc(r.Participants, func(p rig.Person) bool { return strings.Contains(p.AOR, "soak.example") }) {
				w.t.Errorf("%s has a recording that nobody asked for: %+v", name, r)
			}
			w.tally.add("recordings of strangers' malformed sessions", 1)
		}
	}
	slices.Sort(widths)
	w.t.Logf("with the warm-up, the audit covered:\n%s\nA join's window was %v at the median, and %v at most",
		w.tally, widths[len(widths)/2].Round(grain), widths[len(widths)-1].Round(grain))
}

func allRecordings(f *rig.Focus) (all []recording) {
	for query := ""; ; {
		page := rig.Get[struct {
			Items []recording
			Next  string
		}](f, "/recordings"+query)
		if all, query = append(all, page.Items...), "?cursor="+url.QueryEscape(page.Next); page.Next == "" {
			return all
		}
	}
}

type verdict struct {
	Intact, Final, Recovered bool
	Checked                  []string
	Problems                 []rig.JSON
}

func verify(f *rig.Focus, id string) (v verdict) {
	_ = json.Unmarshal(f.Must("POST", "/recordings/"+id+"/verify", nil), &v) // what cannot be read is not intact
	return v
}

func (v verdict) sound(r recording) bool {
	return v.Intact && v.Final && slices.Contains(v.Checked, "record") && (!r.HasMedia || slices.Contains(v.Checked, "media"))
}

func (a auditor) meeting(s *scope, m *meeting) {
	report := func(what string, faults []string) {
		for _, fault := range faults {
			s.Errorf("%s: %s", what, fault)
		}
	}
	whole := span{start: m.visits[0].joined, end: m.visits[0].left}
	people := rig.Get[struct{ Participants []rig.Person }](a.focus.For(s), "/meetings/"+m.id).Participants
	report("meeting "+m.id, whole.attendance(m.visits, people))
	a.tally.add("meetings judged", 1)

	chains := m.chains(slices.DeleteFunc(slices.Clone(a.stored[builtin]), func(r recording) bool { return r.MeetingID != m.id }))
	for _, o := range m.orders {
		report("the order to "+strings.Join(o.recorders, ", ")+" in "+m.id, a.record.course(o, chains[o]))
		for _, r := range chains[o] {
			a.claimed[r.ID] = true
			if r.PreviousID != "" {
				a.tally.add("recordings that followed a lost one", 1)
			}
			a.recording(s, m, o, r, report)
		}
	}
}

// recording judges the focus's account of a recording, and the recorder's.
func (a auditor) recording(s *scope, m *meeting, o *order, r recording, report func(string, []string)) {
	covered := a.record.spanOf(o, r)
	judge := func(name string, r recording) {
		what := r.State + " " + r.ID + " at " + name + ", " + window{r.Started, r.Ended}.String()
		covered.closed = r.Ended
		report(what, covered.attendance(m.visits, r.Participants))
		a.tally.add("recordings judged for attendance", 1)
		for _, p := range r.Participants {
			a.tally.add("stays in them", len(p.Intervals))
		}
		if r.HasMedia && covered.recorded(o) > unstored {
			report(what, covered.sound(o, m.room, fetchSound(s, a.instances[name].For(s), r.ID)))
			a.tally.add("recordings judged for sound", 1)
		}
	}
	judge(builtin, r)
	if r.Recorder == builtin {
		return
	}
	copies := slices.DeleteFunc(slices.Clone(a.stored[r.Recorder]), func(c recording) bool { return c.CallID != r.CallID || c.SessionID != r.SessionID })
	if len(copies) > 1 || len(copies) == 0 && (r.State == "complete" || covered.start.before(covered.end)) {
		s.Errorf("%s holds %d recordings for %+v", r.Recorder, len(copies), r)
	}
	for _, c := range copies {
		a.claimed[c.ID] = true
		if _, killed := a.record.outageIn(r.Recorder, r.Started, r.Ended.Add(discovery)); c.State != "complete" && !killed {
			s.Errorf("%s, which was not killed, has %+v", r.Recorder, c)
		}
		if c.Ended.Before(covered.end.from.Add(-grain)) {
			s.Errorf("%s at %s ends at %s, before %s", c.ID, r.Recorder, clock(c.Ended), clock(covered.end.from))
		}
		judge(r.Recorder, c)
	}
}

// fetchSound reads the WAV file itself, which spares a run of ffmpeg for each of some hundred recordings.
func fetchSound(s *scope, f *rig.Focus, id string) audio.Sound {
	file := f.Must("GET", "/recordings/"+id+"/audio", nil)
	header, samples, found := bytes.Cut(file, []byte("data"))
	if !found || len(header) < 36 || len(samples) < 4 || binary.LittleEndian.Uint16(header[22:]) != 1 {
		s.Fatalf("the audio of %s is no mono WAV file", id)
	}
	return audio.Sound{Rate: int(binary.LittleEndian.Uint32(header[24:])), PCM: audio.Samples(samples[4:])}.At(8000)
}
