package cluster

import (
	"context"
	"maps"
	"slices"
	"sync"
	"time"
)

const askTime = time.Second

// A sighting is what this node has seen of another's term.
type sighting struct {
	beat       int64
	moved, due time.Time // when the beat last moved, and when the term expires unless it moves again
	gone       bool      // it said that it left, which the database may not know
	greeted    *term     // of this node, that it has said it knows of
	doubted    bool      // the log has said that it cannot be evicted

	heard, owed uint64 // of its changes: how many have reached this node, and how many it had reported a reading ago
}

func (s *sighting) again(beat int64) *sighting {
	now := time.Now()
	if s == nil {
		return &sighting{beat: beat, moved: now, due: now.Add(expiryTime)}
	}
	if beat > s.beat { // it needs no more grace, and no promise counts for longer than this
		s.beat, s.moved, s.due = beat, now, now.Add(expiryTime)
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
		if c.term != nil {
			maps.DeleteFunc(c.term.named, func(_ string, n Node) bool { return n.row.Term == g.Leaving })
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
	case c.term == nil:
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
	t := c.currentTerm()
	toEach(ctx, c.Peers(), func(ctx context.Context, n Node) {
		if c.Call(ctx, n, "/cluster/greet", g, nil) != nil {
			return // it reads the list within a second anyway
		}
		c.mu.Lock()
		defer c.mu.Unlock()
		if s := c.sighted[n.row.Term]; s != nil {
			s.greeted = t
		}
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

// witnesses gives the peers whose word this node needs, by ID. Recorders count only if no other does,
// so that losing one in an outage ends no meeting. The caller holds the lock.
func (c *Cluster) witnesses() map[string]Node {
	peers, recorders := map[string]Node{}, map[string]Node{}
	for _, n := range c.nodes {
		switch s := c.sighted[n.row.Term]; {
		case s == nil || s.gone:
		case n.RecorderOnly:
			recorders[n.ID] = n
		default:
			peers[n.ID] = n
		}
	}
	if len(peers) == 0 {
		return recorders
	}
	return peers
}

// holdOn keeps the term without the database for as long as every peer promises not to evict.
// A peer that does not answer may be on the database's side of a split, so it counts as a no.
func (c *Cluster) holdOn() {
	c.mu.Lock()
	t, began := c.term, time.Now()
	if !t.valid() || !c.cutOff() {
		c.mu.Unlock()
		return
	}
	peers := maps.Clone(t.named)
	maps.Copy(peers, c.witnesses())
	c.mu.Unlock()
	// No promise counts for more than expiryTime, which is what a peer that restarts waits anyway.
	least := expiryTime
	toEach(c.ctx, slices.Collect(maps.Values(peers)), func(ctx context.Context, n Node) {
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
