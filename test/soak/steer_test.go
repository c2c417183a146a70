package soak

import (
	"slices"
	"time"

	"github.com/focus/focus/test/internal/rig"
)

var modes = []string{"mixed", "separate", "both"}

// A recording is one as the API gives it.
type recording struct {
	rig.Recording
	SessionID      string `json:"session_id"`
	HasMedia       bool   `json:"has_media"`
	Started, Ended time.Time
}

func (r recording) open() bool { return r.Ended.IsZero() }

func (d *director) note(o *order) {
	d.orders, d.running = append(d.orders, o), append(d.running, o)
	d.w.tally.add("recordings in mode "+o.mode, 1)
}

func (d *director) conclude(o *order, at window) {
	if o.ended = at; o.paused() {
		o.pauses[len(o.pauses)-1].ended = at
	}
	d.running = slices.DeleteFunc(d.running, func(other *order) bool { return other == o })
}

func (o *order) paused() bool {
	return len(o.pauses) > 0 && o.pauses[len(o.pauses)-1].ended.to.IsZero()
}

func (d *director) startRecording() {
	o := &order{recorders: []string{pick(d.dice, instanceNames...)}, mode: pick(d.dice, modes...)}
	taken := func(other *order) bool { return slices.Contains(other.recorders, o.recorders[0]) }
	if len(d.running) < 2 && !slices.ContainsFunc(d.running, taken) {
		o.started = during(func() { o.first = d.f.Record(d.number, rig.JSON{"recorder": o.recorders[0], "mode": o.mode}) })
		d.note(o)
	}
}

// withOrder acts on a running order. One that the room keeps retrying may have no recording to steer.
func (d *director) withOrder(act func(*order)) {
	if len(d.running) == 0 {
		return
	}
	if o := pick(d.dice, d.running...); o.first != "" || !o.fragile() {
		act(o)
	}
}

func (d *director) togglePause() {
	d.withOrder(func(o *order) {
		if o.paused() {
			o.pauses[len(o.pauses)-1].ended = d.steer(o, "resume")
		} else {
			o.pauses = append(o.pauses, pause{began: d.steer(o, "pause")})
			d.w.tally.add("pauses", 1)
		}
	})
}

func (d *director) stopRecording() {
	d.withOrder(func(o *order) {
		if !d.required || o.first != "" { // or else nobody would be heard
			d.conclude(o, d.steer(o, "stop"))
			d.w.tally.add("stops", 1)
		}
	})
}

// steer acts on the order's latest recording, and on the next one if that fails over meanwhile.
func (d *director) steer(o *order, action string) window {
	var stopped string
	return during(func() {
		d.s.await("the recording takes a "+action, func() bool {
			chain := d.chains(rig.List[recording](d.f, "/recordings?limit=1000&meeting_id="+d.id))[o]
			if len(chain) == 0 {
				return false
			}
			last := chain[len(chain)-1]
			if !last.open() {
				// A stop that finds the recorder dead has a successor only if audio was waiting.
				return o.fragile() || last.State == "complete" || last.ID == stopped && time.Since(last.Ended) > 3*time.Second
			}
			r := d.f.Do("POST", "/recordings/"+last.ID+"/"+action, nil)
			if r.Status != 200 && r.Status != 409 {
				d.s.Fatalf("%s of %s gave %d %s", action, last.ID, r.Status, r.Body)
			}
			if action == "stop" {
				stopped = last.ID
			}
			return r.Status == 200 && action != "stop"
		})
	})
}

// chains sorts a meeting's recordings by the order that each answers, from first to last. Those
// that answer none are under nil.
func (m *meeting) chains(all []recording) map[*order][]recording {
	chains, placed := map[*order][]recording{}, map[string]bool{}
	slices.SortStableFunc(all, func(a, b recording) int { return a.Started.Compare(b.Started) })
	for _, o := range slices.Backward(m.orders) { // the policy's come first, and take what is left
		next := func(r recording) bool {
			if o.first != "" {
				return r.ID == o.first
			}
			return !placed[r.ID] && r.PreviousID == "" && slices.Contains(o.recorders, r.Recorder)
		}
		for i := slices.IndexFunc(all, next); i >= 0; {
			r := all[i]
			chains[o], placed[r.ID] = append(chains[o], r), true
			i = slices.IndexFunc(all, func(other recording) bool { return other.PreviousID == r.ID })
		}
	}
	for _, r := range all {
		if !placed[r.ID] {
			chains[nil] = append(chains[nil], r)
		}
	}
	return chains
}
