// Package recorder is the SIPREC recording server (RFC 7866). It answers recording sessions, puts
// their packets and documents in the archive, and keeps a row for each communication session.
package recorder

import (
	"cmp"
	"context"
	"fmt"
	"log/slog"
	"maps"
	"slices"
	"sync"
	"time"

	"github.com/emiago/sipgo/sip"

	"github.com/focus/focus/conf"
	"github.com/focus/focus/internal/archive"
	"github.com/focus/focus/internal/dialog"
	"github.com/focus/focus/internal/disk"
	"github.com/focus/focus/internal/ledger"
	"github.com/focus/focus/internal/media"
	"github.com/focus/focus/internal/sipauth"
	"github.com/focus/focus/internal/store"
)

// Options configures a Server.
type Options struct {
	Store   *store.Store
	Book    *ledger.Book // shared with the focus's own client
	Archive *archive.Archive
	Disk    *disk.Watcher
	Engine  *media.Engine
	Gate    *sipauth.Gate // who may record; not asked when Builtin is set
	Strict  bool          // demand both of RFC 7866's tags
	// Essential keeps no documents as received, and no extension data, parameters or SIP session ids.
	Essential bool
	// Builtin serves the focus's own client, which its listener has already authenticated.
	// That client creates each row, and keeps its state, times and gaps.
	Builtin bool
	// Own recognises the same client on another node of the cluster. It may be nil.
	Own          func(*dialog.Incoming) bool
	MediaTimeout time.Duration // how soon a dead client is noticed; 60 s by default
	Log          *slog.Logger
}

// Server holds the recording sessions.
type Server struct {
	opts      Options
	directory directory
	stop      chan struct{}
	running   sync.WaitGroup // the watcher, every session, and what they left waiting for the disk

	mu         sync.Mutex
	closed     bool
	sessions   map[*session]bool
	recordings map[string]*session // by the id of each open recording
}

// New starts a server, which must be closed.
func New(opts Options) *Server {
	opts.Log = cmp.Or(opts.Log, slog.New(slog.DiscardHandler))
	if opts.MediaTimeout <= 0 {
		opts.MediaTimeout = time.Minute
	}
	srv := &Server{opts: opts, stop: make(chan struct{}), sessions: map[*session]bool{}, recordings: map[string]*session{}}
	srv.running.Go(srv.watch)
	return srv
}

// Serve answers an INVITE for which Wants was true.
func (srv *Server) Serve(in *dialog.Incoming) {
	own := srv.opts.Builtin || srv.opts.Own != nil && srv.opts.Own(in)
	if !own {
		if refusal, ok := srv.opts.Gate.MayRecord(in); !ok {
			in.Reject(refusal)
			return
		}
	}
	if err := srv.admit(); err != nil {
		srv.opts.Log.Warn("recording session refused", "source", in.Source, "reason", err)
		in.Reject(refusal(err))
		return
	}
	s := srv.newSession(in.Request.CallID().Value(), in.Local, in.Advertised)
	if s == nil {
		in.Reject(dialog.Reply{Status: sip.StatusServiceUnavailable, Warning: conf.ErrClosed.Error()})
		return
	}
	defer s.abandonUnlessStarted()
	s.own, s.distant = own, in.Dialog().Distant()
	answer, err := s.begin(in.Request)
	if err != nil {
		s.log.Warn("recording session refused", "source", in.Source, "reason", err)
		in.Reject(refusal(err))
		return
	}
	s.started(in.Accept(success(answer), contact(), s))
}

// Stop ends another client's recording, and returns when it is stored. It ends the recording
// session too, unless that carries other recordings.
func (srv *Server) Stop(ctx context.Context, recordingID string) error {
	srv.mu.Lock()
	s := srv.recordings[recordingID]
	known := srv.sessions[s]
	srv.mu.Unlock()
	if !known {
		row, err := srv.opts.Store.Recording(ctx, recordingID)
		if err == nil && row.Open() {
			err = fmt.Errorf("%w: this server is not receiving that recording", conf.ErrConflict)
		}
		return err
	}
	stopped := make(chan struct{})
	s.dialog.Do(func() {
		defer close(stopped)
		s.stopRecording(recordingID)
	})
	select {
	case <-stopped:
	case <-s.done:
	case <-ctx.Done():
		return ctx.Err()
	}
	return nil
}

// Close hangs up every session and returns when their recordings are stored.
func (srv *Server) Close() {
	srv.mu.Lock()
	if !srv.closed {
		srv.closed = true
		close(srv.stop)
	}
	srv.mu.Unlock()
	srv.each((*session).shutDown)
	srv.running.Wait()
}

func (srv *Server) watch() {
	ticker := time.NewTicker(max(min(srv.opts.MediaTimeout/8, time.Second), time.Millisecond))
	defer ticker.Stop()
	for {
		select {
		case <-srv.stop:
			return
		case <-ticker.C:
			for _, s := range srv.live() {
				// A session that is busy gets one check when it is free, not a queue of them.
				if s.checkQueued.CompareAndSwap(false, true) {
					s.dialog.Do(s.check)
				}
			}
		}
	}
}

func (srv *Server) each(do func(*session)) {
	for _, s := range srv.live() {
		s.dialog.Do(func() { do(s) })
	}
}

func (srv *Server) live() []*session {
	srv.mu.Lock()
	defer srv.mu.Unlock()
	return slices.Collect(maps.Keys(srv.sessions))
}

func (srv *Server) locked(do func()) {
	srv.mu.Lock()
	defer srv.mu.Unlock()
	do()
}
