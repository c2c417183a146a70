package cluster

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"

	"github.com/focus/focus/internal/store"
)

// Owner finds the node that holds a room, or gives ErrNoOwner.
func (c *Cluster) Owner(ctx context.Context, room string) (owner Node, local bool, err error) {
	if c == nil || c.owns(room) {
		return c.Self(), true, nil
	}
	ctx, cancel := context.WithTimeout(ctx, queryTime)
	defer cancel()
	if c.InTouch() {
		found, err := c.opts.Database.Lease(ctx, room)
		switch {
		case errors.Is(err, store.ErrNotFound):
			return Node{}, false, ErrNoOwner
		case err == nil:
			return c.holder(ctx, found)
		}
	}
	return c.askForOwner(context.WithoutCancel(ctx), room)
}

// Leases gives the ID of the node that holds each room that is held.
func (c *Cluster) Leases(ctx context.Context) (map[string]string, error) {
	if c == nil {
		return nil, nil
	}
	list, err := c.opts.Database.Leases(ctx)
	nodes := make(map[string]string, len(list))
	for _, l := range list {
		nodes[l.Room] = l.Node
	}
	return nodes, err
}

func (c *Cluster) owns(room string) bool {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.term.valid() && c.term.leases[room] != nil && c.term.leases[room].owned
}

// holder gives the node of a lease, which may have joined since the last renewal.
func (c *Cluster) holder(ctx context.Context, l store.Lease) (owner Node, local bool, err error) {
	if l.Node == c.id {
		return c.Self(), true, nil
	}
	if n, _ := c.Node(l.Node); n.row.Term != l.Term {
		if err := c.readNodes(ctx); err != nil {
			return Node{}, false, fmt.Errorf("%w: %w", ErrUnavailable, err)
		}
	}
	owner, _ = c.Node(l.Node)
	return owner, false, nil
}

func (c *Cluster) ownerOrSpare(ctx context.Context, room string) (Node, error) {
	owner, local, err := c.Owner(ctx, room)
	switch {
	case local:
		return Node{}, ErrUnavailable
	case !errors.Is(err, ErrNoOwner):
		return owner, err
	}
	spare := slices.DeleteFunc(c.Peers(), func(n Node) bool { return !n.TakesMeetings() || c.Silent(n) })
	if len(spare) == 0 {
		return Node{}, ErrNoNode
	}
	// Loads are a second old, so the better of two keeps a burst from landing on one node.
	rand.Shuffle(len(spare), func(i, j int) { spare[i], spare[j] = spare[j], spare[i] })
	return slices.MinFunc(spare[:min(len(spare), 2)], func(a, b Node) int { return a.Calls - b.Calls }), nil
}

// Silent reports whether a node has missed renewals, though it is not lost yet.
func (c *Cluster) Silent(n Node) bool {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.silent(n)
}

func (c *Cluster) silent(n Node) bool {
	s := c.sighted[n.row.Term]
	return s == nil || s.gone || c.renewed.Sub(s.moved) > overdue+renewEvery
}

// askForOwner finds a running meeting's node without the database.
func (c *Cluster) askForOwner(ctx context.Context, room string) (owner Node, local bool, err error) {
	peers := c.Peers()
	found := make(chan Node, len(peers))
	toEach(ctx, peers, func(ctx context.Context, n Node) {
		var owns bool
		if c.Call(ctx, n, "/cluster/owns", room, &owns) == nil && owns {
			found <- n
		}
	})
	if len(found) == 0 {
		return Node{}, false, ErrUnavailable
	}
	return <-found, false, nil
}
