package server

import (
	"github.com/emiago/sipgo/sip"

	"github.com/focus/focus/internal/dialog"
	"github.com/focus/focus/internal/drain"
)

// Draining reports whether new meetings and recording sessions are refused.
func (s *Server) Draining() bool { return s.drain.Active() }

// Drain refuses new meetings, and closes Drained once the running ones are over.
func (s *Server) Drain() { s.drain.Begin(drain.Plan{Stop: true, Timeout: s.current().DrainTimeout}) }

// Drained closes when a drain wants the server closed.
func (s *Server) Drained() <-chan struct{} { return s.drain.Finished() }

func (s *Server) newDrain() *drain.Drain {
	return drain.New(drain.Options{Load: s.awaited, Log: s.Log, Refuse: func(on bool) {
		if s.house != nil {
			s.house.SetDraining(on)
		}
	}})
}

func (s *Server) awaited() drain.Load {
	load := s.workload()
	if s.Draining() {
		load.Calls = s.relay.exchange.Carried()
	}
	return load
}

func (s *Server) workload() drain.Load {
	load := drain.Load{Recordings: s.recorder.Recordings()}
	if s.house != nil {
		load.Meetings = s.house.Running()
		load.Recordings += s.builtin.Recordings()
	}
	return load
}

// drainRefusal has no Retry-After, with which a proxy would hold back the running calls' requests
// too (RFC 3261 section 21.5.4).
func (s *Server) drainRefusal() (dialog.Reply, bool) {
	return dialog.Reply{Status: sip.StatusServiceUnavailable, Warning: "the server is draining"}, s.Draining()
}

// refuseIfDraining turns another client's new recording session away.
func (s *Server) refuseIfDraining(in *dialog.Incoming) bool {
	reply, refused := s.drainRefusal()
	if refused = refused && in.Replaces == nil && s.recorder.Wants(in.Request); refused {
		in.Reject(reply)
	}
	return refused
}
