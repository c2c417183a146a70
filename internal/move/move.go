// Package move copies one machine's database and archive to where a cluster keeps them.
package move

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"os"
	"time"

	"github.com/focus/focus/internal/archive"
	"github.com/focus/focus/internal/bucket"
	"github.com/focus/focus/internal/config"
	"github.com/focus/focus/internal/evidence"
	"github.com/focus/focus/internal/keys"
	"github.com/focus/focus/internal/pairing"
	"github.com/focus/focus/internal/recovery"
	"github.com/focus/focus/internal/store"
)

// Options describes a move.
type Options struct {
	From              config.Config
	Database, Archive string // where to: postgres://…, and a folder or s3://…
	Actor             string // for the audit log
	Log               *slog.Logger
}

// Summary tells what was moved.
type Summary struct {
	Rows            map[string]int64 // by table
	Copied, Present int              // files; the second were there already, and are the same
	Bytes           int64            // copied
	Missing         int              // recordings whose media the machine does not have
}

// Run moves the archive and then the database, so no row arrives before its media. It removes nothing
// from the machine, whose server must be stopped, and can be repeated until a node has started.
func Run(ctx context.Context, opts Options) (summary Summary, err error) {
	cfg := opts.From
	place := store.Options{Dir: cfg.Data, URL: cfg.Database, Log: opts.Log}
	if _, err := os.Stat(place.Path()); err != nil {
		return summary, fmt.Errorf("there is no database to move: %w; name its folder with --data, or the file with --database", err)
	}
	if !cfg.ArchiveInBucket() {
		if _, err := archive.Existing(cfg.ArchiveDir()); err != nil {
			return summary, fmt.Errorf("%w; name the archive with --archive", err)
		}
	}
	db, err := store.Open(ctx, place)
	if err != nil {
		return summary, err
	}
	defer func() { err = errors.Join(err, db.Close()) }()
	destination, err := db.Destination(ctx, opts.Database)
	if err != nil {
		return summary, err
	}
	defer destination.Close()
	from, err := openArchive(ctx, cfg, opts.Log)
	if err != nil {
		return summary, err
	}
	defer from.Close()
	to, err := bucket.Reach(ctx, opts.Archive, "")
	if err != nil {
		return summary, err
	}
	defer to.Close()

	ring, err := evidence.Prepare(ctx, cfg.MasterKeys(), db, from)
	if err != nil {
		return summary, err
	}
	if err := pairing.Confirm(ctx, db, from, bucket.Redact(cmp.Or(cfg.Archive, cfg.ArchiveDir()))); err != nil {
		return summary, err
	}
	if _, err := keys.Read(ctx, cfg.MasterKeys(), db, archive.Shelf(to)); err != nil {
		return summary, fmt.Errorf("cannot move to %s, which may be another installation's archive: %w", bucket.Redact(opts.Archive), err)
	}
	if err := pairing.Reserve(ctx, db, to, bucket.Redact(opts.Archive)); err != nil {
		return summary, err
	}
	if summary.Missing, err = settle(ctx, db, archive.Options{Files: from, Keys: ring, Log: opts.Log}); err != nil {
		return summary, err
	}
	if spooling, ok := from.(*bucket.Store); ok {
		spooling.Resume()
		if err := spooling.Flush(ctx); err != nil {
			return summary, fmt.Errorf("cannot upload the machine's spool to its own bucket: %w", err)
		}
	}
	if err := copyArchive(ctx, from, to, &summary, opts.Log); err != nil {
		return summary, err
	}
	if err := db.ShareAdminToken(ctx); err != nil {
		return summary, err
	}
	err = db.Audit(ctx, store.AuditEntry{Actor: opts.Actor, Action: "archive.moved", Outcome: store.OutcomeOK,
		Detail: "to " + store.Redact(opts.Database) + " and " + bucket.Redact(opts.Archive)})
	if err == nil {
		summary.Rows, err = destination.Fill(ctx)
	}
	return summary, err
}

// openArchive opens a bucket as a server does, so that its spool can be emptied first. The bucket may
// be the destination too, where completing a file from outside would remove its only seal.
func openArchive(ctx context.Context, cfg config.Config, log *slog.Logger) (bucket.Files, error) {
	if cfg.ArchiveInBucket() {
		return bucket.Open(ctx, bucket.Options{URL: cfg.Archive, Spool: cfg.ArchiveDir(), Log: log})
	}
	return bucket.Reach(ctx, cfg.Archive, cfg.ArchiveDir())
}

// settle finishes what a crash left open, as a start would. No node could do it afterwards: each
// recovers only its own.
func settle(ctx context.Context, db *store.Store, opts archive.Options) (missing int, err error) {
	recordings, err := archive.Open(opts)
	if err != nil {
		return 0, err
	}
	defer recordings.Close()
	service, err := recovery.Start(ctx, recovery.Options{Store: db, Archive: recordings, Log: opts.Log})
	if err != nil {
		return 0, err
	}
	defer service.Close()
	for service.Counters()["recovering"] > 0 {
		select {
		case <-ctx.Done():
			return 0, ctx.Err()
		case <-time.After(100 * time.Millisecond):
		}
	}
	return int(service.Counters()["recordings_missing"]), nil
}
