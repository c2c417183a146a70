package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"io"
	"os"
	"strings"
	"time"

	"golang.org/x/sys/unix"

	"github.com/focus/focus/internal/backup"
	"github.com/focus/focus/internal/config"
	"github.com/focus/focus/internal/store"
)

const backupHelp = `Usage: focus backup [FILE] [--without-key]

Copies the database and the archive into one tar file, whether or not the server is running.
FILE is focus-DATE-TIME.tar by default, and - is the standard output. A master key in the data
folder is copied too; one that is kept elsewhere never is.

Flags:
  --out FILE     the same as FILE
  --without-key  leave the master key and the administrator's token out
` + placesHelp

const restoreHelp = `Usage: focus restore FILE [--check]

Puts a backup into a data folder that has no database and no recordings yet. Nothing appears there
unless the whole backup is sound and the master key opens it. FILE may be -, the standard input.

Flags:
  --check  only read the backup through and test its checksums
` + placesHelp

// localPlaces refuses what has better tools of its own.
func localPlaces(cfg config.Config) (backup.Places, error) {
	const both = "; keep the master key with them, and see docs/upkeep.md for the order"
	switch {
	case store.IsPostgres(cfg.Database):
		return backup.Places{}, usageError{errors.New("this command is for SQLite and a folder; use pg_dump and pg_restore for PostgreSQL, and copy the archive" + both)}
	case cfg.ArchiveInBucket():
		return backup.Places{}, usageError{errors.New("this command is for SQLite and a folder; use replication or `aws s3 sync` for a bucket, and `sqlite3 focus.db .backup` for the database" + both)}
	}
	return backup.Places{Data: cfg.Data, Database: cfg.Database, Archive: cfg.ArchiveDir(), Keys: cfg.MasterKeys()}, nil
}

func (c console) backup(ctx context.Context, args []string) error {
	flags := flag.NewFlagSet("backup", flag.ContinueOnError)
	out, withoutKey := flags.String("out", "", ""), flags.Bool("without-key", false, "")
	cfg, names, err := c.parse(flags, args)
	if *out != "" {
		names = append(names, *out)
	}
	switch {
	case errors.Is(err, config.ErrHelp):
		fmt.Fprint(c.stdout, backupHelp)
		return nil
	case err != nil:
		return err
	case len(names) > 1:
		return usageError{errors.New("backup writes one file; name the data folder with --data")}
	}
	places, err := localPlaces(cfg)
	if err != nil {
		return err
	}
	var summary backup.Summary
	write := func(w io.Writer, scratch string) (err error) {
		summary, err = backup.Write(ctx, w, backup.Options{
			Places: places, WithoutKey: *withoutKey, Scratch: scratch, Release: version(), By: operator(), Warn: c.warn,
		})
		return err
	}
	name, report := backupName(names), c.stdout
	if name == "-" {
		if isTerminal(c.stdout) {
			return usageError{errors.New("a backup is no text for a terminal; name a file, or pipe it")}
		}
		name, report, err = "the standard output", c.stderr, write(c.stdout, "")
	} else {
		err = backup.ToFile(name, write)
	}
	if err != nil {
		return err
	}
	fmt.Fprintf(report, "Backed up the database and %s to %s (%.1f MB).\n", counted(summary.Recordings, "recording"), name, float64(summary.Bytes)/1e6)
	fmt.Fprint(report, aboutKey(summary))
	if n := len(summary.Missing); n > 0 {
		c.warn(fmt.Errorf("the archive has no media for %s, among them %s", counted(n, "recording"), strings.Join(summary.Missing[:min(n, 5)], ", ")))
	}
	return nil
}

// backupName makes one up where only a folder, or nothing, is given.
func backupName(given []string) string {
	dated := time.Now().UTC().Format("focus-20060102-150405.tar")
	if len(given) == 0 || given[0] == "" {
		return dated
	}
	if info, err := os.Stat(given[0]); err == nil && info.IsDir() {
		return strings.TrimSuffix(given[0], "/") + "/" + dated
	}
	return given[0]
}

func aboutKey(s backup.Summary) string {
	switch {
	case s.HasKey:
		return "It holds the master key, so whoever has the file can play every recording.\n"
	case s.Encrypted:
		return "It does not hold the master key, and cannot be restored without it.\n"
	}
	return "It is not encrypted.\n"
}

func (c console) restore(ctx context.Context, args []string) error {
	flags := flag.NewFlagSet("restore", flag.ContinueOnError)
	check := flags.Bool("check", false, "")
	cfg, names, err := c.parse(flags, args)
	switch {
	case errors.Is(err, config.ErrHelp):
		fmt.Fprint(c.stdout, restoreHelp)
		return nil
	case err != nil:
		return err
	case len(names) != 1:
		return usageError{errors.New("name one backup, as in `focus restore focus.tar --data DIR`")}
	}
	places, err := localPlaces(cfg)
	if err != nil && !*check {
		return err
	}
	file := os.Stdin
	if names[0] != "-" {
		if file, err = os.Open(names[0]); err != nil {
			return err
		}
		defer file.Close()
	}
	if *check {
		s, err := backup.Check(ctx, file)
		if err == nil {
			fmt.Fprintf(c.stdout, "The backup of %s is whole: the database and %s.\n%s", s.Created.Format(time.RFC3339), counted(s.Recordings, "recording"), aboutKey(s))
		}
		return err
	}
	s, err := backup.Restore(ctx, file, places, operator())
	if err != nil {
		return fmt.Errorf("not restored: %w", err)
	}
	fmt.Fprintf(c.stdout, `Restored the database and %s to %s, as of %s.
Holds, deletions and changes to users since then are undone: make them again.
To leave time for that, retention deletes nothing for %d days.
`, counted(s.Recordings, "recording"), cfg.Data, s.Created.Format(time.RFC3339), store.RestDays)
	return nil
}

func (c console) warn(err error) { fmt.Fprintln(c.stderr, "focus: warning:", err) }

func counted(n int, noun string) string {
	if n == 1 {
		return "1 " + noun
	}
	return fmt.Sprintf("%d %ss", n, noun)
}

func isTerminal(w io.Writer) bool {
	file, ok := w.(*os.File)
	if !ok {
		return false
	}
	_, err := unix.IoctlGetWinsize(int(file.Fd()), unix.TIOCGWINSZ)
	return err == nil
}
