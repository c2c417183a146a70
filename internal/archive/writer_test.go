package archive_test

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"syscall"
	"testing"
	"testing/synctest"
	"time"

	"github.com/focus/focus/internal/archive"
	"github.com/focus/focus/internal/codec"
	"github.com/focus/focus/internal/keys"
	"github.com/focus/focus/internal/testenv"
)

func TestEverythingComesBackAsReceived(t *testing.T) {
	dir := t.TempDir()
	a := open(t, archive.Options{Dir: dir})
	w, at := must(a.Create("r")), time.Date(2026, 3, 1, 9, 0, 0, 123456000, time.UTC)
	info := audio("../é <1>")
	info.Content = "slides"
	info.LevelID = 3
	track, buffer := w.Track(info), []byte("first")
	track.Packet(at, false, buffer)
	copy(buffer, "other")
	track.SetFormats(at, []codec.Format{codec.Opus.Format()})
	track.SetLevels(at, 1, 2)
	track.SetMix(at, true)
	track.Packet(at.Add(-time.Millisecond), true, []byte("report"))
	w.Document(at, "application/rs-metadata+xml", []byte("\xff\xfe<\x00"))
	w.Document(at, "Application/SDP", []byte("a=crypto:1 AES_CM_128_HMAC_SHA1_80 inline:c2VjcmV0\r\n"))
	track.Close(at)
	track.Packet(at, false, []byte("late"))
	must(0, a.Close())

	r := must(open(t, archive.Options{Dir: dir}).Read("r"))
	defer r.Close()
	var got []string
	must(0, r.Scan(0, r.Size(), func(record *archive.Record) error {
		if record.Type == archive.TypeRTP || record.Type == archive.TypeRTCP {
			got = append(got, fmt.Sprintf("%d %v %s %v", record.Type, record.Arrival.Sub(at).Round(time.Millisecond), record.Data, *record.Info))
		}
		return nil
	}))
	for _, d := range must(r.Documents()) {
		got = append(got, d.ContentType+" "+string(d.Raw))
	}
	want := []string{
		"2 0s first {../é <1> audio false slides [{PCMU 0 PCMU 8000 1 }] 3 0}",
		"3 -1ms report {../é <1> audio true slides [{opus 111 opus 48000 2 useinbandfec=1} {PCMU 0 PCMU 8000 1 }] 1 2}",
		"application/rs-metadata+xml \xff\xfe<\x00",
		"Application/SDP a=crypto:1 AES_CM_128_HMAC_SHA1_80 REDACTED\r\n",
	}
	if !slices.Equal(got, want) {
		t.Errorf("got  %q\nwant %q", got, want)
	}
	if c := must(r.Contents()); !c.Closed || len(c.Damage) > 0 || c.Missing > 0 || len(c.Tracks) != 1 || c.Tracks[0].Packets != 1 {
		t.Errorf("contents: %+v", c)
	}
}

func TestFilesArePrivateAndStayInTheFolder(t *testing.T) {
	parent := t.TempDir()
	dir := filepath.Join(parent, "archive")
	a := open(t, archive.Options{Dir: dir})
	ids := []string{"a", "A", "%41", "../up", "/root", "..", "-rf", "a\\b\x00\n", strings.Repeat("é", 40)}
	for _, id := range ids {
		w := must(a.Create(id))
		w.Track(audio("../../label"))
		must(0, w.Close())
		must(a.Read(id)).Close()
	}
	entries := must(os.ReadDir(dir))
	if len(entries) != len(ids) || len(must(os.ReadDir(parent))) != 1 || must(os.Stat(dir)).Mode().Perm() != 0o700 {
		t.Fatalf("the folder holds %v", entries)
	}
	for _, entry := range entries {
		if mode := must(entry.Info()).Mode(); mode != 0o600 || strings.HasPrefix(entry.Name(), "-") {
			t.Errorf("%s has the mode %v", entry.Name(), mode)
		}
	}
}

func TestMisuseGetsClearErrors(t *testing.T) {
	dir := t.TempDir()
	a := open(t, archive.Options{Dir: dir})
	want := func(err, target error) {
		t.Helper()
		if !errors.Is(err, target) {
			t.Errorf("got %v, want %v", err, target)
		}
	}
	second := func(_ any, err error) error { return err }
	w := must(a.Create("r"))
	want(second(a.Create("r")), archive.ErrExists)
	want(second(a.Create("")), archive.ErrBadID)
	want(second(archive.Open(archive.Options{Dir: filepath.Join(dir, "r.rec", "below")})), syscall.ENOTDIR)
	want(a.Remove("r"), archive.ErrInUse)
	want(errors.Join(w.Close(), w.Close(), w.Flush(), a.Remove("r"), a.Close()), nil)
	want(second(a.Create("r")), archive.ErrClosed)
	want(second(a.Read("r")), archive.ErrNotFound)
}

func TestReadWhileWritingSeesAllSoFar(t *testing.T) {
	a := open(t, archive.Options{Dir: t.TempDir()})
	w := must(a.Create("r"))
	var senders sync.WaitGroup
	for range 4 {
		track := w.Track(audio("1"))
		senders.Go(func() {
			for i := range 200 {
				if track.Packet(time.Now(), false, packet(i)); i%20 == 0 {
					must(a.Read("r")).Close()
				}
			}
		})
	}
	senders.Wait()
	r := must(a.Read("r"))
	defer r.Close()
	c := must(r.Contents())
	if got, _ := numbers(r); len(got) != 800 || c.Closed || len(c.Damage) > 0 {
		t.Errorf("got %d packets and %+v", len(got), c)
	}
}

func TestPowerCutLosesUnderASecond(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		d := newDisk()
		d.intercept("sync", func() error { <-time.After(300 * time.Millisecond); return nil })
		a, tracks := open(t, archive.Options{Files: d}), map[string]*archive.Track{}
		for _, id := range []string{"a", "b", "c", "d", "e"} {
			tracks[id] = must(a.Create(id)).Track(audio("1"))
		}
		for i, ticks := 1, time.Tick(20*time.Millisecond); i < 200; i++ {
			now := <-ticks
			for id, track := range tracks {
				track.Packet(now, false, packet(i))
				if kept, _ := numbers(must(reader(d.durable(id)))); i-len(kept) >= 50 {
					t.Fatalf("%d of %d packets would survive", len(kept), i)
				}
			}
		}
	})
}

func TestASlowSealKeepsNoOtherRecordingInMemory(t *testing.T) {
	d := newDisk()
	a := open(t, archive.Options{Files: d, Keys: keys.Ephemeral()})
	ending, track := must(a.Create("ending")), must(a.Create("r")).Track(audio("1"))
	sealing, release := make(chan struct{}), make(chan struct{})
	defer close(release)
	d.intercept("put", sync.OnceValue(func() error {
		close(sealing)
		<-release
		return nil
	}))
	go ending.Close()
	<-sealing
	for i := range 2 { // the loop may come to r first, once
		before := len(d.durable("r"))
		track.Packet(time.Now(), false, packet(i))
		testenv.Eventually(t, "the other recording is stored", func() bool { return len(d.durable("r")) > before+len(packet(i)) })
	}
}

func TestManyRecordingsShareOneSync(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		d := newDisk()
		a := open(t, archive.Options{Files: d})
		var tracks []*archive.Track
		for i := range 500 {
			tracks = append(tracks, must(a.Create(fmt.Sprint(i))).Track(audio("1")))
		}
		round := func(number int) {
			for _, track := range tracks {
				track.Packet(time.Now(), false, packet(number))
			}
			<-time.After(600 * time.Millisecond)
			if got, _ := numbers(must(reader(d.durable("499")))); len(got) != number {
				t.Fatalf("round %d left %v on the disk", number, got)
			}
		}
		if round(1); d.count("sync") != 0 || d.count("sync all") != 1 {
			t.Errorf("%d syncs of files and %d of all", d.count("sync"), d.count("sync all"))
		}
		d.intercept("sync all", func() error { return errors.ErrUnsupported })
		round(2)
	})
}

func TestSlowDiskBoundsMemoryAndCountsLoss(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		const limit, total = 400 << 10, 3000
		d, unstuck := newDisk(), make(chan struct{})
		a := open(t, archive.Options{Files: d, QueueBytes: limit})
		w, other := must(a.Create("r")), must(a.Create("other"))
		d.intercept("write", func() error { <-unstuck; return nil })
		track := w.Track(audio("1"))
		for i, ticks := 0, time.Tick(20*time.Millisecond); i < total; i++ {
			track.Packet(<-ticks, false, packet(i))
		}
		if queued := a.Counters()["archive_bytes_queued"]; queued > limit/4+200 {
			t.Errorf("%d bytes wait", queued)
		}
		w.Document(time.Now(), "text/plain", []byte("still kept"))
		other.Track(audio("1")).Packet(time.Now(), false, packet(0))
		close(unstuck)
		synctest.Wait()
		must(0, w.Flush())
		track.Packet(time.Now(), false, packet(total))
		must(0, a.Close())

		r := must(reader(d.durable("r")))
		got, _ := numbers(r)
		c := must(r.Contents())
		if c.Lost == 0 || c.Lost != w.Dropped() || int(c.Lost)+len(got) != total+1 || got[len(got)-1] != total {
			t.Errorf("%d stored, %d noted as lost, %d counted", len(got), c.Lost, w.Dropped())
		}
		if len(must(r.Documents())) != 1 || other.Dropped() != 0 || a.Counters()["archive_bytes_queued"] != 0 {
			t.Errorf("the document or the other recording suffered: %v", a.Counters())
		}
		if c.Segments < len(got)/50 {
			t.Errorf("%d packets in only %d segments", len(got), c.Segments)
		}
	})
}

func TestDiskFailureIsReportedAndKeepsWhatWasWritten(t *testing.T) {
	for _, operation := range []string{"write", "sync"} {
		synctest.Test(t, func(t *testing.T) {
			d := newDisk()
			a := open(t, archive.Options{Files: d})
			w := must(a.Create("r"))
			track := w.Track(audio("1"))
			track.Packet(time.Now(), false, packet(0))
			must(0, w.Flush())
			d.intercept(operation, func() error { return syscall.ENOSPC })
			track.Packet(time.Now(), false, packet(1))
			<-w.Failed()
			track.Packet(time.Now(), false, packet(2))
			if err := w.Close(); !errors.Is(err, syscall.ENOSPC) || d.count("close") != 1 {
				t.Errorf("%s: Close gave %v", operation, err)
			}
			got, _ := numbers(must(a.Read("r")))
			if len(got) == 0 || len(got)+int(w.Dropped()) != 3 {
				t.Errorf("%s: kept %v and dropped %d", operation, got, w.Dropped())
			}
		})
	}
}

func TestFailedCreateLeavesNothing(t *testing.T) {
	d := newDisk()
	a := open(t, archive.Options{Files: d})
	d.intercept("write", func() error { return syscall.ENOSPC })
	if _, err := a.Create("r"); !errors.Is(err, syscall.ENOSPC) || len(d.files) > 0 {
		t.Errorf("got %v and %d files", err, len(d.files))
	}
}

func TestDocumentSizeLimit(t *testing.T) {
	a := open(t, archive.Options{Files: newDisk()})
	w := must(a.Create("r"))
	w.Document(time.Now(), "text/plain", make([]byte, archive.MaxDocument+1))
	w.Document(time.Now(), "text/plain", make([]byte, archive.MaxDocument))
	if documents := must(must(a.Read("r")).Documents()); len(documents) != 1 || w.Dropped() != 1 {
		t.Errorf("%d stored and %d dropped", len(documents), w.Dropped())
	}
}

// BenchmarkFiveHundredCalls writes and syncs two G.711 streams for each of 500 calls in real time. One
// operation is 20 ms.
func BenchmarkFiveHundredCalls(b *testing.B) {
	a := open(b, archive.Options{Dir: b.TempDir(), Keys: keys.Ephemeral()})
	var tracks []*archive.Track
	for i := range 500 {
		w := must(a.Create(fmt.Sprint(i)))
		tracks = append(tracks, w.Track(audio("1")), w.Track(audio("2")))
	}
	used := func() time.Duration {
		var usage syscall.Rusage
		must(0, syscall.Getrusage(syscall.RUSAGE_SELF, &usage))
		return time.Duration(usage.Utime.Nano() + usage.Stime.Nano())
	}
	data, ticks, before := packet(0), time.Tick(20*time.Millisecond), used()
	for b.Loop() {
		now := <-ticks
		for _, track := range tracks {
			track.Packet(now, false, data)
		}
	}
	b.ReportMetric(100*float64(used()-before)/float64(b.Elapsed()), "%core")
	b.ReportMetric(float64(a.Counters()["archive_records_dropped"]), "dropped")
}
