// Package udp has non-blocking UDP sockets that Go's poller does not watch.
// Their owner reads them on its own clock, so a packet wakes nothing.
package udp

import (
	"errors"
	"net"
	"net/netip"
	"strconv"
	"syscall"
	"time"
)

const (
	// MaxPacket is the longest datagram that is read whole.
	MaxPacket = 4096
	// BatchSize is the most datagrams that one Read returns.
	BatchSize = 8

	burstBuffer = 4 << 20 // the system caps it
)

// ErrInUse means that another socket has the port.
var ErrInUse = errors.New("port in use")

// A Packet is one datagram. Data is valid until its Batch is used again, and is
// nil if the datagram was longer than MaxPacket.
type Packet struct {
	Data    []byte
	From    netip.AddrPort
	Arrival time.Time
}

// A Socket is bound to one local port. It is not safe for concurrent use.
type Socket struct {
	fd                  int
	ipv6                bool
	anywhere, connected bool // bound to the unspecified address; serving only the destination
	zone                uint32
	to                  destination
}

// Listen binds a socket. Bound to the unspecified IPv6 address, it also serves IPv4.
func Listen(local netip.AddrPort) (*Socket, error) {
	addr := local.Addr().Unmap()
	if !addr.IsValid() {
		return nil, errors.New("no local address")
	}
	s := &Socket{ipv6: addr.Is6(), anywhere: addr.IsUnspecified(), zone: zoneIndex(addr.Zone())}
	family := syscall.AF_INET
	if s.ipv6 {
		family = syscall.AF_INET6
	}
	var err error
	if s.fd, err = open(family); err != nil {
		return nil, err
	}
	if s.ipv6 && addr.IsUnspecified() {
		_ = syscall.SetsockoptInt(s.fd, syscall.IPPROTO_IPV6, syscall.IPV6_V6ONLY, 0) // not every system can
	}
	if err := syscall.Bind(s.fd, s.sockaddr(netip.AddrPortFrom(addr, local.Port()))); err != nil {
		s.Close()
		if errors.Is(err, syscall.EADDRINUSE) {
			return nil, ErrInUse
		}
		return nil, err
	}
	return s, nil
}

// HoldBursts asks the system to queue as much as it allows between reads.
func (s *Socket) HoldBursts() {
	_ = syscall.SetsockoptInt(s.fd, syscall.SOL_SOCKET, syscall.SO_RCVBUF, burstBuffer) // the default still works
}

// Mark sets the DSCP of what is sent (RFC 2474). A system that forbids it sends unmarked.
func (s *Socket) Mark(dscp int) {
	if dscp == 0 {
		return
	}
	// An IPv6 socket may also serve IPv4, so it takes both.
	_ = syscall.SetsockoptInt(s.fd, syscall.IPPROTO_IP, syscall.IP_TOS, dscp<<2)
	if s.ipv6 {
		_ = syscall.SetsockoptInt(s.fd, syscall.IPPROTO_IPV6, syscall.IPV6_TCLASS, dscp<<2)
	}
}

// Close frees the port. Later reads find nothing and later writes fail.
func (s *Socket) Close() {
	if s.fd >= 0 {
		_ = syscall.Close(s.fd) // nothing is buffered that could be lost
		s.fd = -1
	}
}

func (s *Socket) reaches(to netip.AddrPort) bool { return s.ipv6 || to.Addr().Unmap().Is4() }

func (s *Socket) sockaddr(a netip.AddrPort) syscall.Sockaddr {
	if s.ipv6 {
		return &syscall.SockaddrInet6{Port: int(a.Port()), Addr: a.Addr().As16(), ZoneId: s.zone}
	}
	return &syscall.SockaddrInet4{Port: int(a.Port()), Addr: a.Addr().As4()}
}

func zoneIndex(zone string) uint32 {
	if zone == "" {
		return 0
	}
	if device, err := net.InterfaceByName(zone); err == nil {
		return uint32(device.Index)
	}
	index, _ := strconv.ParseUint(zone, 10, 32) // an unknown zone fails at bind
	return uint32(index)
}
