package main

import (
	"context"
	"errors"
	"io"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/focus/focus/internal/config"
	"github.com/focus/focus/internal/manual"
)

const completionHelp = `Usage: focus completion bash | zsh | fish

Prints a script that completes commands and flags. The package and "make install" put all three in place.

  bash  Load it with: source <(focus completion bash)
  zsh   Load it after compinit with: source <(focus completion zsh)
  fish  Load it with: focus completion fish | source
`

const manualHelp = `Usage: focus manual

Prints the manual page in roff. Read it with: focus manual | man -l -
`

// describe asks each command for its help.
func describe(ctx context.Context) (manual.Program, error) {
	program, settings := manual.Program{Version: version()}, manual.Parse(config.Help()).Flags
	for _, listed := range manual.Parse(overview).Words {
		var help strings.Builder
		silent := console{stdout: &help, stderr: io.Discard, getenv: func(string) string { return "" }}
		if listed.Name == "version" {
			help.WriteString("Usage: focus version")
		} else if err := silent.dispatch(ctx, listed.Name, []string{"--help"}); err != nil {
			return program, err
		}
		command := manual.Command{Name: listed.Name, Summary: listed.Text, Help: manual.Parse(help.String())}
		if listed.Name == "check" {
			command.Shared = settings
		} else if strings.Contains(help.String(), placesHelp) {
			command.Shared = slices.DeleteFunc(slices.Clone(settings), func(f manual.Item) bool { return !slices.Contains(placeFlags(), f.Name) })
		}
		program.Commands = append(program.Commands, command)
	}
	return program, nil
}

func asksForHelp(args []string) bool { return hasFlag(args, "help") || hasFlag(args, "h") }

func (c console) print(text string) error {
	_, err := io.WriteString(c.stdout, text)
	return err
}

func (c console) completion(ctx context.Context, args []string) error {
	if asksForHelp(args) {
		return c.print(completionHelp)
	}
	shells := map[string]func(manual.Program) string{"bash": manual.Program.Bash, "zsh": manual.Program.Zsh, "fish": manual.Program.Fish}
	script := shells[strings.ToLower(strings.Join(args, " "))]
	if script == nil {
		return usageError{errors.New("completion takes one of bash, zsh and fish")}
	}
	program, err := describe(ctx)
	if err != nil {
		return err
	}
	return c.print(script(program))
}

func (c console) manual(ctx context.Context, args []string) error {
	if asksForHelp(args) {
		return c.print(manualHelp)
	} else if len(args) > 0 {
		return usageError{errors.New("manual takes no arguments")}
	}
	program, err := describe(ctx)
	if err != nil {
		return err
	}
	date := time.Now()
	if seconds, err := strconv.ParseInt(c.getenv("SOURCE_DATE_EPOCH"), 10, 64); err == nil { // set by reproducible builds
		date = time.Unix(seconds, 0)
	}
	return c.print(program.Page(date))
}
