package store

import (
	"cmp"
	"context"
	"database/sql"
	"errors"
	"fmt"
	"io/fs"
	"log/slog"
	"os"
	"path/filepath"
	"syscall"
)

// ErrNoDatabase means that there is no SQLite file to visit.
var ErrNoDatabase = errors.New("there is no database")

// Path is the SQLite file that the options name.
func (o Options) Path() string { return cmp.Or(o.URL, filepath.Join(o.Dir, "focus.db")) }

// ErrUnusable is wrapped by Visit's error for a database that is there.
var ErrUnusable = errors.New("cannot use the database")

// Visit opens a database for a command, whether or not a server is using it. It takes no lock,
// creates nothing and leaves the schema as it is: an older SQLite database is read through an
// upgraded copy, and can then be written only by Audit.
func Visit(ctx context.Context, opts Options) (*Store, error) {
	s := &Store{dir: opts.Dir, log: cmp.Or(opts.Log, slog.New(slog.DiscardHandler)), stop: func() {}}
	visit, name := s.visitFile, opts.Path()
	if IsPostgres(opts.URL) {
		visit, name = s.visitShared, Redact(opts.URL)
	}
	err := visit(ctx, opts)
	if err == nil {
		return s, nil
	}
	s.stop()
	if !errors.Is(err, ErrNoDatabase) {
		err = fmt.Errorf("%w %s: %w", ErrUnusable, name, err)
	}
	return nil, errors.Join(err, s.release())
}

func (s *Store) visitShared(ctx context.Context, opts Options) error {
	if err := s.dial(opts); err != nil {
		return err
	}
	missing, err := missingMigrations(ctx, s.reader, migrations)
	if len(missing) > 0 {
		return errors.New("it is empty, or belongs to an older Focus; use the release that the cluster runs")
	}
	return err
}

func (s *Store) visitFile(ctx context.Context, opts Options) (err error) {
	var path, options string
	if path, options, err = reachFile(opts.Path()); err != nil {
		return err
	}
	if s.writer, err = openPool(path, options, 1); err != nil {
		return err
	}
	s.urgent = s.writer
	current, err := checkSchema(ctx, s.writer)
	if err != nil {
		return err
	}
	if !current {
		if path, err = s.upgradedCopy(ctx); err != nil {
			return err
		}
		options = writerOptions
	}
	if options == writerOptions {
		options = readerOptions
	}
	s.reader, err = openPool(path, options, maxReaders)
	return err
}

// reachFile gives the options that open a database where it lies, which may be on a read-only disk.
func reachFile(name string) (path, options string, err error) {
	if path, err = filepath.Abs(name); err != nil {
		return "", "", err
	}
	if _, err := os.Stat(path); errors.Is(err, fs.ErrNotExist) {
		return "", "", fmt.Errorf("%w at %s; name its folder with --data, or the file with --database", ErrNoDatabase, name)
	} else if err != nil {
		return "", "", err
	}
	const writable = 2 // W_OK
	if syscall.Access(filepath.Dir(path), writable) == nil {
		return path, writerOptions, nil
	}
	if _, err := os.Stat(path + "-wal"); err != nil {
		return path, commonOptions + "&mode=ro&immutable=1", nil // no server has it open, and SQLite would want to make a log
	}
	if _, err := os.Stat(path + "-shm"); err != nil {
		return "", "", fmt.Errorf("%s-wal cannot be read without %[1]s-shm in a read-only folder; "+
			"copy the database with its -wal file to a writable one, and name it with --database", name)
	}
	return path, commonOptions + "&mode=ro", nil
}

// checkSchema refuses a newer SQLite database, and reports whether it is this release's.
func checkSchema(ctx context.Context, db *sql.DB) (current bool, err error) {
	names, err := fs.Glob(migrations, "migrations/*.sql")
	if err != nil {
		return false, err
	}
	var found int64
	if err := db.QueryRowContext(ctx, `SELECT MAX(version_id) FROM goose_db_version`).Scan(&found); err != nil {
		return false, err
	}
	known := versionOf(names[len(names)-1])
	if found > known {
		return false, newerSchema(found, known)
	}
	return found == known, nil
}

// upgradedCopy lasts until Close.
func (s *Store) upgradedCopy(ctx context.Context) (string, error) {
	dir, err := os.MkdirTemp("", "focus-")
	if err != nil {
		return "", err
	}
	s.stop = func() { _ = os.RemoveAll(dir) } // open files outlive their names
	path := filepath.Join(dir, "focus.db")
	if _, err := s.writer.ExecContext(ctx, `VACUUM INTO $1`, path); err != nil {
		return "", fmt.Errorf("it is from an older Focus, and a copy to read it by cannot be made in %s: %w", os.TempDir(), err)
	}
	db, err := openPool(path, writerOptions, 1)
	if err != nil {
		return "", err
	}
	return path, errors.Join(migrate(ctx, db), db.Close())
}
