package relay

import (
	"context"
	"errors"
	"slices"
	"time"

	"github.com/focus/focus/internal/sipnet"
)

const (
	maxQueued = 16 << 20 // bytes waiting for one node
	maxBatch  = 1 << 20  // bytes in one request, unless it is a single parcel
	overhead  = 256      // of a parcel, besides its data

	parcelLife = 3 * time.Second
	retryRest  = 200 * time.Millisecond
	closeWait  = time.Second
)

var errBehind = errors.New("that node does not take what is sent to it")

// queue is what waits for one node. One request at a time carries it, so the order holds.
type queue struct {
	items []item
	bytes int
}

type item struct {
	parcel  sipnet.Parcel
	expires time.Time
	outcome chan error // nil if nobody waits
}

func (i item) size() int { return len(i.parcel.Data) + overhead }

// Post implements sipnet.Peers.
func (p *Peers) Post(name string, parcel sipnet.Parcel) error { return p.enqueue(name, parcel, nil) }

// Deliver implements sipnet.Peers. It tries once, since its caller may know a better node by then.
func (p *Peers) Deliver(name string, parcel sipnet.Parcel) error {
	outcome := make(chan error, 1)
	if err := p.enqueue(name, parcel, outcome); err != nil {
		return err
	}
	return <-outcome
}

func (p *Peers) enqueue(name string, parcel sipnet.Parcel, outcome chan error) error {
	if !p.Up(name) {
		return errNoPeer
	}
	next := item{parcel, time.Now().Add(parcelLife), outcome}
	p.mu.Lock()
	defer p.mu.Unlock()
	q := p.queues[name]
	switch {
	case p.ctx.Err() != nil:
		return sipnet.ErrClosed
	case q == nil:
		q = &queue{}
		p.queues[name] = q
		p.running.Go(func() { p.send(name, q) })
	case q.bytes+next.size() > maxQueued:
		p.dropped.Add(1)
		return errBehind
	}
	q.items, q.bytes = append(q.items, next), q.bytes+next.size()
	return nil
}

func (p *Peers) send(name string, q *queue) {
	var batch []item
	for {
		if batch = p.fill(name, q, batch); len(batch) == 0 {
			return
		}
		err := p.post(name, batch)
		// A message that came over a connection is sent only once, so a short fault must not lose it.
		batch = slices.DeleteFunc(batch, func(i item) bool {
			switch {
			case i.outcome != nil:
				i.outcome <- err
			case err != nil && p.ctx.Err() == nil && time.Now().Before(i.expires):
				return false
			case err != nil:
				p.dropped.Add(1)
			}
			return true
		})
		if len(batch) > 0 {
			select {
			case <-p.ctx.Done():
			case <-time.After(retryRest):
			}
		}
	}
}

// fill adds to a batch from the queue, and ends the queue when both are empty.
func (p *Peers) fill(name string, q *queue, batch []item) []item {
	bytes := 0
	for _, i := range batch {
		bytes += i.size()
	}
	p.mu.Lock()
	defer p.mu.Unlock()
	for len(q.items) > 0 && (bytes == 0 || bytes+q.items[0].size() <= maxBatch) {
		next := q.items[0]
		q.items[0], q.items = item{}, q.items[1:]
		batch, bytes, q.bytes = append(batch, next), bytes+next.size(), q.bytes-next.size()
	}
	if len(batch) == 0 {
		delete(p.queues, name)
	}
	return batch
}

func (p *Peers) post(name string, batch []item) error {
	node, up := p.Node(name)
	if !up {
		return errNoPeer
	}
	parcels := make([]sipnet.Parcel, len(batch))
	for n, i := range batch {
		parcels[n] = i.parcel
	}
	ctx, cancel := context.WithTimeout(p.ctx, parcelLife)
	defer cancel()
	return p.cluster.Call(ctx, node, parcelsPath, parcels, nil)
}

// Close gives the last messages a moment to leave. Close the agent first.
func (p *Peers) Close() {
	for limit := time.Now().Add(closeWait); p.busy() && time.Now().Before(limit); {
		time.Sleep(closeWait / 100)
	}
	p.mu.Lock()
	p.stop()
	p.mu.Unlock()
	p.running.Wait()
}

func (p *Peers) busy() bool {
	p.mu.Lock()
	defer p.mu.Unlock()
	return len(p.queues) > 0
}
