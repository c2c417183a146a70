package store

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"math"
	"strings"
	"time"

	"github.com/focus/focus/conf"
)

const (
	expiryBatch = 500 // bounds each statement, so that none holds up others
	spanColumns = `id, room, started, ended`
)

// span is what retention needs to know of a recording or a meeting.
type span struct {
	id, room       string
	started, ended time.Time
}

func spanFields(s *span) []any { return []any{&s.id, &s.room, millis{&s.started}, millis{&s.ended}} }

// Expiry is one pass over what has outlived its retention period.
type Expiry struct {
	Now      time.Time
	Standard int // the server's period in days; 0 is forever
	By       Author
	// Deleted is called after each recording or meeting that the pass deletes.
	Deleted func(Deletion)
}

func (e Expiry) due(list periods, item span) (days int, due bool) {
	days = list.daysFor(item.started, e.Standard)
	return days, days > 0 && !item.ended.IsZero() && !e.Now.Before(ExpiresAt(item.started, item.ended, days))
}

// ExpiresAt is when the retention period of something that has ended is over.
func ExpiresAt(started, ended time.Time, days int) time.Time {
	return later(started, ended).Add(time.Duration(days) * day)
}

func (e Expiry) confirm(ctx context.Context, tx *sql.Tx, item span) (int, error) {
	list, err := selectPeriods(ctx, tx, `room = $1`, item.room)
	days, due := e.due(list, item)
	if err == nil && !due {
		err = fmt.Errorf("%w: its retention period is not over", conf.ErrConflict)
	}
	return days, err
}

// Expire deletes the recordings whose period is over and that are not on hold, and then the
// meetings whose period is over and that have no recordings left. One that cannot be read does not
// stop the others. While retention rests, nothing is deleted.
func (s *Store) Expire(ctx context.Context, e Expiry) error {
	all, err := selectPeriods(ctx, s.reader, `room IN (SELECT number FROM rooms WHERE retention_days <> 0
		UNION SELECT room FROM former_rooms WHERE retention_days <> 0)`)
	if err != nil {
		return err
	}
	pass := expiring{Store: s, Expiry: e, periods: map[string]periods{}}
	shortest := map[string]int{} // by room; the server's period applies to any room
	if e.Standard > 0 {
		shortest[""] = e.Standard
	}
	for _, p := range all {
		pass.periods[p.room] = append(pass.periods[p.room], p)
		if p.days > 0 && (shortest[p.room] == 0 || p.days < shortest[p.room]) {
			shortest[p.room] = p.days
		}
	}
	for _, kind := range []entryKind{recordingEntry, meetingEntry} {
		for room, days := range shortest {
			if err := pass.through(ctx, kind, room, e.Now.Add(-time.Duration(days)*day)); err != nil {
				return err
			}
		}
	}
	return pass.unreadable
}

type expiring struct {
	*Store
	Expiry
	periods    map[string]periods
	unreadable error
}

// through looks at what started before a time, in one room or in all.
func (p *expiring) through(ctx context.Context, kind entryKind, room string, before time.Time) error {
	kept, remove := isHeld, p.deleteRecording
	if kind == meetingEntry {
		kept, remove = `EXISTS (SELECT 1 FROM recordings WHERE meeting_id = meetings.id)`, p.deleteMeeting
	}
	type candidate struct {
		span
		kept bool
	}
	where, args := `started <= $1 AND (started, id) > ($2, $3)`, []any{before.UnixMilli(), int64(math.MinInt64), "", expiryBatch}
	if room != "" {
		where, args = where+` AND room = $5`, append(args, room)
	}
	for {
		batch, err := collect(ctx, p.reader, func(c *candidate) []any { return append(spanFields(&c.span), &c.kept) },
			`SELECT `+spanColumns+`, `+kept+` FROM `+kind.noun()+`s WHERE `+where+` ORDER BY started, id LIMIT $4`, args...)
		if err != nil {
			return err
		}
		// Asked after the rows are read, since recovery may be adding some during this pass.
		if until, err := p.RestsUntil(ctx, p.Now); err != nil || !until.IsZero() {
			return err
		}
		for _, c := range batch {
			args[1], args[2] = c.started.UnixMilli(), c.id
			if _, due := p.due(p.periods[c.room], c.span); c.kept || !due {
				continue
			}
			switch err := remove(ctx, c.id, p.By, &p.Expiry); {
			case err == nil:
				p.Deleted(Deletion{c.id, kind})
			case errors.Is(err, errUnreadable):
				p.unreadable = fmt.Errorf("recording %q: %w", c.id, err)
			case !errors.Is(err, conf.ErrConflict) && !errors.Is(err, ErrNotFound): // those were overtaken
				return err
			}
		}
		if len(batch) < expiryBatch {
			return nil
		}
	}
}

// ExpireAudit removes the entries from before a time, and notes that it did. Entries about a
// recording stay as long as it does, since they are its chain of custody.
func (s *Store) ExpireAudit(ctx context.Context, before time.Time, by Author) (removed int, err error) {
	const unneeded = `NOT (subject = 'recording' AND EXISTS (SELECT 1 FROM recordings WHERE recordings.id = audit.target))`
	for after := (span{started: time.UnixMilli(math.MinInt32)}); ; {
		batch, err := collect(ctx, s.reader, func(e *span) []any { return []any{&e.id, millis{&e.started}} },
			`SELECT id, started FROM audit WHERE started < $1 AND (started, id) > ($2, $3) AND `+unneeded+` ORDER BY started, id LIMIT $4`,
			before.UnixMilli(), after.started.UnixMilli(), after.id, expiryBatch)
		if len(batch) == 0 {
			return removed, err
		}
		ids := make([]any, len(batch))
		for i, e := range batch {
			ids[i], after = e.id, e
		}
		err = s.transact(ctx, func(tx *sql.Tx) error {
			if _, err := tx.ExecContext(ctx, `DELETE FROM audit WHERE id IN (`+strings.Join(marks(len(ids), 1), ", ")+`)`, ids...); err != nil { //nolint:gosec // only placeholders
				return err
			}
			return by.did(ctx, tx, "audit.trimmed", "", "", fmt.Sprintf("entries=%d before=%s", len(ids), before.UTC().Format(time.RFC3339)))
		})
		if err != nil {
			return removed, err
		}
		removed += len(ids)
	}
}
