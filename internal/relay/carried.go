package relay

import (
	"context"
	"sync/atomic"

	"github.com/focus/focus/internal/cluster"
)

const carriedPath = "/relay/carried"

// Carried is the number of other nodes' calls whose phones only this node can reach. It asks them,
// since it keeps nothing about such calls itself. On nil it is zero.
func (e *Exchange) Carried() int {
	if e == nil {
		return 0
	}
	var total atomic.Int64
	e.toEach(func(n cluster.Node) {
		var calls int64
		if e.ask(n, carriedPath, Name(e.Cluster.Self().ID), &calls) {
			total.Add(calls)
		}
	})
	return int(total.Load())
}

func (p *Peers) carried(_ context.Context, lender string) (int, error) {
	if agent := p.agent.Load(); agent != nil {
		return agent.CallsThrough(lender), nil
	}
	return 0, nil
}
