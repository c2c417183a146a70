// Package limit bounds what strangers on the network can take of a server: how much they hold at
// once, how often they may fail, and how much of the log they fill.
package limit

import (
	"errors"
	"net/netip"
	"sync"
)

// Why a Quota refuses.
var (
	ErrSource = errors.New("too many from this address")
	ErrTotal  = errors.New("too many from unknown addresses")
)

// Known reports whether the operator has vouched for an address. Any other is a stranger's.
type Known func(netip.Addr) bool

// sourceOf names whoever uses an address. An IPv6 host commands a whole /64.
func sourceOf(addr netip.Addr) netip.Prefix {
	addr = addr.Unmap()
	source, _ := addr.Prefix(min(addr.BitLen(), 64)) // those without an address count as one
	return source
}

// A Quota bounds what strangers hold at once, each and together. It remembers only those who hold
// something. It is safe for concurrent use, and a nil Quota refuses nothing.
type Quota struct {
	known Known

	mu        sync.Mutex
	each, all int
	held      map[netip.Prefix]int
	total     int
	refused   uint64
}

// NewQuota returns a quota, or nil if known is. A bound of 0 is none.
func NewQuota(known Known, each, all int) *Quota {
	if known == nil {
		return nil
	}
	return &Quota{known: known, each: each, all: all, held: map[netip.Prefix]int{}}
}

// SetEach changes the bound for one source. What is held stays.
func (q *Quota) SetEach(each int) {
	q.mu.Lock()
	defer q.mu.Unlock()
	q.each = each
}

// Binds reports whether the quota applies to an address.
func (q *Quota) Binds(addr netip.Addr) bool { return q != nil && !q.known(addr.Unmap().WithZone("")) }

// Take holds an amount for an address until release is first called. Release is never nil.
func (q *Quota) Take(addr netip.Addr, amount int) (release func(), err error) {
	if !q.Binds(addr) {
		return func() {}, nil
	}
	source := sourceOf(addr)
	q.mu.Lock()
	defer q.mu.Unlock()
	switch {
	case q.each > 0 && q.held[source]+amount > q.each:
		err = ErrSource
	case q.all > 0 && q.total+amount > q.all:
		err = ErrTotal
	default:
		q.held[source] += amount
		q.total += amount
		return sync.OnceFunc(func() { q.give(source, amount) }), nil
	}
	q.refused++
	return func() {}, err
}

func (q *Quota) give(source netip.Prefix, amount int) {
	q.mu.Lock()
	defer q.mu.Unlock()
	q.total -= amount
	if q.held[source] -= amount; q.held[source] == 0 {
		delete(q.held, source)
	}
}

// Refused is how often Take has failed.
func (q *Quota) Refused() uint64 {
	if q == nil {
		return 0
	}
	q.mu.Lock()
	defer q.mu.Unlock()
	return q.refused
}
