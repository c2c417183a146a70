package store

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"io/fs"
	"path"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/focus/focus/internal/postgres"
)

// bulkDeadline is for statements that take as long as a table is large.
const bulkDeadline = time.Hour

var (
	sqliteWords = regexp.MustCompile(`\b(TEXT|BLOB|INTEGER|WITHOUT ROWID)\b`)
	// Other clients choose these ids. A B-tree refuses a value over 2,704 bytes; SP-GiST takes any.
	longTextIndex = regexp.MustCompile(`ON recordings \((call_id|session_id|group_id)[^)]*\)`)
)

// forPostgres translates a migration. Text is ordered by its bytes, as in SQLite, whatever the
// database's locale: cursors and the search for a word's start depend on that.
func forPostgres(migration string) string {
	migration = sqliteWords.ReplaceAllStringFunc(migration, func(word string) string {
		return map[string]string{"TEXT": `TEXT COLLATE "C"`, "BLOB": "BYTEA", "INTEGER": "BIGINT"}[word]
	})
	return longTextIndex.ReplaceAllString(migration, `ON recordings USING spgist ($1)`)
}

func newerSchema(found, known int64) error {
	return fmt.Errorf("it needs a newer Focus (its schema is version %d, and this one knows %d)", found, known)
}

// migrateShared applies what is missing in one transaction, so that nodes see all of an upgrade or
// none. A node that has nothing to apply takes no lock.
func (s *Store) migrateShared(ctx context.Context, url string, files fs.FS) error {
	if missing, err := missingMigrations(ctx, s.reader, files); len(missing) == 0 {
		return err
	}
	db, err := postgres.Open(postgres.Options{URL: url, Size: 1, Deadline: bulkDeadline})
	if err != nil {
		return err
	}
	defer db.Close()
	return inTransaction(ctx, db, func(tx *sql.Tx) error {
		if err := exclude(ctx, tx, ""); err != nil {
			return err
		}
		missing, err := missingMigrations(ctx, tx, files)
		if len(missing) == 0 {
			return err
		}
		script := `CREATE TABLE IF NOT EXISTS goose_db_version (version_id BIGINT PRIMARY KEY, is_applied BOOLEAN NOT NULL);`
		for _, name := range missing {
			text, err := fs.ReadFile(files, name)
			if err != nil {
				return err
			}
			script += fmt.Sprintf("\n%s\n;INSERT INTO goose_db_version VALUES (%d, TRUE);", forPostgres(string(text)), versionOf(name))
		}
		s.log.Info("bringing the database's schema up to date", "version", versionOf(missing[len(missing)-1]))
		_, err = tx.ExecContext(ctx, script)
		return err
	})
}

func missingMigrations(ctx context.Context, q querier, files fs.FS) ([]string, error) {
	names, err := fs.Glob(files, "migrations/*.sql")
	if err != nil {
		return nil, err
	}
	tables, err := collect(ctx, q, oneColumn[string], `SELECT tablename FROM pg_tables WHERE schemaname = current_schema()`)
	if err != nil {
		return nil, err
	}
	if !slices.Contains(tables, "goose_db_version") {
		schemas, err := collect(ctx, q, oneColumn[string], `SELECT nspname FROM pg_namespace WHERE nspname = current_schema()`)
		if _, err := only(schemas, err, errors.New("the schema in search_path does not exist, or this user may not use it")); err != nil {
			return nil, err
		}
		return names, nil
	}
	if !slices.Contains(tables, "heartbeat") { // many programs count their migrations in a table of that name
		return nil, errors.New("it holds another program's tables; give Focus a database or a schema of its own")
	}
	applied, err := collect(ctx, q, oneColumn[int64], `SELECT version_id FROM goose_db_version`)
	if err != nil {
		return nil, err
	}
	if found, known := slices.Max(append(applied, 0)), versionOf(names[len(names)-1]); found > known {
		return nil, newerSchema(found, known)
	}
	return slices.DeleteFunc(names, func(name string) bool { return slices.Contains(applied, versionOf(name)) }), nil
}

func versionOf(migration string) int64 {
	digits, _, _ := strings.Cut(path.Base(migration), "_")
	version, _ := strconv.ParseInt(digits, 10, 64)
	return version
}
