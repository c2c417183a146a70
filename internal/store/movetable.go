package store

import (
	"context"
	"crypto/sha256"
	"database/sql"
	"encoding/binary"
	"fmt"
	"strings"

	"github.com/focus/focus/internal/postgres"
)

// One INSERT of a move ends at whichever of these comes first.
const (
	valuesInInsert = 4000
	bytesInInsert  = 4 << 20
)

type table struct {
	name    string
	columns []column
}

type column struct{ name, kind string }

// sqliteTables asks the database, so a move misses no table. Each comes after those it refers to.
func sqliteTables(ctx context.Context, q querier) (tables []table, err error) {
	var add func(query string, args ...any) error
	seen := map[string]bool{}
	add = func(query string, args ...any) error {
		names, err := collect(ctx, q, oneColumn[string], query, args...)
		for _, name := range names {
			if seen[name] {
				continue
			}
			seen[name] = true
			if err := add(`SELECT "table" FROM pragma_foreign_key_list($1)`, name); err != nil {
				return err
			}
			columns, err := collect(ctx, q, func(c *column) []any { return []any{&c.name, &c.kind} }, `SELECT name, type FROM pragma_table_info($1)`, name)
			if err != nil {
				return err
			}
			tables = append(tables, table{name, columns})
		}
		return err
	}
	err = add(`SELECT name FROM sqlite_schema WHERE type = 'table' AND name <> 'goose_db_version' AND name NOT LIKE 'sqlite%' ORDER BY name`)
	return tables, err
}

func (t table) columnList() string {
	var names []string
	for _, c := range t.columns {
		names = append(names, c.name)
	}
	return strings.Join(names, ", ")
}

func (t table) copy(ctx context.Context, from querier, to *sql.Tx) (rows int64, err error) {
	var tuples []string
	var args []any
	size := 0
	insert := func() (err error) {
		if len(tuples) > 0 {
			_, err = to.ExecContext(ctx, `INSERT INTO `+t.name+` (`+t.columnList()+`) VALUES `+strings.Join(tuples, ", "), args...) //nolint:gosec // values are arguments
		}
		tuples, args, size = nil, nil, 0
		return err
	}
	sent, err := t.read(ctx, from, func(row []any, bytes int) error {
		tuples = append(tuples, "("+strings.Join(marks(len(row), len(args)+1), ", ")+")")
		if args, size = append(args, row...), size+bytes; len(args) < valuesInInsert && size < bytesInInsert {
			return nil
		}
		return insert()
	})
	if err == nil {
		err = insert()
	}
	if err != nil {
		return 0, err
	}
	arrived, err := t.read(ctx, to, func([]any, int) error { return nil })
	if err == nil && arrived != sent {
		err = fmt.Errorf("the %d rows read back differ from the %d sent", arrived.rows, sent.rows)
	}
	return sent.rows, err
}

// tally is the same for the same rows in any order.
type tally struct {
	rows int64
	sum  [2]uint64
}

func (t table) read(ctx context.Context, q querier, each func(row []any, bytes int) error) (all tally, err error) {
	rows, err := q.QueryContext(ctx, `SELECT `+t.columnList()+` FROM `+t.name)
	if err != nil {
		return all, err
	}
	defer rows.Close()
	row, places := make([]any, len(t.columns)), make([]any, len(t.columns))
	for i := range row {
		places[i] = &row[i]
	}
	var text []byte
	for rows.Next() {
		if err := rows.Scan(places...); err != nil {
			return all, err
		}
		text = text[:0]
		for i, c := range t.columns {
			if row[i], err = c.portable(row[i]); err != nil {
				return all, err
			}
			start := len(text)
			text = fmt.Appendf(text, "%T %v", row[i], row[i])
			text = binary.AppendVarint(text, int64(len(text)-start))
		}
		digest := sha256.Sum256(text)
		all.rows++
		all.sum[0] += binary.BigEndian.Uint64(digest[:])
		all.sum[1] += binary.BigEndian.Uint64(digest[8:])
		if err := each(row, len(text)); err != nil {
			return all, err
		}
	}
	return all, rows.Err()
}

// portable gives a value of either database as PostgreSQL holds it.
func (c column) portable(value any) (any, error) {
	switch v := value.(type) {
	case int64:
		if c.kind == "BOOLEAN" {
			return v != 0, nil
		}
	case string:
		if c.kind == "BLOB" {
			return []byte(v), nil
		}
		return postgres.Text(v), nil
	case []byte:
		if c.kind == "BLOB" {
			return append([]byte{}, v...), nil // nil would be NULL
		}
		if postgres.Text(string(v)) != string(v) {
			return nil, fmt.Errorf("column %s holds bytes that are not text", c.name)
		}
		return string(v), nil
	}
	return value, nil
}
