package cluster

import (
	"context"
	"fmt"
	"os"
	"time"

	"github.com/jackc/pgx/v5"

	"github.com/focus/focus/test/internal/peer"
	"github.com/focus/focus/test/internal/rig"
)

const (
	meetings, callers = 6, 5
	spacing           = 60 * time.Millisecond // more than a node gathers writes for
	window            = 4 * time.Second
	settle            = 4500 * time.Millisecond // until the leases are dropped
)

// work is what PostgreSQL has been asked to do.
type work struct{ statements, cpuMillis, logBytes float64 }

func (w work) plus(o work, times float64) work {
	return work{w.statements + o.statements*times, w.cpuMillis + o.cpuMillis*times, w.logBytes + o.logBytes*times}
}

func (w work) per(n float64) work { return work{}.plus(w, 1/n) }

func (w work) String() string {
	return fmt.Sprintf("%.1f statements, %.1f ms of CPU, %.1f kB of WAL", w.statements, w.cpuMillis, w.logBytes/1000)
}

func statements(f *rig.Focus) float64 { return float64(f.Counters()["store_statements"]) }

// meter reads the work done so far. It remembers the processes that have ended.
type meter struct {
	*bench
	conn *pgx.Conn
	ran  map[int]time.Duration
}

func (m meter) read() (w work) {
	var pids []int
	err := m.conn.QueryRow(m.Context(), `SELECT pg_current_wal_insert_lsn() - '0/0', array_agg(pid) FROM pg_stat_activity
		WHERE pid <> pg_backend_pid()`).Scan(&w.logBytes, &pids)
	if err != nil {
		m.Fatal(err)
	}
	for _, pid := range pids {
		var ran time.Duration
		text, _ := os.ReadFile(fmt.Sprintf("/proc/%d/schedstat", pid))
		if _, err := fmt.Sscan(string(text), &ran); err == nil {
			m.ran[pid] = ran
		}
	}
	for _, ran := range m.ran {
		w.cpuMillis += ran.Seconds() * 1000
	}
	for _, f := range m.nodes {
		w.statements += statements(f)
	}
	return w
}

func (m meter) during(f func()) (w work, seconds float64) {
	before, began := m.read(), time.Now()
	f()
	return m.read().plus(before, -1), time.Since(began).Seconds()
}

func (b *bench) databaseWork() {
	conn, err := pgx.Connect(b.Context(), b.database)
	if err != nil {
		b.Fatal(err)
	}
	defer func() { _ = conn.Close(context.Background()) }()
	m := meter{b, conn, map[int]time.Duration{}}
	rest := func() { time.Sleep(window) }

	hangUp(b.meet(b.newRooms(true)[:3])) // each connection prepares its statements once
	time.Sleep(settle)
	leader := statements(b.nodes[0])
	idle, seconds := m.during(rest)
	idle, leader = idle.per(seconds), (statements(b.nodes[0])-leader)/seconds
	others := (idle.statements - leader) / float64(len(b.nodes)-1)
	b.row("An idle node, each second", "%.1f statements, and %.1f on the leader", others, leader)
	b.row("All three idle nodes, each second", "%v", idle)

	perCall := func(what string, recorded bool, meanwhile func()) {
		rooms := b.newRooms(recorded)
		total, seconds := m.during(func() {
			calls := b.meet(rooms)
			meanwhile()
			hangUp(calls)
			time.Sleep(settle)
		})
		b.row(what, "%v", total.plus(idle, -seconds).per(meetings*callers))
	}
	perCall("A call, from INVITE to BYE", false, func() {})
	perCall("A call in a recorded room", true, func() {
		time.Sleep(2 * time.Second)
		running, seconds := m.during(rest)
		b.row(fmt.Sprintf("All three with %d calls up and recorded, each second", meetings*callers), "%v", running.per(seconds))
	})
	b.nodes[0].AddWebhook("all", rig.NewReceiver(b), rig.JSON{})
	perCall("The same, with a webhook for every event", true, func() {})
	b.nodes[0].Must("DELETE", "/webhooks/all", nil)
}

func (b *bench) newRooms(recorded bool) (numbers []string) {
	for range meetings {
		numbers = append(numbers, b.newRoom(b.nodes[0], recorded))
	}
	return numbers
}

// meet fills rooms. Only the first caller of each lands on its owner, as in a large cluster.
func (b *bench) meet(rooms []string) (calls []*peer.Call) {
	for i := range callers {
		for r, room := range rooms {
			calls = append(calls, peer.Dial(b, b.nodes[(r+min(i, 1+i%2))%3].URI(room), b.phone()))
			time.Sleep(spacing)
		}
	}
	return calls
}

func hangUp(calls []*peer.Call) {
	for _, call := range calls {
		call.Hangup()
		time.Sleep(spacing)
	}
}
