package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"io"
	"os"
	"os/user"
	"strconv"
	"strings"

	"github.com/focus/focus/internal/archive"
	"github.com/focus/focus/internal/bucket"
	"github.com/focus/focus/internal/config"
	"github.com/focus/focus/internal/disk"
	"github.com/focus/focus/internal/evidence"
	"github.com/focus/focus/internal/keys"
	"github.com/focus/focus/internal/store"
)

const placesHelp = `
It finds the data as "focus serve" does: by --data, --database, --archive, --master-key-file and
--config, or their variables, and FOCUS_MASTER_KEY.
`

// parse reads a command's own flags and those that say where the data is. Operands may stand
// among the flags. The error is config.ErrHelp or a usageError.
func (c console) parse(flags *flag.FlagSet, args []string) (cfg config.Config, operands []string, err error) {
	var places []string
	for _, name := range placeFlags() {
		flags.Func(name, "", func(value string) error {
			places = append(places, "--"+name, value)
			return nil
		})
	}
	flags.SetOutput(io.Discard)
	for {
		if err := flags.Parse(args); errors.Is(err, flag.ErrHelp) {
			return cfg, nil, config.ErrHelp
		} else if err != nil {
			text := strings.NewReplacer("flag provided but not defined: -", "unknown flag --", ": -", ": --", "flag -", "flag --").Replace(err.Error())
			return cfg, nil, usageError{fmt.Errorf("%s; %s", text, flagAdvice(flags, text))}
		}
		if flags.NArg() == 0 {
			break
		}
		operands, args = append(operands, flags.Arg(0)), flags.Args()[1:]
	}
	if cfg, err = config.Load(places, c.getenv); err != nil {
		return cfg, nil, usageError{err}
	}
	return cfg, operands, nil
}

func flagAdvice(flags *flag.FlagSet, fault string) string {
	var names []string
	flags.VisitAll(func(f *flag.Flag) { names = append(names, f.Name) })
	typed, unknown := strings.CutPrefix(fault, "unknown flag --")
	if meant := config.Nearest(typed, names); unknown && meant != "" {
		return "did you mean --" + meant + "?"
	}
	return "see `focus " + flags.Name() + " --help`"
}

// visit opens the data, whether or not a server is using it, and creates nothing. The vault has no
// Store if there is only an archive, and no Keys if nothing was ever encrypted.
func visit(ctx context.Context, cfg config.Config) (vault evidence.Vault, done func(), err error) {
	var opened []io.Closer
	closeAll := func() {
		for i := len(opened) - 1; i >= 0; i-- {
			_ = opened[i].Close() // whatever was written is durable already
		}
	}
	defer func() {
		if err != nil {
			closeAll()
		}
	}()
	vault.Store, err = store.Visit(ctx, store.Options{Dir: cfg.Data, URL: cfg.Database})
	if err == nil {
		opened = append(opened, vault.Store)
	} else if !errors.Is(err, store.ErrNoDatabase) || cfg.Database != "" {
		return vault, nil, disk.Explain(cfg.Data, err)
	}
	var files archive.Files
	if cfg.ArchiveInBucket() {
		remote, err := bucket.Reach(ctx, cfg.Archive, cfg.ArchiveDir())
		if err != nil {
			return vault, nil, err
		}
		files, opened = remote, append(opened, remote)
	} else if files, err = archive.Existing(cfg.ArchiveDir()); err != nil {
		return vault, nil, fmt.Errorf("%w; name the data folder with --data, or the archive with --archive", err)
	}
	if vault.Keys, err = evidence.Unlock(ctx, cfg.MasterKeys(), vault.Store, files); err != nil && !errors.Is(err, keys.ErrNoKeyring) {
		return vault, nil, err
	}
	if vault.Archive, err = archive.Open(archive.Options{Files: files, Keys: vault.Keys}); err != nil {
		return vault, nil, err
	}
	opened = append(opened, vault.Archive)
	return vault, closeAll, nil
}

// operator is who the audit log names for a command: the system's user that ran it.
func operator() store.Author {
	name := strconv.Itoa(os.Getuid())
	if account, err := user.LookupId(name); err == nil {
		name = account.Username
	}
	return store.Author{Actor: "command:" + name}
}
