package server

import (
	"log/slog"
	"net/netip"
	"sync/atomic"

	"github.com/focus/focus/internal/config"
	"github.com/focus/focus/internal/limit"
)

// Strangers may have three quarters of each listener's connections. SIP's and the guests' have their totals themselves.
const (
	maxHTTPConnections = 16384
	strangersOnHTTP    = 12288
	strangersOnSIP     = 6144
	strangersOnWebRTC  = 3000
)

// limits is what keeps strangers from taking the server, or its log, for themselves.
type limits struct {
	calls, sip, http, webRTC *limit.Quota
	listener                 atomic.Pointer[limit.Listener] // of HTTP
	failures                 *limit.Failures
	hush                     limit.Hush
}

// setUpLimits comes before anything takes the log.
func (s *Server) setUpLimits() {
	l := &s.limits
	l.hush = limit.NewHush(s.Log.Handler(),
		"call refused", "subscription refused", "recording session refused", "wrong SIP password", "wrong PIN", "too many wrong guesses",
		"TLS handshake failed", "cannot accept a SIP connection", "cannot read the database", "video is refused",
		"a guest's media never arrived", "a guest is refused", "an API request failed", "http: ", "http2: ")
	s.Log = slog.New(l.hush)
	l.failures = limit.NewFailures(s.Log, s.knows)
	l.calls, l.sip = limit.NewQuota(s.knows, 0, 0), limit.NewQuota(s.knows, 0, strangersOnSIP)
	l.http, l.webRTC = limit.NewQuota(s.knows, 0, strangersOnHTTP), limit.NewQuota(s.knows, 0, strangersOnWebRTC)
	l.follow(s.Config)
	s.door.LimitStrangers(s.knows)
}

func (l *limits) follow(cfg config.Config) {
	l.calls.SetEach(cfg.CallsPerSource)
	for _, connections := range []*limit.Quota{l.sip, l.http, l.webRTC} {
		connections.SetEach(cfg.ConnectionsPerSource)
	}
}

// knows reports whether the operator has vouched for an address, in any way.
func (s *Server) knows(addr netip.Addr) bool {
	cfg := s.live.config.Load()
	if cfg == nil {
		cfg = &s.Config
	}
	return cfg.Spares(addr) || s.gate.Knows(addr)
}

func (s *Server) addLimitCounters(all map[string]uint64) {
	l := &s.limits
	failed, unlogged := l.failures.Counts()
	all["failed_attempts"], all["log_lines_skipped"] = failed, unlogged+l.hush.Skipped()
	if listener := l.listener.Load(); listener != nil {
		all["http_connections"], all["http_connections_refused"] = listener.Counts()
	}
	if s.callers != nil {
		all["calls_limited"] = l.calls.Refused() + s.callers.Unproven()
	}
}
