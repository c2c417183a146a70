// Package audiotest makes and measures sounds for tests. Its loops over samples are
// marked go:norace, because the race detector makes them many times slower.
package audiotest

import (
	"encoding/binary"
	"math"
	"math/rand/v2"
)

// Tone is a sine wave that starts at zero.
//
//go:norace
func Tone(hertz, amplitude float64, rate, samples int) []int16 {
	pcm := make([]int16, samples)
	for i := range pcm {
		pcm[i] = int16(math.Round(amplitude * math.Sin(2*math.Pi*hertz*float64(i)/float64(rate))))
	}
	return pcm
}

// Vowel is a steady voiced sound: a fundamental and four falling harmonics.
func Vowel(hertz float64, rate, samples int) []int16 {
	pcm := make([]int16, samples)
	for harmonic := 1.0; harmonic <= 5; harmonic++ {
		pcm = Add(pcm, Tone(hertz*harmonic, 5000/harmonic, rate, samples))
	}
	return pcm
}

// Noise is seeded white noise at a level in dBFS.
//
//go:norace
func Noise(level float64, samples int) []int16 {
	random := rand.New(rand.NewPCG(7, 11))
	pcm, deviation := make([]int16, samples), 32768*math.Pow(10, level/20)
	for i := range pcm {
		pcm[i] = clip(random.NormFloat64() * deviation)
	}
	return pcm
}

// Add mixes b, which is at least as long, into a copy of a.
//
//go:norace
func Add(a, b []int16) []int16 {
	sum := make([]int16, len(a))
	for i := range a {
		sum[i] = clip(float64(a[i]) + float64(b[i]))
	}
	return sum
}

// AtLevel scales a copy of pcm to a level in dBFS.
//
//go:norace
func AtLevel(pcm []int16, level float64) []int16 {
	scaled, gain := make([]int16, len(pcm)), math.Pow(10, (level-Level(pcm))/20)
	for i, sample := range pcm {
		scaled[i] = clip(float64(sample) * gain)
	}
	return scaled
}

func clip(v float64) int16 { return int16(min(max(math.Round(v), -32768), 32767)) }

// Level is the RMS level in dBFS; digital silence gives -120.
//
//go:norace
func Level(pcm []int16) float64 {
	var energy float64
	for _, sample := range pcm {
		energy += float64(sample) * float64(sample)
	}
	return 10 * math.Log10(energy/float64(max(len(pcm), 1))/(32768*32768)+1e-12)
}

// LevelAt is the level in dBFS of one frequency.
//
//go:norace
func LevelAt(pcm []int16, hertz float64, rate int) float64 {
	var re, im float64
	for i, sample := range pcm {
		sin, cos := math.Sincos(2 * math.Pi * hertz * float64(i) / float64(rate))
		re, im = re+float64(sample)*cos, im+float64(sample)*sin
	}
	return 20 * math.Log10(math.Hypot(re, im)*math.Sqrt2/float64(len(pcm))/32768+1e-6)
}

// SNR is the ratio in dB of want to what got, which is at least as long, differs from it by.
//
//go:norace
func SNR(want, got []int16) float64 {
	var signal, noise float64
	for i := range want {
		difference := float64(want[i]) - float64(got[i])
		signal += float64(want[i]) * float64(want[i])
		noise += difference * difference
	}
	return 10 * math.Log10((signal+1e-9)/(noise+1e-9))
}

// LargestStep is the largest difference between neighbours, and where it is. A click shows as a large one.
//
//go:norace
func LargestStep(pcm []int16) (step, at int) {
	for i := 1; i < len(pcm); i++ {
		if d := int(pcm[i]) - int(pcm[i-1]); max(d, -d) > step {
			step, at = max(d, -d), i
		}
	}
	return step, at
}

// Bytes lays samples out as 16-bit little-endian.
//
//go:norace
func Bytes(pcm []int16) []byte {
	data := make([]byte, 2*len(pcm))
	for i, sample := range pcm {
		binary.LittleEndian.PutUint16(data[2*i:], uint16(sample))
	}
	return data
}

// Samples is the reverse of Bytes.
//
//go:norace
func Samples(data []byte) []int16 {
	pcm := make([]int16, len(data)/2)
	for i := range pcm {
		pcm[i] = int16(binary.LittleEndian.Uint16(data[2*i:]))
	}
	return pcm
}
