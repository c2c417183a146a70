package udp

import (
	"errors"
	"net/netip"
	"testing"
	"time"

	"github.com/focus/focus/internal/testenv"
)

// onSomePort binds to a port by number, as streams do: the system takes back a port of its own choice on Disconnect.
func onSomePort(t *testing.T, host string, from uint16) (*Socket, netip.AddrPort) {
	t.Helper()
	for port := from; ; port++ {
		addr := netip.AddrPortFrom(netip.MustParseAddr(host), port)
		s, err := Listen(addr)
		if errors.Is(err, ErrInUse) {
			continue
		} else if err != nil {
			t.Skip(err)
		}
		t.Cleanup(s.Close)
		return s, addr
	}
}

func wantDatagram(t *testing.T, s *Socket, want string) {
	t.Helper()
	batch := NewBatch()
	testenv.Eventually(t, "a datagram arrives", func() bool {
		packets := s.Read(batch, time.Now())
		if len(packets) > 0 && string(packets[0].Data) != want {
			t.Errorf("got %q, want %q", packets[0].Data, want)
		}
		return len(packets) > 0
	})
}

func TestAConnectedSocketLosesNothingToAClosedPortOrAMove(t *testing.T) {
	for _, host := range []string{"127.0.0.1", "::1"} {
		t.Run(host, func(t *testing.T) {
			s, local := onSomePort(t, host, 32700)
			peer, remote := onSomePort(t, host, local.Port()+1)
			other, elsewhere := onSomePort(t, host, remote.Port()+1)
			s.Connect(remote)
			peer.Write([]byte("last"), local)
			peer.Close()
			for range 3 {
				if !s.Write([]byte("unheard"), remote) {
					t.Error("the error that one datagram caused stopped the next")
				}
			}
			if packets := s.Read(NewBatch(), time.Now()); len(packets) != 1 {
				t.Errorf("after the error, %d datagrams were read", len(packets))
			}

			s.Write([]byte("there"), elsewhere)
			wantDatagram(t, other, "there")
			other.Write([]byte("back"), local)
			wantDatagram(t, s, "back")
		})
	}
}
