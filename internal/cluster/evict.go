package cluster

import (
	"context"
	"errors"
	"fmt"
	"hash/crc32"
	"strconv"
	"strings"
	"sync"
	"syscall"
	"time"

	"github.com/focus/focus/conf"
	"github.com/focus/focus/internal/store"
)

const (
	evictTime = 500 * time.Millisecond // that a silent node gets to answer
	keepLost  = 24 * time.Hour
)

// mark is short for a node's ID, since every node reads every other's marks each second.
func mark(id string) string {
	return strconv.FormatUint(uint64(crc32.ChecksumIEEE([]byte(id))), 36) + " "
}

func marksOf(nodes map[string]Node) string {
	var marks strings.Builder
	marks.WriteString(" ")
	for id := range nodes {
		marks.WriteString(mark(id))
	}
	return marks.String()
}

// expired reports whether a node has stood still past all that this one has promised. The caller holds the lock.
func (c *Cluster) expired(n Node) bool {
	s := c.sighted[n.row.Term]
	return s != nil && time.Now().After(s.due) && c.term.valid() && !c.cutOff()
}

// evictLost frees the rooms of the nodes that have stopped renewing. Every node does, so that it
// takes no longer when the leader is among them.
func (c *Cluster) evictLost() {
	var all sync.WaitGroup
	old := false
	c.mu.Lock()
	for _, n := range c.nodes {
		if c.expired(n) {
			// One that asks this node has stopped, for want of its promise.
			known := c.sighted[n.row.Term].greeted == c.term && !c.opts.Self.RecorderOnly || strings.Contains(n.asks, " "+mark(c.id))
			all.Go(func() {
				if !known && !c.halt(n) {
					return
				}
				if err := c.evict(c.ctx, n); err != nil {
					c.log.Warn("cannot free a lost node's rooms", "node", n.ID, "error", err)
				}
			})
		}
		old = old || !n.Up() && time.Since(n.Seen) > keepLost
	}
	c.mu.Unlock()
	all.Wait()
	if old && c.Leader() {
		_ = c.opts.Database.ForgetNodes(c.ctx, time.Now().Add(-keepLost)) // it is tried again
	}
}

// halt is for a node that does not ask this one, as when it fell silent before this one joined. It may
// be behind a split with all that it asks, and mixing on their word, so it must answer or be plainly gone.
func (c *Cluster) halt(n Node) bool {
	ctx, cancel := context.WithTimeout(c.ctx, evictTime)
	defer cancel()
	err := c.Call(ctx, n, "/cluster/evict", aboutTerm{n.row.Term}, nil)
	if err == nil || errors.Is(err, syscall.ECONNREFUSED) || errors.Is(err, errMoved) {
		return true
	}
	c.mu.Lock()
	s := c.sighted[n.row.Term]
	tell := s != nil && !s.doubted && time.Since(s.due) > overdue // by when one that it knows would have acted
	if tell {
		s.doubted = true
	}
	c.mu.Unlock()
	if tell {
		c.log.Error("a silent node keeps its rooms, since it may still be mixing; if it is dead, declare it lost on the Nodes page",
			"node", n.ID, "name", n.Name, "error", err)
	}
	return false
}

// DeclareLost frees a silent node's rooms on an administrator's word that it is dead.
func (c *Cluster) DeclareLost(ctx context.Context, id string) error {
	n, found := c.Node(id)
	if !found {
		return fmt.Errorf("node %q: %w", id, store.ErrNotFound)
	} else if !n.Up() {
		return nil
	}
	c.mu.Lock()
	expired := c.expired(n)
	c.mu.Unlock()
	if !expired {
		return fmt.Errorf("%w: the node's leases have not expired", conf.ErrConflict)
	}
	return c.evict(ctx, n)
}

func (c *Cluster) evict(ctx context.Context, n Node) error {
	loss, evicted, err := c.opts.Database.EvictNode(ctx, n.row)
	if evicted {
		c.noteLoss(n, loss)
	}
	_ = c.readNodes(ctx) // the next renewal reports a failure
	return err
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
