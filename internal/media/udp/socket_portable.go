//go:build !linux || !(amd64 || arm64) || portable

package udp

import (
	"net/netip"
	"syscall"
	"time"
)

// destination is the address last written to, in the system's form.
type destination struct {
	addr netip.AddrPort
	raw  syscall.Sockaddr
}

// A Batch is the memory that reads fill. One serves any number of sockets in turn.
type Batch struct {
	packets [BatchSize]Packet
	data    [BatchSize][MaxPacket + 1]byte
}

// NewBatch makes a Batch.
func NewBatch() *Batch { return new(Batch) }

func open(family int) (int, error) {
	syscall.ForkLock.RLock()
	defer syscall.ForkLock.RUnlock()
	fd, err := syscall.Socket(family, syscall.SOCK_DGRAM, 0)
	if err != nil {
		return -1, err
	}
	syscall.CloseOnExec(fd)
	if err := syscall.SetNonblock(fd, true); err != nil {
		_ = syscall.Close(fd)
		return -1, err
	}
	return fd, nil
}

// Read returns waiting datagrams, as arriving now. Fewer than BatchSize means that no more wait.
func (s *Socket) Read(b *Batch, now time.Time) []Packet {
	for i := range b.packets {
		n, from, err := syscall.Recvfrom(s.fd, b.data[i][:], 0)
		if err != nil {
			return b.packets[:i]
		}
		b.packets[i] = Packet{From: source(from), Arrival: now}
		if n <= MaxPacket {
			b.packets[i].Data = b.data[i][:n]
		}
	}
	return b.packets[:]
}

// Connect is a saving that only Linux gets.
func (*Socket) Connect(netip.AddrPort) {}

// Disconnect undoes Connect.
func (*Socket) Disconnect() {}

// Write sends one datagram, which must not be empty, and reports whether the system took it.
func (s *Socket) Write(data []byte, to netip.AddrPort) bool {
	if to != s.to.addr {
		if !s.reaches(to) {
			return false
		}
		s.to = destination{to, s.sockaddr(to)}
	}
	return syscall.Sendto(s.fd, data, 0, s.to.raw) == nil
}

func source(from syscall.Sockaddr) netip.AddrPort {
	switch a := from.(type) {
	case *syscall.SockaddrInet4:
		return netip.AddrPortFrom(netip.AddrFrom4(a.Addr), uint16(a.Port))
	case *syscall.SockaddrInet6:
		return netip.AddrPortFrom(netip.AddrFrom16(a.Addr).Unmap(), uint16(a.Port))
	}
	return netip.AddrPort{}
}
