// Package store keeps rooms, recorders, meetings and the index of recordings in a database.
package store

import (
	"cmp"
	"context"
	"crypto/rand"
	"database/sql"
	"errors"
	"fmt"
	"log/slog"
	"os"
	"path/filepath"
	"sync"
	"sync/atomic"
	"time"

	"github.com/focus/focus/internal/disk"
	"github.com/focus/focus/internal/keys"
)

// ErrNotFound is wrapped by the error for a recorder, meeting or recording that does not exist.
var ErrNotFound = errors.New("not found")

// Options configures a Store.
type Options struct {
	Dir string // the data folder, made if it is missing
	URL string // postgres://…, or the path of the SQLite file; the default is in Dir
	Log *slog.Logger

	deadline time.Duration // of a statement in PostgreSQL, for tests
}

// Store is one server's database. It is safe for concurrent use.
type Store struct {
	dir       string
	file      string // SQLite's
	node      string // empty on one machine
	log       *slog.Logger
	locks     []*os.File
	shared    bool    // PostgreSQL
	writer    *sql.DB // for SQLite one connection, so writers queue here and not on its lock
	reader    *sql.DB // never waits for the writer
	urgent    *sql.DB // in PostgreSQL, a connection kept for renewing leases
	journal   journal
	watch     watch
	keys      atomic.Pointer[keys.Ring]
	lastAlive time.Time // the last heartbeat of the process before this one

	statements atomic.Uint64 // round trips to PostgreSQL
	unindexed  atomic.Bool   // this node has written since it last looked at the search index

	stop    context.CancelFunc
	running sync.WaitGroup
}

// Open takes the data folder for this process and brings the database's schema up to date.
// A new database has the room 100 and the built-in recorder.
func Open(ctx context.Context, opts Options) (*Store, error) {
	s := &Store{dir: opts.Dir, log: cmp.Or(opts.Log, slog.New(slog.DiscardHandler))}
	s.journal.name, s.journal.wake = rand.Text(), make(chan struct{}, 1)
	if err := s.open(ctx, opts); err != nil {
		return nil, errors.Join(err, s.release())
	}
	ctx, s.stop = context.WithCancel(context.WithoutCancel(ctx))
	s.running.Go(func() { s.keepWriting(ctx) })
	return s, nil
}

func (s *Store) open(ctx context.Context, opts Options) error {
	if err := s.lock(filepath.Join(opts.Dir, "lock"), "the data folder "+opts.Dir, "--data"); err != nil {
		return err
	}
	if IsPostgres(opts.URL) {
		if err := s.openShared(ctx, opts); err != nil {
			return err
		}
		return s.identify(ctx)
	}
	path, flag := filepath.Join(opts.Dir, "focus.db"), "--data"
	if opts.URL != "" {
		path, flag = opts.URL, "--database"
	}
	if err := s.lock(path+".lock", "the database "+path, flag); err != nil {
		return err
	}
	s.file = path
	if err := s.connect(ctx, path); err != nil {
		return fmt.Errorf("cannot use the database %s: %w; choose another with %s", path, err, flag)
	}
	if err := s.indexBacklog(ctx); err != nil {
		s.log.Warn("the search index is not complete yet", "error", err)
	}
	return s.reader.QueryRowContext(ctx, `SELECT alive FROM heartbeat`).Scan(millis{&s.lastAlive})
}

// Close writes the events that are still queued and gives the data folder up.
func (s *Store) Close() error {
	s.stop()
	s.running.Wait()
	return errors.Join(s.flush(context.Background()), s.flushAudits(context.Background()), s.release())
}

// Ping reports whether the database answers.
func (s *Store) Ping(ctx context.Context) error {
	_, err := promptly(ctx, s, func(ctx context.Context) (alive int64, err error) {
		err = s.reader.QueryRowContext(ctx, `SELECT alive FROM heartbeat`).Scan(&alive)
		return alive, err
	})
	return err
}

// DiskFull reports whether SQLite's disk has no room left, which fails every write.
func (s *Store) DiskFull() bool { return s.file != "" && disk.Full(filepath.Dir(s.file)) }

func (s *Store) release() error {
	var errs []error
	for _, db := range []*sql.DB{s.reader, s.writer, s.urgent} {
		if db != nil {
			errs = append(errs, db.Close())
		}
	}
	for _, lock := range s.locks {
		errs = append(errs, lock.Close())
	}
	s.locks = nil
	return errors.Join(errs...)
}
