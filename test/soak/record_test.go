package soak

import (
	"slices"
	"sync"
	"time"
)

// A window holds the moment of something that the driver did: it opens before the request is sent,
// and closes when the effect has been seen. Load widens it, so no check needs to guess at delays.
type window struct{ from, to time.Time }

// grain is what the API's times lose by being cut to the millisecond.
const grain = time.Millisecond

func during(act func()) window {
	from := time.Now()
	act()
	return window{from, time.Now()}
}

func (w window) holds(at time.Time) bool { return !at.Before(w.from.Add(-grain)) && !at.After(w.to) }

// before reports whether w's moment certainly came first.
func (w window) before(other window) bool { return w.to.Before(other.from) }

func (w window) String() string { return clock(w.from) + " to " + clock(w.to) }

func clock(at time.Time) string { return at.UTC().Format("15:04:05.000") }

// A visit is one call's time in a room.
type visit struct {
	aor, name    string
	joined, left window
}

// An order is one wish to record a meeting. Each failover answers it with a further recording.
type order struct {
	recorders      []string
	mode           string
	first          string // the id that REST gave; none if the room's policy asked
	started, ended window
	pauses         []pause
}

// fragile reports whether every recorder of the order may be dead.
func (o *order) fragile() bool { return mortal(o.recorders[len(o.recorders)-1]) }

type pause struct{ began, ended window }

// A meeting is what the driver did in one room, from its host's call until it was empty.
type meeting struct {
	id, label string
	room      int
	visits    []*visit
	orders    []*order
}

// An outage lasts from the kill of a recorder until it is ready again.
type outage struct {
	recorder string
	killed   window
	back     time.Time
}

// A record is the driver's own account of the run.
type record struct {
	mu       sync.Mutex
	meetings []*meeting
	outages  []outage
}

func (r *record) addMeeting(m *meeting) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.meetings = append(r.meetings, m)
}

func (r *record) addOutage(o outage) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.outages = append(r.outages, o)
}

// outageIn finds the first outage of a recorder that touches a span.
func (r *record) outageIn(recorder string, from, to time.Time) (outage, bool) {
	i := slices.IndexFunc(r.outages, func(o outage) bool {
		return o.recorder == recorder && o.back.After(from) && o.killed.from.Before(to.Add(grain))
	})
	if i < 0 {
		return outage{}, false
	}
	return r.outages[i], true
}
