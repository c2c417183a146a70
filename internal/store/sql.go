package store

import (
	"context"
	"database/sql"
	"database/sql/driver"
	"fmt"
	"strconv"
	"strings"
	"time"
)

// querier is a database or a transaction.
type querier interface {
	QueryContext(ctx context.Context, query string, args ...any) (*sql.Rows, error)
}

// transact commits what f wrote, or nothing if f fails or panics. No other transaction runs
// meanwhile, on any node.
func (s *Store) transact(ctx context.Context, f func(*sql.Tx) error) error {
	return s.transactOn(ctx, "", f)
}

// transactOn is transact for frequent writes. In PostgreSQL, those with different keys overlap.
func (s *Store) transactOn(ctx context.Context, key string, f func(*sql.Tx) error) error {
	defer s.unindexed.Store(true)
	return inTransaction(ctx, s.writer, func(tx *sql.Tx) error {
		if s.shared {
			if err := exclude(ctx, tx, key); err != nil {
				return err
			}
		}
		return f(tx)
	})
}

func inTransaction(ctx context.Context, db *sql.DB, f func(*sql.Tx) error) error {
	tx, err := db.BeginTx(ctx, nil)
	if err != nil {
		return err
	}
	defer tx.Rollback() //nolint:errcheck // it only fails after Commit or with the connection gone
	if err := f(tx); err != nil {
		return err
	}
	return tx.Commit()
}

// collect runs a query and reads each of its rows into the places that fields names.
func collect[T any](ctx context.Context, q querier, fields func(*T) []any, query string, args ...any) ([]T, error) {
	rows, err := q.QueryContext(ctx, query, args...)
	if err != nil {
		return nil, err
	}
	defer rows.Close()
	var list []T
	for rows.Next() {
		var item T
		if err := rows.Scan(fields(&item)...); err != nil {
			return nil, err
		}
		list = append(list, item)
	}
	return list, rows.Err()
}

func oneColumn[T any](value *T) []any { return []any{value} }

// only gives the first result of a query, or the error for a missing one.
func only[T any](list []T, err, missing error) (T, error) {
	var none T
	switch {
	case err != nil:
		return none, err
	case len(list) == 0:
		return none, missing
	}
	return list[0], nil
}

func notFound(kind, key string) error { return fmt.Errorf("%s %q: %w", kind, key, ErrNotFound) }

// insertSQL makes an INSERT of the columns, which commas separate.
func insertSQL(table, columns string) string {
	return "INSERT INTO " + table + " (" + columns + ") VALUES (" + placeholders(columns, 1) + ")"
}

// updateSQL makes an UPDATE that takes the same arguments as insertSQL; the first column is the key.
func updateSQL(table, columns string) string {
	key, rest, _ := strings.Cut(columns, ",")
	if !strings.Contains(rest, ",") { // PostgreSQL takes no row of one
		return "UPDATE " + table + " SET " + rest + " = $2 WHERE " + key + " = $1"
	}
	return "UPDATE " + table + " SET (" + rest + ") = (" + placeholders(rest, 2) + ") WHERE " + key + " = $1"
}

func placeholders(columns string, first int) string {
	return strings.Join(marks(strings.Count(columns, ",")+1, first), ", ")
}

// marks gives n placeholders, numbered from first.
func marks(n, first int) []string {
	list := make([]string, n)
	for i := range list {
		list[i] = "$" + strconv.Itoa(first+i)
	}
	return list
}

// millis stores a time as milliseconds since 1970, and the zero time as NULL.
type millis struct{ time *time.Time }

func (m millis) Value() (driver.Value, error) {
	if m.time.IsZero() {
		return nil, nil
	}
	return m.time.UnixMilli(), nil
}

func (m millis) Scan(source any) error {
	var n sql.NullInt64
	err := n.Scan(source)
	if n.Valid {
		*m.time = time.UnixMilli(n.Int64).UTC()
	}
	return err
}

// words stores a list of names that hold no spaces.
type words struct{ list *[]string }

func (w words) Value() (driver.Value, error) { return strings.Join(*w.list, " "), nil }

func (w words) Scan(source any) error {
	var text sql.NullString
	err := text.Scan(source)
	if text.String != "" {
		*w.list = strings.Fields(text.String)
	}
	return err
}
