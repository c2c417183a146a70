package main

import (
	"bytes"
	"math/rand/v2"
	"net"
	"net/netip"
	"sync"
	"time"
)

// A network loses packets at random, and delays each by an even draw up to its jitter.
type network struct {
	name   string
	loss   float64
	jitter time.Duration
}

func networks() []network {
	const loss, jitter = 0.05, 60 * time.Millisecond
	return []network{{"clean", 0, 0}, {"5% loss", loss, 0}, {"60 ms of jitter", 0, jitter}, {"both", loss, jitter}}
}

// A relay passes datagrams one way over a network. The nth meets the same fate in every run.
type relay struct {
	socket       *net.UDPConn
	running      sync.WaitGroup
	passed, lost int
}

func listen() (*net.UDPConn, error) {
	return net.ListenUDP("udp", &net.UDPAddr{IP: net.IPv4(127, 0, 0, 1)})
}

func addressOf(socket *net.UDPConn) netip.AddrPort {
	return netip.MustParseAddrPort(socket.LocalAddr().String())
}

func startRelay(n network, to netip.AddrPort) (*relay, error) {
	socket, err := listen()
	if err != nil {
		return nil, err
	}
	r := &relay{socket: socket}
	r.running.Go(func() { r.pass(n, to) })
	return r, nil
}

func (r *relay) address() netip.AddrPort { return addressOf(r.socket) }

func (r *relay) pass(n network, to netip.AddrPort) {
	random := rand.New(rand.NewPCG(1, 2))
	for buffer := make([]byte, 2048); ; {
		size, from, err := r.socket.ReadFromUDPAddrPort(buffer)
		if err != nil {
			return
		}
		if from.Port() == to.Port() {
			continue // what Focus sends back
		}
		packet, fate, delay := bytes.Clone(buffer[:size]), random.Float64(), time.Duration(random.Float64()*float64(n.jitter))
		if fate < n.loss {
			r.lost++
			continue
		}
		r.passed++
		r.running.Go(func() {
			time.Sleep(delay)
			_, _ = r.socket.WriteToUDPAddrPort(packet, to) // it fails only after close
		})
	}
}

// close gives the share of packets that were lost.
func (r *relay) close() float64 {
	_ = r.socket.Close()
	r.running.Wait()
	return float64(r.lost) / float64(max(r.lost+r.passed, 1))
}
