package store

import (
	"context"
	"database/sql"
	"fmt"
	"hash/fnv"

	"github.com/focus/focus/internal/postgres"
)

// ErrUnavailable is wrapped by an error that says the database is away. A write that gave it may
// have happened all the same.
var ErrUnavailable = postgres.ErrUnavailable

// IsPostgres reports whether a value of --database names a PostgreSQL database.
func IsPostgres(url string) bool { return postgres.IsURL(url) }

// Redact gives a value of --database without its secrets.
func Redact(url string) string {
	if IsPostgres(url) {
		return postgres.Redact(url)
	}
	return url
}

// Shared reports whether the database is PostgreSQL, which other nodes may use at the same time.
func (s *Store) Shared() bool { return s.shared }

const (
	sharedReaders = 4
	sharedWriters = 4

	// Advisory locks have two numbers. The first keeps ours apart from other programs'.
	wholeLock = `1179599699, 0`
	keyLocks  = `1179599700`
)

// dial makes the pools, which connect when they are first used.
func (s *Store) dial(opts Options) (err error) {
	s.shared = true
	for pool, size := range map[**sql.DB]int{&s.reader: sharedReaders, &s.writer: sharedWriters, &s.urgent: 1} {
		*pool, err = postgres.Open(postgres.Options{URL: opts.URL, Size: size, Deadline: opts.deadline, Statements: &s.statements})
		if err != nil {
			return err
		}
	}
	return nil
}

func (s *Store) openShared(ctx context.Context, opts Options) error {
	err := s.dial(opts)
	if err == nil {
		err = s.migrateShared(ctx, opts.URL, migrations)
	}
	if err != nil {
		return fmt.Errorf("cannot use %s: %w; check --database", Redact(opts.URL), err)
	}
	return nil
}

// exclude waits for the other nodes' transactions that may not overlap this one: all of them for
// an empty key. Each later statement sees what they committed.
func exclude(ctx context.Context, tx *sql.Tx, key string) (err error) {
	if key == "" {
		_, err = tx.ExecContext(ctx, `SELECT pg_advisory_xact_lock(`+wholeLock+`)`)
		return err
	}
	hash := fnv.New32a()
	hash.Write([]byte(key))
	_, err = tx.ExecContext(ctx, `SELECT pg_advisory_xact_lock_shared(`+wholeLock+`), pg_advisory_xact_lock(`+keyLocks+`, $1)`, hash.Sum32()>>1)
	return err
}
