package e2e

import (
	"strconv"
	"testing"
	"time"

	"github.com/focus/focus/test/internal/peer"
	"github.com/focus/focus/test/internal/rig"
)

// BenchmarkClusterStatements counts the round trips to PostgreSQL that docs/cluster.md sizes by.
func BenchmarkClusterStatements(b *testing.B) {
	const rooms, callers = 5, 5
	c := rig.StartCluster(b, rig.ClusterOptions{})
	total := func(nodes ...*rig.Focus) (n float64) {
		for _, f := range nodes {
			n += float64(f.Counters()["store_statements"])
		}
		return n
	}
	rate := func(f *rig.Focus) float64 {
		before := total(f)
		time.Sleep(10 * time.Second)
		return (total(f) - before) / 10
	}
	time.Sleep(3 * time.Second)
	idle := 0.0
	for _, f := range c.Nodes {
		unit := "idle-node/s"
		if self := sees(f, f, "it lists itself", func(n clusterNode) bool { return n.Self }); self.Leader {
			unit = "idle-leader/s"
		}
		r := rate(f)
		b.ReportMetric(r, unit)
		idle += r
	}
	for unit, policy := range map[string]rig.JSON{"plain-call": nil, "recorded-call": {"auto": true}} {
		for room := range rooms {
			c.Nodes[0].Room(unit+strconv.Itoa(room), policy)
		}
		before, began := total(c.Nodes...), time.Now()
		for room := range rooms {
			var calls []*peer.Call
			for i := range callers { // apart, so that no writes are shared; every other one is passed on
				calls = append(calls, peer.Dial(b, c.Nodes[i%2].URI(unit+strconv.Itoa(room)), phone("Caller"+strconv.Itoa(i))))
				time.Sleep(300 * time.Millisecond)
			}
			for _, call := range calls {
				call.Hangup()
				time.Sleep(300 * time.Millisecond)
			}
		}
		time.Sleep(5 * time.Second)
		b.ReportMetric((total(c.Nodes...)-before-idle*time.Since(began).Seconds())/(rooms*callers), unit)
	}
}
