package server

import (
	"context"
	"maps"

	"github.com/focus/focus/internal/disk"
	"github.com/focus/focus/internal/ledger"
	"github.com/focus/focus/internal/recovery"
)

// guardStorage recovers what the last run left open, and starts what keeps recordings safe from a
// full disk and an absent database.
func (s *Server) guardStorage(ctx context.Context) (err error) {
	cfg := s.Config
	s.disk = disk.Watch(disk.Options{
		Archive: cfg.ArchiveDir(), Data: cfg.Data, Reserve: cfg.DiskReserve.Of,
		Stalled: s.archive.Stalled, Timeout: cfg.DiskTimeout, Log: s.Log,
	})
	s.onStop(s.disk.Close)
	if s.recovery, err = recovery.Start(ctx, recovery.Options{Store: s.store, Archive: s.archive, Log: s.Log}); err != nil {
		return err
	}
	s.onStop(s.recovery.Close)
	s.book = ledger.OpenBook(ledger.BookOptions{Rows: s.store, Node: s.store.Node(), Elsewhere: s.pooledRows(), Log: s.Log})
	s.onStop(s.book.Close)
	return nil
}

func (s *Server) addStorageCounters(all map[string]uint64) {
	maps.Copy(all, s.disk.Counters())
	maps.Copy(all, s.recovery.Counters())
	maps.Copy(all, s.book.Counters())
}
