package soak

import (
	"fmt"
	"sync"
	"time"

	"github.com/focus/focus/test/internal/rig"
)

// fillCaches holds short meetings until the two instances that are never killed forget their first
// event. The churn would take most of half an hour for that, and a leak could hide in the growth.
func (w *world) fillCaches() {
	lasting, first := []string{builtin, steady}, map[string]string{}
	meet := func(room, n int) {
		label := fmt.Sprint("filling, room ", room, ", meeting ", n)
		within(w.t, label, func(s *scope) {
			d := w.direct(s, w.dice(label), room, time.Time{})
			d.open(rig.JSON{"auto": true, "strategy": "parallel", "recorders": lasting, "mode": pick(d.dice, modes...), "indication": "none"})
			for range d.dice.IntN(3) {
				d.admitGuest()
			}
			d.close()
			for _, name := range lasting { // for the cache of playback plans
				f := w.instances[name].For(s)
				for _, r := range rig.List[recording](f, "/recordings?limit=1&state=complete&recorder="+builtin) {
					f.Do("GET", "/recordings/"+r.ID+"/waveform", nil)
				}
			}
		})
	}
	going := within(w.t, "filling", func(s *scope) {
		streams := map[string]*rig.Events{}
		for _, name := range lasting {
			streams[name] = w.instances[name].For(s).Listen("", "")
		}
		meet(0, -1)
		for name, stream := range streams {
			first[name] = stream.Await("recording.started").ID
		}
	})
	for n := 0; going && len(first) > 0; n++ {
		var meetings sync.WaitGroup
		for room := range rooms {
			meetings.Go(func() { meet(room, n) })
		}
		meetings.Wait()
		going = !w.t.Failed() && within(w.t, "filling", func(s *scope) {
			for name, id := range first {
				stream := w.instances[name].For(s).Listen("", id)
				s.await("an event comes", func() bool { return len(stream.All()) > 0 })
				if stream.All()[0].Type == "reset" {
					delete(first, name)
				}
			}
		})
	}
	if !going {
		w.t.FailNow()
	}
	w.t.Logf("%d short meetings filled the caches", w.tally.get("meetings"))
}
