package e2e

import (
	"bufio"
	"bytes"
	"fmt"
	"net"
	"net/netip"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/pion/rtp"

	"github.com/focus/focus/internal/testenv"
	"github.com/focus/focus/test/internal/peer"
	"github.com/focus/focus/test/internal/rig"
)

// A sink counts the datagrams that reach it.
type sink struct {
	*net.UDPConn
	at  netip.AddrPort
	got atomic.Int64
}

func sinkAt(t *testing.T, host string, port int) *sink {
	t.Helper()
	at := net.UDPAddrFromAddrPort(netip.AddrPortFrom(netip.MustParseAddr(host), uint16(port)))
	listen := func() (*net.UDPConn, error) { return net.ListenUDP("udp4", at) }
	if at.IP.IsMulticast() {
		lo, _ := net.InterfaceByName("lo")
		listen = func() (*net.UDPConn, error) { return net.ListenMulticastUDP("udp4", lo, at) }
	}
	conn, err := listen()
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = conn.Close() })
	s := &sink{UDPConn: conn, at: netip.AddrPortFrom(netip.MustParseAddr(host), conn.LocalAddr().(*net.UDPAddr).AddrPort().Port())}
	go func() {
		for buffer := make([]byte, 2048); ; s.got.Add(1) {
			if _, err := conn.Read(buffer); err != nil {
				return
			}
		}
	}()
	return s
}

func (s *sink) await(t *testing.T, n int64) {
	t.Helper()
	n += s.got.Load()
	testenv.Eventually(t, fmt.Sprint("packets reach ", s.at), func() bool { return s.got.Load() >= n })
}

func (s *sink) speakTo(to netip.AddrPort) {
	packet, _ := (&rtp.Packet{Header: rtp.Header{Version: 2, SSRC: 7}, Payload: make([]byte, 160)}).Marshal()
	_, _ = s.WriteToUDPAddrPort(packet, to)
}

func TestGuardKeepsMediaFromWhereItMustNotGo(t *testing.T) {
	t.Parallel()
	onOwnInternet(t, func() {
		const far, public = "198.18.0.1", "198.18.9.9"
		f := rig.Prepare(t, rig.Options{Args: []string{"--public-ip", public, "--local-net", "198.18.0.0/24", "--webrtc", "0.0.0.0:4000"}})
		f.SIP = onHost("0.0.0.0", f.SIP)
		f.Restart()
		f.Room("1", nil)
		sip := netip.MustParseAddrPort(onHost(publicV4, f.SIP))
		v := visit(t, "udp", far, sip.String())
		local := visit(t, "udp", "127.0.0.1", onHost("127.0.0.1", f.SIP))
		call := func(v *visitor, sdp string, headers ...string) *peer.Message {
			t.Helper()
			r := v.call("1", sdp, headers...)
			wantStatus(t, r, 200)
			return r
		}
		humming(t, "sip:1@"+local.RemoteAddr().String(), phone("Alice"), aliceHz)
		honest := sinkAt(t, far, 0)
		ours := call(v, sdpAt(honest.at)).SDP().Media[0].Addr

		// Each of these is named in SDP, and must get nothing.
		forbidden := map[string]*sink{}
		name := func(what, host string, port int) netip.AddrPort {
			forbidden[what] = sinkAt(t, host, port)
			return forbidden[what].at
		}
		var leaving []*peer.Message // RTCP is sent at the latest with the BYE
		leaving = append(leaving,
			call(v, sdpAt(name("multicast", "239.1.2.3", 4100))),
			call(v, sdpAt(name("loopback", "127.0.0.1", 0))),
			call(v, strings.Replace(sdpAt(name("loopback in IPv6's form", "127.0.0.2", 0)), "c=IN IP4 ", "c=IN IP6 ::ffff:", 1)),
			call(v, sdpAt(honest.at, fmt.Sprintf("a=rtcp:%d IN IP4 127.0.0.1", name("RTCP on loopback", "127.0.0.1", 0).Port()))),
			call(v, sdpAt(honest.at, fmt.Sprintf("m=video %d RTP/AVP 96", name("video on loopback", "127.0.0.1", 0).Port()),
				"c=IN IP4 127.0.0.1", "a=rtpmap:96 VP8/90000", "a=rtcp-mux")),
			call(v, sdpAt(name("our port at the public address", public, int(ours.Port())))),
		)
		call(v, sdpAt(netip.AddrPortFrom(netip.MustParseAddr("255.255.255.255"), name("broadcast", "0.0.0.0", 0).Port())))
		call(local, sdpAt(name("loopback through a local proxy", "127.0.0.1", 0)), "Via: SIP/2.0/UDP 127.0.0.1;branch=z9hG4bK1;received="+far)
		forbidden["our port at the public address"].speakTo(leaving[0].SDP().Media[0].Addr) // nor is it latched to

		// Our own ports would count what reached them.
		refused := f.Counters()["rtp_targets_refused"]
		for _, own := range []netip.AddrPort{ours, sip, netip.AddrPortFrom(sip.Addr(), 4000)} {
			call(v, sdpAt(own, "a=rtcp-mux"))
		}
		call(local, sdpAt(netip.AddrPortFrom(netip.MustParseAddr("127.0.0.5"), sip.Port()), "a=rtcp-mux"))
		if n := f.Counters()["rtp_targets_refused"] - refused; n != 4 {
			t.Errorf("%d of our 4 ports were refused", n)
		}

		// These are fine: loopback for one who is on it, and a port of our range that is not ours.
		near, proxied, inRange := sinkAt(t, "127.0.0.1", 0), sinkAt(t, "127.0.0.1", 0), sinkAt(t, far, int(ours.Port()))
		call(local, sdpAt(near.at))
		call(local, sdpAt(proxied.at), "Via: SIP/2.0/UDP 127.0.0.1:9;branch=z9hG4bK2")
		call(v, sdpAt(inRange.at))
		// A phone that names loopback by mistake is served where its packets come from.
		mistaken := sinkAt(t, far, 0)
		mistaken.speakTo(call(v, sdpAt(forbidden["loopback"].at)).SDP().Media[0].Addr)
		for _, s := range []*sink{near, proxied, inRange, mistaken} {
			s.await(t, 25)
		}

		for _, answer := range leaving {
			v.hangUp(answer)
		}
		near.await(t, 25)
		for what, s := range forbidden {
			if n := s.got.Load(); n > 0 {
				t.Errorf("%s got %d packets", what, n)
			}
		}
		if c := f.Counters(); c["sip_malformed"] > 0 || c["rtp_send_failed"] > 0 {
			t.Errorf("%d packets reached the SIP port, and %d could not be sent", c["sip_malformed"], c["rtp_send_failed"])
		}
	})
}

func TestGuardHandsOutNoPortThatACallerHasNamed(t *testing.T) {
	t.Parallel()
	f := rig.Start(t, rig.Options{RTPPorts: 6})
	f.Room("1", nil)
	v := visit(t, "udp", "127.0.0.1", f.SIP)
	first := v.call("1", heldSDP)
	at := first.SDP().Media[0].Addr
	// Ports go in rotation: the next call gets the next pair, and names the one after that.
	named := netip.AddrPortFrom(at.Addr(), uint16(f.RTPMin+(int(at.Port())-f.RTPMin+4)%6))
	second := v.call("1", sdpAt(named))
	wantStatus(t, second, 200)
	wantWarning(t, v.call("1", heldSDP), 503, "no free RTP port")
	v.hangUp(second)
	wantStatus(t, v.call("1", heldSDP), 200)
	wantStatus(t, v.call("1", heldSDP), 200)
}

func TestGuardFailsARecorderThatNamesAForbiddenAddress(t *testing.T) {
	t.Parallel()
	onOwnInternet(t, func() {
		f := startAt(t, "0.0.0.0", rig.Options{})
		f.Room("1", nil)
		alice := humming(t, "sip:1@"+onHost("127.0.0.1", f.SIP), phone("Alice"), aliceHz)
		loopback := sinkAt(t, "127.0.0.1", 0)
		for i, c := range []struct {
			host, reason string
			at           netip.AddrPort
		}{
			{"127.0.0.1", "a port of this server", alice.Remote().Addr},
			{"127.0.0.1", "the IP address of one host", netip.MustParseAddrPort("239.1.2.3:4100")},
			{"198.18.0.1", "on a loopback", loopback.at},
		} {
			socket, err := net.ListenPacket("udp4", c.host+":0")
			if err != nil {
				t.Fatal(err)
			}
			name := fmt.Sprint("recorder", i)
			f.AddRecorder(name, fmt.Sprintf("sip:srs@%s;transport=udp", socket.LocalAddr()))
			id := f.Record("1", rig.JSON{"recorder": name, "mode": "mixed"})
			answerOnce(t, socket, sdpAt(c.at, "a=recvonly"))
			testenv.Eventually(t, "the log says "+c.reason, func() bool { return strings.Contains(f.Log(), c.reason) })
			if r := f.Recording(id); r.State == "recording" {
				t.Errorf("a recording to %s runs", c.at)
			}
			f.Do("POST", "/recordings/"+id+"/stop", nil)
			_ = socket.Close()
		}
		if n := loopback.got.Load(); n > 0 {
			t.Errorf("loopback got %d packets", n)
		}
		// The built-in recorder is at our own ports.
		id := f.Record("1", nil)
		f.Recording(id, "recording")
		flowing(t, alice.Line, 50)
		f.Control(id, "stop")
		wantTones(t, "the recording", f.Audio(id), tones{aliceHz}, nil)
	})
}

// answerOnce plays a recorder until it has answered an INVITE.
func answerOnce(t *testing.T, socket net.PacketConn, sdp string) {
	t.Helper()
	_ = socket.SetReadDeadline(time.Now().Add(peer.Patience))
	for buffer := make([]byte, 1<<16); ; {
		n, from, err := socket.ReadFrom(buffer)
		if err != nil {
			t.Fatal(err)
		}
		m, err := peer.ReadMessage(bufio.NewReader(bytes.NewReader(buffer[:n])))
		if err != nil || m.Method != "INVITE" {
			continue
		}
		_, _ = socket.WriteTo([]byte((&peer.Message{Status: 200, Body: []byte(sdp), Headers: []string{
			"Via: " + m.Get("Via"), "From: " + m.Get("From"), "To: " + m.Get("To") + ";tag=1", "Call-ID: " + m.Get("Call-ID"), "CSeq: " + m.Get("CSeq"),
			fmt.Sprintf("Contact: <sip:srs@%s;transport=udp>;+sip.srs", socket.LocalAddr()), "Content-Type: application/sdp",
		}}).String()), from)
		return
	}
}
