package relay

import (
	"slices"
	"time"

	"github.com/focus/focus/conf"
	"github.com/focus/focus/internal/cluster"
)

const (
	tendEvery  = time.Second
	renewEvery = 30 // turns
)

// Start begins the work that one node does for all.
func (r *Router) Start() {
	r.running.Go(func() {
		tick := time.NewTicker(tendEvery)
		defer tick.Stop()
		for turn := 0; ; turn++ {
			r.opts.Agent.KeepLoans(turn%renewEvery == 0)
			self := r.opts.Cluster.Self()
			if !self.TakesMeetings() {
				r.evictWaiters()
			}
			r.tendStanding(self)
			if err := r.opts.Switchboard.SetRegistering(Registrant(r.opts.Cluster).ID == self.ID); err != nil && turn%renewEvery == 0 {
				r.opts.Log.Warn("cannot take over or give up the trunks' registrations", "err", err)
			}
			select {
			case <-r.ctx.Done():
				return
			case <-tick.C:
			}
		}
	})
}

// Registrant is the node that registers the trunks: the longest member that is not draining.
func Registrant(c *cluster.Cluster) cluster.Node {
	nodes := slices.DeleteFunc(c.Nodes(), func(n cluster.Node) bool { return !n.Up() || !n.Ready || n.RecorderOnly })
	if len(nodes) == 0 {
		return cluster.Node{}
	}
	return nodes[max(slices.IndexFunc(nodes, func(n cluster.Node) bool { return !n.Draining }), 0)]
}

func (r *Router) meets(room string) bool {
	_, err := r.opts.House.Meeting(room)
	return err != conf.ErrNoMeeting //nolint:errorlint // it is never wrapped
}
