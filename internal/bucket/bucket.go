// Package bucket keeps the archive in S3. Files are written to a local spool, uploaded in pieces
// while they grow and whole when they are finished, read back, and only then removed from the spool.
// docs/cluster-archive.md describes the objects.
package bucket

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"path/filepath"
	"sync"
	"sync/atomic"
	"time"

	"github.com/focus/focus/internal/archive"
	"github.com/focus/focus/internal/s3"
)

// ErrUnavailable means that the bucket is away, and the same call may succeed later.
var ErrUnavailable = s3.ErrUnavailable

const (
	defaultInterval = 2 * time.Second
	// What is left after this long is uploaded by the next start.
	closePatience = 30 * time.Second
)

// Options configures a Store.
type Options struct {
	URL    string
	Spool  string              // a folder that belongs to this process; created if missing
	Getenv func(string) string // nil: the process's variables
	Log    *slog.Logger
}

// Store is an archive.Files for a server. Recording never waits for the network.
type Store struct {
	remote   *remote
	dir      string
	spool    archive.Files
	interval time.Duration
	log      *slog.Logger

	mu       sync.Mutex
	jobs     map[string]*job
	progress chan struct{} // closed and replaced when an upload has been tried or a job has gone
	away     bool
	resumed  bool

	uploaded, failures atomic.Uint64

	ctx   context.Context
	stop  context.CancelFunc
	lanes [2]lane
	loops sync.WaitGroup
}

// Open checks the bucket, and drops from the spool what was deleted while this node was away.
// The Store must be closed.
func Open(ctx context.Context, options Options) (*Store, error) {
	r, err := connect(ctx, options.URL, options.Getenv)
	if err != nil {
		return nil, err
	}
	s := &Store{
		remote: r, dir: options.Spool, interval: cmp.Or(r.Interval, defaultInterval),
		log: cmp.Or(options.Log, slog.New(slog.DiscardHandler)), jobs: map[string]*job{}, progress: make(chan struct{}),
		// Long uploads must not hold up pieces.
		lanes: [2]lane{newLane(32, false), newLane(4, true)},
	}
	if err = r.probe(ctx, s.log); err == nil {
		err = s.openSpool(ctx)
	}
	if err != nil {
		r.Close()
		return nil, err
	}
	s.ctx, s.stop = context.WithCancel(context.WithoutCancel(ctx))
	for _, l := range s.lanes {
		s.loops.Go(func() { s.drive(l) })
	}
	s.loops.Go(s.watch)
	return s, nil
}

func (s *Store) openSpool(ctx context.Context) (err error) {
	if s.spool, err = archive.Folder(s.dir); err != nil {
		return err
	}
	if s.remote.cache, err = newCache(filepath.Join(s.dir, ".cache")); err != nil {
		return fmt.Errorf("prepare the spool: %w", err)
	}
	if err = s.adopt(ctx); err != nil {
		return fmt.Errorf("compare the spool with the archive %s: %w", s.remote.Location, err)
	}
	return nil
}

// Resume lets the recordings that the spool held at the start be uploaded. Recovery comes first.
func (s *Store) Resume() {
	s.mu.Lock()
	s.resumed = true
	s.mu.Unlock()
	s.wake()
}

// Flush waits until every finished recording is in the bucket. It gives up when an upload fails.
func (s *Store) Flush(ctx context.Context) error {
	since := time.Now()
	s.mu.Lock()
	for _, j := range s.jobs {
		j.notBefore = time.Time{}
	}
	s.mu.Unlock()
	s.wake()
	for {
		progress, err := s.flushed(since)
		if progress == nil {
			return err
		}
		select {
		case <-progress:
		case <-ctx.Done():
			return ctx.Err()
		}
	}
}

// flushed gives a channel to wait on while there is hope.
func (s *Store) flushed(since time.Time) (progress <-chan struct{}, err error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, j := range s.jobs {
		switch {
		case !j.finished() || j.leftover && !s.resumed:
		case s.away:
			return nil, ErrUnavailable
		case j.failedAt.After(since):
			err = j.err
		default:
			progress = s.progress
		}
	}
	return progress, err
}

// Close uploads what it can. The rest stays in the spool, which is no error.
func (s *Store) Close() error {
	if s.ctx.Err() != nil {
		return nil
	}
	ctx, cancel := context.WithTimeout(s.ctx, closePatience)
	defer cancel()
	if err := s.Flush(ctx); err != nil {
		s.log.Warn("recordings are left in the spool; the next start uploads them", "spool", s.dir, "error", err)
	}
	s.stop()
	s.loops.Wait()
	s.remote.Close()
	s.remote.cache.drop(func(*cached) bool { return true })
	return nil
}

// Counters reports totals since Open, and what now waits for the bucket. A nil Store has none.
func (s *Store) Counters() map[string]uint64 {
	if s == nil {
		return nil
	}
	var waiting, bytes, conflicts, away uint64
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, j := range s.jobs {
		if j.finished() {
			waiting++
		}
		if j.has[mediaPart] && !j.whole {
			bytes += uint64(j.size - j.sent)
		}
		if errors.Is(j.err, errConflict) {
			conflicts++
		}
	}
	if s.away {
		away = 1
	}
	return map[string]uint64{
		"s3_requests": s.remote.Requests(), "s3_bytes_uploaded": s.uploaded.Load(), "s3_upload_failures": s.failures.Load(),
		"s3_recordings_pending": waiting, "s3_bytes_pending": bytes, "s3_conflicts": conflicts, "s3_unavailable": away,
	}
}
