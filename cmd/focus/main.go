// Focus is a SIP conference bridge that records its meetings over SIPREC.
package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/signal"
	"strings"
	"syscall"

	"github.com/focus/focus/internal/config"
	"github.com/focus/focus/internal/manual"
)

// usageError is a fault in the command line or the settings, which exits with status 2.
type usageError struct{ error }

// console is the process's surroundings.
type console struct {
	stdout, stderr io.Writer
	getenv         func(string) string
}

func main() {
	// Without this, a write to a closed pipe, as of `focus serve | tee` after Ctrl-C, ends the process
	// before it has finished its recordings or removed its scratch files.
	signal.Notify(make(chan os.Signal, 1), syscall.SIGPIPE)
	ctx, stop := signal.NotifyContext(context.Background(), stopSignals(os.Args[1:])...)
	context.AfterFunc(ctx, stop) // a second signal ends the process at once
	os.Exit(console{os.Stdout, os.Stderr, os.Getenv}.run(ctx, os.Args[1:]))
}

func (c console) run(ctx context.Context, args []string) (status int) {
	if len(args) == 0 {
		fmt.Fprint(c.stderr, overview)
		return 2
	}
	rest, err := c.orService(args[0], args[1:])
	if err == nil {
		err = c.dispatch(ctx, args[0], rest)
	}
	if err == nil {
		return 0
	}
	fmt.Fprintln(c.stderr, "focus:", config.WithoutPasswords(strings.ReplaceAll(err.Error(), "\n", "; ")))
	if errors.As(err, new(usageError)) {
		return 2
	}
	return 1
}

func (c console) dispatch(ctx context.Context, command string, args []string) error {
	switch command {
	case "serve", "recorder":
		return c.serve(ctx, command, args)
	case "check":
		return c.check(args)
	case "verify":
		return c.verify(ctx, args)
	case "keys":
		return c.keys(ctx, args)
	case "export":
		return c.export(ctx, args)
	case "backup":
		return c.backup(ctx, args)
	case "restore":
		return c.restore(ctx, args)
	case "move":
		return c.move(ctx, args)
	case "demo":
		return c.demo(ctx, args)
	case "completion":
		return c.completion(ctx, args)
	case "manual":
		return c.manual(ctx, args)
	case "version", "--version", "-version":
		fmt.Fprintln(c.stdout, versionLine())
		return nil
	case "help", "--help", "-help", "-h":
		if len(args) > 0 && args[0] != "help" && !strings.HasPrefix(args[0], "-") {
			return c.dispatch(ctx, args[0], []string{"--help"})
		}
		fmt.Fprint(c.stdout, overview)
		return nil
	}
	if strings.HasPrefix(command, "-") {
		return usageError{errors.New("name a command before the flags, as in `focus serve --data DIR`")}
	}
	var commands []string
	for _, listed := range manual.Parse(overview).Words {
		commands = append(commands, listed.Name)
	}
	fault := fmt.Sprintf("unknown command %q; there are %s", command, strings.Join(commands, ", "))
	if meant := config.Nearest(command, commands); meant != "" {
		fault += "; did you mean " + meant + "?"
	}
	return usageError{errors.New(fault)}
}
