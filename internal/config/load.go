package config

import (
	"errors"
	"flag"
	"fmt"
	"io"
	"maps"
	"strings"
	"text/tabwriter"
)

// ErrHelp is what Load returns for -h and --help.
var ErrHelp = flag.ErrHelp

// given is one value, and where it was written.
type given struct{ text, origin string }

// source holds what the flags, the variables or the file say, by key.
type source map[string][]given

// fileSetting is not among the settings, because the file cannot name another.
func fileSetting() setting {
	return setting{key: "config", value: "FILE", help: "read settings from a YAML file"}
}

// Load reads and checks the settings.
func Load(args []string, getenv func(string) string) (Config, error) {
	written, err := Read(args, getenv)
	if err != nil {
		return Config{}, err
	}
	return written.Config()
}

// Read collects the settings. Flags beat variables, which beat the file; a list is replaced whole.
func Read(args []string, getenv func(string) string) (Written, error) {
	c := Default()
	withFile := append(c.settings(), fileSetting())
	flags, err := readFlags(args, withFile)
	if err != nil {
		return Written{}, err
	}
	chosen := readVariables(getenv, withFile)
	maps.Copy(chosen, flags)
	if paths := chosen[fileSetting().key]; len(paths) > 0 {
		file, err := readFile(paths[len(paths)-1], c.settings())
		if err != nil {
			return Written{}, err
		}
		maps.Copy(file, chosen)
		chosen = file
	}
	return Written{chosen}, nil
}

// Help describes every flag.
func Help() string {
	var text strings.Builder
	table := tabwriter.NewWriter(&text, 0, 0, 2, ' ', 0)
	c := Default()
	for _, s := range append(c.settings(), fileSetting()) {
		switch {
		case s.secret:
			continue
		case s.list:
			s.help += " (repeatable)"
		case s.initial != "":
			s.help += " (default: " + s.initial + ")"
		}
		fmt.Fprintf(table, "  --%s %s\t%s\n", s.key, s.value, s.help)
	}
	_ = table.Flush() // a strings.Builder cannot fail
	return text.String()
}

func readFlags(args []string, settings []setting) (source, error) {
	found := source{}
	flags := flag.NewFlagSet("", flag.ContinueOnError)
	flags.SetOutput(io.Discard)
	for _, s := range settings {
		if s.secret {
			continue
		}
		collect := func(text string) error {
			found[s.key] = append(found[s.key], given{text, "--" + s.key})
			return nil
		}
		if s.value == "" {
			flags.BoolFunc(s.key, "", collect)
		} else {
			flags.Func(s.key, "", collect)
		}
	}
	err := flags.Parse(args)
	if err == nil && flags.NArg() > 0 {
		return nil, fmt.Errorf("unexpected argument %q; write --name VALUE, or --name=false to turn a switch off", flags.Arg(0))
	}
	return found, explainFlagError(err, settings)
}

// explainFlagError rewords the flag package's errors, which show one dash and offer no remedy.
func explainFlagError(err error, settings []setting) error {
	if err == nil {
		return nil
	}
	if name, ok := strings.CutPrefix(err.Error(), "flag needs an argument: -"); ok {
		return fmt.Errorf("--%s needs a value", name)
	}
	name, ok := strings.CutPrefix(err.Error(), "flag provided but not defined: -")
	if !ok {
		return err
	}
	for _, s := range settings {
		if s.secret && s.key == name {
			return fmt.Errorf("--%s is not a flag, since other users can read a command line; set %s", name, s.variable())
		}
	}
	return errors.New("unknown flag --" + name + suggestion(name, "--", settings))
}

func readVariables(getenv func(string) string, settings []setting) source {
	found := source{}
	for _, s := range settings {
		text := strings.TrimSpace(getenv(s.variable()))
		if text == "" {
			continue
		}
		values := []string{text}
		if s.list {
			values = strings.FieldsFunc(text, func(r rune) bool { return r == ',' })
		}
		for _, value := range values {
			found[s.key] = append(found[s.key], given{value, s.variable()})
		}
	}
	return found
}
