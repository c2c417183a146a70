package store

import (
	"fmt"
	"strconv"
	"testing"
	"time"

	"github.com/focus/focus/conf"
)

// BenchmarkLoneCall is the most that a caller's attendance costs: no write shares a transaction,
// and the search index is renewed for each.
func BenchmarkLoneCall(b *testing.B) {
	s, ctx := openIn(b, b.TempDir()), b.Context()
	before := s.statements.Load()
	for i := 0; b.Loop(); i++ {
		_, err := s.Room(ctx, "100")
		check(b, err)
		for _, kinds := range [][]conf.EventKind{{conf.MeetingStarted, conf.ParticipantJoined}, {conf.ParticipantLeft, conf.MeetingEnded}} {
			for _, kind := range kinds {
				e := event(kind, i, "alice", "1")
				e.MeetingID = strconv.Itoa(i)
				s.Observe(e)
			}
			check(b, s.catchUp(ctx))
		}
	}
	b.ReportMetric(float64(s.statements.Load()-before)/float64(b.N), "statements/op")
}

// BenchmarkMovedArchive moves 20,000 meetings of three people to PostgreSQL, and searches them there.
func BenchmarkMovedArchive(b *testing.B) {
	postgresOnly(b)
	s, url, ctx := openAt(b, ""), server.Database(b), b.Context()
	for i := range 20000 {
		for n, kind := range []conf.EventKind{conf.MeetingStarted, conf.ParticipantJoined, conf.ParticipantJoined, conf.ParticipantJoined, conf.MeetingEnded} {
			e := event(kind, i, fmt.Sprintf("user%dx", (i*3+n)%5000), strconv.Itoa(n))
			e.MeetingID = strconv.Itoa(i)
			s.Observe(e)
		}
		if i%1000 == 999 {
			check(b, s.catchUp(ctx))
		}
	}
	start := time.Now()
	rows, err := moveTo(b, s, url)
	check(b, err)
	b.Log("moved", rows, "in", time.Since(start))
	node := openAt(b, url)
	for name, filter := range map[string]Search{"rare": {Text: "user77x"}, "common": {Text: "example"}, "absent": {Text: "nobody"}, "latest": {}} {
		b.Run(name, func(b *testing.B) {
			for b.Loop() {
				_, err := node.ListMeetings(ctx, filter, Page{})
				check(b, err)
			}
		})
	}
}
