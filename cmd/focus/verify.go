package main

import (
	"context"
	"encoding/json"
	"errors"
	"flag"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/focus/focus/internal/config"
	"github.com/focus/focus/internal/evidence"
	"github.com/focus/focus/internal/keys"
)

const verifyHelp = `Usage: focus verify [--json] [FLAGS] [ID...]
       focus verify [--json] --public-key FILE BUNDLE...

Checks recordings against their signatures, all of them if none is named, and says which part is
changed, missing, reordered or cut. A server may be running. The second form checks exported bundles,
packed or unpacked, and needs nothing but the public key. The exit status is 0 if all are intact.

Flags:
  --public-key FILE  what "focus keys public" printed on the server
  --json             print a JSON object for each recording
` + placesHelp

// verdicts prints reports and counts them.
type verdicts struct {
	console
	json            bool
	checked, failed int
	unfinished      int // of those that passed
}

func (c console) verify(ctx context.Context, args []string) error {
	flags, v := flag.NewFlagSet("verify", flag.ContinueOnError), verdicts{console: c}
	public := flags.String("public-key", "", "")
	flags.BoolVar(&v.json, "json", false, "")
	cfg, names, err := c.parse(flags, args)
	switch {
	case errors.Is(err, config.ErrHelp):
		fmt.Fprint(c.stdout, verifyHelp)
		return nil
	case err != nil:
		return err
	case *public != "" && len(names) == 0:
		return usageError{errors.New("name the bundle to check with --public-key")}
	case *public != "":
		err = v.bundles(ctx, *public, names)
	case slices.ContainsFunc(names, isPath):
		return usageError{errors.New("a bundle needs --public-key FILE, which `focus keys public` prints on its server; " +
			"the copy inside a bundle proves nothing, since a forger could replace it")}
	default:
		err = v.recordings(ctx, cfg, names)
	}
	if err == nil && v.failed > 0 {
		return fmt.Errorf("%d of %d failed verification", v.failed, v.checked)
	} else if err == nil && !v.json && v.unfinished > 0 {
		fmt.Fprintf(c.stdout, "%d checked, all intact so far; %d not signed as finished yet\n", v.checked, v.unfinished)
	} else if err == nil && !v.json {
		fmt.Fprintf(c.stdout, "%d checked, all intact\n", v.checked)
	}
	return err
}

func isPath(name string) bool {
	_, err := os.Stat(filepath.Join(name, "bundle.json"))
	return err == nil || strings.ContainsRune(name, os.PathSeparator) || strings.HasSuffix(strings.ToLower(name), ".zip")
}

func (v *verdicts) bundles(ctx context.Context, keyFile string, paths []string) error {
	text, err := os.ReadFile(keyFile)
	if err != nil {
		return usageError{fmt.Errorf("--public-key: %w", err)}
	}
	public, err := keys.ParsePublic(text)
	if err != nil {
		return usageError{fmt.Errorf("%s: %w", keyFile, err)}
	}
	for _, path := range paths {
		report, err := evidence.VerifyBundle(ctx, path, public)
		if err := v.note(ctx, path, report, err); err != nil {
			return err
		}
	}
	return nil
}

func (v *verdicts) recordings(ctx context.Context, cfg config.Config, ids []string) error {
	vault, done, err := visit(ctx, cfg)
	if err != nil {
		return err
	}
	defer done()
	if vault.Store == nil {
		fmt.Fprintln(v.stderr, "focus: there is no database, so only the archive's files are checked")
	}
	check := func(id string) error {
		report, err := vault.Verify(ctx, id)
		return v.note(ctx, id, report, err)
	}
	if len(ids) == 0 {
		return vault.Each(ctx, check)
	}
	for _, id := range ids {
		if err := check(id); err != nil {
			return err
		}
	}
	return nil
}

// note lets one recording that cannot be checked count as failed, and not hide the others.
func (v *verdicts) note(ctx context.Context, name string, report evidence.Report, err error) error {
	if ctx.Err() != nil {
		return ctx.Err()
	}
	if v.checked++; err != nil || !report.Intact {
		v.failed++
	} else if !report.Final {
		v.unfinished++
	}
	switch {
	case err != nil:
		fmt.Fprintf(v.stderr, "focus: cannot check %s: %v\n", name, err)
		return nil
	case v.json:
		return json.NewEncoder(v.stdout).Encode(report)
	}
	if report.Recording != name && report.Recording != "" {
		name += ", recording " + report.Recording
	}
	text := name + ": " + verdict(report) + "\n"
	for _, p := range report.Problems {
		text += "  " + p.Kind + ": " + p.Detail
		if !p.At.IsZero() {
			text += ", after " + p.At.Format(time.RFC3339)
		}
		text += "\n"
	}
	_, err = fmt.Fprint(v.stdout, text)
	return err
}

func verdict(r evidence.Report) string {
	switch {
	case !r.Intact:
		return "FAILED"
	case !r.Final:
		return "intact so far; it is not signed as finished yet"
	case !slices.Contains(r.Checked, "media"):
		return "intact; its media is not on this server"
	case r.Recovered:
		return "intact since its recovery from a crash, signed " + r.Signed.Format(time.RFC3339)
	}
	return "intact, signed " + r.Signed.Format(time.RFC3339)
}
