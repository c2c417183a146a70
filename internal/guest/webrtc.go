package guest

import (
	"errors"
	"io"
	"net"
	"net/netip"
	"time"

	"github.com/pion/dtls/v3"
	"github.com/pion/ice/v4"
	"github.com/pion/interceptor"
	"github.com/pion/interceptor/pkg/twcc"
	"github.com/pion/logging"
	"github.com/pion/sdp/v3"
	"github.com/pion/webrtc/v4"

	"github.com/focus/focus/internal/offer"
)

// secrecy is the one suite that guests use. Every browser has it, and a recording must be
// protected as well as the call, so a stronger one would keep guests from most recorders.
const secrecy = offer.AES128SHA80

const (
	// A browser sends a check at least every few seconds, even with no media to send.
	silentAfter, failedAfter, keepAliveEvery = 8 * time.Second, 30 * time.Second, 2 * time.Second
	// A TCP connection that does not name a guest's session in this time is closed.
	tcpPatience = 5 * time.Second
	// tcpBacklog is what may wait to leave on a TCP connection. More is dropped, which the browser
	// reports as loss, and that lowers the rate.
	tcpBacklog = 256 << 10
	// replayWindow lets a packet that was asked for again arrive behind a key frame.
	replayWindow = 1024
)

// Opus and VP8 are the codecs that every browser must have (RFC 7874, RFC 7742).

func opus() webrtc.RTPCodecParameters {
	return webrtc.RTPCodecParameters{PayloadType: 111, RTPCodecCapability: webrtc.RTPCodecCapability{
		MimeType: webrtc.MimeTypeOpus, ClockRate: 48000, Channels: 2, SDPFmtpLine: "minptime=10;useinbandfec=1",
	}}
}

func vp8() webrtc.RTPCodecParameters {
	return webrtc.RTPCodecParameters{PayloadType: 96, RTPCodecCapability: webrtc.RTPCodecCapability{
		MimeType: webrtc.MimeTypeVP8, ClockRate: 90000,
		RTCPFeedback: []webrtc.RTCPFeedback{{Type: "goog-remb"}, {Type: "ccm", Parameter: "fir"}, {Type: "nack"}, {Type: "nack", Parameter: "pli"}},
	}}
}

// Pion's log is off: strangers could fill it with one line for each stray packet.
func silence() logging.LoggerFactory {
	return &logging.DefaultLoggerFactory{Writer: io.Discard, DefaultLogLevel: logging.LogLevelDisabled}
}

// newAPI leaves reports, repair and key frames to the engines' streams. Pion adds only the
// arrival times by which a browser finds the rate that it can send at.
func newAPI(udp ice.UDPMux, tcp ice.TCPMux) (*webrtc.API, error) {
	formats, interceptors := &webrtc.MediaEngine{}, &interceptor.Registry{}
	err := errors.Join(
		formats.RegisterCodec(opus(), webrtc.RTPCodecTypeAudio),
		formats.RegisterCodec(vp8(), webrtc.RTPCodecTypeVideo),
		formats.RegisterHeaderExtension(webrtc.RTPHeaderExtensionCapability{URI: sdp.AudioLevelURI}, webrtc.RTPCodecTypeAudio),
		webrtc.ConfigureTWCCSenderWithOptions(formats, interceptors, twcc.WithLoggerFactory(silence())),
	)
	if err != nil {
		return nil, err
	}
	settings := webrtc.SettingEngine{LoggerFactory: silence()}
	settings.SetLite(true)
	settings.SetICEUDPMux(udp)
	settings.SetICETCPMux(tcp)
	settings.DisableActiveTCP(true)
	settings.SetNetworkTypes([]webrtc.NetworkType{webrtc.NetworkTypeUDP4, webrtc.NetworkTypeUDP6, webrtc.NetworkTypeTCP4, webrtc.NetworkTypeTCP6})
	settings.SetIncludeLoopbackCandidate(true)
	settings.SetICEMulticastDNSMode(ice.MulticastDNSModeDisabled)
	settings.SetICETimeouts(silentAfter, failedAfter, keepAliveEvery)
	settings.SetSRTPProtectionProfiles(dtls.SRTP_AES128_CM_HMAC_SHA1_80)
	settings.SetSRTPReplayProtectionWindow(replayWindow)
	settings.SetDTLSRetransmissionInterval(250 * time.Millisecond)
	return webrtc.NewAPI(webrtc.WithMediaEngine(formats), webrtc.WithInterceptorRegistry(interceptors), webrtc.WithSettingEngine(settings)), nil
}

// udpMux gives ICE one local address of each family. On a wildcard socket pion would list every
// interface, and each would take its turn at reading a guest's packets, out of order.
type udpMux struct {
	ice.UDPMux
	addresses []net.Addr
}

func (m udpMux) GetListenAddresses() []net.Addr { return m.addresses }

func newUDPMux(socket *net.UDPConn, bound netip.AddrPort) ice.UDPMux {
	m := udpMux{UDPMux: ice.NewUDPMuxDefault(ice.UDPMuxParams{UDPConn: socket, Logger: silence().NewLogger("")})}
	if !bound.Addr().IsUnspecified() {
		m.addresses = []net.Addr{socket.LocalAddr()}
		return m
	}
	m.addresses = []net.Addr{net.UDPAddrFromAddrPort(netip.AddrPortFrom(loopback(), bound.Port()))}
	if bound.Addr().Is6() {
		m.addresses = append(m.addresses, net.UDPAddrFromAddrPort(netip.AddrPortFrom(netip.IPv6Loopback(), bound.Port())))
	}
	return m
}

func newTCPMux(listener net.Listener) ice.TCPMux {
	return ice.NewTCPMuxDefault(ice.TCPMuxParams{
		Listener: patientListener{listener}, Logger: silence().NewLogger(""),
		ReadBufferSize: 64, WriteBufferSize: tcpBacklog,
		FirstStunBindTimeout: tcpPatience, AliveDurationForConnFromStun: tcpPatience,
	})
}
