// Package recovery finishes the recordings that a crash or a failed write left open, and brings the
// database and the archive into agreement. The file is the evidence, so a row follows its file.
package recovery

import (
	"cmp"
	"context"
	"errors"
	"log/slog"
	"sync"
	"sync/atomic"
	"time"

	"github.com/focus/focus/internal/archive"
	"github.com/focus/focus/internal/ledger"
	"github.com/focus/focus/internal/store"
)

const (
	// startPatience is how long calls wait for recovery, which reads every file that was open.
	startPatience = 5 * time.Second
	lookEvery     = 5 * time.Second
	longestRest   = time.Hour // between tries at what keeps failing
)

// Options configures a Service.
type Options struct {
	Store   *store.Store
	Archive *archive.Archive
	Log     *slog.Logger
}

// Service recovers this node's recordings, at the start and whenever a file could not be finished.
type Service struct {
	Options
	cancel  context.CancelFunc
	running sync.WaitGroup

	recovered, missing, failing, busy atomic.Uint64

	// Only the service's goroutine touches these.
	swept  bool
	behind bool // the database was found to be, and that is noted
	sweep  backoff
	tries  map[string]*backoff // by recording
}

// Start ends what the last run left open, and begins to repair its files. It returns when that is
// done or has taken a few seconds. Call it before taking any call, and Close the service.
func Start(ctx context.Context, opts Options) (*Service, error) {
	opts.Log = cmp.Or(opts.Log, slog.New(slog.DiscardHandler))
	err := opts.Store.CloseAbandoned(ctx, func(r *store.Recording) { ledger.EndDocument(r, r.Ended) })
	if err != nil {
		return nil, err
	}
	s, first := &Service{Options: opts, tries: map[string]*backoff{}}, make(chan struct{})
	s.busy.Store(1)
	background, cancel := context.WithCancel(context.WithoutCancel(ctx))
	s.cancel = cancel
	s.running.Go(func() {
		s.pass(background)
		s.busy.Store(0)
		close(first)
		for {
			select {
			case <-background.Done():
				return
			case <-time.After(lookEvery):
				s.pass(background)
			}
		}
	})
	select {
	case <-first:
	case <-ctx.Done():
	case <-time.After(startPatience):
		s.Log.Info("recovery goes on while calls are taken")
	}
	return s, nil
}

// Close stops after the recording in hand. The next start does the rest.
func (s *Service) Close() {
	s.cancel()
	s.running.Wait()
}

// Counters tells what has been recovered since the start, and what is still wrong.
func (s *Service) Counters() map[string]uint64 {
	return map[string]uint64{
		"recovering": s.busy.Load(), "recordings_recovered": s.recovered.Load(),
		"recordings_missing": s.missing.Load(), "recordings_unrecovered": s.failing.Load(),
	}
}

func (s *Service) pass(ctx context.Context) {
	// The files are listed first, so that the list holds none that this run has made.
	var files []archive.Entry
	var err error
	sweeping := !s.swept && s.sweep.due()
	if sweeping {
		files, err = s.Archive.List()
	}
	s.repairAll(ctx)
	if sweeping && err == nil {
		err = s.reconcile(ctx, files)
	}
	if s.swept = s.swept || sweeping && err == nil; err != nil && ctx.Err() == nil {
		s.Log.Error("cannot compare the archive with the database", "error", err, "next_try_in", s.sweep.failed())
	}
}

func (s *Service) repairAll(ctx context.Context) {
	ids, err := s.Store.UnfinishedFiles(ctx)
	if err != nil {
		return // the store says that it is away
	}
	failing := map[string]*backoff{}
	for _, id := range ids {
		tries := cmp.Or(s.tries[id], &backoff{})
		if ctx.Err() != nil || !tries.due() {
			failing[id] = tries
		} else if err := s.repair(ctx, id); err != nil && !errors.Is(err, archive.ErrInUse) {
			s.Log.Error("cannot recover a recording", "recording", id, "error", err, "next_try_in", tries.failed())
			failing[id] = tries
		}
	}
	s.tries = failing
	s.failing.Store(uint64(len(failing)))
}

type backoff struct {
	rest time.Duration
	next time.Time
}

func (b *backoff) due() bool { return !time.Now().Before(b.next) }

func (b *backoff) failed() time.Duration {
	b.rest = min(max(2*b.rest, lookEvery), longestRest)
	b.next = time.Now().Add(b.rest)
	return b.rest
}
