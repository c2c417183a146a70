package bucket

import (
	"fmt"
	"io"
	"testing"

	"github.com/focus/focus/internal/testenv/s3test"
)

// An hour of two G.711 streams is about this large.
const hourSize = 64 << 20

// BenchmarkHour includes the work of the server, which runs in the same process.
func BenchmarkHour(b *testing.B) {
	server, data := s3test.Start(b), noise(13, hourSize)
	s, round := node(b, server), 0
	measure := func(name string, do func()) {
		b.Run(name, func(b *testing.B) {
			before := s.remote.Requests()
			for b.Loop() {
				do()
			}
			b.ReportMetric(float64(s.remote.Requests()-before)/float64(b.N), "requests/op")
		})
	}
	measure("finish", func() {
		round++
		id := fmt.Sprint(round)
		file := must(s.Create(id + ".rec"))
		must(file.Write(data))
		end(s, id, file)
		check(s.Flush(b.Context()))
	})
	readAll := func() {
		source, size, err := s.Open("1.rec")
		check(err)
		must(io.Copy(io.Discard, io.NewSectionReader(source, 0, size)))
	}
	measure("read", func() { s.remote.cache.forget("1.rec"); readAll() })
	measure("read again", readAll)
	measure("seek", func() {
		s.remote.cache.forget("1.rec")
		source, size, err := s.Open("1.rec")
		check(err)
		must(source.ReadAt(make([]byte, 200_000), size-300_000))
	})
}
