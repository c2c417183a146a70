//go:build linux && (amd64 || arm64) && !portable

package udp

import (
	"math/bits"
	"net/netip"
	"syscall"
	"time"
	"unsafe"
)

// A packet that seems older than this was stamped before the wall clock was set.
const maxAge = 10 * time.Second

// destination is the address last written to, in the kernel's form.
type destination struct {
	addr   netip.AddrPort
	raw    syscall.RawSockaddrInet6
	length uintptr
}

// message is struct mmsghdr.
type message struct {
	header syscall.Msghdr
	length uint32
}

type timestamp struct {
	header syscall.Cmsghdr
	at     syscall.Timespec
}

// A Batch is the memory that reads fill. One serves any number of sockets in turn.
type Batch struct {
	messages [BatchSize]message
	vectors  [BatchSize]syscall.Iovec
	sources  [BatchSize]syscall.RawSockaddrInet6
	stamps   [BatchSize]timestamp
	packets  [BatchSize]Packet
	data     [BatchSize][MaxPacket]byte
}

// NewBatch makes a Batch.
func NewBatch() *Batch {
	b := new(Batch)
	for i := range b.messages {
		b.vectors[i] = syscall.Iovec{Base: &b.data[i][0], Len: MaxPacket}
		b.messages[i].header = syscall.Msghdr{
			Name: (*byte)(unsafe.Pointer(&b.sources[i])), Iov: &b.vectors[i], Iovlen: 1,
			Control: (*byte)(unsafe.Pointer(&b.stamps[i])),
		}
		b.rearm(i)
	}
	return b
}

func (b *Batch) rearm(i int) {
	b.messages[i].header.Namelen = syscall.SizeofSockaddrInet6
	b.messages[i].header.Controllen = uint64(unsafe.Sizeof(timestamp{}))
}

func open(family int) (int, error) {
	fd, err := syscall.Socket(family, syscall.SOCK_DGRAM|syscall.SOCK_NONBLOCK|syscall.SOCK_CLOEXEC, 0)
	if err == nil {
		// Without the kernel's stamps, packets count as arriving when they are read.
		_ = syscall.SetsockoptInt(fd, syscall.SOL_SOCKET, syscall.SO_TIMESTAMPNS, 1)
	}
	return fd, err
}

// Read returns waiting datagrams, in one system call. Fewer than BatchSize means
// that no more wait. Arrival times are on the same monotonic clock as now.
func (s *Socket) Read(b *Batch, now time.Time) []Packet {
	n, errno := s.receive(b)
	if errno != 0 && errno != syscall.EAGAIN {
		n, errno = s.receive(b) // a connected socket first reports an ICMP error that it got
	}
	if errno != 0 {
		return nil
	}
	for i := range int(n) {
		m, p := &b.messages[i], &b.packets[i]
		p.Data, p.From, p.Arrival = b.data[i][:m.length], source(&b.sources[i]), now
		if m.header.Flags&syscall.MSG_TRUNC != 0 {
			p.Data = nil
		}
		if m.header.Controllen > 0 {
			if age := time.Duration(now.UnixNano() - b.stamps[i].at.Nano()); age.Abs() < maxAge {
				p.Arrival = now.Add(-age)
			}
		}
		b.rearm(i)
	}
	return b.packets[:n]
}

func (s *Socket) receive(b *Batch) (uintptr, syscall.Errno) {
	n, _, errno := syscall.RawSyscall6(syscall.SYS_RECVMMSG, uintptr(s.fd),
		uintptr(unsafe.Pointer(&b.messages[0])), BatchSize, syscall.MSG_DONTWAIT, 0, 0)
	return n, errno
}

// Connect makes the system refuse datagrams from all but one peer, and remember the route to it. It does
// nothing to a socket on the unspecified address or in a zone, since that would change its binding.
func (s *Socket) Connect(to netip.AddrPort) {
	if s.connected && to == s.to.addr || s.anywhere || s.zone != 0 || !s.reaches(to) {
		return
	}
	s.aim(to)
	_, _, errno := syscall.RawSyscall(syscall.SYS_CONNECT, uintptr(s.fd), uintptr(unsafe.Pointer(&s.to.raw)), s.to.length)
	s.connected = errno == 0
}

// Disconnect undoes Connect. Writing to another address does so too.
func (s *Socket) Disconnect() {
	if s.connected {
		none := syscall.RawSockaddr{Family: syscall.AF_UNSPEC}
		_, _, _ = syscall.RawSyscall(syscall.SYS_CONNECT, uintptr(s.fd), uintptr(unsafe.Pointer(&none)), unsafe.Sizeof(none))
		s.connected = false
	}
}

// Write sends one datagram, which must not be empty, and reports whether the system took it.
func (s *Socket) Write(data []byte, to netip.AddrPort) bool {
	if to != s.to.addr {
		if !s.reaches(to) {
			return false
		}
		s.aim(to)
	}
	if s.connected && s.send(data, nil, 0) {
		return true
	}
	return s.send(data, &s.to.raw, s.to.length) // also after an ICMP error that an earlier datagram caused
}

func (s *Socket) send(data []byte, to *syscall.RawSockaddrInet6, length uintptr) bool {
	_, _, errno := syscall.RawSyscall6(syscall.SYS_SENDTO, uintptr(s.fd), uintptr(unsafe.Pointer(&data[0])),
		uintptr(len(data)), 0, uintptr(unsafe.Pointer(to)), length)
	return errno == 0
}

func (s *Socket) aim(to netip.AddrPort) {
	s.Disconnect()
	s.to = destination{addr: to, length: syscall.SizeofSockaddrInet6}
	port := bits.ReverseBytes16(to.Port())
	if s.ipv6 {
		s.to.raw = syscall.RawSockaddrInet6{Family: syscall.AF_INET6, Port: port, Addr: to.Addr().As16(), Scope_id: s.zone}
		return
	}
	s.to.length = syscall.SizeofSockaddrInet4
	*(*syscall.RawSockaddrInet4)(unsafe.Pointer(&s.to.raw)) = syscall.RawSockaddrInet4{
		Family: syscall.AF_INET, Port: port, Addr: to.Addr().As4(),
	}
}

func source(raw *syscall.RawSockaddrInet6) netip.AddrPort {
	port := bits.ReverseBytes16(raw.Port)
	if raw.Family == syscall.AF_INET {
		return netip.AddrPortFrom(netip.AddrFrom4((*syscall.RawSockaddrInet4)(unsafe.Pointer(raw)).Addr), port)
	}
	return netip.AddrPortFrom(netip.AddrFrom16(raw.Addr).Unmap(), port)
}
