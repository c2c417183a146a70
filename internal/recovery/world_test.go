package recovery

import (
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"os"
	"strconv"
	"testing"
	"time"

	"go.uber.org/goleak"

	"github.com/focus/focus/conf"
	"github.com/focus/focus/internal/archive"
	"github.com/focus/focus/internal/evidence"
	"github.com/focus/focus/internal/keys"
	"github.com/focus/focus/internal/ledger"
	"github.com/focus/focus/internal/store"
	"github.com/focus/focus/internal/testenv/faulty"
	"github.com/focus/focus/siprec"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

const (
	packets   = 110
	frame     = 20 * time.Millisecond
	joinEvery = 40 // packets
)

// seeds is n, times POWER_CUTS if that is set.
func seeds(n int) int {
	factor, _ := strconv.Atoi(os.Getenv("POWER_CUTS"))
	return n * max(factor, 1)
}

// world is a database and keys that outlast many disks.
type world struct {
	t            *testing.T
	db           *store.Store
	dir          string // of the database
	meeting      string // that recordings belong to
	keys         *keys.Ring
	databaseAway bool
	began        time.Time // the latest recording

	judged int
	worst  time.Duration
}

func newWorld(t *testing.T) *world {
	w := &world{t: t, keys: keys.Ephemeral(), dir: t.TempDir()}
	var err error
	w.db, err = store.Open(t.Context(), store.Options{Dir: w.dir})
	w.must(err)
	t.Cleanup(func() { w.must(w.db.Close()) })
	w.db.UseKeys(w.keys)
	return w
}

func (w *world) must(err error) {
	if w.t.Helper(); err != nil {
		w.t.Fatal(err)
	}
}

func (w *world) open(d *faulty.Disk) *archive.Archive {
	a, err := archive.Open(archive.Options{Files: d, Keys: w.keys})
	w.must(err)
	return a
}

func (w *world) start(d *faulty.Disk) (s *Service, stop func()) {
	s, err := Start(w.t.Context(), Options{Store: w.db, Archive: w.open(d)})
	w.must(err)
	return s, func() {
		s.Close()
		w.must(s.Archive.Close())
	}
}

func (w *world) content(d *faulty.Disk, name string) []byte {
	source, size, err := d.Open(name)
	w.must(err)
	data := make([]byte, size)
	_, err = source.ReadAt(data, 0)
	w.must(err)
	return data
}

// wired is the database of a machine: it takes nothing once the power is off.
type wired struct {
	*store.Store
	lost func() bool
}

func (db wired) CreateRecording(ctx context.Context, r store.Recording) error {
	if db.lost() {
		return nil
	}
	return db.Store.CreateRecording(ctx, r)
}

func (db wired) UpdateRecording(ctx context.Context, id string, change func(*store.Recording)) error {
	if db.lost() {
		return nil
	}
	return db.Store.UpdateRecording(ctx, id, change)
}

func (w *world) entry(people int) ledger.Entry {
	m := &siprec.Metadata{Sessions: []siprec.Session{{ID: "call"}}}
	for i := range people {
		id := siprec.ID(fmt.Sprintf("p%03d", i))
		m.Participants = append(m.Participants, siprec.Participant{ID: id, Names: []siprec.NameID{{AOR: "sip:" + string(id)}}})
		m.ParticipantSessions = append(m.ParticipantSessions, siprec.ParticipantSession{Participant: id, Session: "call", Associated: w.began})
	}
	return ledger.Write(m, "call", []ledger.Track{{Label: "1", Kind: "audio"}})
}

// record does what the recorder does, until the end, a fault, or a power cut before packet cutAt.
// It returns the number of packets taken.
func (w *world) record(d *faulty.Disk, id string, cutAt int) (sent int) {
	a, away := w.open(d), w.databaseAway
	book := ledger.OpenBook(ledger.BookOptions{Rows: wired{w.db, func() bool { return away || d.Off() }}})
	defer func() {
		book.Close()
		_ = a.Close()
	}()
	time.Sleep(frame / 2) // so that a packet and a write never fall on one instant
	file, err := a.Create(id)
	if err != nil {
		return 0
	}
	w.began = time.Now()
	row := store.Recording{ID: id, MeetingID: w.meeting, CallID: id, Recorder: conf.BuiltinRecorder, HasMedia: true, State: store.StateRecording, Started: w.began}
	page, track := book.Begin(row), file.Track(archive.TrackInfo{Label: "1", Kind: "audio"})
	page.Attach(file)
	var account ledger.Account
	for ; sent < packets && file.Err() == nil && !d.Off(); sent++ {
		if sent%joinEvery == 0 {
			account.Entry = w.entry(1 + sent/joinEvery)
			page.Describe(account)
			page.Settle()
		}
		track.Packet(time.Now(), false, binary.BigEndian.AppendUint32(make([]byte, 168), uint32(sent)))
		if time.Sleep(frame); sent+1 == cutAt {
			d.Cut()
		}
	}
	account.Fill(&row)
	row.End(store.StateComplete, "", time.Now())
	account.Participants, account.Course = row.Participants, &row
	page.Detach(account, row.State, "", row.Ended)
	page.Filed(account, file.Close())
	return sent
}

// wantRecovered starts on a disk, and checks all that is promised of a recording after a crash.
func (w *world) wantRecovered(d *faulty.Disk, id string, sent int, what string) {
	t := w.t
	t.Helper()
	s, stop := w.start(d)
	defer stop()
	kept, whole, closed := 0, 0, false
	file, err := s.Archive.Read(id)
	if err == nil {
		w.must(errors.Join(file.Scan(0, file.Size(), func(r *archive.Record) error {
			if closed = closed || r.Type == archive.TypeEnd; r.Type == archive.TypeRTP {
				if kept++; int(binary.BigEndian.Uint32(r.Data[168:])) == whole {
					whole++
				}
			}
			return nil
		}), file.Close()))
	}
	lost := time.Duration(sent-whole) * frame
	if w.judged, w.worst = w.judged+1, max(w.worst, lost); lost > time.Second {
		t.Errorf("%s: %v were lost (%v)", what, lost, err)
	}
	row, noRow := w.db.Recording(t.Context(), id)
	if noRow != nil {
		if !errors.Is(err, archive.ErrNotFound) {
			t.Errorf("%s: the file has no row: %v, %v", what, noRow, err)
		}
		return
	}
	// So that later disks do not lack its file.
	defer func() { w.must(w.db.UpdateRecording(t.Context(), id, func(r *store.Recording) { r.HasMedia = false })) }()
	if row.Open() || row.FileState == store.FileOpen || row.State == store.StateComplete && (!closed || kept != sent) {
		t.Errorf("%s: with %d of %d packets, the row is %+v", what, kept, sent, row)
	}
	vault := evidence.Vault{Store: w.db, Archive: s.Archive, Keys: w.keys}
	if report, err := vault.Verify(t.Context(), id); err != nil || !report.Intact || !report.Final {
		t.Errorf("%s: verify finds %+v (%v)", what, report, err)
	}
	if err != nil {
		if len(row.Warnings) == 0 {
			t.Errorf("%s: the row does not say that %v", what, err)
		}
		return
	}
	if people := (whole + joinEvery - 1) / joinEvery; len(row.Participants) < people || row.Ended.Before(w.began.Add(time.Duration(whole-1)*frame)) {
		t.Errorf("%s: %d packets are stored, and the row is %+v", what, whole, row)
	}
	for _, p := range row.Participants {
		if p.Intervals[0].Left.IsZero() {
			t.Errorf("%s: %s never left", what, p.AOR)
		}
	}
}
