package e2e

import (
	"net"
	"net/netip"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/focus/focus/test/internal/rig"
)

// startNAT gives an address that passes one phone's datagrams to a server from another port, and
// lets only that server's back in.
func startNAT(t *testing.T, server string) string {
	t.Helper()
	inside, err := net.ListenUDP("udp", &net.UDPAddr{IP: net.IPv4(127, 0, 0, 1)})
	if err != nil {
		t.Fatal(err)
	}
	outside, err := net.DialUDP("udp", &net.UDPAddr{IP: net.IPv4(127, 0, 0, 7)}, net.UDPAddrFromAddrPort(netip.MustParseAddrPort(server)))
	if err != nil {
		t.Fatal(err)
	}
	var phone atomic.Pointer[netip.AddrPort]
	var running sync.WaitGroup
	running.Go(func() {
		for buffer := make([]byte, 1<<16); ; {
			n, from, err := inside.ReadFromUDPAddrPort(buffer)
			if err != nil {
				return
			}
			phone.Store(&from)
			_, _ = outside.Write(buffer[:n])
		}
	})
	running.Go(func() {
		for buffer := make([]byte, 1<<16); ; {
			n, err := outside.Read(buffer)
			if err != nil {
				return
			}
			_, _ = inside.WriteToUDPAddrPort(buffer[:n], *phone.Load())
		}
	})
	t.Cleanup(func() {
		_, _ = inside.Close(), outside.Close()
		running.Wait()
	})
	return inside.LocalAddr().String()
}

// awaitDatabase waits until a node can read the database again.
func awaitDatabase(f *rig.Focus) {
	rig.Poll(f, "the database is back", func() int { return f.Do("GET", "/meetings", nil).Status }, func(status int) bool { return status == 200 })
}
