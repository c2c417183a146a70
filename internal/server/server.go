// Package server puts the parts of Focus together, and starts and stops them in order.
package server

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"log/slog"
	"maps"
	"net/netip"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/focus/focus/internal/archive"
	"github.com/focus/focus/internal/bucket"
	"github.com/focus/focus/internal/caller"
	"github.com/focus/focus/internal/cluster"
	"github.com/focus/focus/internal/config"
	"github.com/focus/focus/internal/dialog"
	"github.com/focus/focus/internal/disk"
	"github.com/focus/focus/internal/door"
	"github.com/focus/focus/internal/drain"
	"github.com/focus/focus/internal/events"
	"github.com/focus/focus/internal/guest"
	"github.com/focus/focus/internal/keys"
	"github.com/focus/focus/internal/ledger"
	"github.com/focus/focus/internal/media"
	"github.com/focus/focus/internal/recorder"
	"github.com/focus/focus/internal/recording"
	"github.com/focus/focus/internal/recovery"
	"github.com/focus/focus/internal/retention"
	"github.com/focus/focus/internal/roster"
	"github.com/focus/focus/internal/sipauth"
	"github.com/focus/focus/internal/siptrace"
	"github.com/focus/focus/internal/stage"
	"github.com/focus/focus/internal/store"
	"github.com/focus/focus/internal/trunk"
	"github.com/focus/focus/internal/video"
	"github.com/focus/focus/internal/webhook"
)

// Options configures a Server.
type Options struct {
	Config       config.Config
	RecorderOnly bool // no rooms: only other clients' sessions are recorded
	Version      string
	Reloading    Reloading
	Log          *slog.Logger
	LogDropped   func() uint64 // may be nil
}

// Server is a running Focus.
type Server struct {
	Options
	token    string
	setup    string // the secret of the set-up link; empty once there is an administrator
	tls      *tls.Config
	httpAddr netip.AddrPort

	store    *store.Store
	cluster  *cluster.Cluster // nil on one machine
	relay    relaying
	keys     *keys.Ring
	madeKey  bool // this start made the master key
	archive  *archive.Archive
	bucket   *bucket.Store // nil with a folder
	book     *ledger.Book
	disk     *disk.Watcher
	recovery *recovery.Service
	keeper   *retention.Keeper
	engine   *media.Engine
	gate     *sipauth.Gate
	door     door.Door
	rooms    roomMemory
	events   *events.Bus
	agent    *dialog.Agent
	recorder *recorder.Server
	drain    *drain.Drain
	tracer   *siptrace.Tracer
	webhooks *webhook.Service
	live     live
	limits   limits

	// Nil with RecorderOnly.
	video       *video.Engine
	switchboard *trunk.Switchboard
	roster      *roster.Service
	house       *stage.House
	callers     *caller.Service
	guests      *guest.Service
	recording   *recording.Client
	builtin     *recorder.Server

	open      atomic.Bool    // calls are taken
	stops     []func() error // run in reverse
	dataStops int            // how many of them close the data
	closing   sync.Once
	err       error
}

// Start opens the data folder and the listeners. An error says what to change.
func Start(ctx context.Context, opts Options) (*Server, error) {
	if opts.Log == nil {
		opts.Log = slog.New(slog.DiscardHandler)
	}
	s := &Server{Options: opts, events: events.New()}
	s.setUpLimits()
	s.drain = s.newDrain()
	steps := []func(context.Context) error{s.openData, s.resumeUploads, s.openOperations, s.openSIP, s.openFocus, s.openHTTP}
	if opts.RecorderOnly {
		steps = []func(context.Context) error{s.openData, s.resumeUploads, s.openOperations, s.openSIP, s.openHTTP}
	}
	for _, step := range steps {
		if err := step(ctx); err != nil {
			_ = s.Close() // the error that stopped the start is the one to report
			return nil, disk.Explain(opts.Config.Data, err)
		}
	}
	s.adviseOnKey(ctx)
	sips := ""
	if s.SIPSAddr().IsValid() {
		sips = s.SIPSAddr().String()
	}
	s.Log.Info("listening", "sip", s.SIPAddr(), "sips", sips, "http", s.HTTPAddr())
	return s, nil
}

func (s *Server) onStop(stop func()) {
	s.stops = append(s.stops, func() error { stop(); return nil })
}

func (s *Server) openData(ctx context.Context) (err error) {
	cfg := s.Config
	if s.tls, err = cfg.TLS(); err != nil {
		return err
	}
	if s.store, err = store.Open(ctx, store.Options{Dir: cfg.Data, URL: cfg.Database, Log: s.Log}); err != nil {
		return err
	}
	s.stops = append(s.stops, s.store.Close)
	files, err := s.archiveFiles(ctx)
	if err != nil {
		return err
	}
	if err = s.unlock(ctx, files); err != nil {
		return err
	}
	if err = s.checkPairing(ctx, files); err != nil {
		return err
	}
	if s.token, err = s.store.AdminToken(ctx, cfg.AdminToken); err != nil {
		return err
	}
	if s.archive, err = archive.Open(archive.Options{Files: files, Keys: s.keys, Log: s.Log}); err != nil {
		return fmt.Errorf("%w; choose another with --archive", err)
	}
	s.stops = append(s.stops, s.archive.Close)
	if err = s.joinCluster(ctx); err != nil {
		return err
	}
	if err = s.guardStorage(ctx); err != nil {
		return err
	}
	s.newKeeper()
	if s.engine, err = media.NewEngine(media.Options{PortMin: cfg.RTPMin, PortMax: cfg.RTPMax, DSCP: cfg.DSCPMedia, PublicIP: cfg.PublicIP, Halted: s.cluster.Lapsed, Log: s.Log}); err != nil {
		return err
	}
	s.onStop(s.engine.Close)
	s.dataStops = len(s.stops)
	return nil
}

// SIPAddr is where SIP is served on UDP and TCP.
func (s *Server) SIPAddr() netip.AddrPort { return s.agent.Addr() }

// SIPSAddr is where SIP is served on TLS. It is invalid if that is off.
func (s *Server) SIPSAddr() netip.AddrPort { return s.agent.TLSAddr() }

// HTTPAddr is where the API is served.
func (s *Server) HTTPAddr() netip.AddrPort { return s.httpAddr }

// AdminToken is the administrator's bearer token.
func (s *Server) AdminToken() string { return s.token }

// Close hangs up every call, finishes every recording and frees everything.
func (s *Server) Close() error {
	s.closing.Do(func() {
		s.open.Store(false)
		s.drain.Close()
		for _, stop := range slices.Backward(s.stops) {
			s.err = errors.Join(s.err, stop())
		}
	})
	return s.err
}

func (s *Server) counters() map[string]uint64 {
	all := s.agent.Counters()
	maps.Copy(all, s.engine.Counters())
	maps.Copy(all, s.cluster.Counters())
	maps.Copy(all, s.relay.peers.Counters())
	s.addOperationsCounters(all)
	s.addLimitCounters(all)
	maps.Copy(all, s.archive.Counters())
	maps.Copy(all, s.bucket.Counters())
	s.addStorageCounters(all)
	maps.Copy(all, s.keeper.Counters())
	if s.callers != nil {
		maps.Copy(all, s.video.Counters())
		maps.Copy(all, s.switchboard.Counters())
		all["subscriptions"] = uint64(s.roster.Subscriptions())
		all["guests"] = uint64(s.guests.Guests())
		all["calls"] = uint64(s.callers.Calls())
	}
	return all
}
