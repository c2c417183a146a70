package server

import (
	"context"

	"github.com/focus/focus/conf"
	"github.com/focus/focus/internal/dialog"
	"github.com/focus/focus/internal/sipmsg"
	"github.com/focus/focus/internal/store"
)

// probe tests a configured recorder: an outside one by OPTIONS, and the built-in one by writing to its archive.
func (s *Server) probe(ctx context.Context, r store.Recorder) error {
	if r.Name == conf.BuiltinRecorder {
		if err := s.disk.Ready(); err != nil {
			return err
		}
		return s.archive.Check()
	}
	return s.agent.Probe(ctx, dialog.Call{Target: r.URI, From: sipmsg.Address{Name: "Focus"}})
}
