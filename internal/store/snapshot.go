package store

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"net/url"
	"os"
	"slices"
	"strings"
)

// ActionRestored is the audit log's action for a database that came from a backup.
const ActionRestored = "archive.restored"

// Snapshot is a copy of a SQLite database at one instant, in the schema that it had.
type Snapshot struct {
	db      *sql.DB
	live    *sql.DB // nil for a copy that was opened later
	livesAt string
}

// TakeSnapshot copies a database to a new file, and holds up no server that is using it.
// The copy has nothing of deleted rows.
func TakeSnapshot(ctx context.Context, of Options, to string) (*Snapshot, error) {
	path, options, err := reachFile(of.Path())
	if err != nil {
		return nil, err
	}
	live, err := openPool(path, options, 1)
	if err != nil {
		return nil, err
	}
	var s *Snapshot
	if _, err = checkSchema(ctx, live); err == nil {
		err = os.WriteFile(to, nil, 0o600) // SQLite would make it readable by all
	}
	if err == nil {
		_, err = live.ExecContext(ctx, `VACUUM INTO $1`, to)
	}
	if err == nil {
		s, err = OpenSnapshot(ctx, to)
	}
	if err != nil {
		return nil, errors.Join(fmt.Errorf("cannot copy the database %s: %w", of.Path(), err), live.Close())
	}
	s.live, s.livesAt = live, (&url.URL{Scheme: "file", Path: path, RawQuery: "mode=ro"}).String()
	if strings.Contains(options, "immutable") {
		s.livesAt += "&immutable=1"
	}
	return s, nil
}

// OpenSnapshot opens a copy, and checks that it is sound and no newer than this release.
func OpenSnapshot(ctx context.Context, name string) (*Snapshot, error) {
	path, _, err := reachFile(name)
	if err != nil {
		return nil, err
	}
	db, err := openPool(path, commonOptions+"&_pragma=secure_delete(1)", 1)
	if err != nil {
		return nil, err
	}
	var verdict string
	if _, err = checkSchema(ctx, db); err == nil {
		err = db.QueryRowContext(ctx, `PRAGMA quick_check(1)`).Scan(&verdict)
	}
	if err == nil && verdict != "ok" {
		err = fmt.Errorf("it is damaged: %s", verdict)
	}
	if err != nil {
		return nil, errors.Join(err, db.Close())
	}
	return &Snapshot{db: db}, nil
}

// Close leaves the copy as one file.
func (s *Snapshot) Close() error {
	if s.live == nil {
		return s.db.Close()
	}
	return errors.Join(s.db.Close(), s.live.Close())
}

func (s *Snapshot) has(ctx context.Context, table string) (bool, error) {
	tables, err := collect(ctx, s.db, oneColumn[string], `SELECT name FROM main.sqlite_schema WHERE type = 'table'`)
	return slices.Contains(tables, table), err
}

// WithMedia lists the recordings that have files in the archive, by ID, as HasFile has it.
func (s *Snapshot) WithMedia(ctx context.Context) ([]string, error) {
	return collect(ctx, s.db, oneColumn[string],
		`SELECT id FROM recordings WHERE has_media AND (state NOT IN ('failed', 'starting') OR metadata <> '') ORDER BY id`)
}

// WasDeleted is the Store's method of that name.
func (s *Snapshot) WasDeleted(ctx context.Context, id string) (bool, error) {
	if found, err := s.has(ctx, "deletions"); !found {
		return false, err
	}
	return (&Store{reader: s.db}).WasDeleted(ctx, id)
}

// FollowDeletions repeats in the copy each deletion of a recording since it was taken, with the
// audit entries. Files go only after their row, so every row that stays had its files until now.
func (s *Snapshot) FollowDeletions(ctx context.Context) error {
	if found, err := s.has(ctx, "deletions"); !found {
		return err
	}
	if _, err := s.db.ExecContext(ctx, `ATTACH $1 AS live`, s.livesAt); err != nil {
		return err
	}
	err := inTransaction(ctx, s.db, func(tx *sql.Tx) error {
		ids, err := collect(ctx, tx, oneColumn[string], `INSERT INTO main.deletions (kind, id, deleted)
			SELECT kind, id, deleted FROM live.deletions WHERE kind = $1 ON CONFLICT DO NOTHING RETURNING id`, int64(recordingEntry))
		for _, id := range ids {
			for _, statement := range []string{
				`DELETE FROM main.holds WHERE recording_id = $1`,
				`DELETE FROM main.recordings WHERE id = $1`,
				`INSERT INTO main.search_pending (kind, id) VALUES (1, $1) ON CONFLICT DO NOTHING`,
				`INSERT INTO main.audit SELECT * FROM live.audit WHERE target = $1 ON CONFLICT DO NOTHING`,
			} {
				if _, err := tx.ExecContext(ctx, statement, id); err != nil {
					return err
				}
			}
		}
		return err
	})
	_, detaching := s.db.ExecContext(ctx, `DETACH live`)
	return errors.Join(err, detaching)
}

// Audit adds an entry to the copy.
func (s *Snapshot) Audit(ctx context.Context, by Author, action, detail string) error {
	if found, err := s.has(ctx, "audit"); !found {
		return err
	}
	return inTransaction(ctx, s.db, func(tx *sql.Tx) error { return by.did(ctx, tx, action, "", "", detail) })
}

// AuditOriginal adds an entry to the database that the copy was taken of.
func (s *Snapshot) AuditOriginal(ctx context.Context, by Author, action, detail string) error {
	return (&Snapshot{db: s.live}).Audit(ctx, by, action, detail)
}
