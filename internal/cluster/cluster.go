// Package cluster makes one server of the nodes that share a database: it knows who is up, leases
// each room to one of them, and carries their requests to each other.
//
// A nil *Cluster is a single machine, which owns every room, leads, and has no peers.
package cluster

import (
	"cmp"
	"context"
	"fmt"
	"log/slog"
	"slices"
	"sync"
	"time"

	"github.com/focus/focus/internal/store"
)

// Database is what a cluster needs of the store.
type Database interface {
	Node() string
	Nodes(ctx context.Context) ([]store.Node, error)
	BeginTerm(ctx context.Context, token, info, report string) error
	RenewTerm(ctx context.Context, token, report string) error
	LeaveCluster(ctx context.Context, token string) error
	EvictNode(ctx context.Context, n store.Node) (store.Loss, bool, error)
	ForgetNodes(ctx context.Context, before time.Time) error
	Lease(ctx context.Context, room string) (store.Lease, error)
	Leases(ctx context.Context) ([]store.Lease, error)
	TakeLease(ctx context.Context, room, term string, serial int64) (store.Lease, error)
	DropLeases(ctx context.Context, term string, serial int64, rooms []string) error
}

// Options configures a Cluster.
type Options struct {
	Database Database
	Secret   []byte           // 32 bytes that all nodes share
	Addr     string           // where the other nodes reach this one
	Self     Info             // Channel is filled in
	OnLoss   func(store.Loss) // told of what this node closed for a lost one
	Network  Network          // the default is TCP
	Log      *slog.Logger
}

// Cluster is this node's membership. It is safe for concurrent use.
type Cluster struct {
	opts    Options
	id      string
	log     *slog.Logger
	channel *channel
	notices notices

	ctx     context.Context //nolint:containedctx // the life of the goroutines
	stop    context.CancelFunc
	running sync.WaitGroup
	reading chan struct{} // a lock that keeps readings of the nodes in order
	renewal sync.Mutex    // the same for renewals

	mu      sync.Mutex
	load    func() Load
	term    *term
	fenced  *term  // the last that was lost
	nodes   []Node // as last read
	sighted map[string]*sighting
	renewed time.Time // when the last renewal that succeeded began
	failing bool      // the latest one did not
	onNodes []func()
	counts  struct{ renewalFailures, fenced, evictions, confirmations uint64 }
}

// Join makes this process a node. It is given no meetings until Offer.
func Join(ctx context.Context, opts Options) (*Cluster, error) {
	c := &Cluster{
		opts: opts, id: opts.Database.Node(), log: cmp.Or(opts.Log, slog.New(slog.DiscardHandler)),
		reading: make(chan struct{}, 1), sighted: map[string]*sighting{}, load: func() Load { return Load{} },
	}
	var err error
	if c.channel, err = listen(ctx, c.id, opts, c.log); err != nil {
		return nil, fmt.Errorf("cannot listen for other nodes on %s: %w; choose another address with --cluster", opts.Addr, err)
	}
	c.opts.Self.Channel = c.channel.addr
	c.ctx, c.stop = context.WithCancel(context.WithoutCancel(ctx))
	c.serveMembers()
	c.serveNotices()
	if err := c.beginTerm(ctx); err != nil {
		c.stop()
		c.channel.close()
		c.running.Wait()
		return nil, err
	}
	c.every(renewEvery, c.renew)
	c.every(renewEvery/2, c.holdOn)
	c.every(renewEvery/4, c.evictLost)
	c.every(renewEvery, c.dropIdle)
	return c, nil
}

// every runs a job at an interval.
func (c *Cluster) every(interval time.Duration, job func()) {
	c.running.Go(func() { c.repeat(interval, job) })
}

func (c *Cluster) repeat(interval time.Duration, job func()) {
	tick := time.NewTicker(interval)
	defer tick.Stop()
	for c.ctx.Err() == nil {
		select {
		case <-c.ctx.Done():
		case <-tick.C:
			job()
		}
	}
}

// Offer tells the other nodes where this one serves, and from now on how loaded it is.
func (c *Cluster) Offer(ctx context.Context, where Addresses, load func() Load) {
	if c == nil {
		return
	}
	c.mu.Lock()
	c.opts.Self.Addresses, c.load = where, load
	c.mu.Unlock()
	c.renew() //nolint:contextcheck // it has a deadline of its own
	c.greet(ctx, greeting{})
	c.reloadAll() // what changed while it started found nobody listening
}

// Close gives up every lease and leaves the cluster. The meetings must have ended.
func (c *Cluster) Close() {
	if c == nil {
		return
	}
	c.mu.Lock()
	c.stop()
	c.mu.Unlock()
	c.running.Wait()
	c.channel.finish()
	t := c.currentTerm()
	t.end()
	ctx, cancel := context.WithTimeout(context.Background(), queryTime)
	defer cancel()
	if err := c.opts.Database.LeaveCluster(ctx, t.token); err != nil {
		c.log.Warn("cannot leave the cluster; the other nodes will take this one for lost", "error", err)
	}
	c.greet(context.Background(), greeting{Leaving: t.token})
	c.channel.close()
}

// Counters tells how the membership has fared.
func (c *Cluster) Counters() map[string]uint64 {
	if c == nil {
		return nil
	}
	peers := c.Peers()
	c.mu.Lock()
	defer c.mu.Unlock()
	up, silent := len(peers)+1, len(slices.DeleteFunc(peers, func(n Node) bool { return !c.silent(n) }))
	return map[string]uint64{
		"cluster_nodes": uint64(up), "cluster_nodes_silent": uint64(silent),
		"cluster_leases": uint64(len(c.term.leases)), "cluster_renewal_failures": c.counts.renewalFailures,
		"cluster_fenced": c.counts.fenced, "cluster_evictions": c.counts.evictions, "cluster_outage_confirmations": c.counts.confirmations,
	}
}
