package server

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"net/http"
	"net/netip"
	"slices"
	"time"

	"github.com/focus/focus/api"
	"github.com/focus/focus/internal/limit"
)

// httpGrace is how long requests under way may take once the server stops.
const httpGrace = 2 * time.Second

func (s *Server) handler() http.Handler {
	opts := api.Options{
		Store: s.store, Archive: s.archive, Token: s.token, Control: control{s}, Events: s.events, Probe: s.probe, Counters: s.counters, Log: s.Log,
	}
	opts.Keeper, opts.Failures = s.keeper, s.limits.failures
	opts.Cluster = s.cluster
	opts.SetupToken, opts.Proxies = s.setup, s.Config.HTTPProxies
	opts.Operations = s.operations()
	opts.Server = api.Server{
		Version: s.Version, SIP: s.advertised(s.SIPAddr()), SIPS: s.advertised(s.SIPSAddr()),
		PublicURL: s.Config.PublicURL, Lobby: s.Config.Lobby, RecorderOnly: s.RecorderOnly,
	}
	if !s.RecorderOnly {
		opts.Guests = s.guests
		opts.Meetings, opts.Trunks = meetings{s.house, s.callers}, s.switchboard
	}
	return api.New(opts)
}

func (s *Server) advertised(addr netip.AddrPort) netip.AddrPort {
	if addr.IsValid() && s.Config.PublicIP.IsValid() && !addr.Addr().IsLoopback() {
		return netip.AddrPortFrom(s.Config.PublicIP, addr.Port())
	}
	return addr
}

// SetupToken is the secret of the link that sets the administrator up, or empty if there was one
// at the start.
func (s *Server) SetupToken() string { return s.setup }

// openHTTP is the last step of a start: once the API answers, calls are taken.
func (s *Server) openHTTP(ctx context.Context) error {
	https, err := s.httpsConfig()
	if err != nil {
		return err
	}
	if administered, err := s.store.HasAdministrator(ctx); err != nil {
		return err
	} else if !administered {
		s.setup = s.setupSecret()
	}
	socket, err := new(net.ListenConfig).Listen(ctx, "tcp", s.Config.HTTP)
	if err != nil {
		return fmt.Errorf("cannot serve HTTP on %s: %w; choose another address with --http", s.Config.HTTP, errors.Unwrap(err))
	}
	listener := limit.Listen(socket.(*net.TCPListener), s.limits.http, maxHTTPConnections)
	s.limits.listener.Store(listener)
	s.httpAddr = netip.MustParseAddrPort(listener.Addr().String())
	handler := s.handler() // before the first call, whose events it must see
	if s.recording != nil {
		if err := s.recording.OpenPersistent(ctx); err != nil {
			return errors.Join(err, listener.Close())
		}
	}
	s.open.Store(true)
	s.offerNode(ctx)
	web := &http.Server{
		Handler:           handler,
		TLSConfig:         https,
		ReadHeaderTimeout: 10 * time.Second,
		ReadTimeout:       30 * time.Second, // also for a body that no handler wants
		WriteTimeout:      time.Minute,      // the API lifts it for those whom it knows
		MaxHeaderBytes:    64 << 10,
		IdleTimeout:       2 * time.Minute,
		ErrorLog:          slog.NewLogLogger(s.Log.Handler(), slog.LevelWarn),
	}
	s.startKeeper(ctx)
	served := make(chan error, 1)
	go func() {
		if https != nil {
			served <- web.ServeTLS(listener, "", "")
		} else {
			served <- web.Serve(listener)
		}
	}()
	// The API stops last but for the data, so that watchers see the meetings and recordings end.
	s.stops = slices.Insert(s.stops, s.dataStops, func() error { //nolint:contextcheck // the start's context is long over
		s.events.Close()
		grace, cancel := context.WithTimeout(context.Background(), httpGrace)
		defer cancel()
		if web.Shutdown(grace) != nil {
			_ = web.Close() // a slow download does not hold the stop up
		}
		if err := <-served; !errors.Is(err, http.ErrServerClosed) {
			return err
		}
		return nil
	})
	return nil
}
