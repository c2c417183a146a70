package archive_test

import (
	"bytes"
	"errors"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/focus/focus/internal/archive"
	"github.com/focus/focus/internal/codec"
)

const (
	trackRecord  = "\x01\x01\x00\x18" + "\x01\x00\x02" + "\x03mix\x05audio" + "\x01\x08\x04PCMA\xc0\x3e\x01\x00"
	packetRecord = "\x02\x01\xd0\x0f\x04" + "\x00\x00\x00\x07"
)

func TestReadsTheDocumentedFormat(t *testing.T) {
	const unknownRecord = "\x63\x00\x00\x02hi"
	r := must(reader(slices.Concat(header(1),
		segment(1, 9, 0, "a kind from the future", ""),
		segment(2, 1, 0, trackRecord+unknownRecord+packetRecord+"\x07\x00\x00\x00", "a proof"))))
	c := must(r.Contents())
	if len(c.Tracks) != 1 || !c.Closed || len(c.Damage) > 0 || c.Segments != 2 {
		t.Fatalf("contents: %+v", c)
	}
	track := c.Tracks[0]
	if track.Label != "mix" || !track.Mix || track.MixerLevelID != 2 || track.Formats[0] != codec.PCMA.Format() ||
		!track.First.Equal(time.Unix(1_700_000_000, 1e6)) {
		t.Errorf("track: %+v", track)
	}
}

func TestTornTailCostsOnlyTheLastSegment(t *testing.T) {
	file := sample(t)
	all, segments := numbers(must(reader(file)))
	ends := append(slices.Compact(slices.Clone(segments))[1:], 0)
	must(0, must(reader(file)).Scan(0, int64(len(file)), func(r *archive.Record) error {
		ends[len(ends)-1] = int(r.Segment) // the end record is out of step in time, and so alone
		return nil
	}))
	for size := range len(file) {
		whole := 0
		for i, start := range slices.Compact(slices.Clone(segments)) {
			if ends[i] <= size {
				whole += len(slices.DeleteFunc(slices.Clone(segments), func(s int) bool { return s != start }))
			}
		}
		r := must(reader(file[:size]))
		if got, _ := numbers(r); !slices.Equal(got, all[:whole]) || must(r.Contents()).Closed {
			t.Fatalf("cut at %d: got %v, want %d packets", size, got, whole)
		}
	}
}

func TestDamagedByteCostsOnlyItsSegment(t *testing.T) {
	file := sample(t)
	all, segments := numbers(must(reader(file)))
	for at := range file {
		damaged := bytes.Clone(file)
		damaged[at] ^= 0x42
		r := must(reader(damaged))
		c := must(r.Contents())
		if len(c.Damage) != 1 || int(c.Damage[0].Offset) > at || int(c.Damage[0].Offset+c.Damage[0].Size) <= at {
			t.Fatalf("byte %d: the damage is given as %v", at, c.Damage)
		}
		want := slices.DeleteFunc(slices.Clone(all), func(i int) bool { return segments[i] == int(c.Damage[0].Offset) })
		if got, _ := numbers(r); !slices.Equal(got, want) {
			t.Fatalf("byte %d: got %v, want %v", at, got, want)
		}
	}
}

func TestDestroyedStartCostsOnlyItself(t *testing.T) {
	file := sample(t)
	all, segments := numbers(must(reader(file)))
	clear(file[:segments[0]+50])
	got, _ := numbers(must(reader(file)))
	if want := slices.DeleteFunc(all, func(i int) bool { return segments[i] == segments[0] }); !slices.Equal(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
}

func TestMissingAndRepeatedSegmentsAreNoticed(t *testing.T) {
	records := func(sequence uint32) []byte { return segment(sequence, 1, 0, trackRecord+packetRecord, "") }
	c := must(must(reader(slices.Concat(header(1), records(1), records(1), records(4)))).Contents())
	if c.Missing != 2 || len(c.Damage) != 1 || c.Tracks[0].Packets != 2 {
		t.Errorf("contents: %+v", c)
	}
}

func TestPacketCannotPoseAsASegment(t *testing.T) {
	d := newDisk()
	w := must(open(t, archive.Options{Files: d}).Create("r"))
	w.Track(audio("1")).Packet(time.Now(), false, segment(5, 1, 0, trackRecord+packetRecord, ""))
	must(0, w.Close())
	file := d.durable("r")
	file[40] ^= 1
	if got, _ := numbers(must(reader(file))); len(got) > 0 {
		t.Errorf("read %v out of a packet", got)
	}
}

func TestNewerAndForeignFilesAreRefused(t *testing.T) {
	body := segment(1, 1, 0, trackRecord, "")
	for _, file := range [][]byte{append(header(3), body...), []byte("\x03FOCUSAR and then another layout altogether")} {
		if _, err := reader(file); !errors.Is(err, archive.ErrNewerFormat) || !strings.Contains(err.Error(), "format 3") {
			t.Errorf("got %v", err)
		}
	}
	if _, err := must(reader(append(header(1), segment(1, 1, 1, "sealed", "")...))).Contents(); !errors.Is(err, archive.ErrNewerFormat) {
		t.Errorf("an unknown cipher gave %v", err)
	}
	for _, file := range []string{"RIFF", strings.Repeat("not a recording ", 9)} {
		if _, err := reader([]byte(file)); !errors.Is(err, archive.ErrNotArchive) {
			t.Errorf("%q gave %v", file, err)
		}
	}
}

// FuzzReader reads its input as a file, and as the body of a segment whose checksum holds.
func FuzzReader(f *testing.F) {
	f.Add(sample(f))
	f.Add([]byte(trackRecord + packetRecord))
	f.Fuzz(func(t *testing.T, data []byte) {
		for _, file := range [][]byte{data, append(header(1), segment(1, 1, 0, string(data), "")...)} {
			r, err := reader(file)
			if err != nil {
				continue
			}
			c, err := r.Contents()
			if err != nil && !errors.Is(err, archive.ErrNewerFormat) {
				t.Fatal(err)
			}
			for _, d := range c.Damage {
				if d.Offset < 0 || d.Size <= 0 || d.Offset+d.Size > r.Size() {
					t.Fatalf("damage %+v in %d bytes", d, r.Size())
				}
			}
		}
	})
}
