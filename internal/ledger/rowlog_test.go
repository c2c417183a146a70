package ledger

import (
	"bytes"
	"errors"
	"fmt"
	"reflect"
	"testing"
	"time"

	"github.com/focus/focus/internal/archive"
	"github.com/focus/focus/internal/store"
)

type sink struct {
	Replay
	bytes   int
	full    bool
	dropped uint64
}

func (s *sink) Dropped() uint64 { return s.dropped }

func (s *sink) Document(_ time.Time, contentType string, raw []byte) {
	if s.full {
		s.dropped++
		return
	}
	s.bytes += len(raw)
	s.Add(contentType, raw)
}

func TestTheFileGivesTheRowBackAndGrowsByTheChange(t *testing.T) {
	at := time.Date(2026, 1, 2, 3, 4, 5, 6e6, time.UTC)
	row := store.Recording{
		ID: "r", MeetingID: "m", Room: "100", CallID: "c", SessionID: "s", GroupID: "g", Recorder: "builtin", Mode: "both",
		State: store.StatePaused, Reason: "why", PreviousID: "p", HasMedia: true, FileNode: "n", Started: at, Ended: at.Add(time.Hour),
		Gaps: []store.Gap{{From: at, Reason: "paused"}}, Warnings: []string{"two\n\nlines"},
		Tracks: []store.Track{{Label: "mix", Kind: "audio", Mix: true}}, Metadata: []byte("<recording>\r\n\n\n"),
	}
	file := &sink{}
	log := rowLog{sink: file}
	for i := range 200 {
		name := fmt.Sprint("Zoë\n=0 1\n", i)
		row.Participants = append(row.Participants, store.RecordedParticipant{ID: name, Name: name, Intervals: []store.Interval{{Joined: at}}})
		row.Metadata = fmt.Appendf(row.Metadata, "<participant id=\"%d\">\r\n</participant>\r\n", i)
		file.full = i == 100
		log.add(row)
	}
	if got, found, err := file.Row(); !found || err != nil || !reflect.DeepEqual(got, row) {
		t.Errorf("got %+v (%v, %v)", got, found, err)
	}
	if whole := len(rowText(row)); file.bytes > 3*whole {
		t.Errorf("200 joins took %d bytes, and the row has %d", file.bytes, whole)
	}
}

func TestChangesToAnotherRowArePassedOver(t *testing.T) {
	var r Replay
	r.Add(RowType, diff(nil, []byte("a\nb\n")))
	r.Add(RowType, diff([]byte("x\nb\n"), []byte("x\nb\nc\n")))
	r.Add("text/xml", diff(nil, []byte("z\n")))
	if string(r.text) != "a\nb\n" {
		t.Errorf("got %q", r.text)
	}
}

func FuzzRowLog(f *testing.F) {
	f.Add([]byte("a\nb\na\n"), []byte("b\na\nc\n"))
	f.Add([]byte("a\n"), []byte("1 00000000\n=9223372036854775807 9223372036854775807\n"))
	f.Add([]byte{}, rowText(store.Recording{ID: "r", Warnings: []string{"w"}}))
	f.Fuzz(func(t *testing.T, old, text []byte) {
		patch(old, text)
		_, _, _ = (&Replay{text: text}).Row()
		text = append(text, '\n')
		if got, ok := patch(old, diff(old, text)); !ok || !bytes.Equal(got, text) {
			t.Errorf("got %q, %v", got, ok)
		}
	})
}

func TestARowOfANewerFormatIsRefused(t *testing.T) {
	var r Replay
	r.Add(RowType, diff(nil, rowText(store.Recording{ID: "r"})))
	r.Add(RowType, []byte("12 whatever follows"))
	if _, found, err := r.Row(); found || !errors.Is(err, archive.ErrNewerFormat) {
		t.Errorf("got %v, %v", found, err)
	}
}
