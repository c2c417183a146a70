package main

import (
	"errors"
	"fmt"
	"maps"
	"os"
	"slices"
	"text/tabwriter"

	"github.com/focus/focus/internal/config"
	"github.com/focus/focus/internal/server"
)

const checkHelp = `Usage: focus check [FLAGS]

Reads the settings, certificates and sounds as "focus serve" would with the same flags, says where each
setting comes from, and starts nothing. The exit status is 2 if one is wrong.
`

// settings reads and checks the flags, the variables and the file.
func (c console) settings(args []string) (config.Written, config.Config, error) {
	written, err := config.Read(args, c.getenv)
	if err != nil {
		return written, config.Config{}, err
	}
	cfg, err := written.Config()
	return written, cfg, err
}

// check prints no values, since some are secret.
func (c console) check(args []string) error {
	written, cfg, err := c.settings(args)
	if errors.Is(err, config.ErrHelp) {
		fmt.Fprint(c.stdout, checkHelp)
		return nil
	} else if err != nil {
		return usageError{err}
	}
	if err := server.Check(cfg, c.getenv); err != nil {
		return usageError{written.Locate(err)}
	}
	for _, warning := range config.Misspelt(os.Environ()) {
		fmt.Fprintln(c.stderr, "focus:", warning)
	}
	origins, table := written.Origins(), tabwriter.NewWriter(c.stdout, 0, 0, 2, ' ', 0)
	for _, key := range slices.Sorted(maps.Keys(origins)) {
		fmt.Fprintf(table, "%s\t%s\n", key, origins[key])
	}
	fmt.Fprintln(table, "The settings are valid.")
	return table.Flush()
}
