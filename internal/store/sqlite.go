package store

import (
	"context"
	"database/sql"
	"embed"
	"io/fs"
	"net/url"
	"os"
	"path/filepath"

	"github.com/pressly/goose/v3"
	_ "modernc.org/sqlite" // the driver
)

//go:embed migrations/*.sql
var migrations embed.FS

const (
	// The system caches the file already, so each connection keeps only 512 KiB of its own.
	commonOptions = "_pragma=busy_timeout(10000)&_pragma=cache_size(-512)"
	writerOptions = commonOptions + "&_pragma=journal_mode(WAL)&_pragma=synchronous(FULL)&_pragma=foreign_keys(1)&_pragma=secure_delete(1)&_txlock=immediate"
	readerOptions = commonOptions + "&_pragma=query_only(1)"
	maxReaders    = 3
)

func (s *Store) connect(ctx context.Context, path string) error {
	path, err := filepath.Abs(path)
	if err != nil {
		return err
	}
	// SQLite would make the file readable by all, and it holds PINs and passwords.
	file, err := os.OpenFile(path, os.O_CREATE|os.O_RDWR, 0o600)
	if err != nil {
		return err
	}
	if err := file.Close(); err != nil {
		return err
	}
	if s.writer, err = openPool(path, writerOptions, 1); err != nil {
		return err
	}
	if err := migrate(ctx, s.writer); err != nil {
		return err
	}
	s.urgent = s.writer
	s.reader, err = openPool(path, readerOptions, maxReaders)
	return err
}

// enlargeCache gives the writer 128 MiB for a bulk change, until restore is called.
func (s *Store) enlargeCache(ctx context.Context) (restore func() error, err error) {
	_, err = s.writer.ExecContext(ctx, `PRAGMA cache_size = -131072`)
	return func() error {
		_, err := s.writer.ExecContext(context.WithoutCancel(ctx), `PRAGMA cache_size = -512; PRAGMA wal_checkpoint(TRUNCATE)`)
		return err
	}, err
}

func openPool(path, options string, size int) (*sql.DB, error) {
	db, err := sql.Open("sqlite", (&url.URL{Scheme: "file", Path: path, RawQuery: options}).String())
	if err != nil {
		return nil, err
	}
	db.SetMaxOpenConns(size)
	db.SetMaxIdleConns(size)
	return db, nil
}

func migrate(ctx context.Context, db *sql.DB) error {
	if err := db.PingContext(ctx); err != nil {
		return err
	}
	files, err := fs.Sub(migrations, "migrations")
	if err != nil {
		return err
	}
	provider, err := goose.NewProvider(goose.DialectSQLite3, db, files, goose.WithDisableGlobalRegistry(true))
	if err != nil {
		return err
	}
	found, known, err := provider.GetVersions(ctx)
	if err != nil {
		return err
	}
	if found > known {
		return newerSchema(found, known)
	}
	_, err = provider.Up(ctx)
	return err
}
