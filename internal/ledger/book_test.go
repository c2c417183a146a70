package ledger

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/focus/focus/conf"
	"github.com/focus/focus/internal/store"
)

// database is rows in memory. Its fault runs before each write, and may hang.
type database struct {
	mu         sync.Mutex
	rows       map[string]store.Recording
	fault      func(ctx context.Context, id string) error
	loseAnswer bool // of the next creation
	tries      atomic.Int64
}

var errAway = errors.New("away")

func refusing(context.Context, string) error { return errAway }

func silent(ctx context.Context, _ string) error {
	<-ctx.Done()
	return ctx.Err()
}

func (d *database) set(fault func(context.Context, string) error) {
	d.mu.Lock()
	defer d.mu.Unlock()
	d.fault = fault
}

func (d *database) row(id string) store.Recording {
	d.mu.Lock()
	defer d.mu.Unlock()
	return d.rows[id]
}

func (d *database) write(ctx context.Context, id string, f func() error) error {
	d.mu.Lock()
	fault := d.fault
	d.tries.Add(1)
	d.mu.Unlock()
	if fault != nil {
		if err := fault(ctx, id); err != nil {
			return err
		}
	}
	d.mu.Lock()
	defer d.mu.Unlock()
	return f()
}

func (d *database) CreateRecording(ctx context.Context, r store.Recording) error {
	return d.write(ctx, r.ID, func() error {
		if _, taken := d.rows[r.ID]; taken {
			return conf.ErrConflict
		}
		if d.rows[r.ID] = r; d.loseAnswer {
			d.loseAnswer = false
			return errAway
		}
		return nil
	})
}

func (d *database) UpdateRecording(ctx context.Context, id string, change func(*store.Recording)) error {
	return d.write(ctx, id, func() error {
		r, found := d.rows[id]
		if !found {
			return store.ErrNotFound
		}
		change(&r)
		d.rows[id] = r
		return nil
	})
}

func (d *database) FindRecording(_ context.Context, callID, _ string) (store.Recording, error) {
	if r := d.row(callID); r.ID != "" {
		return r, nil
	}
	return store.Recording{}, store.ErrNotFound
}

func inBubble(t *testing.T, queueBytes int, test func(*testing.T, *Book, *database)) {
	synctest.Test(t, func(t *testing.T) {
		db := &database{rows: map[string]store.Recording{}}
		b := OpenBook(BookOptions{Rows: db, Node: "here", QueueBytes: queueBytes})
		defer b.Close()
		test(t, b, db)
	})
}

func course(id, state string) store.Recording {
	r := store.Recording{ID: id, CallID: id, MeetingID: "m", Recorder: conf.BuiltinRecorder, HasMedia: true, State: state}
	if !r.Open() {
		r.Ended = time.Now()
	}
	return r
}

func begin(b *Book, id, state string) *Page {
	p := b.Begin(course(id, state))
	p.Steer(course(id, state), true)
	return p
}

func attending(names ...string) (a Account) {
	for _, name := range names {
		a.Participants = append(a.Participants, store.RecordedParticipant{ID: name, AOR: "sip:" + name})
	}
	return a
}

func TestSessionsWaitOnceForADatabaseThatIsAwayAndRowsCatchUp(t *testing.T) {
	for name, fault := range map[string]func(context.Context, string) error{"refusing": refusing, "silent": silent} {
		t.Run(name, func(t *testing.T) {
			inBubble(t, 0, func(t *testing.T, b *Book, db *database) {
				db.set(fault)
				var waited time.Duration
				for i := range 100 {
					id, began := fmt.Sprint(i), time.Now()
					client := begin(b, id, store.StateStarting)
					client.Settle()
					recorder, err := b.Join(t.Context(), id, "")
					if err != nil {
						t.Fatal(err)
					}
					recorder.Attach(&sink{})
					recorder.Detach(attending("a"), store.StateComplete, "", time.Now())
					recorder.Filed(attending("a", "b"), nil)
					client.Steer(course(id, store.StateComplete), true)
					client.Settle()
					waited += time.Since(began)
					time.Sleep(time.Second)
				}
				if waited > patience || db.tries.Load() > 1200 || b.Counters()["rows_queued"] < 99 {
					t.Errorf("sessions waited %v; %d tries; %v", waited, db.tries.Load(), b.Counters())
				}
				db.set(nil)
				time.Sleep(writeTimeout + 2*retryAfter)
				for i := range 100 {
					if r := db.row(fmt.Sprint(i)); r.State != store.StateComplete || len(r.Participants) != 2 || r.FileState != store.FileClosed {
						t.Fatalf("row %d is %+v", i, r)
					}
				}
				if len(b.expected) > 0 || len(b.queue) > 0 || b.bytes != 0 {
					t.Errorf("it still holds %d pages, and %d queued in %d bytes", len(b.expected), len(b.queue), b.bytes)
				}
			})
		})
	}
}

func TestALostAnswerADeletedRowAndARowThatIsNeverTaken(t *testing.T) {
	inBubble(t, 0, func(t *testing.T, b *Book, db *database) {
		db.loseAnswer = true
		p := begin(b, "a", store.StateRecording)
		if err := p.Wait(t.Context()); !errors.Is(err, errAway) {
			t.Errorf("the wait gave %v", err)
		}
		p.Steer(course("a", store.StateComplete), true)
		time.Sleep(2 * retryAfter)
		if db.row("a").State != store.StateComplete {
			t.Errorf("after a lost answer: %+v", db.row("a"))
		}

		_ = db.write(t.Context(), "", func() error { delete(db.rows, "a"); return nil })
		p.Describe(attending("late"))
		if err := p.Wait(t.Context()); err != nil || db.row("a").ID != "" {
			t.Errorf("a deleted row came back as %+v (%v)", db.row("a"), err)
		}

		db.set(func(_ context.Context, id string) error { return map[string]error{"bad": errAway}[id] })
		begin(b, "bad", store.StateComplete).Settle()
		_ = begin(b, "first", store.StateRecording).Wait(t.Context())
		for i := range 10 {
			time.Sleep(700 * time.Millisecond)
			if begin(b, fmt.Sprint(i), store.StateRecording).Settle(); db.row(fmt.Sprint(i)).ID == "" {
				t.Fatal("one bad row keeps others from being read back")
			}
		}
	})
}

func TestTheQueueIsBoundedAndKeepsRunningRecordings(t *testing.T) {
	const limit = 10 << 10
	inBubble(t, limit, func(t *testing.T, b *Book, db *database) {
		db.set(refusing)
		for i := range 1000 {
			begin(b, fmt.Sprint(i), store.StateFailed)
		}
		begin(b, "running", store.StateRecording)
		synctest.Wait()
		if c := b.Counters(); c["rows_queued"] > 22 || c["rows_queued"]+c["rows_dropped"] != 1001 {
			t.Errorf("got %v", c)
		}
		db.set(nil)
		b.Close()
		if db.row("running").ID == "" || db.row("0").ID == "" {
			t.Error("the running recording or the oldest one was let go")
		}
	})
}

func TestARecorderOnAnotherNodeWritesOnlyItsPart(t *testing.T) {
	inBubble(t, 0, func(t *testing.T, b *Book, db *database) {
		other := OpenBook(BookOptions{Rows: db, Node: "there"})
		defer other.Close()
		row := store.Recording{ID: "a", CallID: "a", MeetingID: "m", Recorder: "pool", State: store.StateStarting}
		client := b.Begin(row)
		client.Steer(row, true)
		client.Settle()
		recorder, err := other.Join(t.Context(), "a", "")
		if err != nil {
			t.Fatal(err)
		}
		recorder.Attach(&sink{})
		row.State, row.Ended, row.Gaps = store.StateComplete, time.Now(), []store.Gap{{From: time.Now(), Reason: "paused"}}
		client.Steer(row, true)
		client.Settle()
		account := attending("x")
		account.Losses = []store.Gap{{From: time.Now().Add(-time.Second), Reason: GapLost}}
		recorder.Filed(account, errors.New("sync failed"))
		recorder.Settle()
		got := db.row("a")
		if got.State != store.StateInterrupted || got.Reason != "sync failed" || len(got.Participants) != 1 || !got.HasMedia ||
			got.FileNode != "there" || got.FileState != store.FileOpen || !slices.Equal(got.Gaps, append(account.Losses, row.Gaps...)) {
			t.Errorf("got %+v", got)
		}
	})
}

func TestARetryIsListedOnlyIfARecorderTakesIt(t *testing.T) {
	inBubble(t, 0, func(t *testing.T, b *Book, db *database) {
		refused, taken := b.Begin(course("a", store.StateStarting)), b.Begin(course("b", store.StateStarting))
		refused.Steer(course("a", store.StateFailed), false)
		taken.Steer(course("b", store.StateStarting), false)
		taken.Attach(&sink{})
		if b.Close(); db.row("a").ID != "" || db.row("b").FileNode != "here" {
			t.Errorf("got %+v", db.rows)
		}
	})
}
