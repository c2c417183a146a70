// Package retention deletes recordings and meetings: on request, and when their time is over.
//
// A deletion is decided by one transaction, which also audits it. The files go afterwards, and
// that is tried again, also after a crash, until nothing is left.
package retention

import (
	"cmp"
	"context"
	"errors"
	"log/slog"
	"sync"
	"sync/atomic"
	"time"

	"github.com/focus/focus/internal/store"
)

const (
	// Actor is who the audit log names for what expires.
	Actor = "system:retention"

	day       = 24 * time.Hour
	sweepTime = time.Hour
	retryTime = time.Minute
	// Erasing reads the whole database, so a run of deletions may keep it busy a tenth of the time.
	restFactor = 9
)

// Archive is where recordings' keys and media are. Removing what is not there is no error.
type Archive interface{ Remove(id string) error }

// Options configures a Keeper.
type Options struct {
	Store     *store.Store
	Archive   Archive
	Days      int         // for rooms with no period of their own, and other clients' recordings; 0 is forever
	AuditDays int         // 0 is forever
	Leader    func() bool // whether this node looks for what has expired; nil: always
	Log       *slog.Logger
}

// Keeper deletes. It is safe for concurrent use.
type Keeper struct {
	opts    Options
	wake    chan struct{}
	stop    context.CancelFunc
	running sync.WaitGroup

	days, auditDays                        atomic.Int64
	expired, unfinished, failures, resting atomic.Uint64
}

// New returns a Keeper that deletes on request, and does nothing by itself until Start.
func New(opts Options) *Keeper {
	opts.Log = cmp.Or(opts.Log, slog.New(slog.DiscardHandler))
	if opts.Leader == nil {
		opts.Leader = func() bool { return true }
	}
	k := &Keeper{opts: opts, wake: make(chan struct{}, 1), stop: func() {}}
	k.SetPeriods(opts.Days, opts.AuditDays)
	return k
}

// SetPeriods replaces Options.Days and Options.AuditDays, from the next hourly pass on.
func (k *Keeper) SetPeriods(days, auditDays int) {
	k.days.Store(int64(days))
	k.auditDays.Store(int64(auditDays))
}

// Start finishes the deletions that are under way and applies retention, now and every hour.
func (k *Keeper) Start(ctx context.Context) {
	ctx, k.stop = context.WithCancel(context.WithoutCancel(ctx))
	k.running.Go(func() { k.run(ctx) })
}

// Close waits for the work in hand to stop. The next Start takes it up.
func (k *Keeper) Close() {
	k.stop()
	k.running.Wait()
}

// Days is the server's retention period, or 0 for forever.
func (k *Keeper) Days() int { return int(k.days.Load()) }

// DeleteRecording deletes a recording that has ended and is not on hold. It reports whether the key
// and the media are gone already; if not, the archive was out of reach, and they go when it is back.
func (k *Keeper) DeleteRecording(ctx context.Context, id string, by store.Author) (erased bool, err error) {
	defer k.eraseSoon() // a commit that reports an error may have happened
	if err := k.opts.Store.DeleteRecording(context.WithoutCancel(ctx), id, by); err != nil {
		return false, err
	}
	return k.opts.Archive.Remove(id) == nil, nil
}

// DeleteMeeting deletes a meeting that has ended and has no recordings left.
func (k *Keeper) DeleteMeeting(ctx context.Context, id string, by store.Author) error {
	defer k.eraseSoon()
	return k.opts.Store.DeleteMeeting(ctx, id, by)
}

// Counters reports totals since New, and how many deletions have yet to be finished.
func (k *Keeper) Counters() map[string]uint64 {
	return map[string]uint64{
		"recordings_expired":   k.expired.Load(),
		"deletions_unfinished": k.unfinished.Load(),
		"retention_failures":   k.failures.Load(),
		"retention_resting":    k.resting.Load(),
	}
}

func (k *Keeper) eraseSoon() {
	select {
	case k.wake <- struct{}{}:
	default:
	}
}

func (k *Keeper) run(ctx context.Context) {
	retry := time.NewTicker(retryTime)
	defer retry.Stop()
	var swept time.Time
	for asked := false; ctx.Err() == nil; {
		leader := k.opts.Leader()
		if leader && (swept.IsZero() || time.Since(swept) >= sweepTime) && k.succeeded(ctx, "cannot apply retention", k.sweep(ctx)) {
			swept = time.Now()
		}
		began := time.Now()
		if leader || asked {
			k.succeeded(ctx, "cannot finish deleting yet", k.erase(ctx))
		} else {
			k.unfinished.Store(0) // the leader counts them
			k.resting.Store(0)
		}
		select {
		case <-ctx.Done():
		case <-time.After(min(restFactor*time.Since(began), retryTime)):
		}
		select {
		case <-ctx.Done():
		case <-k.wake:
			asked = true
		case <-retry.C:
			asked = false
		}
	}
}

func (k *Keeper) succeeded(ctx context.Context, failure string, err error) bool {
	if err != nil && ctx.Err() == nil {
		k.failures.Add(1)
		k.opts.Log.Warn(failure+"; trying again in a minute", "error", err)
	}
	return err == nil
}

func (k *Keeper) sweep(ctx context.Context) error {
	now, by := time.Now(), store.Author{Actor: Actor}
	until, err := k.opts.Store.RestsUntil(ctx, now)
	if err != nil {
		return err
	} else if !until.IsZero() {
		k.resting.Store(1)
		k.opts.Log.Warn("retention rests after a restore or a loss of the database; place holds and set rooms' periods again", "until", until)
		return nil
	}
	k.resting.Store(0)
	var recordings, meetings, entries int
	err = k.opts.Store.Expire(ctx, store.Expiry{Now: now, Standard: k.Days(), By: by, Deleted: func(d store.Deletion) {
		if d.IsRecording() {
			recordings++
			k.expired.Add(1)
		} else {
			meetings++
		}
	}})
	if days := k.auditDays.Load(); days > 0 {
		var trimming error
		entries, trimming = k.opts.Store.ExpireAudit(ctx, now.Add(-time.Duration(days)*day), by)
		err = errors.Join(err, trimming)
	}
	if recordings+meetings+entries > 0 {
		k.opts.Log.Info("deleted what has expired", "recordings", recordings, "meetings", meetings, "audit_entries", entries)
	}
	return err
}
