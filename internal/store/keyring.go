package store

import (
	"context"
	"database/sql"
	"encoding/base64"
	"fmt"

	"github.com/focus/focus/internal/keys"
)

// Keyring gives the database's copy of the keyring, or nil.
func (s *Store) Keyring(ctx context.Context) ([]byte, error) { return selectKeyring(ctx, s.reader) }

func selectKeyring(ctx context.Context, q querier) ([]byte, error) {
	list, err := collect(ctx, q, oneColumn[string], `SELECT wrapped FROM keyring WHERE id = 1`)
	if err != nil || len(list) == 0 {
		return nil, err
	}
	keyring, _ := base64.StdEncoding.DecodeString(list[0]) // its reader finds damage
	return keyring, nil
}

// SwapKeyring stores the keyring, unless another node has changed it since previous was read.
func (s *Store) SwapKeyring(ctx context.Context, previous, next []byte) (swapped bool, err error) {
	err = s.transact(ctx, func(tx *sql.Tx) error {
		present, err := selectKeyring(ctx, tx)
		if swapped = string(present) == string(previous); err != nil || !swapped {
			return err
		}
		_, err = tx.ExecContext(ctx, `INSERT INTO keyring (id, wrapped) VALUES (1, $1)
			ON CONFLICT (id) DO UPDATE SET wrapped = $1`, base64.StdEncoding.EncodeToString(next))
		return err
	})
	return swapped, err
}

// UseKeys encrypts secrets and metadata, and signs recordings, from now on.
func (s *Store) UseKeys(ring *keys.Ring) { s.keys.Store(ring) }

// SealOld encrypts what a release without encryption stored. It has work to do only once.
func (s *Store) SealOld(ctx context.Context) error {
	done, err := collect(ctx, s.reader, oneColumn[bool], `SELECT sealed FROM keyring WHERE id = 1`)
	if err != nil || len(done) == 0 || done[0] {
		return err
	}
	n, unreadable, err := s.Reseal(ctx)
	if err != nil {
		return fmt.Errorf("encrypt the database's secrets: %w", err)
	}
	if n > 0 {
		s.log.Info("encrypted the secrets and metadata of an earlier release", "values", n, "unreadable", len(unreadable))
	}
	_, err = s.writer.ExecContext(ctx, `UPDATE keyring SET sealed = TRUE`)
	return err
}

// Reseal puts every secret and metadata document under the current master key, and counts those
// that were not. It passes over the values that cannot be decrypted, and gives an error for each.
func (s *Store) Reseal(ctx context.Context) (changed int, unreadable []error, err error) {
	for _, column := range sealedColumns() {
		r := resealing{store: s, sealedColumn: column, more: true}
		for r.more {
			if err := s.transact(ctx, func(tx *sql.Tx) error { return r.batch(ctx, tx) }); err != nil {
				return changed, unreadable, err
			}
		}
		changed, unreadable = changed+r.changed, append(unreadable, r.unreadable...)
	}
	// Also if nothing changed, since a crash may have come just before this.
	return changed, unreadable, s.Scrub(ctx)
}

type resealing struct {
	store *Store
	sealedColumn
	after      string
	more       bool
	changed    int
	unreadable []error
}

func (r *resealing) batch(ctx context.Context, tx *sql.Tx) error {
	const size = 100
	rows, err := collect(ctx, tx, func(row *[2]string) []any { return []any{&row[0], &row[1]} },
		fmt.Sprintf(`SELECT %[2]s, %[3]s FROM %[1]s WHERE %[2]s > $1 ORDER BY %[2]s LIMIT %[4]d`, r.table, r.key, r.column, size), r.after)
	if err != nil {
		return err
	}
	r.more = len(rows) == size
	update := fmt.Sprintf(`UPDATE %s SET %s = $2 WHERE %s = $1`, r.table, r.column, r.key) //nolint:gosec // names from sealedColumns
	for _, row := range rows {
		r.after = row[0]
		value := r.store.secret(r.table+"."+r.column, &row[0], new(string))
		if wrapped, _ := wrappedIn(row[1]); row[1] == "" || value.keys.IsCurrent(wrapped) {
			continue
		}
		if err := value.open(row[1]); err != nil {
			r.unreadable = append(r.unreadable, err)
			continue
		}
		if _, err := tx.ExecContext(ctx, update, row[0], value); err != nil {
			return err
		}
		r.changed++
	}
	return nil
}
