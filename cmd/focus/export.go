package main

import (
	"cmp"
	"context"
	"errors"
	"flag"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"text/tabwriter"
	"time"

	"github.com/focus/focus/internal/archive"
	"github.com/focus/focus/internal/config"
	"github.com/focus/focus/internal/export"
	"github.com/focus/focus/internal/store"
)

const exportHelp = `Usage: focus export [ID...] [FLAGS]

Verifies recordings and writes each to a folder of its own: the sound, any video, the metadata and
the attendance. It needs no server, and disturbs none. With no database, the archive is enough.

Flags:
  --list         list the recordings, and write nothing
  --all          every recording, in place of IDs
  --room NUMBER  in place of IDs, those of a room
  --meeting ID   those of a meeting
  --held         those on legal hold
  --from WHEN    those that started then or later: a day such as 2026-03-10, in UTC, or an RFC 3339 time
  --to WHEN      those that started until then. A day is included
  --out DIR      where to write (default: focus-export)
  --format F     wav or ogg (default: wav)
  --tracks       also write each stream
  --bundle       write a signed ZIP file, which "focus verify" checks with the public key alone
` + placesHelp

// instant reads a time, or a day's start or end.
func instant(into *time.Time, daysLater int) func(string) error {
	return func(text string) (err error) {
		if *into, err = time.Parse(time.DateOnly, text); err == nil {
			*into = into.AddDate(0, 0, daysLater)
		} else if *into, err = time.Parse(time.RFC3339, text); err != nil {
			return errors.New("write a day as 2026-03-10, or a time as 2026-03-10T14:00:00+01:00")
		}
		return nil
	}
}

func (c console) export(ctx context.Context, args []string) error {
	e, which := export.Exporter{By: operator()}, export.Selection{}
	flags := flag.NewFlagSet("export", flag.ContinueOnError)
	list, all := flags.Bool("list", false, ""), flags.Bool("all", false, "")
	flags.StringVar(&which.Room, "room", "", "")
	flags.StringVar(&which.Meeting, "meeting", "", "")
	flags.BoolVar(&which.Held, "held", false, "")
	flags.Func("from", "", instant(&which.From, 0))
	flags.Func("to", "", instant(&which.To, 1))
	flags.StringVar(&e.Out, "out", "focus-export", "")
	flags.StringVar(&e.Format, "format", "wav", "")
	flags.BoolVar(&e.Tracks, "tracks", false, "")
	flags.BoolVar(&e.Bundle, "bundle", false, "")
	cfg, ids, err := c.parse(flags, args)
	selecting := *all || *list || which != export.Selection{}
	switch e.Format = strings.ToLower(e.Format); {
	case errors.Is(err, config.ErrHelp):
		fmt.Fprint(c.stdout, exportHelp)
		return nil
	case err != nil:
		return err
	case selecting == (len(ids) > 0):
		return usageError{errors.New("name recordings either by their ids, or by --all, --room, --meeting, --held, --from and --to; --list shows them")}
	case e.Format != "wav" && e.Format != "ogg":
		return usageError{errors.New("--format must be wav or ogg")}
	case !which.To.IsZero() && !which.From.Before(which.To):
		return usageError{errors.New("--from must come before --to")}
	}
	var done func()
	if e.Vault, done, err = visit(ctx, cfg); errors.Is(err, store.ErrUnusable) {
		return fmt.Errorf("%w; to export without it, give --data a folder that does not exist, with --archive and --master-key-file", err)
	} else if err != nil {
		return err
	}
	defer done()
	if e.Store == nil {
		c.warn(fmt.Errorf("there is no database in %s, so this reads the archive alone", cfg.Data))
	}
	if *list {
		return c.listRecordings(ctx, e, which)
	}
	var total, faulty int
	one := func(r store.Recording) {
		if total++; ctx.Err() == nil && !c.exportOne(ctx, e, r.ID) {
			faulty++
		}
	}
	if selecting {
		err = e.Each(ctx, which, one)
	}
	for _, id := range ids {
		one(store.Recording{ID: id})
	}
	switch err = cmp.Or(err, ctx.Err()); {
	case err == nil && total == 0:
		return errors.New("no recording matches")
	case err == nil && faulty > 0:
		return fmt.Errorf("%d of %s failed, or had faults", faulty, counted(total, "recording"))
	}
	return err
}

// exportOne reports whether all is well. A recording with no signature at all may be older than
// signatures, and only gets a warning.
func (c console) exportOne(ctx context.Context, e export.Exporter, id string) bool {
	result, err := e.Export(ctx, id)
	if err != nil {
		fmt.Fprintf(c.stderr, "focus: %s: %v\n", id, err)
		return false
	}
	fmt.Fprintln(c.stdout, result.Path)
	sound := len(result.Lacking) == 0
	for _, p := range result.Report.Problems {
		c.warn(fmt.Errorf("%s: %s, %s: %s", id, p.Part, p.Kind, p.Detail))
		sound = sound && p.Kind == archive.Unsigned && result.Report.Manifest == ""
	}
	for _, note := range slices.Concat(result.Lacking, result.Notes) {
		c.warn(fmt.Errorf("%s: %w", id, note))
	}
	return sound
}

func (c console) listRecordings(ctx context.Context, e export.Exporter, which export.Selection) error {
	table := tabwriter.NewWriter(c.stdout, 0, 0, 2, ' ', 0)
	fmt.Fprintln(table, "ID\tSTARTED\tLENGTH\tSTATE\tROOM\tPEOPLE")
	err := e.Each(ctx, which, func(r store.Recording) {
		started, length, people := "-", "-", []string{}
		if !r.Started.IsZero() {
			started = r.Started.UTC().Format(time.RFC3339)
		}
		if !r.Ended.IsZero() {
			length = r.Ended.Sub(r.Started).Round(time.Second).String()
		}
		for _, p := range r.Participants[:min(len(r.Participants), 4)] {
			people = append(people, strconv.Quote(cmp.Or(p.Name, p.AOR))) // a caller's text must not steer the terminal
		}
		if more := len(r.Participants) - len(people); more > 0 {
			people = append(people, fmt.Sprintf("and %d more", more))
		}
		if r.Held {
			r.State += ",held"
		}
		fmt.Fprintf(table, "%s\t%s\t%s\t%s\t%s\t%s\n", r.ID, started, length, cmp.Or(r.State, "-"), cmp.Or(r.Room, "-"), strings.Join(people, " "))
	})
	return errors.Join(err, table.Flush())
}
