package relay

import (
	"context"

	"github.com/focus/focus/internal/cluster"
)

const carriedPath = "/relay/carried"

// Carried is the number of other nodes' calls whose phones only this node can reach. It asks them,
// since it keeps nothing about such calls itself. On nil it is zero.
func (e *Exchange) Carried() int {
	if e == nil {
		return 0
	}
	counts, total := map[string]int{}, 0
	e.toEach(func(n cluster.Node) {
		var calls int
		answered := e.ask(n, carriedPath, Name(e.Cluster.Self().ID), &calls)
		e.mu.Lock()
		defer e.mu.Unlock()
		if !answered { // one lost answer must not end a drain
			calls = e.carried[n.ID]
		}
		counts[n.ID], total = calls, total+calls
	})
	e.mu.Lock()
	defer e.mu.Unlock()
	e.carried = counts
	return total
}

func (p *Peers) carried(_ context.Context, lender string) (int, error) {
	if agent := p.agent.Load(); agent != nil {
		return agent.CallsThrough(lender), nil
	}
	return 0, nil
}
