package recovery

import (
	"database/sql"
	"fmt"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/focus/focus/conf"
	"github.com/focus/focus/internal/archive"
	"github.com/focus/focus/internal/evidence"
	"github.com/focus/focus/internal/ledger"
	"github.com/focus/focus/internal/store"
	"github.com/focus/focus/internal/testenv/faulty"
)

// rehearsal lists the operations of a recording that nothing disturbs.
func rehearsal(w *world) []string {
	d := faulty.New(0)
	w.record(d, "rehearsal", 0)
	return d.Operations()
}

func TestThePowerIsCutInEachOperation(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		w := newWorld(t)
		for i, operation := range rehearsal(w) {
			for seed := range seeds(2) {
				d, id := faulty.New(uint64(100*seed+i)), fmt.Sprintf("cut-%d-%d", i, seed)
				d.CutAt(i + 1)
				w.databaseAway = seed%2 == 1 // then the file has no row
				sent := w.record(d, id, 0)
				w.wantRecovered(d.Reboot(), id, sent, "power cut in "+operation)
			}
		}
		t.Logf("%d power cuts cost %v at most", w.judged, w.worst)
	})
}

func TestThePowerIsCutBetweenOperations(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		w := newWorld(t)
		for seed := range seeds(8) {
			d, id := faulty.New(uint64(seed)), fmt.Sprint("moment-", seed)
			sent := w.record(d, id, 1+seed*37%(packets-1))
			w.wantRecovered(d.Reboot(), id, sent, "power cut")
		}
		t.Logf("%d power cuts cost %v at most", w.judged, w.worst)
	})
}

func TestEachOperationOfARecordingFails(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		w := newWorld(t)
		for i, operation := range rehearsal(w) {
			d, id := faulty.New(uint64(i)), fmt.Sprint("fail-", i)
			d.FailAt(i + 1)
			w.wantRecovered(d, id, w.record(d, id, 0), "failed "+operation)
		}
		t.Logf("%d failures cost %v at most", w.judged, w.worst)
	})
}

func TestEachOperationOfRecoveryFailsOrIsCut(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		w := newWorld(t)
		for n, reached := 1, true; reached; n++ {
			for i, name := range []string{"fails", "is cut", "fails for an orphan", "is cut for an orphan"} {
				id, before := fmt.Sprintf("again-%d-%d", n, i), faulty.New(uint64(n))
				w.databaseAway = i >= 2
				sent := w.record(before, id, 80)
				d := before.Reboot()
				if i%2 == 0 {
					d.FailAt(n)
				} else {
					d.CutAt(n)
				}
				s, stop := w.start(d)
				if reached = len(d.Operations()) >= n || i > 0 && reached; i%2 == 0 {
					time.Sleep(3 * lookEvery) // it tries again by itself
					if row, _ := w.db.Recording(t.Context(), id); s.Counters()["recordings_unrecovered"] > 0 || row.ID == "" || row.FileState != store.FileClosed {
						t.Errorf("operation %d %s, and the row stays %+v", n, name, row)
					}
				}
				stop()
				w.wantRecovered(d.Reboot(), id, sent, fmt.Sprint("recovery's operation ", n, " ", name))
			}
		}
		t.Logf("%d faults in recovery cost %v at most", w.judged, w.worst)
	})
}

func TestWhatAStalledDiskLostIsAGap(t *testing.T) {
	at := time.Now()
	file := contents{logged: true, last: at.Add(time.Minute), row: store.Recording{Started: at, State: store.StateRecording}}
	row := store.Recording{Started: at, Ended: at.Add(80 * time.Second), State: store.StateInterrupted, Reason: store.AbandonedReason}
	if file.correct(&row); len(row.Gaps) != 1 || row.Gaps[0] != (store.Gap{From: file.last, To: at.Add(80 * time.Second), Reason: gapUnstored}) {
		t.Errorf("got %+v", row)
	}
	file.row.Gaps = []store.Gap{{From: file.last, Reason: "paused"}}
	if file.correct(&row); len(row.Gaps) != 1 || row.Gaps[0].Reason != "paused" || !row.Gaps[0].To.Equal(row.Ended) {
		t.Errorf("in a pause: %+v", row)
	}
}

func TestFilesThatLogNoRowOrWereDeletedOrAreNoRecordings(t *testing.T) {
	w, d := newWorld(t), faulty.New(0)
	w.record(d, "deleted", 2)
	w.must(w.db.CloseAbandoned(t.Context()))
	d = d.Reboot()
	w.must(w.db.DeleteRecording(t.Context(), "deleted", store.Author{}))
	plain, err := archive.Open(archive.Options{Files: d})
	w.must(err)
	old, err := plain.Create("old")
	w.must(err)
	old.Document(time.Now(), "application/rs-metadata+xml", w.entry(2).Document)
	old.Track(archive.TrackInfo{Label: "1", Kind: "audio"}).Packet(time.Now(), false, make([]byte, 172))
	w.must(plain.Close())
	w.must(d.Put("junk.rec", []byte(strings.Repeat("not a recording", 10))))

	s, stop := w.start(d)
	defer stop()
	row, err := w.db.Recording(t.Context(), "old")
	if err != nil || row.State != store.StateComplete || len(row.Participants) != 2 || row.Participants[0].Intervals[0].Left.IsZero() ||
		len(row.Tracks) != 1 || !strings.Contains(strings.Join(row.Warnings, ""), "nor signed") {
		t.Errorf("got %+v (%v)", row, err)
	}
	if names, _ := d.List(); !slices.Equal(names, []string{"junk.rec", "old.rec"}) || s.Counters()["recordings_recovered"] != 1 {
		t.Errorf("the archive holds %q; %v", names, s.Counters())
	}
}

func TestAFinishedFileIsNeverSignedAgain(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		w, d := newWorld(t), faulty.New(0)
		key := make(chan []byte, 1)
		time.AfterFunc(time.Second, func() { key <- w.content(d, "cut.key") })
		w.record(d, "cut", 0)
		media := w.content(d, "cut.rec")
		w.must(d.Put("cut.rec", media[:len(media)/2]))
		w.must(d.Put("cut.key", <-key))
		w.must(d.Remove("cut.seal"))
		s, stop := w.start(d)
		defer stop()
		if files, err := s.Archive.List(); err != nil || files[0].Sealed {
			t.Errorf("a file that was cut has been signed as if a crash had done it (%v)", err)
		}
	})
}

func TestAnArchiveThatWasNotMountedAtTheFirstStart(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		w, d := newWorld(t), faulty.New(0)
		sent := w.record(d, "late", 80)
		s, stop := w.start(faulty.New(0))
		stop()
		if row, _ := w.db.Recording(t.Context(), "late"); row.Open() || !slices.Contains(row.Warnings, missingWarning) || s.Counters()["recordings_missing"] != 1 {
			t.Errorf("got %+v, %v", row, s.Counters())
		}
		w.wantRecovered(d.Reboot(), "late", sent, "mounted late")
		if row, _ := w.db.Recording(t.Context(), "late"); len(row.Warnings) > 0 {
			t.Errorf("the row still says %q", row.Warnings)
		}
	})
}

func TestACrashBeforeTheRecorderAnsweredMissesNoFile(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		w, d := newWorld(t), faulty.New(0)
		w.must(w.db.CreateRecording(t.Context(), store.Recording{ID: "r", Recorder: conf.BuiltinRecorder, HasMedia: true, FileState: store.FileOpen}))
		s, stop := w.start(faulty.New(0))
		report, err := evidence.Vault{Store: w.db, Archive: s.Archive, Keys: w.keys}.Verify(t.Context(), "r")
		stop()
		if row, _ := w.db.Recording(t.Context(), "r"); row.State != store.StateFailed || !report.Intact || s.Counters()["recordings_missing"] > 0 {
			t.Errorf("got %+v, %+v (%v)", row, report, err)
		}
		// Only the database was behind, and the archive was not mounted.
		w.databaseAway = true
		sent := w.record(d, "r", 80)
		w.wantRecovered(d.Reboot(), "r", sent, "mounted late")
		if row, _ := w.db.Recording(t.Context(), "r"); row.State != store.StateInterrupted {
			t.Errorf("with its file, the row is %+v", row)
		}
	})
}

func TestAFileInTheClearGetsNoAttendanceSigned(t *testing.T) {
	w, d := newWorld(t), faulty.New(0)
	row := store.Recording{ID: "r", Recorder: "outside", State: store.StateComplete, Started: time.Now(), Ended: time.Now()}
	w.entry(1).Fill(&row)
	w.must(w.db.CreateRecording(t.Context(), row))
	plain, err := archive.Open(archive.Options{Files: d})
	w.must(err)
	file, err := plain.Create("r")
	w.must(err)
	w.entry(3).Fill(&row)
	book := ledger.OpenBook(ledger.BookOptions{Rows: wired{w.db, func() bool { return true }}})
	book.Begin(row).Attach(file)
	book.Close()
	w.must(plain.Close())

	_, stop := w.start(d)
	stop()
	if row, err = w.db.Recording(t.Context(), "r"); err != nil || len(row.Participants) != 1 {
		t.Errorf("got %+v (%v)", row.Participants, err)
	}
}

func TestAMeetingLastsAsLongAsItsRecordingThoughRecoveryIsCutShort(t *testing.T) {
	for _, orphan := range []bool{false, true} {
		synctest.Test(t, func(t *testing.T) {
			w, d := newWorld(t), faulty.New(0)
			w.meeting, w.databaseAway = "m", orphan
			w.record(d, "r", 80)
			d = d.Reboot()
			raw, err := sql.Open("sqlite", "file:"+filepath.Join(w.dir, "focus.db")+"?_pragma=busy_timeout(30000)")
			w.must(err)
			defer raw.Close()
			for _, statements := range []string{
				`INSERT INTO meetings (id, room, name, started, ended, interrupted) VALUES ('m', '1', '', 1, 2, TRUE);
				CREATE TRIGGER killed BEFORE UPDATE ON meetings BEGIN SELECT RAISE(ABORT, 'killed'); END`,
				`DROP TRIGGER killed`,
			} {
				_, err = raw.ExecContext(t.Context(), statements)
				w.must(err)
				_, stop := w.start(d)
				stop()
			}
			if m, err := w.db.Meeting(t.Context(), "m"); err != nil || len(m.Recordings) != 1 || m.Ended.Before(m.Recordings[0].Ended) {
				t.Errorf("got %+v (%v)", m, err)
			}
		})
	}
}
