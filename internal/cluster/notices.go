package cluster

import (
	"context"
	"encoding/json"
	"maps"
	"sync"
)

// maxRumours bounds what waits to be told while a peer is slow.
const maxRumours = 4096

// notices is who listens to what the other nodes tell.
type notices struct {
	mu        sync.Mutex
	onChange  map[string][]func(key string)
	onRumour  map[string]func(json.RawMessage)
	rumours   []rumour
	spreading bool
	reloading bool
	stale     bool // everything must be read again
}

type change struct {
	Term string `json:"term"`
	Kind string `json:"kind"`
	Key  string `json:"key"`
}

type rumour struct {
	Topic string          `json:"topic"`
	Body  json.RawMessage `json:"body"`
}

func (c *Cluster) serveNotices() {
	n := &c.notices
	n.onChange, n.onRumour = map[string][]func(string){}, map[string]func(json.RawMessage){}
	Serve(c, "/cluster/owns", func(_ context.Context, room string) (bool, error) { return c.owns(room), nil })
	Serve(c, "/cluster/changed", func(_ context.Context, ch change) (struct{}, error) {
		n.mu.Lock()
		listeners := n.onChange[ch.Kind]
		n.mu.Unlock()
		for _, f := range listeners {
			f(ch.Key)
		}
		c.mu.Lock()
		defer c.mu.Unlock()
		if s := c.sighted[ch.Term]; s != nil {
			s.heard++
		}
		return struct{}{}, nil
	})
	Serve(c, "/cluster/rumours", func(_ context.Context, batch []rumour) (struct{}, error) {
		for _, r := range batch {
			n.mu.Lock()
			f := n.onRumour[r.Topic]
			n.mu.Unlock()
			if f != nil {
				f(r.Body)
			}
		}
		return struct{}{}, nil
	})
}

// Changed tells the other nodes that something in the database has changed, and waits up to a second
// for them to act. One that is not reached finds that out from the next renewals.
func (c *Cluster) Changed(ctx context.Context, kind, key string) {
	if c == nil {
		return
	}
	c.mu.Lock()
	c.term.changes++
	ch := change{c.term.token, kind, key}
	c.mu.Unlock()
	toEach(context.WithoutCancel(ctx), c.Peers(), func(ctx context.Context, n Node) { _ = c.Call(ctx, n, "/cluster/changed", ch, nil) })
}

// OnChange has f called for each change of a kind on another node. An empty key means that some may
// have been missed.
func (c *Cluster) OnChange(kind string, f func(key string)) {
	if c != nil {
		c.notices.mu.Lock()
		defer c.notices.mu.Unlock()
		c.notices.onChange[kind] = append(c.notices.onChange[kind], f)
	}
}

// missed takes the number of changes that a node reports, and tells whether one of those that it had
// reported before never came.
func (s *sighting) missed(changes uint64) bool {
	missed := s.heard < s.owed
	s.heard, s.owed = max(s.heard, s.owed), changes
	return missed
}

func (c *Cluster) reloadAll() {
	n := &c.notices
	n.mu.Lock()
	running := n.reloading
	n.stale, n.reloading = true, true
	n.mu.Unlock()
	if running {
		return
	}
	c.spawn(func() {
		for {
			n.mu.Lock()
			stale, all := n.stale, maps.Clone(n.onChange)
			n.stale, n.reloading = false, stale
			n.mu.Unlock()
			if !stale {
				return
			}
			for _, listeners := range all {
				for _, f := range listeners {
					f("")
				}
			}
		}
	})
}

// Rumours has hear called with what other nodes tell of a topic, and gives the function that tells
// them. That does not wait, and keeps the order; what does not arrive at once is lost.
func Rumours[T any](c *Cluster, topic string, hear func(T)) (tell func(T)) {
	if c == nil {
		return func(T) {}
	}
	n := &c.notices
	n.mu.Lock()
	defer n.mu.Unlock()
	n.onRumour[topic] = func(body json.RawMessage) {
		var item T
		if json.Unmarshal(body, &item) == nil {
			hear(item)
		}
	}
	return func(item T) {
		body, err := json.Marshal(item)
		n.mu.Lock()
		if err == nil && len(n.rumours) < maxRumours {
			n.rumours = append(n.rumours, rumour{topic, body})
		}
		running := n.spreading
		n.spreading = true
		n.mu.Unlock()
		if !running {
			c.spawn(c.spread)
		}
	}
}

func (c *Cluster) spread() {
	n := &c.notices
	for {
		n.mu.Lock()
		batch := n.rumours
		n.rumours, n.spreading = nil, len(batch) > 0
		n.mu.Unlock()
		if len(batch) == 0 {
			return
		}
		toEach(c.ctx, c.Peers(), func(ctx context.Context, peer Node) { _ = c.Call(ctx, peer, "/cluster/rumours", batch, nil) })
	}
}
