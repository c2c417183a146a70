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
	"github.com/focus/focus/internal/store"
)

// unlock opens the keys, and makes a master key if there has never been one.
func (s *Server) unlock(ctx context.Context, files archive.Files) (err error) {
	source := s.Config.MasterKeys()
	_, absent := os.Stat(source.File)
	s.madeKey = source.Key.IsZero() && absent != nil
	s.keys, err = evidence.Prepare(ctx, source, s.store, files)
	return err
}

// adviseOnKey asks for a copy of a master key that may be the only one. It repeats this until there is
// a recording, because the start that made the key may have failed.
func (s *Server) adviseOnKey(ctx context.Context) {
	const advice = "keep a copy elsewhere, since no recording or backup can be played without it"
	source := s.Config.MasterKeys()
	if s.madeKey {
		s.Log.Info("made a master key; "+advice, "file", source.File)
	} else if source.Key.IsZero() {
		if stored, err := s.store.ListRecordings(ctx, store.RecordingFilter{}, store.Page{Limit: 1}); err == nil && len(stored.Items) == 0 {
			s.Log.Info("the master key is in a file; "+advice, "file", source.File)
		}
	}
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
