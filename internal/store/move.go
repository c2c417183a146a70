package store

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"strings"

	"github.com/focus/focus/internal/postgres"
)

// Destination is the PostgreSQL database that one machine's is moved to.
type Destination struct {
	from   *Store
	db     *sql.DB
	url    string
	origin string
}

// Destination makes the schema at url, and checks that moving there would overwrite nothing but
// an earlier move of this database.
func (s *Store) Destination(ctx context.Context, url string) (*Destination, error) {
	origin, err := s.randomValue(ctx, originValue)
	if err != nil {
		return nil, err
	}
	d := &Destination{from: s, url: url, origin: origin}
	if d.db, err = postgres.Open(postgres.Options{URL: url, Size: 1, Deadline: bulkDeadline}); err != nil {
		return nil, d.failed(err)
	}
	if err = (&Store{reader: d.db, log: s.log}).migrateShared(ctx, url, migrations); err == nil {
		err = d.checkFree(ctx, d.db)
	}
	if err != nil {
		return nil, errors.Join(d.failed(err), d.Close())
	}
	return d, nil
}

// Close ends the connection.
func (d *Destination) Close() error { return d.db.Close() }

func (d *Destination) failed(err error) error {
	return fmt.Errorf("cannot move to %s: %w", Redact(d.url), err)
}

func (d *Destination) checkFree(ctx context.Context, q querier) error {
	values, err := sharedValues(ctx, q)
	if _, served := values[servedValue]; served {
		return errors.New("a node has run on it, and what that stored would be lost; move to a new database before starting any node")
	}
	if origin := values[originValue]; origin != "" && origin != d.origin {
		return errors.New("it holds another machine's data; move to a new database")
	}
	return err
}

// Fill copies every table in one transaction, and commits once it has read the same back.
// It gives each table's number of rows. Nothing else may write to the store meanwhile.
func (d *Destination) Fill(ctx context.Context) (rows map[string]int64, err error) {
	if err := d.from.catchUp(ctx); err != nil {
		return nil, err
	}
	tables, err := sqliteTables(ctx, d.from.reader)
	if err != nil {
		return nil, err
	}
	var names []string
	for _, t := range tables {
		names = append(names, t.name)
	}
	all, rows := strings.Join(names, ", "), map[string]int64{}
	err = inTransaction(ctx, d.db, func(tx *sql.Tx) error {
		if err := exclude(ctx, tx, ""); err != nil {
			return err
		}
		if err := d.checkFree(ctx, tx); err != nil {
			return err
		}
		if _, err := tx.ExecContext(ctx, `SET LOCAL idle_in_transaction_session_timeout = '10min'; TRUNCATE `+all); err != nil {
			return err
		}
		for _, t := range tables {
			if rows[t.name], err = t.copy(ctx, d.from.reader, tx); err != nil {
				return fmt.Errorf("table %s: %w", t.name, err)
			}
		}
		_, err := tx.ExecContext(ctx, `ANALYZE `+all)
		return err
	})
	if err != nil {
		return nil, d.failed(err)
	}
	return rows, nil
}
