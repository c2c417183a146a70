package retention

import (
	"errors"
	"slices"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"go.uber.org/goleak"

	"github.com/focus/focus/internal/store"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

// shelf is an archive in which one recording can be out of reach.
type shelf struct {
	mu    sync.Mutex
	ids   []string
	stuck string
}

func (s *shelf) Remove(id string) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	if id == s.stuck {
		return errors.New("out of reach")
	}
	s.ids = slices.DeleteFunc(s.ids, func(other string) bool { return other == id })
	return nil
}

func (s *shelf) holds(t *testing.T, ids ...string) {
	t.Helper()
	synctest.Wait()
	s.mu.Lock()
	defer s.mu.Unlock()
	if !slices.Equal(s.ids, ids) {
		t.Fatalf("the archive holds %q, want %q", s.ids, ids)
	}
}

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// started runs a Keeper on recordings that ended some time ago.
func started(t *testing.T, opts Options, files *shelf, age time.Duration) *Keeper {
	t.Helper()
	db, err := store.Open(t.Context(), store.Options{Dir: t.TempDir()})
	check(t, err)
	t.Cleanup(func() { check(t, db.Close()) })
	for _, id := range files.ids {
		ended := time.Now().Add(-age)
		check(t, db.CreateRecording(t.Context(), store.Recording{ID: id, State: store.StateComplete, Started: ended, Ended: ended}))
	}
	opts.Store, opts.Archive = db, files
	k := New(opts)
	k.Start(t.Context())
	t.Cleanup(k.Close)
	return k
}

func TestAFileOutOfReachIsRemovedLaterAndHoldsUpNoOther(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		files := &shelf{ids: []string{"a", "b"}, stuck: "a"}
		k := started(t, Options{}, files, 0)
		for id, want := range map[string]bool{"a": false, "b": true} {
			if erased, err := k.DeleteRecording(t.Context(), id, store.Author{}); err != nil || erased != want {
				t.Errorf("%s: erased %v, %v", id, erased, err)
			}
		}
		files.holds(t, "a")
		if c := k.Counters(); c["deletions_unfinished"] != 1 || c["retention_failures"] == 0 {
			t.Error(c)
		}
		files.mu.Lock()
		files.stuck = ""
		files.mu.Unlock()
		time.Sleep(retryTime)
		files.holds(t)
		if c := k.Counters(); c["deletions_unfinished"] != 0 {
			t.Error(c)
		}
	})
}

func TestOnlyTheLeaderAppliesRetention(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var leads atomic.Bool
		files := &shelf{ids: []string{"a"}}
		started(t, Options{Days: 1, Leader: leads.Load}, files, 48*time.Hour)
		time.Sleep(retryTime)
		files.holds(t, "a")
		leads.Store(true)
		time.Sleep(retryTime)
		files.holds(t)
	})
}

func TestRetentionRestsForAWeekAndFollowsANewPeriod(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		files := &shelf{ids: []string{"a"}}
		k := started(t, Options{}, files, 48*time.Hour)
		files.holds(t, "a")
		restored := time.Now().Add(-store.RestDays*day + sweepTime + time.Minute)
		check(t, k.opts.Store.Audit(t.Context(), store.AuditEntry{Time: restored, Action: store.ActionRestored, Outcome: store.OutcomeOK}))
		// A pass that was under way by then must stop too.
		check(t, k.opts.Store.Expire(t.Context(), store.Expiry{Now: time.Now(), Standard: 1, Deleted: func(store.Deletion) { t.Error("deleted") }}))
		k.SetPeriods(1, 1)
		time.Sleep(sweepTime)
		files.holds(t, "a")
		time.Sleep(sweepTime + time.Minute)
		files.holds(t)
	})
}

func TestWhatExpiresWhileRunningGoesWithinTheHour(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		files := &shelf{ids: []string{"a"}}
		started(t, Options{Days: 1}, files, 24*time.Hour-time.Second)
		files.holds(t, "a")
		time.Sleep(sweepTime)
		files.holds(t)
	})
}
