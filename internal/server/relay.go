package server

import (
	"context"

	"github.com/focus/focus/internal/dialog"
	"github.com/focus/focus/internal/ledger"
	"github.com/focus/focus/internal/recording"
	"github.com/focus/focus/internal/relay"
	"github.com/focus/focus/internal/sipmsg"
	"github.com/focus/focus/internal/sipnet"
	"github.com/focus/focus/internal/store"
	"github.com/focus/focus/internal/trunk"
)

// relaying is how a node of a cluster shares calls with the others. On one machine it is all nil.
type relaying struct {
	peers    *relay.Peers
	exchange *relay.Exchange
	pool     *relay.Pool
	router   *relay.Router // nil with RecorderOnly too
}

// openPeers comes before the SIP agent, and so stops after it.
func (s *Server) openPeers() sipnet.Peers {
	if s.cluster == nil {
		return nil
	}
	s.relay.peers, s.relay.pool = relay.NewPeers(s.cluster), &relay.Pool{Cluster: s.cluster}
	s.onStop(s.relay.peers.Close)
	return s.relay.peers
}

func (s *Server) nodeName() string {
	if s.cluster == nil {
		return ""
	}
	return s.relay.peers.Self()
}

func (s *Server) ownSession(in *dialog.Incoming) bool {
	return s.cluster != nil && s.relay.pool.Own(in)
}

// pooledRows is asked for before the node has joined.
func (s *Server) pooledRows() ledger.Finder {
	if !s.store.Shared() {
		return nil
	}
	return func(ctx context.Context, callID, sessionID string) (store.Recording, error) {
		return s.relay.pool.Row(ctx, callID, sessionID)
	}
}

func (s *Server) moveRefusal(ctx context.Context, room string, travels bool) error {
	return s.callers.Refusal(ctx, room, travels)
}

func (s *Server) otherSwitchboards() trunk.Elsewhere {
	if s.cluster == nil {
		return nil
	}
	s.relay.exchange = &relay.Exchange{Cluster: s.cluster}
	return s.relay.exchange
}

func (s *Server) keepsPersistent() func(room string, wanted bool) bool {
	if s.cluster == nil {
		return nil
	}
	return func(room string, wanted bool) bool { return s.relay.router.Stands(room, wanted) }
}

func (s *Server) openRouter() {
	if s.cluster == nil {
		return
	}
	s.relay.exchange.Serve(s.switchboard)
	s.relay.pool.Serve(s.recording)
	s.relay.router = relay.NewRouter(relay.Options{
		Cluster: s.cluster, Agent: s.agent, Gate: s.gate, Switchboard: s.switchboard, House: s.house, Roster: s.roster,
		Recording: s.recording, Lobby: s.Config.Lobby, Factory: s.Config.Factory, Log: s.Log,
	})
	s.onStop(s.relay.router.Close)
	s.relay.router.Start()
}

// passOn reports whether an INVITE was for a room on another node, and has been dealt with.
func (s *Server) passOn(in *dialog.Incoming) bool {
	switch req := in.Request; {
	case s.relay.router == nil:
		return false
	case recording.Wants(req):
		return s.relay.router.Recorder(in)
	case s.recorder.Wants(req) || sipmsg.HasToken(req, "Require", recording.OptionTag):
		return false
	default:
		return s.relay.router.Call(in)
	}
}

func (s *Server) passOnReferral(in *dialog.Incoming) bool {
	return s.open.Load() && s.relay.router.Referral(in)
}
