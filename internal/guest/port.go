package guest

import (
	"errors"
	"fmt"
	"log/slog"
	"net"
	"net/netip"
	"slices"
	"sync"
	"syscall"
	"time"

	"github.com/pion/ice/v4"
	"github.com/pion/webrtc/v4"
	"golang.org/x/net/ipv4"
	"golang.org/x/net/ipv6"

	"github.com/focus/focus/internal/limit"
	"github.com/focus/focus/internal/media"
)

// Network says where browsers send their media.
type Network struct {
	// Addr is bound at once. With port 0, the lowest free port from PortMin to PortMax is bound
	// for the first guest.
	Addr             netip.AddrPort
	PortMin, PortMax int
	PublicIP         netip.Addr
	LocalNets        []netip.Prefix // guests there are also told the machine's own addresses
	DSCP             int
	Connections      *limit.Quota         // strangers' on TCP
	OnBind           func(netip.AddrPort) // may be nil
}

// A port is the one number, on UDP and TCP, that serves every guest.
type port struct {
	Network
	log *slog.Logger

	mu     sync.Mutex
	bound  netip.AddrPort
	udp    *net.UDPConn
	tcp    *net.TCPListener
	udpMux ice.UDPMux
	tcpMux ice.TCPMux
	api    *webrtc.API
}

func newPort(network Network, log *slog.Logger) (*port, error) {
	p := &port{Network: network, log: log}
	if p.Addr.Port() == 0 {
		return p, nil
	}
	if err := p.bind(p.Addr); err != nil {
		return nil, fmt.Errorf("cannot take browsers' media on %s: %w; choose another address with --webrtc", p.Addr, errors.Unwrap(err))
	}
	return p, nil
}

func (p *port) bind(at netip.AddrPort) error {
	family := ""
	if at.Addr().Is4() {
		family = "4"
	}
	udp, err := net.ListenUDP("udp"+family, net.UDPAddrFromAddrPort(at))
	if err != nil {
		return err
	}
	tcp, err := net.ListenTCP("tcp"+family, net.TCPAddrFromAddrPort(at))
	if err != nil {
		_ = udp.Close() // it was never used
		return err
	}
	// The port works without any of these.
	_ = udp.SetReadBuffer(4 * burstBuffer)
	_ = udp.SetWriteBuffer(4 * burstBuffer)
	_ = ipv4.NewConn(udp).SetTOS(p.DSCP << 2)
	_ = ipv6.NewConn(udp).SetTrafficClass(p.DSCP << 2)
	p.bound, p.udp, p.tcp = at, udp, tcp
	if p.OnBind != nil {
		p.OnBind(at)
	}
	return nil
}

func (p *port) bindAny() error {
	for number := p.PortMin; number <= p.PortMax; number++ {
		switch err := p.bind(netip.AddrPortFrom(p.Addr.Addr(), uint16(number))); {
		case err == nil:
			p.log.Info("taking browsers' media", "webrtc", p.bound)
			return nil
		case !errors.Is(err, syscall.EADDRINUSE):
			return fmt.Errorf("%w: %w", media.ErrNoPort, err)
		}
	}
	return media.ErrNoPort
}

// start begins to serve the port, unless that has been done.
func (p *port) start() (api *webrtc.API, err error) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.udp == nil {
		if err := p.bindAny(); err != nil {
			return nil, err
		}
	}
	if p.udpMux == nil {
		p.udpMux, p.tcpMux = newUDPMux(p.udp, p.bound), newTCPMux(limit.Listen(p.tcp, p.Connections, 2*maxGuests))
	}
	if p.api == nil {
		p.api, err = newAPI(p.udpMux, p.tcpMux)
	}
	return p.api, err
}

func (p *port) addr() netip.AddrPort {
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.bound
}

// advertised lists the addresses at which a guest may find the port.
func (p *port) advertised(guest netip.Addr) (list []netip.AddrPort) {
	bound := p.addr()
	if p.PublicIP.IsValid() {
		list = append(list, netip.AddrPortFrom(p.PublicIP, bound.Port()))
		if !guest.IsLoopback() && !slices.ContainsFunc(p.LocalNets, func(n netip.Prefix) bool { return n.Contains(guest) }) {
			return list
		}
	}
	for _, own := range ownAddresses(bound.Addr(), guest.IsLoopback()) {
		if own != p.PublicIP {
			list = append(list, netip.AddrPortFrom(own, bound.Port()))
		}
	}
	return list
}

func ownAddresses(bound netip.Addr, withLoopback bool) (list []netip.Addr) {
	if !bound.IsUnspecified() {
		return []netip.Addr{bound.WithZone("")}
	}
	all, _ := net.InterfaceAddrs() // without any, the guest fails to connect and the log says so
	for _, a := range all {
		prefix, _ := netip.ParsePrefix(a.String())
		if ip := prefix.Addr(); (ip.Is4() || bound.Is6()) && (ip.IsGlobalUnicast() || ip.IsLoopback() && withLoopback) {
			list = append(list, ip)
		}
	}
	return list
}

func (p *port) close() {
	p.mu.Lock()
	defer p.mu.Unlock()
	// Every connection has been closed, so nothing can be lost.
	switch {
	case p.udpMux != nil:
		_, _ = p.udpMux.Close(), p.tcpMux.Close()
	case p.udp != nil:
		_, _ = p.udp.Close(), p.tcp.Close()
	}
}

// patientListener outlasts a shortage of file descriptors, on which pion would stop accepting for good.
type patientListener struct{ net.Listener }

func (l patientListener) Accept() (net.Conn, error) {
	for {
		conn, err := l.Listener.Accept()
		if err == nil || errors.Is(err, net.ErrClosed) {
			return conn, err
		}
		time.Sleep(100 * time.Millisecond)
	}
}
