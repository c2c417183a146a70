package cluster

import (
	"slices"
	"time"

	"github.com/focus/focus/test/internal/peer"
)

const samples = 40

// times is how long INVITEs took to be answered.
type times []time.Duration

func (t times) percentile(p int) time.Duration { return slices.Sorted(slices.Values(t))[len(t)*p/100] }

func (b *bench) dial(uri string, into *times) *peer.Call {
	call := peer.New(b, b.phone()).NewCall(uri)
	time.Sleep(20 * time.Millisecond) // for what the last call set off
	began := time.Now()
	call.Must(peer.Request{Method: "INVITE", Offer: true})
	*into = append(*into, call.Final().At.Sub(began))
	return call
}

// setUpTimes takes the cases in turn, so that all meet the same noise. It gives the most that the cluster adds.
func (b *bench) setUpTimes() (worst time.Duration) {
	var singleFirst, singleLater, singleRecorded, first, later, passed, recorded, proxiedFirst, proxiedLater times
	for i := range samples {
		owner, other := b.nodes[i%3], b.nodes[(i+1)%3]
		alone, aloneRecorded := b.newRoom(b.single, false), b.newRoom(b.single, true)
		room, roomRecorded, roomProxied := b.newRoom(owner, false), b.newRoom(owner, true), b.newRoom(owner, false)
		for _, call := range []*peer.Call{
			b.dial(b.single.URI(alone), &singleFirst), b.dial(b.single.URI(alone), &singleLater),
			b.dial(owner.URI(room), &first), b.dial(owner.URI(room), &later), b.dial(other.URI(room), &passed),
			b.dial(b.proxy.URI(roomProxied), &proxiedFirst), b.dial(b.proxy.URI(roomProxied), &proxiedLater),
			b.dial(b.single.URI(aloneRecorded), &singleRecorded), b.dial(owner.URI(roomRecorded), &recorded),
		} {
			call.Hangup()
		}
	}
	for _, c := range []struct {
		what            string
		cluster, single times
	}{
		{"first caller, who takes the lease", first, singleFirst},
		{"first caller of a recorded room", recorded, singleRecorded},
		{"later caller, at the owner", later, singleLater},
		{"later caller, at another node", passed, singleLater},
		{"first caller, through Kamailio", proxiedFirst, singleFirst},
		{"later caller, through Kamailio", proxiedLater, singleLater},
	} {
		ms := func(t times, p int) float64 { return t.percentile(p).Seconds() * 1000 }
		b.row("Set-up: "+c.what, "%.1f ms (%.1f); single node %.1f ms (%.1f)", ms(c.cluster, 50), ms(c.cluster, 95), ms(c.single, 50), ms(c.single, 95))
		worst = max(worst, c.cluster.percentile(50)-c.single.percentile(50))
	}
	return worst
}
