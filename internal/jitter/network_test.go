package jitter

import (
	"cmp"
	"math/rand/v2"
	"os"
	"slices"
	"testing"
	"time"

	"go.uber.org/goleak"

	"github.com/focus/focus/internal/codec"
	"github.com/focus/focus/internal/codec/audiotest"
)

const ms = time.Millisecond

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

func eachCodec(t *testing.T, test func(t *testing.T, c codec.Codec, rate int)) {
	for _, c := range []codec.Codec{codec.PCMU, codec.G722, codec.Opus} {
		t.Run(c.String(), func(t *testing.T) { test(t, c, c.SampleRate()) })
	}
}

func seeded(seed uint64) *rand.Rand { return rand.New(rand.NewPCG(seed, 1)) }

// speech is 1.8 s of a spoken voice.
func speech(rate int) []int16 {
	data := must(os.ReadFile("../sounds/speech/recording-started.g722"))[:90*160]
	pcm := make([]int16, 2*len(data))
	must(must(codec.NewDecoder(codec.G722, 16000)).Decode(data, pcm))
	return must(codec.Resample(pcm, 16000, rate))
}

// hum is a sound with no pause, in which any gap or click stands out.
func hum(rate, seconds int) []int16 { return audiotest.Tone(217, 8000, rate, seconds*rate) }

// beeps has 200 ms of sound in the middle of each second.
func beeps(rate, seconds int) []int16 {
	one := make([]int16, rate)
	copy(one[rate*2/5:], audiotest.Tone(440, 8000, rate, rate/5))
	return slices.Repeat(one, seconds)
}

// flight is a packet and its time of arrival, counted from the first tick.
type flight struct {
	Packet
	at time.Duration
}

// send cuts pcm into packets that arrive on time: 7 ms after their first sample is due.
// Sequence numbers and timestamps soon wrap around.
func send(c codec.Codec, pcm []int16, ptime time.Duration) (flights []flight) {
	encoder := must(codec.NewEncoder(c, c.SampleRate()))
	p := Packet{Sequence: 65500, Timestamp: 1<<32 - 9000, SSRC: 1, Codec: c}
	for n := int(ptime/ms) * c.SampleRate() / 1000; len(pcm) >= n; pcm = pcm[n:] {
		payload := make([]byte, n)
		p.Payload = payload[:must(encoder.Encode(pcm[:n], payload))]
		flights = append(flights, flight{p, time.Duration(len(flights))*ptime + 7*ms})
		p.Sequence++
		p.Timestamp += uint32(codec.Samples(c, p.Payload))
	}
	return flights
}

// repeated is the nth packet of a stream that sends the payloads of 20 ms flights over and over.
//
//go:norace
func repeated(flights []flight, n int) flight {
	f := flights[0]
	f.Payload, f.at = flights[n%len(flights)].Payload, f.at+time.Duration(n)*20*ms
	f.Sequence, f.Timestamp = f.Sequence+uint16(n), f.Timestamp+uint32(n)*(flights[1].Timestamp-f.Timestamp)
	return f
}

// straight is what a decoder makes of the packets with no network between.
func straight(flights []flight) (pcm []int16) {
	c := flights[0].Codec
	decoder, frame := must(codec.NewDecoder(c, c.SampleRate())), make([]int16, codec.MaxSamples)
	for _, f := range flights {
		pcm = append(pcm, frame[:must(decoder.Decode(f.Payload, frame))]...)
	}
	return pcm
}

func shake(flights []flight, jitter time.Duration, random *rand.Rand) {
	for i := range flights {
		flights[i].at += time.Duration(random.Int64N(int64(jitter) + 1))
	}
}

func lose(flights []flight, share float64, random *rand.Rand) []flight {
	return slices.DeleteFunc(flights, func(flight) bool { return random.Float64() < share })
}

// hearing is what came out of a buffer. Index i of the slices is the tick at i × 20 ms.
type hearing struct {
	frames []Frame
	waits  []time.Duration
	stats  Stats
}

// A mixer says whether to decode at a tick.
type mixer func(b *Buffer, tick int) bool

func always(*Buffer, int) bool      { return true }
func never(*Buffer, int) bool       { return false }
func onVoice(b *Buffer, _ int) bool { return b.MaybeVoice() }

// listen runs a buffer until every packet has arrived and it is empty.
//
//go:norace
func listen(flights []flight, decode mixer) (h hearing) {
	flights = slices.SortedStableFunc(slices.Values(flights), func(a, b flight) int { return cmp.Compare(a.at, b.at) })
	b, start := New(), time.Unix(0, 0)
	defer b.Close()
	for i := 0; len(flights) > 0 || b.Delay() > 0; i++ {
		now := time.Duration(i) * 20 * ms
		for ; len(flights) > 0 && flights[0].at <= now; flights = flights[1:] {
			flights[0].Arrival = start.Add(flights[0].at)
			b.Push(flights[0].Packet)
		}
		frame := b.Pull(start.Add(now), decode(b, i))
		frame.PCM, frame.Payload = slices.Clone(frame.PCM), slices.Clone(frame.Payload)
		h.frames, h.waits = append(h.frames, frame), append(h.waits, b.Stats().Wait)
	}
	h.stats = b.Stats()
	return h
}

// audio joins the frames from one tick up to another, with zeros for the silent ones.
func (h hearing) audio(from, to int) (pcm []int16) {
	frames := h.frames[from:min(to, len(h.frames))]
	for _, frame := range frames {
		if frame.PCM == nil {
			frame.PCM = make([]int16, frames[len(frames)-1].Rate/50)
		}
		pcm = append(pcm, frame.PCM...)
	}
	return pcm
}

// weak counts the frames in which a hum has lost more than 6 dB.
func (h hearing) weak(from, to int) (n int) {
	for _, frame := range h.frames[from:to] {
		if audiotest.Level(frame.PCM) < -21.3 {
			n++
		}
	}
	return n
}

type failer interface {
	Helper()
	Fatalf(string, ...any)
}

// requireNoClick allows steps of three times a hum's own, and of G.722's noise as it recovers.
func (h hearing) requireNoClick(t failer, from, to int) {
	t.Helper()
	rate := h.frames[from].Rate
	natural, _ := audiotest.LargestStep(audiotest.Tone(217, 8000, rate, rate/20))
	if step, at := audiotest.LargestStep(h.audio(from, to)); step > 3*natural+200 {
		t.Fatalf("a click of %d (natural %d) at tick %d, sample %d", step, natural, from+at/(rate/50), at%(rate/50))
	}
}

func (h hearing) requireWait(t failer, from, to int, limit time.Duration) {
	t.Helper()
	if wait := slices.Max(h.waits[from:to]); wait > limit {
		t.Fatalf("a packet waited %v at tick %d, want at most %v", wait, from+slices.Index(h.waits[from:to], wait), limit)
	}
}

// bursts lists the start and length of each stretch of sound.
//
//go:norace
func bursts(pcm []int16, rate int) (starts, lengths []time.Duration) {
	last := -rate
	for i, sample := range pcm {
		if sample < 2000 && sample > -2000 {
			continue
		}
		at := time.Duration(i) * time.Second / time.Duration(rate)
		if i-last > rate/10 {
			starts, lengths = append(starts, at), append(lengths, 0)
		}
		lengths[len(lengths)-1], last = at-starts[len(starts)-1], i
	}
	return starts, lengths
}
