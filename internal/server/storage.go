package server

import (
	"context"
	"maps"
	"os"

	"github.com/focus/focus/internal/archive"
	"github.com/focus/focus/internal/disk"
	"github.com/focus/focus/internal/evidence"
	"github.com/focus/focus/internal/ledger"
	"github.com/focus/focus/internal/recovery"
)

// unlock opens the keys. A master key that it has to make is the only copy, so it says so.
func (s *Server) unlock(ctx context.Context, files archive.Files) (err error) {
	source := s.Config.MasterKeys()
	_, absent := os.Stat(source.File)
	if s.keys, err = evidence.Prepare(ctx, source, s.store, files); err == nil && source.Key.IsZero() && absent != nil {
		s.Log.Info("made a master key; keep a copy elsewhere, since no recording or backup can be played without it", "file", source.File)
	}
	return err
}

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
