package store

import (
	"context"
	"database/sql"
	"time"
)

const (
	// RestDays is how long retention rests once the database has gone back in time. It then lacks the
	// holds that were placed since, and the periods that were lengthened.
	RestDays = 7

	actionBehind = "archive.found_ahead"
)

// NoteBehind records that the archive holds a finished recording that the database never heard of,
// as after the loss of the database or its return from a dump. Call it before adding the row.
func (s *Store) NoteBehind(ctx context.Context, id string) error {
	by := Author{Actor: "system:recovery"}
	return s.transact(ctx, func(tx *sql.Tx) error { return by.did(ctx, tx, actionBehind, "", "", "first="+id) })
}

// RestsUntil tells when retention goes on after a restore or NoteBehind, or the zero time if it does not rest.
func (s *Store) RestsUntil(ctx context.Context, now time.Time) (time.Time, error) {
	times, err := collect(ctx, s.reader, func(t *time.Time) []any { return []any{millis{t}} },
		`SELECT started FROM audit WHERE subject = 'archive' AND action IN ($1, $2) AND started > $3 ORDER BY started DESC LIMIT 1`,
		ActionRestored, actionBehind, now.Add(-RestDays*day).UnixMilli())
	if len(times) == 0 {
		return time.Time{}, err
	}
	return times[0].Add(RestDays * day), err
}
