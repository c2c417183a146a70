package rig

import (
	"cmp"
	"slices"
	"testing"

	"github.com/focus/focus/internal/testenv"
	"github.com/focus/focus/internal/testenv/pgtest"
	"github.com/focus/focus/internal/testenv/s3test"
)

// MasterKey is the FOCUS_MASTER_KEY of every cluster.
const MasterKey = "dGhlIG1hc3RlciBrZXkgb2YgdGhlIHRlc3RzIC4uLi4="

// ClusterOptions describes a cluster. Its Options are those of each node.
type ClusterOptions struct {
	Options

	Nodes     int // that run `focus serve`; the default is 2
	Recorders int // that run `focus recorder`
	S3        bool
	Kamailio  bool
}

// Cluster is some instances on one PostgreSQL and one archive.
type Cluster struct {
	Nodes, Recorders []*Focus
	Database         *pgtest.Server
	DatabaseURL      string
	Bucket           *s3test.Server // nil without S3: the archive is then a shared folder
	Archive          string
	Proxy            *Proxy // nil without Kamailio

	t testing.TB
}

// StartCluster runs a cluster until the test ends, and waits until its nodes know each other.
func StartCluster(t testing.TB, opts ClusterOptions) *Cluster {
	t.Helper()
	c := &Cluster{t: t, Database: pgtest.Start(t), Archive: t.TempDir()}
	c.DatabaseURL = c.Database.Database(t)
	if opts.S3 {
		c.Bucket = s3test.Start(t)
		c.Archive = c.Bucket.URL()
	}
	if opts.Kamailio {
		opts.Args = append(slices.Clip(opts.Args), "--proxy", "127.0.0.1/32")
	}
	for range cmp.Or(opts.Nodes, 2) {
		c.Nodes = append(c.Nodes, c.Prepare(opts.Options))
	}
	opts.Command = "recorder"
	for range opts.Recorders {
		c.Recorders = append(c.Recorders, c.Prepare(opts.Options))
	}
	all := slices.Concat(c.Nodes, c.Recorders)
	for _, f := range all { // together, as after a power cut
		f.Process = f.Launch()
		t.Cleanup(f.Shutdown)
	}
	for _, f := range all {
		f.awaitReady()
	}
	c.AwaitAcquainted(all...)
	if opts.Kamailio {
		c.Proxy = StartProxy(t, c.Nodes, c.Recorders)
	}
	return c
}

// Prepare makes a further node, and does not start it. Its own Args win, so it may have its own --database.
func (c *Cluster) Prepare(opts Options) *Focus {
	c.t.Helper()
	shared := []string{"FOCUS_MASTER_KEY=" + MasterKey, "FOCUS_DATABASE=" + c.DatabaseURL, "FOCUS_ARCHIVE=" + c.Archive}
	opts.Env = append(shared, opts.Env...)
	return Prepare(c.t, opts)
}

// Add starts a further node, which Kamailio does not know.
func (c *Cluster) Add(opts Options) *Focus {
	c.t.Helper()
	f := c.Prepare(opts)
	f.Restart()
	return f
}

// AwaitAcquainted waits until each of these nodes would pass a call to any of the others.
func (c *Cluster) AwaitAcquainted(nodes ...*Focus) {
	c.t.Helper()
	for _, f := range nodes {
		testenv.Eventually(c.t, "the nodes know each other", func() bool { return int(f.Counters()["sip_peers"]) >= len(nodes)-1 })
	}
}
