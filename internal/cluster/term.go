package cluster

import (
	"context"
	"crypto/rand"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"time"

	"github.com/focus/focus/internal/store"
)

// Each node measures these on its own monotonic clock, so clocks need not agree.
const (
	renewEvery = time.Second
	queryTime  = 2 * time.Second
	// A node stops mixing holdTime after it began its last renewal. Others evict it when they have
	// seen none for expiryTime. The difference is its time to stop.
	holdTime   = 5 * time.Second
	expiryTime = 6500 * time.Millisecond
	// overdue is when a renewal that has not returned counts as failed.
	overdue = 2 * time.Second
	// graceTime is added to expiryTime after an outage, for nodes that are slow to connect again.
	graceTime = 5 * time.Second
	// haltTime bounds Lapsed, in case something never lets go of its room.
	haltTime = 3 * time.Second
)

// A term is one unbroken membership. All of a node's leases last as long as it does.
type term struct {
	token  string
	ctx    context.Context //nolint:containedctx // ends with the term
	cancel context.CancelFunc
	timer  *time.Timer

	// Guarded by the cluster's lock.
	until   time.Time
	lost    time.Time
	leases  map[string]*lease
	serial  int64           // of the last lease
	holds   int             // on all of them
	named   map[string]Node // the peers that the stored report may name, by ID
	changes uint64
}

// valid also looks at the clock, since a process that was frozen may run before its timer does.
func (t *term) valid() bool { return t != nil && t.ctx.Err() == nil && time.Now().Before(t.until) }

func (t *term) end() {
	t.timer.Stop()
	t.cancel()
}

// extend counts holdTime from a moment at which no other node could have begun to evict this one.
func (t *term) extend(from time.Time) {
	if until := from.Add(holdTime); t.valid() && until.After(t.until) {
		t.until = until
		t.timer.Reset(time.Until(until))
	}
}

func (c *Cluster) currentTerm() *term {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.term
}

// fence ends a term, and so every meeting under it.
func (c *Cluster) fence(t *term, why string) {
	c.mu.Lock()
	first, rooms := t.ctx.Err() == nil, len(t.leases)
	if t.end(); first {
		c.counts.fenced++
		c.fenced, t.lost, t.leases = t, time.Now(), map[string]*lease{}
	}
	c.mu.Unlock()
	if first {
		c.log.Error("this node has lost its leases and ends its meetings", "reason", why, "rooms", rooms)
	}
}

// Lapsed reports whether leases have run out under meetings that have yet to end. Nothing may be mixed
// meanwhile: a process that wakes from a freeze runs its media clock before those meetings have heard.
func (c *Cluster) Lapsed() bool {
	if c == nil {
		return false
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	if t := c.term; t.ctx.Err() == nil && !t.valid() {
		return true
	}
	return c.fenced != nil && c.fenced.holds > 0 && time.Since(c.fenced.lost) < haltTime
}

func (c *Cluster) beginTerm(ctx context.Context) error {
	if err := c.readNodes(ctx); err != nil {
		return err
	}
	if twin, known := c.Node(c.id); known && twin.Up() && twin.Channel != c.channel.addr && c.answers(ctx, twin) {
		return fmt.Errorf("the node %s is running already, at %s; if --data was copied from it, delete the file %s in the copy",
			c.id, twin.Channel, store.NodeFile)
	}
	t := &term{token: rand.Text(), leases: map[string]*lease{}, named: map[string]Node{}}
	c.mu.Lock()
	info, _ := json.Marshal(c.opts.Self) //nolint:errchkjson // it holds only text
	c.mu.Unlock()
	first, _ := c.report(t)
	if err := c.opts.Database.BeginTerm(ctx, t.token, string(info), first); err != nil {
		return err
	}
	// Beginning may have waited for a lock, so the term counts from a renewal.
	began := time.Now()
	if err := c.opts.Database.RenewTerm(ctx, t.token, first); err != nil {
		return err
	}
	if err := c.readNodes(ctx); err != nil {
		return err
	}
	c.mu.Lock()
	t.ctx, t.cancel = context.WithCancel(context.WithoutCancel(ctx))
	t.until = began.Add(holdTime)
	t.timer = time.AfterFunc(time.Until(t.until), func() {
		c.fence(t, "it cannot reach the database, and not every other node confirms that it is down")
	})
	c.term, c.renewed = t, began
	c.mu.Unlock()
	c.greet(ctx, greeting{})
	return nil
}

// report gives the text of a renewal, and the peers that it names.
func (c *Cluster) report(t *term) (string, map[string]Node) {
	self := c.Self()
	c.mu.Lock()
	defer c.mu.Unlock()
	peers := c.witnesses()
	maps.Copy(t.named, peers)
	text, _ := json.Marshal(report{self.Load, self.Addresses, t.changes, marksOf(peers)}) //nolint:errchkjson // Busy is finite
	return string(text), peers
}

// renew keeps the term, or begins another if it has ended.
func (c *Cluster) renew() {
	c.renewal.Lock()
	defer c.renewal.Unlock()
	t, began := c.currentTerm(), time.Now()
	var err error
	if t.ctx.Err() == nil {
		err = c.renewTerm(t, began)
	}
	if errors.Is(err, store.ErrFenced) {
		c.fence(t, "the other nodes took it for lost")
	}
	if t.ctx.Err() != nil {
		ctx, cancel := context.WithTimeout(c.ctx, 2*queryTime)
		defer cancel()
		if err = c.beginTerm(ctx); err == nil {
			c.log.Info("this node has joined the cluster again")
			c.reloadAll()
		}
	}
	if c.ctx.Err() == nil {
		c.noteContact(err)
	}
}

func (c *Cluster) renewTerm(t *term, began time.Time) error {
	ctx, cancel := context.WithTimeout(c.ctx, queryTime)
	defer cancel()
	text, named := c.report(t)
	if err := c.opts.Database.RenewTerm(ctx, t.token, text); err != nil {
		return err
	}
	c.mu.Lock()
	t.named = named
	t.extend(began)
	if began.Sub(c.renewed) > holdTime { // frozen, or cut off: what it saw before says nothing now
		c.watchAfresh(0)
	}
	c.renewed = began
	c.mu.Unlock()
	return c.readNodes(ctx)
}

func (c *Cluster) noteContact(err error) {
	c.mu.Lock()
	was := c.failing
	if c.failing = err != nil; c.failing {
		c.counts.renewalFailures++
	}
	if was || c.failing {
		c.watchAfresh(graceTime)
	}
	c.mu.Unlock()
	switch {
	case err != nil && !was:
		c.log.Warn("cannot renew this node's leases", "error", err)
	case err == nil && was:
		c.log.Info("this node renews its leases again")
	default:
		return
	}
	c.nodesChanged()
}

// cutOff reports whether this node is out of touch with the database. The caller holds the lock.
func (c *Cluster) cutOff() bool { return c.failing || time.Since(c.renewed) > overdue }

// InTouch reports whether this node is a member that reaches the database.
func (c *Cluster) InTouch() bool {
	if c == nil {
		return true
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.term.valid() && !c.failing
}
