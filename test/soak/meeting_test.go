package soak

import (
	"math/rand/v2"
	"slices"
	"sync"
	"time"

	"github.com/focus/focus/test/internal/audio"
	"github.com/focus/focus/test/internal/rig"
)

const mostGuests = 4

// A director holds one meeting, a step at a time, and writes down what it did.
type director struct {
	*meeting
	w      *world
	s      *scope
	f      *rig.Focus
	dice   *rand.Rand
	number string
	end    time.Time

	required bool
	running  []*order
	host     *phone // stays to the end and is always heard, so the meeting's span and sound are known
	guests   []*phone
	gone     []string // names that may call again
	vanished sync.WaitGroup
}

func (w *world) direct(s *scope, dice *rand.Rand, room int, end time.Time) *director {
	d := &director{meeting: &meeting{label: s.label, room: room}, w: w, s: s, f: w.focus.For(s), dice: dice, number: roomNumber(room), end: end}
	s.Cleanup(d.vanished.Wait)
	return d
}

func (w *world) holdMeeting(s *scope, dice *rand.Rand, room int, end time.Time) {
	d := w.direct(s, dice, room, end)
	d.open(d.drawPolicy())
	steps := []func(){
		d.admitGuest, d.admitGuest, d.admitGuest, d.admitGuest, d.dismissGuest, d.dismissGuest, d.loseGuest,
		d.toggleHold, d.toggleHold, d.renegotiate, d.toggleMute, d.misbehave, d.misbehave, d.playFile,
		d.startRecording, d.startRecording, d.togglePause, d.togglePause, d.togglePause, d.stopRecording,
	}
	for n := pick(dice, 0, 3, 10, 20, 30, 40, 80); n > 0 && time.Now().Before(end); n-- {
		// Steps that follow each other at once meet the last one's signalling on its way.
		time.Sleep(pick(dice, 0, between(dice, 0, 2*time.Second), between(dice, 0, 3*time.Second)))
		pick(dice, steps...)()
	}
	d.close()
}

// drawPolicy gives recording settings for the room.
func (d *director) drawPolicy() rig.JSON {
	policy := rig.JSON{
		"mode": pick(d.dice, modes...), "indication": pick(d.dice, "none", "none", "tone", "announce"),
		"recorders": pick(d.dice, []string{builtin}, []string{steady}, []string{mortalUDP, builtin},
			[]string{mortalTLS, steady}, []string{mortalUDP, mortalTLS, steady}, []string{mortalTLS, mortalUDP, builtin}),
	}
	switch kind := pick(d.dice, "manual", "auto", "auto", "required", "persistent", "parallel"); {
	case d.room == 0: // its session lives from one meeting to the next
		policy["persistent"], policy["recorders"] = true, []string{mortalUDP, steady}
	case kind == "parallel":
		policy["auto"], policy["strategy"] = true, kind
	case kind != "manual":
		policy[kind] = true
	}
	return policy
}

func (d *director) setPolicy(policy rig.JSON) {
	whole := rig.JSON{"auto": false, "required": false, "persistent": false, "strategy": "failover"}
	for key, value := range policy {
		whole[key] = value
	}
	d.f.Must("PATCH", "/rooms/"+d.number, rig.JSON{"recording": whole})
}

func (d *director) open(policy rig.JSON) {
	d.setPolicy(policy)
	d.host = d.dial("Host"+d.number, false)
	d.host.Hum(hostHz(d.room))
	d.id = rig.Get[struct{ ID string }](d.f, "/rooms/"+d.number+"/meeting").ID
	d.w.tally.add("meetings", 1)

	if d.required = policy["required"] == true; !d.required && policy["auto"] != true && policy["persistent"] != true {
		return
	}
	lists := [][]string{policy["recorders"].([]string)}
	if policy["strategy"] == "parallel" {
		lists = slices.Collect(slices.Chunk(lists[0], 1))
	}
	for _, recorders := range lists {
		d.note(&order{recorders: recorders, mode: policy["mode"].(string), started: d.host.joined})
	}
}

func (d *director) close() {
	d.vanished.Wait()
	var ended window
	if d.dice.IntN(4) == 0 {
		ended = during(func() {
			d.f.Must("POST", "/rooms/"+d.number+"/end", nil)
			d.awaitEnd()
		})
		for _, p := range append(d.guests, d.host) {
			p.left = ended
			d.s.await(p.name+" gets BYE", p.Ended)
		}
	} else {
		for len(d.guests) > 0 {
			d.dismissGuest()
		}
		ended = during(func() {
			d.hangUp(d.host, false)
			d.awaitEnd()
		})
	}
	for len(d.running) > 0 {
		d.conclude(d.running[0], ended)
	}
	d.w.record.addMeeting(d.meeting)
}

func (d *director) awaitEnd() {
	d.s.await("the meeting ends", func() bool { return d.f.Do("GET", "/rooms/"+d.number+"/meeting", nil).Status == 404 })
}

func (d *director) playFile() {
	file := string(audio.Tone(300*time.Millisecond, guestHz).WAV())
	if r := d.f.Do("POST", "/rooms/"+d.number+"/play", file, "Content-Type: audio/wav"); r.Status == 202 {
		d.w.tally.add("files played to a room", 1)
	} else if r.Status != 409 { // four are waiting
		d.s.Errorf("playing a file gave %d %s", r.Status, r.Body)
	}
}
