package bucket

import (
	"time"

	"github.com/focus/focus/internal/archive"
)

// SyncAll makes the spool durable.
func (s *Store) SyncAll() error {
	sizes := map[*job]int64{}
	s.update(func() {
		for _, j := range s.jobs {
			if j.open {
				sizes[j] = j.size
			}
		}
	})
	if err := s.spool.SyncAll(); err != nil {
		return err
	}
	s.update(func() {
		for j, size := range sizes {
			j.durable = max(j.durable, size)
		}
	})
	return nil
}

// growing is an open file of the spool.
type growing struct {
	store *Store
	job   *job
	local archive.File
	torn  bool // a write failed, so that sizes no longer lie between two writes
}

func (g *growing) Write(p []byte) (int, error) {
	n, err := g.local.Write(p)
	if g.torn = g.torn || err != nil; !g.torn {
		g.store.update(func() { g.job.size += int64(n) })
	}
	return n, err
}

func (g *growing) Sync() error {
	var size int64
	g.store.update(func() { size = g.job.size })
	if err := g.local.Sync(); err != nil {
		return err
	}
	g.store.update(func() { g.job.durable = max(g.job.durable, size) })
	return nil
}

func (g *growing) Close() error {
	err := g.local.Close()
	g.store.update(func() { g.job.open, g.job.notBefore, g.job.version = false, time.Time{}, g.job.version+1 })
	g.store.wake()
	return err
}
