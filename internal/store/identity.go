package store

import (
	"cmp"
	"context"
	"crypto/rand"
	"database/sql"
)

// Names in shared_values.
const (
	originValue   = "origin"   // tells one machine's database from another's, and moves with it
	identityValue = "identity" // the same for a database that began as a cluster's
	servedValue   = "served"   // a node has started on this database
)

func sharedValues(ctx context.Context, q querier) (map[string]string, error) {
	rows, err := collect(ctx, q, func(v *[2]string) []any { return []any{&v[0], &v[1]} }, `SELECT name, value FROM shared_values`)
	values := map[string]string{}
	for _, row := range rows {
		values[row[0]] = row[1]
	}
	return values, err
}

// randomValue gives the value of a name, which the first caller makes.
func (s *Store) randomValue(ctx context.Context, name string) (value string, err error) {
	err = s.writer.QueryRowContext(ctx, `INSERT INTO shared_values (name, value) VALUES ($1, $2)
		ON CONFLICT (name) DO UPDATE SET name = excluded.name RETURNING value`, name, rand.Text()).Scan(&value)
	return value, err
}

// Identity tells this database from all others, and whether a move or a node has given it an archive.
// A SQLite database has none before its first move.
func (s *Store) Identity(ctx context.Context) (id string, paired bool, err error) {
	values, err := sharedValues(ctx, s.reader)
	if id = cmp.Or(values[originValue], values[identityValue]); id != "" || err != nil || !s.shared {
		_, served := values[servedValue]
		return id, served || values[originValue] != "", err
	}
	id, err = s.randomValue(ctx, identityValue)
	return id, false, err
}

// MarkServed keeps a later move from overwriting what a cluster stores. A node calls it once its
// settings have proved right, so that a start which fails leaves the database free.
func (s *Store) MarkServed(ctx context.Context) error {
	values, err := sharedValues(ctx, s.reader)
	if _, served := values[servedValue]; served || err != nil {
		return err
	}
	return s.transact(ctx, func(tx *sql.Tx) error {
		_, err := tx.ExecContext(ctx, `INSERT INTO shared_values (name) VALUES ($1) ON CONFLICT DO NOTHING`, servedValue)
		return err
	})
}
