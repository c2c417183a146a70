package server

import (
	"context"

	"github.com/emiago/sipgo/sip"

	"github.com/focus/focus/internal/caller"
	"github.com/focus/focus/internal/dialog"
	"github.com/focus/focus/internal/recorder"
	"github.com/focus/focus/internal/recording"
	"github.com/focus/focus/internal/sipauth"
	"github.com/focus/focus/internal/sipmsg"
	"github.com/focus/focus/internal/trunk"
)

func (s *Server) openSIP(context.Context) (err error) {
	cfg := s.Config
	s.gate = sipauth.NewGate(cfg.Trust, cfg.Proxies, cfg.RecordingClients)
	s.gate.Failures = s.limits.failures
	features := []string{"isfocus", "+sip.src"} // RFC 4579 section 5.13
	if s.RecorderOnly {
		features = []string{"+sip.srs"}
	}
	s.agent, err = dialog.Listen(dialog.Options{
		Addr: cfg.SIP, TLSAddr: cfg.SIPS, TLS: s.tls, PublicIP: cfg.PublicIP,
		LocalNets: cfg.LocalNets, DSCP: cfg.DSCPSIP, DNS: cfg.DNS, SessionExpires: cfg.SessionExpires,
		Supported: []string{recording.OptionTag, caller.RecordAware}, Features: features, Log: s.Log,
		Peers: s.openPeers(), OnStrayRefer: s.passOnReferral, Known: s.knows, Connections: s.limits.sip,
		OnInvite: s.route, OnSubscribe: s.subscribe, OnRegister: s.register, Unavailable: s.drainRefusal, Trace: s.tracer,
	})
	if err != nil {
		return err
	}
	s.onStop(s.agent.Close)
	s.engine.Shield(s.agent.Addr())
	s.relay.peers.Attach(s.agent)
	s.recorder = recorder.New(recorder.Options{
		Store: s.store, Book: s.book, Archive: s.archive, Disk: s.disk, Engine: s.engine, Gate: s.gate, Strict: cfg.StrictSIPREC,
		Essential: cfg.KeepMetadata == "essential", MediaTimeout: cfg.MediaTimeout, Own: s.ownSession, Log: s.Log,
	})
	s.onStop(s.recorder.Close)
	return nil
}

// route tells apart a recorder asking for a room, a client sending a recording, and a caller.
func (s *Server) route(in *dialog.Incoming) {
	switch req := in.Request; {
	case !s.open.Load():
		in.Reject(unavailable())
	case s.passOn(in):
	case s.refuseIfFull(in):
	case recording.Wants(req) && !s.RecorderOnly:
		s.serveRecorder(in)
	case s.refuseIfDraining(in):
	case s.recorder.Wants(req):
		s.recorder.Serve(in)
	case sipmsg.HasToken(req, "Require", recording.OptionTag):
		in.Reject(dialog.Reply{Status: sip.StatusForbidden, Warning: "a recording session needs +sip.src or +sip.srs in its Contact"})
	case s.RecorderOnly:
		in.Reject(dialog.Reply{Status: sip.StatusForbidden, Warning: "this server takes only recording sessions"})
	default:
		s.callers.Serve(in)
	}
}

func unavailable() dialog.Reply {
	return dialog.Reply{Status: sip.StatusServiceUnavailable, Warning: "the server is starting or stopping"}
}

// refusal says why a request that only a focus can serve is not served now.
func (s *Server) refusal() (dialog.Reply, bool) {
	if s.RecorderOnly {
		return dialog.Reply{Status: sip.StatusForbidden, Warning: "this server takes only recording sessions"}, true
	}
	return unavailable(), !s.open.Load()
}

func (s *Server) subscribe(in *dialog.Incoming) {
	if reply, refused := s.refusal(); refused {
		in.Reject(reply)
		return
	}
	if !s.relay.router.Subscription(in) {
		s.callers.Subscribe(in)
	}
}

func (s *Server) register(in *dialog.Incoming) dialog.Reply {
	if reply, refused := s.refusal(); refused {
		return reply
	}
	return s.switchboard.Register(in)
}

func (s *Server) serveRecorder(in *dialog.Incoming) {
	if s.relay.router == nil { // else the router has asked the gate
		if refusal, ok := s.gate.MayRecord(in); !ok {
			in.Reject(refusal)
			return
		}
	}
	room, refusal, ok := s.callers.Addressed(in, trunk.Origin{})
	if !ok {
		in.Reject(refusal)
		return
	}
	s.recording.Serve(in, room)
}
