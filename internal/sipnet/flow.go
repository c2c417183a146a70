package sipnet

import (
	"cmp"
	"crypto/x509"
	"errors"
	"net"
	"net/netip"
	"strconv"

	"github.com/emiago/sipgo/sip"

	"github.com/focus/focus/internal/sipmsg"
)

// Transport is a transport's name as Via spells it.
type Transport string

// The transports that a Layer speaks.
const (
	UDP Transport = "UDP"
	TCP Transport = "TCP"
	TLS Transport = "TLS"
)

// MaxDatagram is the largest message that UDP carries over both IP versions.
const MaxDatagram = 65507

// Errors from sending.
var (
	ErrTooLarge = errors.New("SIP message is too large for its transport")
	ErrClosed   = errors.New("connection closed")
)

// Flow is a connection, or the way to one peer over the UDP socket. It is a
// sip.Connection, and safe for concurrent use.
type Flow struct {
	Transport Transport
	Remote    netip.AddrPort

	layer  *Layer
	stream *stream   // nil for UDP
	far    *borrowed // set in its place if the socket is another node's
	passed *Parcel   // how one message came, if by way of other nodes
}

var _ sip.Connection = (*Flow)(nil)

// Reliable reports whether the flow is a connection.
func (f *Flow) Reliable() bool { return f.Transport != UDP }

// Alive reports whether the flow can still send.
func (f *Flow) Alive() bool {
	if f.far != nil {
		return f.farAlive()
	}
	return f.stream == nil || f.stream.alive()
}

// Same reports whether two flows are one connection, or UDP to one peer.
func (f *Flow) Same(other *Flow) bool {
	if f.far != nil && other.far != nil {
		return f.Remote == other.Remote && f.far.loan.Node == other.far.loan.Node && f.far.loan.Stream == other.far.loan.Stream
	}
	return f.Remote == other.Remote && f.stream == other.stream && f.far == other.far
}

// CouldReach reports whether the flow's transport can get to an address. UDP
// leaves only from the listening socket, with its IP version and interface.
func (f *Flow) CouldReach(ip netip.Addr) bool {
	return f.Reliable() || f.layer.Addr().Addr().IsUnspecified() || f.layer.reaches(ip)
}

// Local returns the address at which the peer can reach us by this transport.
func (f *Flow) Local() netip.AddrPort {
	port := f.layer.Addr().Port()
	if f.far != nil && f.Transport == TLS {
		port = f.layer.TLSAddr().Port() // zero if we do not listen
	}
	if f.stream == nil {
		return netip.AddrPortFrom(f.layer.LocalFor(f.Remote), port)
	}
	local := addrOf(f.stream.conn.LocalAddr())
	if f.Transport == TLS {
		port = cmp.Or(f.layer.TLSAddr().Port(), local.Port())
	}
	return netip.AddrPortFrom(local.Addr(), port)
}

// Certificates returns the verified chain of a TLS client, leaf first.
func (f *Flow) Certificates() []*x509.Certificate {
	if f.far != nil {
		return f.farCertificates()
	}
	if f.stream == nil {
		return nil
	}
	return f.stream.certificates
}

// Write sends an encoded message without waiting for the peer, and keeps data.
func (f *Flow) Write(data []byte) error {
	if f.traced() {
		f.layer.options.Trace.Record(f, true, data)
	}
	if f.far != nil {
		return f.farWrite(data)
	}
	if f.stream == nil {
		return f.layer.writeDatagram(data, f.Remote)
	}
	return f.stream.write(data)
}

// WriteMsg encodes a message and sends it.
func (f *Flow) WriteMsg(msg sip.Message) error { return f.Write([]byte(msg.String())) }

// LocalAddr returns the address of the socket.
func (f *Flow) LocalAddr() net.Addr {
	if f.stream == nil {
		return f.layer.udp.LocalAddr()
	}
	return f.stream.conn.LocalAddr()
}

// Ref adds holders. A connection that has any is never closed for being idle.
func (f *Flow) Ref(holders int) int {
	if f.far != nil {
		return f.farRef(holders)
	}
	if f.stream == nil {
		return 1
	}
	return int(f.stream.holders.Add(int64(holders)))
}

// TryClose removes a holder. The connection stays for reuse until it is idle.
func (f *Flow) TryClose() (int, error) { return f.Ref(-1), nil }

// Close drops a connection at once.
func (f *Flow) Close() error {
	if f.stream == nil {
		return nil
	}
	return f.stream.socket.Close()
}

// stamp notes in a request's Via where it came from (RFC 3261 section 18.2.1,
// RFC 3581), replacing anything the sender claimed.
func (f *Flow) stamp(via *sip.ViaHeader) {
	via.Params.Remove("received")
	symmetric := via.Params.Has("rport")
	if symmetric {
		via.Params.Add("rport", strconv.Itoa(int(f.Remote.Port())))
	}
	if symmetric || !f.SentBy(via) {
		via.Params.Add("received", f.Remote.Addr().WithZone("").String())
	}
}

// SentBy reports whether a Via names the address that the flow comes from.
func (f *Flow) SentBy(via *sip.ViaHeader) bool {
	host, _ := sipmsg.HostIP(via.Host)
	return host == f.Remote.Addr().WithZone("")
}

// ForResponse returns the flow for answers to a request that came over f. It
// always leads to the source address, so a forged Via cannot aim them elsewhere.
func (f *Flow) ForResponse(via *sip.ViaHeader) *Flow {
	if f.Reliable() || via.Params.Has("rport") || !f.SentBy(via) {
		return f
	}
	port := uint16(cmp.Or(via.Port, defaultPort))
	to := f.layer.datagramFlow(netip.AddrPortFrom(f.Remote.Addr(), port))
	if f.far != nil {
		to.far = &borrowed{loan: f.far.loan}
		to.far.loan.Remote = to.Remote
	}
	return to
}
