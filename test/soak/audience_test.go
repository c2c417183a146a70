package soak

import (
	"fmt"
	"math/rand/v2"
	"time"

	"github.com/focus/focus/test/internal/rig"
)

// abandon asks for something, reads none of it, and closes the connection at the scope's end.
func abandon(s *scope, f *rig.Focus, path string) {
	conn := connect(s, "tcp", "127.0.0.1", f.HTTP)
	if conn == nil {
		s.Fatalf("%s takes no connection", f.HTTP)
	}
	if _, err := fmt.Fprintf(conn, "GET /api/v1%s HTTP/1.1\r\nHost: %s\r\nAuthorization: Bearer %s\r\n\r\n", path, f.HTTP, rig.Token); err != nil {
		s.Fatal(err)
	}
}

// watch follows the events for a while, beside a watcher who reads nothing.
func (w *world) watch(s *scope, dice *rand.Rand) {
	f := w.instances[pick(dice, builtin, builtin, steady)].For(s)
	abandon(s, f, "/events")
	stream := f.Listen(pick(dice, "", "?talking=false", "?room="+roomNumber(dice.IntN(rooms))), pick(dice, "", "unknown-1"))
	time.Sleep(between(dice, 0, 10*time.Second))
	w.tally.add("event watchers", 2)
	w.tally.add("events watched", len(stream.All()))
}

// playBack fetches some form of a recent recording, which may still be running.
func (w *world) playBack(s *scope, dice *rand.Rand) {
	time.Sleep(between(dice, 0, 4*time.Second))
	f := w.instances[pick(dice, builtin, steady)].For(s)
	recent := rig.List[recording](f, "/recordings?limit=8&recorder="+builtin)
	if len(recent) == 0 {
		return
	}
	path := "/recordings/" + pick(dice, recent...).ID + pick(dice, "/audio", "/audio", "/audio?format=ogg", "/video",
		"/waveform", "/speakers", "/metadata", "/attendance", "/vcon?audio=none", "/bundle", "/related")
	if dice.IntN(4) == 0 {
		abandon(s, f, path)
		time.Sleep(between(dice, 0, 300*time.Millisecond))
		w.tally.add("downloads abandoned", 1)
		return
	}
	switch r := f.Do("GET", path, nil, pick(dice, "Range:", "Range: bytes=40-4000")); r.Status {
	case 200, 206:
		w.tally.add("downloads", 1)
	case 409, 416: // it has no such media, or not yet
	default:
		s.Errorf("%s gave %d %s", path, r.Status, r.Body)
	}
}
