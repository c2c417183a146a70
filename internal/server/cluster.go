package server

import (
	"context"
	"os"
	"sync"
	"time"

	"github.com/focus/focus/conf"
	"github.com/focus/focus/internal/cluster"
	"github.com/focus/focus/internal/store"
)

// joinCluster makes this server a node if its database is one that others can share.
func (s *Server) joinCluster(ctx context.Context) error {
	if !s.store.Shared() {
		return nil
	}
	addr, err := cluster.Address(ctx, s.Config.Cluster, s.Config.SIP, s.Config.Database)
	if err != nil {
		return err
	}
	name, _ := os.Hostname() // the ID tells nodes apart
	s.cluster, err = cluster.Join(ctx, cluster.Options{
		Database: s.store, Secret: s.keys.Derive("cluster channel"), Addr: addr, OnLoss: s.announceLoss, Log: s.Log,
		Self: cluster.Info{Name: name, Version: s.Version, RecorderOnly: s.RecorderOnly},
	})
	if err != nil {
		return err
	}
	s.onStop(s.cluster.Close)
	if s.Config.Archive == "" {
		s.Log.Warn("other nodes cannot play this one's recordings; give all of them the same --archive")
	}
	s.door.Share(cluster.Rumours(s.cluster, "guess", s.door.Hear))
	s.Log.Info("joined the cluster", "node", s.store.Node(), "channel", s.cluster.Self().Channel, "peers", len(s.cluster.Peers()))
	return s.rememberRooms(ctx)
}

// offerNode ends a node's start: it follows what the others change, and is given meetings.
func (s *Server) offerNode(ctx context.Context) {
	if s.cluster == nil {
		return
	}
	cluster.Serve(s.cluster, participantsPath, func(_ context.Context, room string) ([]conf.Participant, error) {
		return control{s}.participantsHere(room), nil
	})
	if !s.RecorderOnly {
		s.cluster.OnChange(roomChange, s.followRoom)
	}
	where := cluster.Addresses{SIP: s.SIPAddr(), SIPS: s.SIPSAddr(), HTTP: s.HTTPAddr()}
	s.cluster.Offer(ctx, where, (&loadMeter{Server: s}).load)
}

const participantsPath = "/meetings/participants"

// participantsElsewhere asks the node that holds a room who is in it.
func (s *Server) participantsElsewhere(room string) (present []conf.Participant) {
	ctx, cancel := context.WithTimeout(context.Background(), 3*time.Second)
	defer cancel()
	if owner, local, err := s.cluster.Owner(ctx, room); err == nil && !local {
		_ = s.cluster.Call(ctx, owner, participantsPath, room, &present) // a node that does not answer has nobody
	}
	return present
}

// announceLoss tells watchers that a lost node's meetings are over.
func (s *Server) announceLoss(loss store.Loss) {
	for _, m := range loss.Meetings {
		s.events.Observe(conf.Event{Kind: conf.MeetingEnded, MeetingID: m.ID, Room: conf.Room{Number: m.Room}, Time: m.Ended, Reason: store.LostReason})
	}
}

const (
	loadInterval = 900 * time.Millisecond
	// A node counts as full while it would refuse a call, and for this long after it has had to.
	fullTime = 5 * time.Second
)

// loadMeter works out what a node reports of itself.
type loadMeter struct {
	*Server

	mu             sync.Mutex
	last           cluster.Load
	read, refused  time.Time
	busy, refusals uint64
}

func (m *loadMeter) load() cluster.Load {
	m.mu.Lock()
	defer m.mu.Unlock()
	if now := time.Now(); now.Sub(m.read) >= loadInterval {
		counters, work := m.engine.Counters(), m.workload()
		busy, refusals := counters["media_busy_microseconds"], counters["overload_refusals"]+counters["rtp_ports_exhausted"]
		if refusals != m.refusals {
			m.refused = now
		}
		m.last = cluster.Load{Meetings: work.Meetings, Recordings: work.Recordings, Busy: min(float64(busy-m.busy)/1e6/now.Sub(m.read).Seconds(), 1)}
		if !m.RecorderOnly {
			m.last.Calls = m.callers.Calls() + m.guests.Guests()
		}
		m.read, m.busy, m.refusals = now, busy, refusals
	}
	m.last.Ready, m.last.Draining = m.open.Load(), m.Draining()
	m.last.Full = time.Since(m.refused) < fullTime || m.engine.Full()
	return m.last
}
