// Package relay gets each SIP request to the node of a cluster that has its room, and keeps what
// waits for a meeting on one node.
package relay

import (
	"context"
	"crypto/sha256"
	"encoding/hex"
	"encoding/json"
	"errors"
	"net/http"
	"sync"
	"sync/atomic"

	"github.com/focus/focus/internal/cluster"
	"github.com/focus/focus/internal/dialog"
	"github.com/focus/focus/internal/sipnet"
)

const parcelsPath = "/relay/parcels"

var errNoPeer = errors.New("that node is not up")

// Peers carries SIP messages between nodes. It is a sipnet.Peers.
type Peers struct {
	cluster *cluster.Cluster
	self    string
	agent   atomic.Pointer[dialog.Agent]
	ctx     context.Context // ends with Close
	stop    context.CancelFunc
	running sync.WaitGroup
	dropped atomic.Uint64

	mu     sync.Mutex
	names  map[string]string // of every node ID met
	queues map[string]*queue // by name, while they have work
}

// Name is a node's name in tags and branches: short, and the same after a restart.
func Name(id string) string {
	sum := sha256.Sum256([]byte(id))
	return hex.EncodeToString(sum[:5])
}

// NewPeers starts to take parcels, which are refused until Attach.
func NewPeers(c *cluster.Cluster) *Peers {
	p := &Peers{cluster: c, self: Name(c.Self().ID), names: map[string]string{}, queues: map[string]*queue{}}
	p.ctx, p.stop = context.WithCancel(context.Background())
	c.Handle("POST "+parcelsPath, http.HandlerFunc(p.receive))
	cluster.Serve(c, carriedPath, p.carried)
	return p
}

// Attach names the agent that parcels are for. Like Counters, it may be called on nil.
func (p *Peers) Attach(agent *dialog.Agent) {
	if p != nil {
		p.agent.Store(agent)
	}
}

// Self implements sipnet.Peers.
func (p *Peers) Self() string { return p.self }

// Up implements sipnet.Peers.
func (p *Peers) Up(name string) bool {
	_, up := p.Node(name)
	return up
}

// Node finds another node that is up.
func (p *Peers) Node(name string) (cluster.Node, bool) {
	if len(name) != len(p.self) {
		return cluster.Node{}, false
	}
	nodes := p.cluster.Peers()
	p.mu.Lock()
	defer p.mu.Unlock()
	if len(p.names) > 4*len(nodes)+16 {
		clear(p.names)
	}
	for _, n := range nodes {
		if p.names[n.ID] == "" {
			p.names[n.ID] = Name(n.ID)
		}
		if p.names[n.ID] == name {
			return n, true
		}
	}
	return cluster.Node{}, false
}

// Counters returns totals and current amounts by name.
func (p *Peers) Counters() map[string]uint64 {
	if p == nil {
		return nil
	}
	var ready uint64
	for _, n := range p.cluster.Peers() {
		if n.Ready {
			ready++
		}
	}
	return map[string]uint64{"sip_peers": ready, "sip_parcels_dropped": p.dropped.Load()}
}

func (p *Peers) receive(w http.ResponseWriter, r *http.Request) {
	agent, from := p.agent.Load(), Name(cluster.Caller(r))
	var batch []sipnet.Parcel
	if err := json.NewDecoder(http.MaxBytesReader(w, r.Body, 4*maxQueued)).Decode(&batch); err != nil {
		http.Error(w, err.Error(), http.StatusBadRequest)
		return
	}
	if agent == nil || !p.Up(from) { // it could get no answer
		http.Error(w, "this node is not ready for that one", http.StatusServiceUnavailable)
		return
	}
	for _, parcel := range batch {
		// One of a kind that a later release added is skipped.
		if err := agent.Unpack(from, parcel); errors.Is(err, sipnet.ErrClosed) {
			http.Error(w, "this node is stopping", http.StatusServiceUnavailable)
			return
		}
	}
}
