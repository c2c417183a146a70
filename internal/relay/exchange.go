package relay

import (
	"context"
	"sync"
	"time"

	"github.com/focus/focus/internal/cluster"
	"github.com/focus/focus/internal/registrar"
	"github.com/focus/focus/internal/store"
	"github.com/focus/focus/internal/trunk"
)

const (
	phonesPath       = "/relay/phones"
	forgetPath       = "/relay/forget"
	registrationPath = "/relay/registration"

	askTime = 2 * time.Second
	shunned = 5 * time.Second // after a node has not answered, so that a list of accounts waits once
)

// Exchange is what the switchboards of a cluster tell each other. It is a trunk.Elsewhere.
type Exchange struct {
	Cluster *cluster.Cluster

	mu      sync.Mutex
	silent  map[string]time.Time // by node ID
	carried map[string]int       // each node's last answer to Carried
}

// Serve answers other nodes from a switchboard.
func (e *Exchange) Serve(s *trunk.Switchboard) {
	cluster.Serve(e.Cluster, phonesPath, func(_ context.Context, account string) ([]registrar.Record, error) {
		return s.LocalPhones(account), nil
	})
	cluster.Serve(e.Cluster, forgetPath, func(_ context.Context, change registrar.Change) (struct{}, error) {
		s.Supersede(change)
		return struct{}{}, nil
	})
	cluster.Serve(e.Cluster, registrationPath, func(_ context.Context, name string) (store.Registration, error) {
		return s.LocalRegistration(name), nil
	})
}

// Phones lists the phones that other nodes have for an account.
func (e *Exchange) Phones(account string) (all []registrar.Record) {
	var mu sync.Mutex
	e.toEach(func(n cluster.Node) {
		var some []registrar.Record
		if e.ask(n, phonesPath, account, &some) {
			mu.Lock()
			defer mu.Unlock()
			all = append(all, some...)
		}
	})
	return all
}

// Supersede has other nodes forget the phones that have registered here, or have asked to be removed.
func (e *Exchange) Supersede(change registrar.Change) {
	e.toEach(func(n cluster.Node) { e.ask(n, forgetPath, change, nil) })
}

// Guesses makes the limits on wrong passwords those of the whole cluster.
func (e *Exchange) Guesses(hear func(registrar.Guess)) (tell func(registrar.Guess)) {
	return cluster.Rumours(e.Cluster, "sip password", hear)
}

// Registration asks the node that registers the trunks.
func (e *Exchange) Registration(name string) (state store.Registration, ok bool) {
	n := Registrant(e.Cluster)
	ok = n.ID != "" && n.ID != e.Cluster.Self().ID && e.ask(n, registrationPath, name, &state)
	return state, ok
}

func (e *Exchange) toEach(f func(cluster.Node)) {
	var asking sync.WaitGroup
	for _, n := range e.Cluster.Peers() {
		if n.Ready && !n.RecorderOnly {
			asking.Go(func() { f(n) })
		}
	}
	asking.Wait()
}

func (e *Exchange) ask(n cluster.Node, path string, in, out any) bool {
	e.mu.Lock()
	since, silent := e.silent[n.ID]
	e.mu.Unlock()
	if silent && time.Since(since) < shunned {
		return false
	}
	ctx, cancel := context.WithTimeout(context.Background(), askTime)
	defer cancel()
	err := e.Cluster.Call(ctx, n, path, in, out)
	e.mu.Lock()
	defer e.mu.Unlock()
	if delete(e.silent, n.ID); ctx.Err() != nil {
		if e.silent == nil {
			e.silent = map[string]time.Time{}
		}
		e.silent[n.ID] = time.Now()
	}
	return err == nil
}
