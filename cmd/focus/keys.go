package main

import (
	"context"
	"errors"
	"flag"
	"fmt"

	"github.com/focus/focus/internal/bucket"
	"github.com/focus/focus/internal/config"
	"github.com/focus/focus/internal/evidence"
	"github.com/focus/focus/internal/keys"
	"github.com/focus/focus/internal/store"
)

const keysHelp = `Usage: focus keys generate | public | status | rotate [--force] [FLAGS]

  generate  Print a new master key, for FOCUS_MASTER_KEY. Nothing is stored
  public    Print the public key that checks this server's recordings and bundles
  status    Print the fingerprints of the keys in use
  rotate    Move everything to a new master key. No media is rewritten, and the public key stays.
            With a key file it makes the new key. Otherwise give the new one in FOCUS_MASTER_KEY and
            the present one in FOCUS_OLD_MASTER_KEY. On one machine, stop the server first.
            If it is interrupted, run it again

Flags:
  --force  finish a rotation although some keys or secrets cannot be moved
` + placesHelp

func (c console) keys(ctx context.Context, args []string) error {
	flags := flag.NewFlagSet("keys", flag.ContinueOnError)
	force := flags.Bool("force", false, "")
	cfg, operands, err := c.parse(flags, args)
	if errors.Is(err, config.ErrHelp) {
		fmt.Fprint(c.stdout, keysHelp)
		return nil
	} else if err != nil {
		return err
	}
	if len(operands) == 1 {
		switch operands[0] {
		case "generate":
			_, err := fmt.Fprintln(c.stdout, keys.NewMaster().Reveal())
			return err
		case "public", "status":
			return c.showKeys(ctx, cfg, operands[0] == "public")
		case "rotate":
			return c.rotate(ctx, cfg, *force)
		}
	}
	return usageError{errors.New("keys takes one of generate, public, status and rotate")}
}

func (c console) showKeys(ctx context.Context, cfg config.Config, public bool) error {
	ring, err := existingKeys(ctx, cfg)
	if err != nil {
		return err
	} else if public {
		_, err := c.stdout.Write(ring.Public().PEM())
		return err
	}
	masters := ring.Masters()
	fmt.Fprintf(c.stdout, "Master key      %s, from %s\n", masters[0], cfg.MasterKeys())
	for _, old := range masters[1:] {
		fmt.Fprintf(c.stdout, "Old master key  %s\n", old)
	}
	fmt.Fprintf(c.stdout, "Signing key     %s\n", ring.Public())
	return nil
}

func existingKeys(ctx context.Context, cfg config.Config) (*keys.Ring, error) {
	vault, done, err := visit(ctx, cfg)
	if err != nil {
		return nil, err
	}
	defer done()
	if vault.Keys == nil {
		return nil, keys.ErrNoKeyring
	}
	return vault.Keys, nil
}

func (c console) rotate(ctx context.Context, cfg config.Config, force bool) error {
	// This also keeps a mistyped folder from being created.
	vault, leave, err := visit(ctx, cfg)
	if err != nil {
		return err
	}
	if leave(); vault.Keys == nil {
		return keys.ErrNoKeyring
	} else if vault.Store == nil {
		return errors.New("there is no database here, and its secrets would stay under the old key; name it with --data or --database")
	}
	open := store.Open // which fails while a server runs
	if store.IsPostgres(cfg.Database) {
		open = store.Visit
	}
	db, err := open(ctx, store.Options{Dir: cfg.Data, URL: cfg.Database})
	if err != nil {
		return fmt.Errorf("cannot rotate: %w", err)
	}
	defer db.Close()
	files, err := bucket.Reach(ctx, cfg.Archive, cfg.ArchiveDir())
	if err != nil {
		return err
	}
	defer files.Close()
	done, err := evidence.Rotate(ctx, evidence.RotateOptions{Source: cfg.MasterKeys(), Store: db, Files: files, Force: force})
	for _, left := range done.Left {
		fmt.Fprintln(c.stderr, "focus: not moved:", left)
	}
	if errors.Is(err, evidence.ErrUnfinished) {
		return fmt.Errorf("%w; run it again once those recordings have ended, or add --force to give them up", err)
	} else if err != nil {
		return err
	}
	fmt.Fprintf(c.stdout, "The master key is now %s. Moved to it: %d recording keys, %d values in the database.\n", done.Current, done.Recordings, done.Values)
	for _, path := range done.Retired {
		fmt.Fprintf(c.stdout, "Earlier backups need the old key, which is now in %s. Take it off this machine.\n", path)
	}
	if len(cfg.OldMasterKeys) > 0 {
		fmt.Fprintln(c.stdout, "FOCUS_OLD_MASTER_KEY is no longer needed, except for earlier backups.")
	}
	return db.Audit(ctx, store.AuditEntry{
		Actor: operator().Actor, Action: "server.key_rotated", Target: done.Current.String(), Outcome: store.OutcomeOK,
	})
}
