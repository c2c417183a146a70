package soak

import (
	"bytes"
	"fmt"
	"math/rand/v2"
	"net"
	"slices"
	"strings"
	"time"

	"github.com/pion/rtcp"
	"github.com/pion/rtp"

	"github.com/focus/focus/test/internal/peer"
)

// Strangers have addresses of their own, so that limits for a source do not fall on the phones.
const trustedStranger, stranger = "127.0.0.2", "127.0.0.3"

func noise(dice *rand.Rand, n int) []byte {
	b := make([]byte, n)
	for i := range b {
		b[i] = byte(dice.Uint32())
	}
	return b
}

// damage makes a few changes to a copy of a good message.
func damage(dice *rand.Rand, good []byte) []byte {
	b := slices.Clone(good)
	for n := 1 + dice.IntN(3); n > 0 && len(b) > 1; n-- {
		at := dice.IntN(len(b))
		to := min(at+1+dice.IntN(20), len(b))
		switch dice.IntN(6) {
		case 0:
			b = b[:at]
		case 1:
			b = slices.Delete(b, at, to)
		case 2:
			b = slices.Insert(b, at, bytes.Repeat(b[at:to], 1+dice.IntN(50))...)
		case 3:
			b = slices.Insert(b, at, []byte(pick(dice, "\x00", "\r\n", "\r\n\r\n", "-1", "99999999999999999999", "<", `"`, "%", ";"))...)
		default:
			copy(b[at:to], noise(dice, 1+dice.IntN(2)))
		}
	}
	return b
}

const (
	strangersOffer = "v=0\r\no=- 1 1 IN IP4 " + stranger + "\r\ns=-\r\nc=IN IP4 " + stranger + "\r\nt=0 0\r\n" +
		"m=audio 8 RTP/AVP 0 101\r\na=rtpmap:101 telephone-event/8000\r\na=label:1\r\n"
	strangersMetadata = `<recording xmlns="urn:ietf:params:xml:ns:recording:1"><datamode>complete</datamode><session session_id="c2Vzc2lvbg=="/>` +
		`<participant participant_id="cGVyc29u"><nameID aor="sip:stranger@junk.example"/></participant>` +
		`<stream stream_id="c3RyZWFt" session_id="c2Vzc2lvbg=="><label>1</label></stream></recording>`
)

func strangersRequest(dice *rand.Rand, conn net.Conn) []byte {
	method := pick(dice, "INVITE", "INVITE", "INVITE", "OPTIONS", "BYE", "CANCEL", "ACK", "REGISTER", "SUBSCRIBE", "REFER", "UPDATE", "INFO")
	start := fmt.Sprintf("%s sip:%s@%s SIP/2.0", method, junkRoom, conn.RemoteAddr())
	if dice.IntN(10) == 0 {
		start = "SIP/2.0 200 OK"
	}
	kind, body, tags, more := "application/sdp", strangersOffer, "", "Event: conference"
	if dice.IntN(3) == 0 {
		kind, tags, more = "multipart/mixed;boundary=cut", ";+sip.src", "Require: siprec"
		body = "--cut\r\nContent-Type: application/sdp\r\n\r\n" + body + "\r\n--cut\r\nContent-Type: application/rs-metadata+xml\r\n\r\n" +
			strangersMetadata + "\r\n--cut--\r\n"
	}
	inBody := dice.IntN(3) == 0 // it then gets past the framing
	if inBody {
		body = string(damage(dice, []byte(body)))
	}
	id := dice.Uint64()
	message := []byte(strings.Join([]string{
		start,
		fmt.Sprintf("Via: SIP/2.0/%s %s;rport;branch=z9hG4bK%x", strings.ToUpper(conn.LocalAddr().Network()), conn.LocalAddr(), id),
		"From: <sip:stranger@junk.example>;tag=1", "To: <sip:" + junkRoom + "@junk.example>", fmt.Sprintf("Call-ID: %x", id),
		"CSeq: 1 " + method, "Max-Forwards: 70", fmt.Sprintf("Contact: <sip:stranger@%s>%s", conn.LocalAddr(), tags), more,
		"Content-Type: " + kind, fmt.Sprint("Content-Length: ", len(body)), "", body,
	}, "\r\n"))
	if inBody {
		return message
	}
	return damage(dice, message)
}

// connect is nil if nobody listens, as after a kill.
func connect(s *scope, network, from, to string) net.Conn {
	dialer := net.Dialer{LocalAddr: &net.UDPAddr{IP: net.ParseIP(from)}}
	if network == "tcp" {
		dialer.LocalAddr = &net.TCPAddr{IP: net.ParseIP(from)}
	}
	conn, err := dialer.Dial(network, to)
	if err != nil {
		return nil
	}
	s.Cleanup(func() { _ = conn.Close() })
	return conn
}

func (w *world) sendBadSIP(s *scope, dice *rand.Rand) {
	f := w.instances[pick(dice, builtin, pick(dice, instanceNames...))]
	network, to := pick(dice, "udp", "udp", "tcp"), f.SIP
	if network == "tcp" && dice.IntN(4) == 0 {
		to = f.SIPS // where it is no handshake
	}
	if conn := connect(s, network, pick(dice, trustedStranger, stranger), to); conn != nil {
		for range 1 + dice.IntN(5) {
			if _, err := conn.Write(strangersRequest(dice, conn)); err == nil {
				w.tally.add("malformed SIP messages", 1)
			}
		}
	}
	time.Sleep(between(dice, 0, 2*time.Second))
}

func badRTP(dice *rand.Rand) []byte {
	p := rtp.Packet{Payload: noise(dice, dice.IntN(300)), Header: rtp.Header{
		Version: 2, PayloadType: pick[uint8](dice, 0, 8, 9, 96, 101, 109), SequenceNumber: uint16(dice.Uint32()), Timestamp: dice.Uint32(), SSRC: dice.Uint32(),
	}}
	raw, _ := p.Marshal()
	raw[0] |= byte(dice.IntN(64)) // padding, an extension and sources that it does not have
	return damage(dice, raw)
}

// badRTCP keeps the first eight bytes, which SRTCP leaves in the clear.
func badRTCP(dice *rand.Rand) []byte {
	raw, _ := rtcp.Marshal([]rtcp.Packet{
		&rtcp.ReceiverReport{SSRC: dice.Uint32(), Reports: make([]rtcp.ReceptionReport, dice.IntN(3))},
		rtcp.NewCNAMESourceDescription(dice.Uint32(), "stranger"),
		pick[rtcp.Packet](dice, &rtcp.PictureLossIndication{}, &rtcp.Goodbye{Sources: []uint32{1}},
			&rtcp.TransportLayerNack{Nacks: []rtcp.NackPair{{PacketID: 1, LostPackets: 0xffff}}},
			&rtcp.ReceiverEstimatedMaximumBitrate{Bitrate: 1, SSRCs: []uint32{1}}),
	})
	return append(raw[:8:8], damage(dice, raw[8:])...)
}

// sendStrayMedia sends to media ports of any instance from outside their calls.
func (w *world) sendStrayMedia(s *scope, dice *rand.Rand) {
	time.Sleep(between(dice, 0, time.Second))
	ports := mediaPorts(s, w.instances[pick(dice, builtin, pick(dice, instanceNames...))])
	if len(ports) == 0 {
		return
	}
	conn := connect(s, "udp", stranger, fmt.Sprint("127.0.0.1:", pick(dice, ports...)))
	for n := 5; conn != nil && n > 0; n-- {
		w.sendBadPair(dice, func(b []byte) { _, _ = conn.Write(b) }, func(b []byte) { _, _ = conn.Write(b) })
	}
}

func (w *world) sendBadPair(dice *rand.Rand, media, control func([]byte)) {
	media(badRTP(dice))
	control(badRTCP(dice))
	w.tally.add("malformed RTP packets", 1)
	w.tally.add("malformed RTCP packets", 1)
}

// misbehave sends what is malformed from inside a call, where it passes SRTP and reaches the decoders.
func (d *director) misbehave() {
	d.withGuest(func(p *phone) {
		dice := rand.New(rand.NewPCG(d.dice.Uint64(), 0))
		for _, line := range p.Lines() {
			for range 10 {
				d.w.sendBadPair(dice, line.SendRaw, func(b []byte) { line.SendRTCP((*rtcp.RawPacket)(&b)) })
			}
		}
		left, spoil := 10, rand.New(rand.NewPCG(dice.Uint64(), 0))
		p.Filter(func(packet *rtp.Packet) bool {
			if left--; left >= 0 {
				packet.Payload = damage(spoil, packet.Payload)
			}
			return true
		})
		if p.camera != nil {
			spoilt := *p.clip
			spoilt.Coded = slices.Clone(spoilt.Coded)
			for i := range spoilt.Coded[:10] {
				spoilt.Coded[i] = damage(dice, spoilt.Coded[i])
			}
			p.camera.Cut(&spoilt)
		}
		kind := pick(dice, "application/dtmf-relay", "application/media_control+xml", "multipart/mixed;boundary=cut")
		if r := p.Send(peer.Request{Method: "INFO", Parts: []peer.Part{{Type: kind, Data: noise(dice, 100)}}}); r.Status == 0 || r.Status == 481 {
			d.s.Errorf("a malformed INFO from %s was answered with %s", p.name, r)
		}
		d.w.tally.add("malformed SIP messages", 1)
	})
}
