package cluster

import (
	"context"
	"encoding/json"
	"net/netip"
	"slices"
	"time"

	"github.com/focus/focus/internal/store"
)

// Node is a member of the cluster, past or present.
type Node struct {
	ID string
	Info
	Load
	State        string // one of the store's NodeUp, NodeLost and NodeLeft
	Joined, Seen time.Time

	row  store.Node
	asks string
}

// Info is what does not change while a node runs. Like all that nodes tell each other, it is JSON
// that only gains members, so that releases can be mixed.
type Info struct {
	Name         string `json:"name"`
	Version      string `json:"version"`
	Channel      string `json:"channel"`
	RecorderOnly bool   `json:"recorder_only,omitempty"`
	Addresses    `json:"-"`
}

// Addresses is where a node serves. They are invalid while it starts, and SIPS if that is off.
type Addresses struct {
	SIP  netip.AddrPort `json:"sip"`
	SIPS netip.AddrPort `json:"sips"`
	HTTP netip.AddrPort `json:"http"`
}

// Load is how busy a node is.
type Load struct {
	Ready      bool    `json:"ready"` // it has started, and is not stopping
	Draining   bool    `json:"draining,omitempty"`
	Full       bool    `json:"full,omitempty"`
	Calls      int     `json:"calls,omitempty"`
	Meetings   int     `json:"meetings,omitempty"`
	Recordings int     `json:"recordings,omitempty"`
	Busy       float64 `json:"busy,omitempty"` // the share of its time that the media clock works
}

// report goes with each renewal.
type report struct {
	Load
	Addresses
	Changes uint64 `json:"changes"` // how many it has announced in this term
	Asks    string `json:"asks"`    // a mark for each peer whose word it needs to go on without the database
}

// Up reports whether the node is a member now.
func (n Node) Up() bool { return n.State == store.NodeUp }

// TakesMeetings reports whether a new meeting may start on the node.
func (n Node) TakesMeetings() bool {
	return n.Up() && n.Ready && !n.RecorderOnly && !n.Draining && !n.Full
}

func nodeOf(row store.Node) (Node, report) {
	n := Node{ID: row.ID, State: row.State, Joined: row.Joined, Seen: row.Seen, row: row}
	var r report
	// What cannot be read leaves a node that takes nothing.
	_, _ = json.Unmarshal([]byte(row.Info), &n.Info), json.Unmarshal([]byte(row.Report), &r)
	n.Load, n.Addresses, n.asks = r.Load, r.Addresses, r.Asks
	return n, r
}

// Self is this node, with its load as it is now.
func (c *Cluster) Self() Node {
	if c == nil {
		return Node{State: store.NodeUp}
	}
	c.mu.Lock()
	n, load := Node{ID: c.id, Info: c.opts.Self, State: store.NodeUp, Seen: c.renewed}, c.load
	if i := slices.IndexFunc(c.nodes, func(n Node) bool { return n.ID == c.id }); i >= 0 {
		n.Joined = c.nodes[i].Joined
	}
	c.mu.Unlock()
	n.Load = load()
	return n
}

// Nodes lists all nodes as they were at the last renewal, in the order in which they joined.
func (c *Cluster) Nodes() []Node {
	if c == nil {
		return nil
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	return slices.Clone(c.nodes)
}

// Peers lists the other nodes that are up.
func (c *Cluster) Peers() []Node {
	return slices.DeleteFunc(c.Nodes(), func(n Node) bool { return n.ID == c.id || !n.Up() })
}

// Node finds a node by its ID.
func (c *Cluster) Node(id string) (Node, bool) {
	for _, n := range c.Nodes() {
		if n.ID == id {
			return n, true
		}
	}
	return Node{}, false
}

// Leader reports whether this node runs the jobs that one node does for all: the longest member
// that renews does. Such jobs must bear being interrupted and repeated.
func (c *Cluster) Leader() bool {
	if c == nil {
		return true
	}
	return c.LeaderID() == c.id
}

// LeaderID names the leader. It is empty while this node is without the database.
func (c *Cluster) LeaderID() string {
	if c == nil {
		return ""
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	i := slices.IndexFunc(c.nodes, func(n Node) bool { return n.Up() && (n.ID == c.id || !c.silent(n)) })
	if i < 0 || !c.term.valid() || c.cutOff() {
		return ""
	}
	return c.nodes[i].ID
}

// OnNodes has f called whenever a node has come or gone, or the database has come or gone for this one.
// It must be quick.
func (c *Cluster) OnNodes(f func()) {
	if c != nil {
		c.mu.Lock()
		defer c.mu.Unlock()
		c.onNodes = append(c.onNodes, f)
	}
}

// readNodes refreshes the list, and notes who has renewed.
func (c *Cluster) readNodes(ctx context.Context) error {
	ctx, cancel := context.WithTimeout(ctx, queryTime)
	defer cancel()
	select {
	case c.reading <- struct{}{}:
	case <-ctx.Done():
		return ctx.Err()
	}
	rows, err := c.opts.Database.Nodes(ctx)
	if err != nil {
		<-c.reading
		return err
	}
	nodes, sighted, missed := make([]Node, len(rows)), map[string]*sighting{}, false
	c.mu.Lock()
	for i, row := range rows {
		var r report
		if nodes[i], r = nodeOf(row); row.Term != "" && row.ID != c.id {
			sighted[row.Term] = c.sighted[row.Term].again(row.Beat)
			missed = sighted[row.Term].missed(r.Changes) || missed
		}
	}
	for token := range c.sighted {
		missed = missed || sighted[token] == nil // it may have died between a change and its notice
	}
	same := slices.EqualFunc(nodes, c.nodes, func(a, b Node) bool {
		return a.row.Term == b.row.Term && a.Ready == b.Ready && a.Draining == b.Draining
	})
	c.nodes, c.sighted = nodes, sighted
	c.mu.Unlock()
	<-c.reading
	if !same {
		c.nodesChanged()
	}
	if missed {
		c.reloadAll()
	}
	return nil
}

func (c *Cluster) nodesChanged() {
	c.mu.Lock()
	watchers := c.onNodes
	c.mu.Unlock()
	for _, f := range watchers {
		f()
	}
}

// spawn runs f beside the caller unless the node is leaving.
func (c *Cluster) spawn(f func()) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.ctx.Err() == nil {
		c.running.Go(f)
	}
}
