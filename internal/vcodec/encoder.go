package vcodec

import (
	"fmt"

	"github.com/focus/focus/internal/codec"
	"github.com/focus/focus/internal/picture"
)

// Config describes an encoder. H.264 is Constrained Baseline, which receivers of every profile decode.
type Config struct {
	Codec         codec.Codec
	Width, Height int // even, and at least 16
	FPS           int
	Bitrate       int // bits a second, without packet headers
	// MaxSlice is the most bytes in an H.264 NAL unit, for packetisation mode 0: zero for no limit,
	// otherwise at least MinSlice.
	MaxSlice int
	// Level is the level_idc that H.264 parameter sets state, if the stream fits it. See Within.
	Level int
	// EveryFrame forbids skipping frames to hold the bit rate, for files.
	EveryFrame bool
}

// MinSlice is the smallest Config.MaxSlice: one macroblock can take 400 bytes.
const MinSlice = 500

// minBitrate is the least that the libraries' rate control accepts.
const minBitrate = 10_000

// Encoded is one encoded frame. H.264 key frames begin with their parameter sets.
type Encoded struct {
	Data []byte // valid until the next Encode; empty when the frame was skipped to hold the bit rate
	Key  bool
}

// Encoder encodes one stream. Its first frame is a key frame, and it makes others only when asked.
// It is not safe for concurrent use.
type Encoder struct {
	config  Config
	library encoding
	out     []byte
}

type encoding interface {
	encode(dst []byte, f *picture.Frame, key bool) (Encoded, error)
	setRate(bitrate, fps int) error
	close()
}

// NewEncoder makes an encoder. Another size needs another encoder.
func NewEncoder(c Config) (*Encoder, error) {
	if err := checkSize(c.Width, c.Height); err != nil {
		return nil, err
	}
	switch {
	case min(c.Width, c.Height) < 16 || c.Width%2 != 0 || c.Height%2 != 0:
		return nil, fmt.Errorf("cannot encode %d×%d: sides must be even and at least 16", c.Width, c.Height)
	case c.FPS < 1 || c.Bitrate < 1:
		return nil, fmt.Errorf("cannot encode %d frames and %d bits a second", c.FPS, c.Bitrate)
	case c.MaxSlice != 0 && c.MaxSlice < MinSlice:
		return nil, fmt.Errorf("cannot keep slices to %d bytes: the least is %d", c.MaxSlice, MinSlice)
	}
	c.Bitrate = max(c.Bitrate, minBitrate)
	e := &Encoder{config: c}
	var err error
	switch c.Codec {
	case codec.VP8:
		e.library, err = newVP8Encoder(c)
	case codec.H264:
		e.library, err = newH264Encoder(c)
	default:
		err = fmt.Errorf("%v is not a video codec", c.Codec)
	}
	if err != nil {
		return nil, err
	}
	return e, nil
}

// Config is the encoder's configuration, with the current rates.
func (e *Encoder) Config() Config { return e.config }

// Encode encodes the next frame, which counts as 1/FPS of a second. A picture of another size is
// scaled to fit. A key frame that is asked for is never skipped.
func (e *Encoder) Encode(f *picture.Frame, key bool) (Encoded, error) {
	if f.Width != e.config.Width || f.Height != e.config.Height || f.PixelAspect != 0 {
		fitted := picture.New(e.config.Width, e.config.Height)
		defer fitted.Release()
		fitted.Letterbox(f)
		f = fitted
	}
	out, err := e.library.encode(e.out[:0], f, key)
	if out.Data != nil {
		e.out = out.Data
	}
	return out, err
}

// SetRate changes the bit rate and the frame rate, with no key frame.
func (e *Encoder) SetRate(bitrate, fps int) error {
	bitrate, fps = max(bitrate, minBitrate), max(fps, 1)
	if bitrate == e.config.Bitrate && fps == e.config.FPS {
		return nil
	}
	if err := e.library.setRate(bitrate, fps); err != nil {
		return err
	}
	e.config.Bitrate, e.config.FPS = bitrate, fps
	return nil
}

// Close frees the library's memory.
func (e *Encoder) Close() {
	e.library.close()
	trimSoon()
}
