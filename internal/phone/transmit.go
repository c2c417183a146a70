package phone

import (
	"math/rand/v2"
	"time"

	"github.com/pion/rtp"

	"github.com/focus/focus/internal/codec"
	"github.com/focus/focus/internal/offer"
)

const packetsPerSecond = 50

type speech struct {
	pcm  []int16
	sent chan<- error
}

// transmit sends a packet every 20 ms until the call ends.
func (c *Call) transmit(encoder codec.Encoder, line offer.Agreed) {
	defer encoder.Close()
	format := line.Formats[0]
	packet := rtp.Packet{Header: rtp.Header{
		Version: 2, PayloadType: format.PayloadType,
		SSRC: rand.Uint32(), Timestamp: rand.Uint32(), SequenceNumber: uint16(rand.Uint32()),
	}}
	frame, payload := make([]int16, c.rate/packetsPerSecond), make([]byte, codec.MaxPayload)
	var saying speech
	// Each deadline follows from the last, so after a hiccup the packets catch up with the clock.
	for due := time.Now(); ; due = due.Add(time.Second / packetsPerSecond) {
		select {
		case <-time.After(time.Until(due)):
		case <-c.dialog.Done():
			return
		}
		if saying.sent == nil {
			select {
			case saying = <-c.speeches:
			default:
			}
		}
		n := copy(frame, saying.pcm)
		clear(frame[n:])
		saying.pcm = saying.pcm[n:]

		size, err := encoder.Encode(frame, payload)
		if err == nil {
			packet.Payload = payload[:size]
			err = c.send(&packet, line)
		}
		packet.SequenceNumber++
		packet.Timestamp += uint32(format.ClockRate / packetsPerSecond)
		if saying.sent != nil && (err != nil || len(saying.pcm) == 0) {
			saying.sent <- err
			saying = speech{}
		}
	}
}

func (c *Call) send(packet *rtp.Packet, line offer.Agreed) error {
	datagram, err := packet.Marshal()
	if err == nil {
		_, err = c.socket.WriteToUDPAddrPort(datagram, line.Remote)
	}
	return err
}
