package store

import (
	"context"
	"database/sql"
	"time"

	"github.com/focus/focus/conf"
)

const day = 24 * time.Hour

// period is the retention setting of a room that exists, or of one that was deleted.
type period struct {
	room    string
	deleted int64 // the latest time there is, for a room that exists
	days    int
}

// periods is those of the rooms that have had one number, the earliest first.
type periods []period

// selectPeriods takes a condition on room and retention_days.
func selectPeriods(ctx context.Context, q querier, where string, args ...any) (periods, error) {
	return collect(ctx, q, func(p *period) []any { return []any{&p.room, &p.deleted, &p.days} },
		`SELECT room, deleted, retention_days FROM (SELECT room, deleted, retention_days FROM former_rooms
			UNION ALL SELECT number, 9223372036854775807, retention_days FROM rooms) AS every
		WHERE `+where+` ORDER BY room, deleted`, args...)
}

// daysFor gives 0 for forever. What started after the last room was deleted, in a meeting that
// went on, follows that room.
func (list periods) daysFor(started time.Time, standard int) int {
	days := conf.RetainDefault
	for _, p := range list {
		if days = p.days; started.UnixMilli() <= p.deleted {
			break
		}
	}
	if days == conf.RetainDefault {
		return standard
	}
	return max(days, 0)
}

// RetentionDays tells for how long after its end a recording is kept, or 0 for forever.
// Standard is the server's period.
func (s *Store) RetentionDays(ctx context.Context, r Recording, standard int) (int, error) {
	list, err := selectPeriods(ctx, s.reader, `room = $1`, r.Room)
	return list.daysFor(r.Started, standard), err
}

// retireRoom keeps the period of a room that is being deleted, so that neither the server's
// period nor that of a new room with its number takes over its archive.
func retireRoom(ctx context.Context, tx *sql.Tx, room conf.Room) error {
	_, err := tx.ExecContext(ctx, `INSERT INTO former_rooms (room, deleted, retention_days) VALUES ($1, $2, $3)
		ON CONFLICT DO NOTHING`, room.Number, time.Now().UnixMilli(), room.Recording.RetentionDays)
	return err
}
