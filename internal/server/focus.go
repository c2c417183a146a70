package server

import (
	"context"
	"crypto/rand"
	"crypto/subtle"
	"fmt"

	"github.com/emiago/sipgo/sip"

	"github.com/focus/focus/internal/caller"
	"github.com/focus/focus/internal/dialog"
	"github.com/focus/focus/internal/recorder"
	"github.com/focus/focus/internal/recording"
	"github.com/focus/focus/internal/roster"
	"github.com/focus/focus/internal/sounds"
	"github.com/focus/focus/internal/stage"
	"github.com/focus/focus/internal/trunk"
	"github.com/focus/focus/internal/video"
)

// openFocus starts the conferencing half. It stops in the order callers, meetings, recordings.
func (s *Server) openFocus(context.Context) error {
	cfg := s.Config
	prompts, err := sounds.Load(cfg.Sounds)
	if err != nil {
		return fmt.Errorf("--sounds: %w", err)
	}
	picture := video.Options{
		Media: s.engine, Width: cfg.VideoWidth, Height: cfg.VideoHeight, FPS: cfg.VideoFPS, DSCP: cfg.DSCPVideo, Log: s.Log,
	}
	s.video = video.NewEngine(picture)
	s.onStop(s.video.Close)
	private, builtinURI, err := s.openBuiltin()
	if err != nil {
		return err
	}
	s.recording = recording.New(recording.Options{
		Agent: s.agent, Builtin: private, BuiltinURI: builtinURI, Node: s.nodeName(), Stands: s.keepsPersistent(),
		Engine: s.engine, Video: s.video, Picture: picture, Store: s.store, Book: s.book, Log: s.Log,
	})
	s.onStop(s.recording.Close)
	s.switchboard, err = trunk.New(trunk.Options{
		Agent: s.agent, Store: s.store, Gate: s.gate, Allow: cfg.Callers, Authenticate: cfg.AuthenticateCallers,
		Lobby: cfg.Lobby, Factory: cfg.Factory, PublicIP: cfg.PublicIP, Elsewhere: s.otherSwitchboards(), Failures: s.limits.failures, Log: s.Log,
	})
	if err != nil {
		return err
	}
	s.onStop(s.switchboard.Close)
	s.roster = roster.New(roster.Options{Log: s.Log})
	s.onStop(s.roster.Close)
	s.house = stage.NewHouse(stage.Options{
		Engine: s.engine, Video: s.video, Sounds: prompts, Observe: s.observe, Hold: s.cluster.Hold, Refusal: s.moveRefusal,
	})
	s.onStop(s.house.Close)
	s.callers = caller.New(caller.Options{
		Store: s.store, Engine: s.engine, Video: s.video, Picture: picture, House: s.house, Recording: s.recording,
		Gate: s.gate, Switchboard: s.switchboard, Roster: s.roster, Door: &s.door, Sounds: prompts, Stored: s.storedRoom,
		Lobby: cfg.Lobby, Factory: cfg.Factory, Ports: []int{int(s.SIPAddr().Port()), int(s.SIPSAddr().Port())},
		Known: s.knows, Calls: s.limits.calls, Failures: s.limits.failures,
		MediaTimeout: cfg.MediaTimeout, Cluster: s.cluster, Agent: s.agent, Log: s.Log,
	})
	s.onStop(s.callers.Close)
	s.openRouter()
	return s.openGuests()
}

func (s *Server) observe(e stage.Event) {
	s.store.Observe(e.Event)
	s.rooms.observe(e.Event)
	s.roster.Observe(e.Event)
	s.events.Observe(e.Event)
	s.guests.Observe(e.Event)
	s.recording.Observe(e)
	s.callers.Observe(e.Event)
}

// openBuiltin starts the built-in recorder on a loopback port of its own. Other users of the
// machine can reach that port, so the address holds a secret that lasts for this run.
func (s *Server) openBuiltin() (*dialog.Agent, string, error) {
	secret := rand.Text()
	builtin := recorder.New(recorder.Options{
		Store: s.store, Book: s.book, Archive: s.archive, Disk: s.disk, Engine: s.engine,
		Builtin: true, Essential: s.Config.KeepMetadata == "essential", Log: s.Log,
	})
	agent, err := dialog.Listen(dialog.Options{
		Addr: "127.0.0.1:0", Supported: []string{recording.OptionTag}, Log: s.Log,
		OnInvite: func(in *dialog.Incoming) {
			if subtle.ConstantTimeCompare([]byte(in.Request.Recipient.User), []byte(secret)) != 1 {
				in.Reject(dialog.Reply{Status: sip.StatusForbidden})
				return
			}
			builtin.Serve(in)
		},
	})
	if err != nil {
		builtin.Close()
		return nil, "", fmt.Errorf("the built-in recorder needs a port on 127.0.0.1: %w", err)
	}
	s.engine.Shield(agent.Addr())
	s.onStop(agent.Close)
	s.onStop(builtin.Close)
	s.builtin = builtin
	return agent, fmt.Sprintf("sip:%s@%s;transport=tcp", secret, agent.Addr()), nil
}
