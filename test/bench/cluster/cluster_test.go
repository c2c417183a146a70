// Package cluster measures what a cluster adds to a call, and what it asks of PostgreSQL.
package cluster

import (
	"fmt"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/focus/focus/internal/testenv/pgtest"
	"github.com/focus/focus/internal/testenv/s3test"
	"github.com/focus/focus/test/internal/peer"
	"github.com/focus/focus/test/internal/rig"
)

const (
	setUpTarget  = 20 * time.Millisecond
	redialTarget = 10 * time.Second
)

// bench is three nodes behind Kamailio, and a single machine.
type bench struct {
	*testing.B
	nodes    []*rig.Focus // the first leads
	proxy    *rig.Proxy
	single   *rig.Focus
	database string
	rooms    int
	table    strings.Builder
}

func BenchmarkCluster(tb *testing.B) {
	server := pgtest.Start(tb)
	b := &bench{B: tb, database: server.Database(tb), single: rig.Start(tb, rig.Options{})}
	// Its first round would fall into one measurement or another.
	if err := server.Exec("ALTER SYSTEM SET autovacuum = off"); err != nil {
		tb.Fatal(err)
	}
	server.Durable = true
	server.Stop(tb)
	server.Resume(tb)
	env := []string{"FOCUS_MASTER_KEY=" + rig.MasterKey, "FOCUS_DATABASE=" + b.database, "FOCUS_ARCHIVE=" + s3test.Start(tb).URL()}
	for range 3 {
		b.nodes = append(b.nodes, rig.Start(tb, rig.Options{Env: env, Args: []string{"--proxy", "127.0.0.1/32"}}))
	}
	b.proxy = rig.StartProxy(tb, b.nodes, nil)

	b.databaseWork()
	added := b.setUpTimes()
	again := b.redialTime()
	fmt.Printf("\n| What | Measured |\n|---|---|\n%s\n", &b.table)
	b.judge("Set-up beside a single node's, the worst median", added, setUpTarget)
	b.judge("A killed node's room answers again", again, redialTarget)
}

func (b *bench) row(what, format string, args ...any) {
	fmt.Fprintf(&b.table, "| %s | %s |\n", what, fmt.Sprintf(format, args...))
}

func (b *bench) judge(what string, got, target time.Duration) {
	verdict := "met"
	if got > target {
		verdict = "MISSED"
		b.Fail()
	}
	fmt.Printf("%s: %v, and the target is %v: %s\n", what, got.Round(target/200), target, verdict)
}

func (b *bench) newRoom(f *rig.Focus, recorded bool) string {
	b.rooms++
	number := strconv.Itoa(1000 + b.rooms)
	f.Must("POST", "/rooms", rig.JSON{"number": number, "quiet": true, "recording": rig.JSON{"auto": recorded, "indication": "none"}})
	return number
}

func (b *bench) phone() peer.Options {
	return peer.Options{From: `"Ada Example" <sip:ada@example.com>`, Media: peer.Media{Codecs: []peer.Codec{peer.PCMU}}}
}

// redialTime kills the leader in a recorded meeting.
func (b *bench) redialTime() time.Duration {
	room := b.newRoom(b.nodes[0], true)
	peer.Dial(b, b.nodes[0].URI(room), b.phone())
	time.Sleep(time.Second)
	began := time.Now()
	b.nodes[0].Crash()
	for !peer.Try(b, b.proxy.URI(room), b.phone()).Established() && time.Since(began) < 2*redialTarget {
		time.Sleep(100 * time.Millisecond)
	}
	took := time.Since(began)
	b.row("From killing a node until its room answers through Kamailio", "%.1f s", took.Seconds())
	return took
}
