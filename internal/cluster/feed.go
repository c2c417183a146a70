package cluster

import (
	"context"
	"sync"
	"time"
)

const (
	// feedLinger keeps a feed going for a watcher who connects again.
	feedLinger = time.Minute
	feedRetry  = 250 * time.Millisecond
)

// A Follower reads one peer's news for as long as that is a member.
type Follower interface {
	// Follow reads until its connection ends, and is then called again. It calls connected once it
	// misses nothing more.
	Follow(ctx context.Context, connected func())
	// Close is called last.
	Close()
}

// Feed follows every peer, but only while someone on this node watches: otherwise each node would
// receive the whole cluster's news.
type Feed struct {
	cluster *Cluster
	// follow makes the follower of a peer. One that is new has joined since the feed began.
	follow func(peer Node, isNew bool) Follower
	began  func()

	mu       sync.Mutex
	watchers int
	idle     time.Time
	run      *feedRun // nil while it is off
}

type feedRun struct {
	ctx       context.Context //nolint:containedctx // the life of its followers
	stop      context.CancelFunc
	following map[string]chan struct{} // by node and address; closed once connected
}

// NewFeed makes a feed. Began is called whenever it starts, and so has missed what came before.
func (c *Cluster) NewFeed(follow func(peer Node, isNew bool) Follower, began func()) *Feed {
	if c == nil {
		return nil
	}
	f := &Feed{cluster: c, follow: follow, began: began}
	c.OnNodes(func() {
		f.mu.Lock()
		defer f.mu.Unlock()
		f.cover(true)
	})
	c.spawn(func() { c.repeat(feedLinger/4, f.rest) })
	return f
}

// Watch keeps the feed going until release is called. It waits up to a second for the peers.
func (f *Feed) Watch(ctx context.Context) (release func()) {
	if f == nil {
		return func() {}
	}
	f.mu.Lock()
	if f.watchers++; f.run == nil {
		f.run = &feedRun{following: map[string]chan struct{}{}}
		f.run.ctx, f.run.stop = context.WithCancel(f.cluster.ctx)
		f.began()
		f.cover(false)
	}
	var connections []chan struct{}
	for _, connected := range f.run.following {
		connections = append(connections, connected)
	}
	f.mu.Unlock()
	ctx, cancel := context.WithTimeout(ctx, askTime)
	defer cancel()
	for _, connected := range connections {
		select {
		case <-connected:
		case <-ctx.Done():
		}
	}
	return func() {
		f.mu.Lock()
		defer f.mu.Unlock()
		f.watchers--
		f.idle = time.Now()
	}
}

func (f *Feed) rest() {
	f.mu.Lock()
	defer f.mu.Unlock()
	if f.run != nil && f.watchers == 0 && time.Since(f.idle) > feedLinger {
		f.run.stop()
		f.run = nil
	}
}

// cover starts a follower for each peer that has none. The caller holds the lock.
func (f *Feed) cover(isNew bool) {
	run := f.run
	for _, peer := range f.cluster.Peers() {
		if key := peer.ID + " " + peer.Channel; run != nil && run.following[key] == nil {
			connected := make(chan struct{})
			run.following[key] = connected
			f.cluster.spawn(func() {
				follower, once := f.follow(peer, isNew), sync.OnceFunc(func() { close(connected) })
				defer follower.Close()
				for f.wanted(run, key, peer) {
					follower.Follow(run.ctx, once)
					select {
					case <-run.ctx.Done():
					case <-time.After(feedRetry):
					}
				}
			})
		}
	}
}

func (f *Feed) wanted(run *feedRun, key string, peer Node) bool {
	f.mu.Lock()
	defer f.mu.Unlock()
	now, _ := f.cluster.Node(peer.ID)
	if run.ctx.Err() == nil && now.Up() && now.Channel == peer.Channel {
		return true
	}
	delete(run.following, key)
	return false
}
