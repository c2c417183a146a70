package api

import (
	"context"
	"io"
	"maps"
	"net/http"
	"time"
)

type status struct {
	Started  time.Time         `json:"started"`
	Counters map[string]uint64 `json:"counters" doc:"Traffic, and what was dropped, since the start"`
}

func (s *service) addStatus() {
	started := utc(time.Now())
	add(s.routes, operation("GET /status", "get-status", "Read the server's counters", http.StatusOK),
		func(context.Context, *nothing) (*reply[status], error) {
			counters := s.Store.Counters()
			if s.Counters != nil {
				maps.Copy(counters, s.Counters())
			}
			return &reply[status]{status{started, counters}}, nil
		})
}

func alive(w http.ResponseWriter, _ *http.Request) {
	w.Header().Set("Content-Type", "text/plain; charset=utf-8")
	w.Header().Set("Cache-Control", "no-store")
	_, _ = io.WriteString(w, "ok\n") // it fails only when the client has gone
}

func (s *service) ready(w http.ResponseWriter, r *http.Request) {
	if s.draining() {
		writeProblem(w, problem(http.StatusServiceUnavailable, "the server is draining"))
		return
	}
	if err := s.Store.Ping(r.Context()); err != nil {
		writeProblem(w, problem(http.StatusServiceUnavailable, "the database does not answer"))
		return
	}
	alive(w, r)
}
