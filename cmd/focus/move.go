package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"log/slog"
	"strings"

	"github.com/focus/focus/internal/config"
	"github.com/focus/focus/internal/move"
	"github.com/focus/focus/internal/store"
)

const moveHelp = `Usage: focus move --to-database URL --to-archive URL

Copies a stopped server's database and archive to where a cluster keeps them, and reads everything
back to check it. It removes nothing, and can be repeated until the first node has started.

Flags:
  --to-database URL  postgres://…, a new database (or FOCUS_TO_DATABASE)
  --to-archive URL   s3://…, or a folder that all nodes share (or FOCUS_TO_ARCHIVE)
` + placesHelp

func (c console) move(ctx context.Context, args []string) error {
	flags := flag.NewFlagSet("move", flag.ContinueOnError)
	database, archive := flags.String("to-database", c.getenv("FOCUS_TO_DATABASE"), ""), flags.String("to-archive", c.getenv("FOCUS_TO_ARCHIVE"), "")
	cfg, operands, err := c.parse(flags, args)
	*database, *archive = strings.TrimSpace(*database), strings.TrimSpace(*archive)
	switch {
	case errors.Is(err, config.ErrHelp):
		fmt.Fprint(c.stdout, moveHelp)
		return nil
	case err != nil:
		return err
	case len(operands) > 0 || !store.IsPostgres(*database) || *archive == "":
		return usageError{errors.New("say where to, as in `focus move --to-database postgres://USER@HOST/DATABASE --to-archive s3://BUCKET`")}
	case store.IsPostgres(cfg.Database):
		return usageError{errors.New("--database, or its variable or key, names PostgreSQL already; for a move it is the machine's SQLite file")}
	}
	if *archive, err = config.ParseArchive(*archive); err != nil {
		return usageError{fmt.Errorf("--to-archive: %w", err)}
	}
	s, err := move.Run(ctx, move.Options{
		From: cfg, Database: *database, Archive: *archive, Actor: operator().Actor, Log: slog.New(slog.NewTextHandler(c.stderr, nil)),
	})
	if err != nil {
		return err
	}
	rows := func(table, noun string) string { return counted(int(s.Rows[table]), noun) }
	fmt.Fprintf(c.stdout, `Moved and checked the database, with %s, %s, %s and %s.
Moved and checked %s (%.1f MB), and found %d there already.
Start each node with the new --database and --archive, and with the master key from %s.
`, rows("rooms", "room"), rows("users", "user"), rows("meetings", "meeting"), rows("recordings", "recording"),
		counted(s.Copied, "file"), float64(s.Bytes)/1e6, s.Present, cfg.MasterKeys())
	if s.Missing > 0 {
		c.warn(fmt.Errorf("the machine's archive has no media for %s", counted(s.Missing, "recording")))
	}
	return nil
}
