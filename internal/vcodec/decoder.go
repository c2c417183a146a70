// Package vcodec encodes and decodes VP8 with libvpx and H.264 with OpenH264, one thread each and
// with no delay. H.264 frames are access units in Annex B form: NAL units behind start codes.
package vcodec

import (
	"errors"
	"fmt"

	"github.com/focus/focus/internal/codec"
	"github.com/focus/focus/internal/picture"
)

// Why Decode refuses a frame. After any of them the decoder waits for a key frame.
var (
	ErrCorrupt  = errors.New("corrupt video frame")
	ErrTooLarge = errors.New("video frame too large")
	ErrNeedKey  = errors.New("video frame follows no key frame")
)

// Decoder decodes one stream, whose picture size may change at any key frame. It is not safe for
// concurrent use.
type Decoder struct {
	codec   codec.Codec
	library decoding
	synced  bool
}

// decoding is a library's decoder. Its pictures are valid until the next call.
type decoding interface {
	decode(frame []byte, h Header) (*picture.Frame, error)
	close()
}

// NewDecoder makes a decoder, which holds no picture memory until its first key frame.
func NewDecoder(c codec.Codec) (*Decoder, error) {
	switch c {
	case codec.VP8:
		return &Decoder{codec: c, library: &vp8Decoder{}}, nil
	case codec.H264:
		return &Decoder{codec: c, library: &h264Decoder{}}, nil
	default:
		return nil, fmt.Errorf("%v is not a video codec", c)
	}
}

// Decode decodes one whole frame. The caller owns the picture and should release it. There is
// neither picture nor error for a frame that shows nothing, such as H.264 parameter sets alone,
// which is how those from sprop-parameter-sets are given.
func (d *Decoder) Decode(frame []byte) (*picture.Frame, error) {
	shown, err := d.decode(frame)
	if err != nil {
		d.synced = false
		return nil, err
	}
	if shown == nil {
		return nil, nil
	}
	return shown.Clone(), nil
}

func (d *Decoder) decode(frame []byte) (*picture.Frame, error) {
	h, err := Inspect(d.codec, frame)
	if err != nil {
		return nil, err
	}
	d.synced = d.synced || h.Key
	if h.Picture && !d.synced {
		if h.SPS != nil || h.PPS != nil {
			// The key frame that ends the wait may rely on these.
			_, _ = d.library.decode(parameterSets(frame), Header{SPS: h.SPS, PPS: h.PPS})
		}
		return nil, ErrNeedKey
	}
	return d.library.decode(frame, h)
}

// Close frees the library's memory. Pictures that were returned stay valid.
func (d *Decoder) Close() {
	d.library.close()
	trimSoon()
}
