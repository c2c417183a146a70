package server

import (
	"net/netip"

	"github.com/focus/focus/internal/guest"
)

// openGuests lets browsers in. They stop before the meetings do, as callers do.
func (s *Server) openGuests() (err error) {
	cfg := s.Config
	addr := netip.AddrPortFrom(s.SIPAddr().Addr(), 0)
	if cfg.WebRTC != "" {
		if addr, err = netip.ParseAddrPort(cfg.WebRTC); err != nil {
			return err
		}
	}
	guests, err := guest.New(guest.Options{
		Rooms: s.callers.Room, House: s.house, Engine: s.engine, Video: s.video, Door: &s.door, Grace: cfg.MediaTimeout, Log: s.Log,
		Calls: s.limits.calls, Failures: s.limits.failures,
		Network: guest.Network{
			Addr: addr, PortMin: cfg.RTPMin, PortMax: cfg.RTPMax, PublicIP: cfg.PublicIP, LocalNets: cfg.LocalNets, DSCP: cfg.DSCPVideo,
			Connections: s.limits.webRTC, OnBind: s.engine.Shield,
		},
		Relays: guest.Relays{STUN: cfg.STUN, TURN: cfg.TURN, User: cfg.TURNUser, Password: cfg.TURNPassword, Secret: cfg.TURNSecret},
	})
	if err != nil {
		return err
	}
	s.guests = guests
	s.onStop(guests.Close)
	return nil
}
