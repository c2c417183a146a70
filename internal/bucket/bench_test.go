package bucket

import (
	"fmt"
	"io"
	"net/http"
	"testing"
	"time"

	"github.com/focus/focus/internal/archive"
	"github.com/focus/focus/internal/testenv"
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

// BenchmarkFiveHundredGrowing is one round of pieces for 500 calls, from a server that takes 30 ms to answer.
// A node keeps up while this takes less than the interval.
func BenchmarkFiveHundredGrowing(b *testing.B) {
	server, data := s3test.Start(b), noise(14, hourSize/1800)
	s := node(b, server)
	server.Intercept(func(w http.ResponseWriter, r *http.Request, next http.Handler) {
		time.Sleep(30 * time.Millisecond)
		next.ServeHTTP(w, r)
	})
	var files []archive.File
	for i := range 500 {
		files = append(files, begin(b, s, fmt.Sprint(i), data))
	}
	caughtUp := func() {
		testenv.Eventually(b, "every piece is uploaded", func() bool { return s.Counters()["s3_bytes_pending"] == 0 })
	}
	caughtUp()
	for b.Loop() {
		for _, file := range files {
			must(file.Write(data))
		}
		check(s.SyncAll())
		caughtUp()
	}
}
