package server

import (
	"crypto/tls"
	"crypto/x509"
	"errors"
	"log/slog"
	"slices"
	"strings"
	"sync"
	"sync/atomic"

	"github.com/focus/focus/internal/config"
	"github.com/focus/focus/internal/siptrace"
)

// Reloading is where a server's settings came from. Without Read, a reload renews only the certificates.
type Reloading struct {
	Written config.Written
	Read    func() (config.Written, error)
	Level   *slog.LevelVar // of the log
}

// live is what a reload replaces. Server.Config stays as it was at the start.
type live struct {
	config atomic.Pointer[config.Config]
	https  atomic.Pointer[tls.Config]
	sips   atomic.Pointer[tls.Config]

	mu      sync.Mutex // held throughout a reload
	failed  atomic.Bool
	waiting atomic.Int64
}

// current is the settings in force.
func (s *Server) current() config.Config {
	if reloaded := s.live.config.Load(); reloaded != nil {
		return *reloaded
	}
	return s.Config
}

// Reload reads the settings and the certificates again, and takes up all of them or none. It names
// the keys that changed, and those whose change needs a restart.
func (s *Server) Reload() (changed, waiting []string, err error) {
	s.live.mu.Lock()
	defer s.live.mu.Unlock()
	changed, waiting, err = s.reload()
	if s.live.failed.Store(err != nil); err != nil {
		s.Log.Error("not reloaded; the earlier settings stay in force", "error", err)
		return nil, nil, err
	}
	s.live.waiting.Store(int64(len(waiting)))
	s.Log.Info("reloaded", "changed", strings.Join(changed, " "))
	if len(waiting) > 0 {
		s.Log.Warn("some changed settings need a restart", "keys", strings.Join(waiting, " "))
	}
	return changed, waiting, nil
}

func (s *Server) reload() (changed, waiting []string, err error) {
	cfg, written := s.current(), s.Reloading.Written
	if s.Reloading.Read != nil {
		next, err := s.Reloading.Read()
		if err == nil {
			_, err = next.Config() // a file that would stop the next start is refused now
		}
		if err != nil {
			return nil, nil, err
		}
		written, changed, waiting = written.Update(next)
		if cfg, err = written.Config(); err != nil {
			return nil, nil, err
		}
	}
	sips, sipsErr := cfg.TLS()
	https, httpsErr := cfg.HTTPS(s.Log)
	if err := errors.Join(sipsErr, httpsErr); err != nil {
		return nil, nil, written.Locate(err)
	}

	s.Reloading.Written = written
	s.live.config.Store(&cfg)
	s.live.https.Store(https)
	s.live.sips.Store(sips)
	s.agent.SetTLS(sips)
	s.keeper.SetPeriods(cfg.RetentionDays, cfg.AuditRetentionDays)
	s.limits.follow(cfg)
	s.gate.Set(cfg.Trust, cfg.Proxies, cfg.RecordingClients)
	if s.switchboard != nil {
		s.switchboard.SetScreen(cfg.Callers, cfg.AuthenticateCallers)
	}
	if s.Reloading.Level != nil {
		s.Reloading.Level.Set(cfg.Level())
	}
	// A trace that was started through the API outlasts a reload that says nothing new about tracing.
	if slices.Contains(changed, "sip-trace") || slices.Contains(changed, "sip-trace-peer") {
		s.tracer.Set(siptrace.Filter{On: cfg.SIPTrace, Peers: cfg.SIPTracePeers})
	}
	return changed, waiting, nil
}

// httpsConfig follows reloads. It is nil for plain HTTP.
func (s *Server) httpsConfig() (*tls.Config, error) {
	first, err := s.Config.HTTPS(s.Log)
	if first == nil {
		return nil, err
	}
	s.live.https.Store(first)
	following := first.Clone()
	following.GetCertificate = func(hello *tls.ClientHelloInfo) (*tls.Certificate, error) {
		return s.live.https.Load().GetCertificate(hello)
	}
	return following, nil
}

// certificates gives those that are shown now, by what they serve.
func (s *Server) certificates() map[string]*x509.Certificate {
	shown := map[string]*x509.Certificate{}
	if pairs := s.live.sips.Load().Certificates; len(pairs) > 0 && pairs[0].Leaf != nil {
		shown["sips"] = pairs[0].Leaf
	}
	if https := s.live.https.Load(); https != nil {
		if pair, err := https.GetCertificate(nil); err == nil && pair.Leaf != nil {
			shown["https"] = pair.Leaf
		}
	}
	return shown
}
