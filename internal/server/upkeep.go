package server

import (
	"context"

	"github.com/focus/focus/internal/retention"
)

// newKeeper prepares deletion and retention. It is started once the API watches the store, so
// that what expires at once is announced too.
func (s *Server) newKeeper() {
	s.keeper = retention.New(retention.Options{
		Store: s.store, Archive: s.archive, Days: s.Config.RetentionDays, AuditDays: s.Config.AuditRetentionDays, Leader: s.cluster.Leader, Log: s.Log,
	})
}

func (s *Server) startKeeper(ctx context.Context) {
	s.keeper.Start(ctx)
	s.onStop(s.keeper.Close)
}
