package cluster

import (
	"context"
	"slices"
	"sync"
	"time"

	"github.com/focus/focus/internal/store"
)

const (
	askTime   = time.Second
	evictTime = 500 * time.Millisecond // that a lost node gets to answer
	keepLost  = 24 * time.Hour
)

// A sighting is what this node has seen of another's term.
type sighting struct {
	beat       int64
	moved, due time.Time // when the beat last moved, and when the term expires unless it moves again
	gone       bool      // it said that it left, which the database may not know

	heard, owed uint64 // of its changes: how many have reached this node, and how many it had reported a reading ago
}

func (s *sighting) again(beat int64) *sighting {
	now := time.Now()
	if s == nil {
		s = &sighting{beat: -1}
	}
	if s.beat != beat {
		s.beat, s.moved, s.due = beat, now, later(s.due, now.Add(expiryTime))
	}
	return s
}

// watchAfresh promises to evict nobody for a whole expiryTime. The caller holds the lock.
func (c *Cluster) watchAfresh(grace time.Duration) {
	due := time.Now().Add(expiryTime + grace)
	for _, s := range c.sighted {
		s.due = later(s.due, due)
	}
}

func later(a, b time.Time) time.Time {
	if b.After(a) {
		return b
	}
	return a
}

type greeting struct {
	Leaving string `json:"leaving,omitempty"` // the term that has ended
}

// promise is for how long a node will not evict a term that is not being renewed.
type promise struct {
	For time.Duration `json:"nanoseconds"`
}

type aboutTerm struct {
	Term string `json:"term"`
}

func (c *Cluster) serveMembers() {
	Serve(c, "/cluster/ping", func(context.Context, struct{}) (struct{}, error) { return struct{}{}, nil })
	Serve(c, "/cluster/greet", func(ctx context.Context, g greeting) (struct{}, error) {
		c.mu.Lock()
		if s := c.sighted[g.Leaving]; s != nil {
			s.gone = true
		}
		c.mu.Unlock()
		return struct{}{}, c.readNodes(ctx)
	})
	Serve(c, "/cluster/outage", func(_ context.Context, a aboutTerm) (promise, error) { return c.promise(a.Term), nil })
	// This reaches a node that went on by its peers' word, and did not know of the one that evicts it.
	Serve(c, "/cluster/evict", func(_ context.Context, e aboutTerm) (struct{}, error) {
		if t := c.currentTerm(); t != nil && t.token == e.Term {
			c.fence(t, "another node reaches the database and has seen no renewal")
		}
		return struct{}{}, nil
	})
}

// promise gives time only while this node is without the database too, and in the grace after that.
func (c *Cluster) promise(token string) promise {
	c.mu.Lock()
	defer c.mu.Unlock()
	switch s := c.sighted[token]; {
	case c.term == nil || c.evicting:
	case c.cutOff():
		c.watchAfresh(graceTime)
		return promise{expiryTime}
	case s != nil && s.due.Sub(s.moved) > expiryTime:
		return promise{time.Until(s.due)}
	}
	return promise{}
}

// greet has the peers read the list of nodes now.
func (c *Cluster) greet(ctx context.Context, g greeting) {
	toEach(ctx, c.Peers(), func(ctx context.Context, n Node) {
		_ = c.Call(ctx, n, "/cluster/greet", g, nil) // it reads the list within a second anyway
	})
}

func (c *Cluster) answers(ctx context.Context, n Node) bool {
	ctx, cancel := context.WithTimeout(ctx, askTime)
	defer cancel()
	return c.Call(ctx, n, "/cluster/ping", struct{}{}, nil) == nil
}

// toEach runs f for all nodes at once, and gives them askTime.
func toEach(ctx context.Context, nodes []Node, f func(context.Context, Node)) {
	ctx, cancel := context.WithTimeout(ctx, askTime)
	defer cancel()
	var all sync.WaitGroup
	for _, n := range nodes {
		all.Go(func() { f(ctx, n) })
	}
	all.Wait()
}

// holdOn keeps the term without the database for as long as every peer promises not to evict.
// A peer that does not answer may be on the database's side of a split, so it counts as a no.
func (c *Cluster) holdOn() {
	peers, began := c.Peers(), time.Now()
	c.mu.Lock()
	t, needed := c.term, c.term.valid() && c.cutOff()
	peers = slices.DeleteFunc(peers, func(n Node) bool { s := c.sighted[n.row.Term]; return s != nil && s.gone })
	c.mu.Unlock()
	if !needed {
		return
	}
	// No promise counts for more than expiryTime, which is what a peer that restarts waits anyway.
	least := expiryTime
	toEach(c.ctx, peers, func(ctx context.Context, n Node) {
		var answer promise
		_ = c.Call(ctx, n, "/cluster/outage", aboutTerm{t.token}, &answer) // no answer promises nothing
		c.mu.Lock()
		defer c.mu.Unlock()
		least = min(least, answer.For)
	})
	if least > 0 {
		c.mu.Lock()
		defer c.mu.Unlock()
		t.extend(began.Add(least - expiryTime))
		c.counts.confirmations++
	}
}

// evictLost frees the rooms of the nodes that have stopped renewing. Every node does, so that it
// takes no longer when the leader is among them.
func (c *Cluster) evictLost() {
	var lost []Node
	old := false
	c.mu.Lock()
	for _, n := range c.nodes {
		if s := c.sighted[n.row.Term]; s != nil && time.Now().After(s.due) && c.term.valid() && !c.cutOff() {
			lost = append(lost, n)
		}
		old = old || !n.Up() && time.Since(n.Seen) > keepLost
	}
	c.evicting = len(lost) > 0
	c.mu.Unlock()
	var all sync.WaitGroup
	for _, n := range lost {
		all.Go(func() { c.evict(n) })
	}
	all.Wait()
	c.mu.Lock()
	c.evicting = false
	c.mu.Unlock()
	if old && c.Leader() {
		_ = c.opts.Database.ForgetNodes(c.ctx, time.Now().Add(-keepLost)) // it is tried again
	}
}

func (c *Cluster) evict(n Node) {
	ctx, cancel := context.WithTimeout(c.ctx, evictTime)
	_ = c.Call(ctx, n, "/cluster/evict", aboutTerm{n.row.Term}, nil) // a dead node does not answer
	cancel()
	loss, evicted, err := c.opts.Database.EvictNode(c.ctx, n.row)
	if err != nil {
		c.log.Warn("cannot free a lost node's rooms", "node", n.ID, "error", err)
	}
	if evicted {
		c.noteLoss(n, loss)
	}
	_ = c.readNodes(c.ctx) // the next renewal reports a failure
}

func (c *Cluster) noteLoss(n Node, loss store.Loss) {
	c.mu.Lock()
	c.counts.evictions++
	c.mu.Unlock()
	c.log.Error("a node was lost; its rooms are free again", "node", n.ID, "name", n.Name,
		"meetings", len(loss.Meetings), "recordings", len(loss.Recordings))
	if c.opts.OnLoss != nil {
		c.opts.OnLoss(loss)
	}
}
