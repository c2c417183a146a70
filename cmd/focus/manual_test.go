package main

import (
	"go/ast"
	"go/parser"
	"go/token"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/focus/focus/internal/config"
	"github.com/focus/focus/internal/testenv"
)

func firstLiteral(list []ast.Expr) string {
	for _, e := range list {
		if literal, ok := e.(*ast.BasicLit); ok && literal.Kind == token.STRING {
			return strings.Trim(literal.Value, `"`)
		}
	}
	return ""
}

// declared reads from the source, and not from the help, which commands exist and what flags they take.
func declared(t *testing.T) map[string][]string {
	t.Helper()
	var settings []string
	for line := range strings.Lines(config.Help()) {
		settings = append(settings, strings.TrimPrefix(strings.Fields(line)[0], "--"))
	}
	commands := map[string][]string{}
	files, _ := filepath.Glob("*.go")
	for _, name := range slices.DeleteFunc(files, func(name string) bool { return strings.HasSuffix(name, "_test.go") }) {
		file, err := parser.ParseFile(token.NewFileSet(), name, nil, 0)
		if err != nil {
			t.Fatal(err)
		}
		for _, d := range file.Decls {
			if function, ok := d.(*ast.FuncDecl); ok {
				noteDeclared(function, commands)
			}
		}
	}
	commands["serve"], commands["recorder"], commands["check"] = settings, settings, settings
	delete(commands, "help")
	return commands
}

func noteDeclared(function *ast.FuncDecl, commands map[string][]string) {
	var command string
	ast.Inspect(function, func(node ast.Node) bool {
		if clause, ok := node.(*ast.CaseClause); ok && function.Name.Name == "dispatch" {
			for i := range clause.List {
				if name := firstLiteral(clause.List[i:]); name != "" && name[0] != '-' && commands[name] == nil {
					commands[name] = []string{}
				}
			}
		}
		call, ok := node.(*ast.CallExpr)
		if !ok {
			return true
		}
		method, ok := call.Fun.(*ast.SelectorExpr)
		if !ok {
			return true
		}
		receiver, _ := method.X.(*ast.Ident)
		switch name := firstLiteral(call.Args); {
		case method.Sel.Name == "NewFlagSet":
			command = name
		case command == "" || receiver == nil:
		case method.Sel.Name == "parse":
			commands[command] = append(commands[command], placeFlags()...)
		case receiver.Name == "flags" && name != "":
			commands[command] = append(commands[command], name)
		}
		return true
	})
}

func TestTheHelpHasEveryCommandAndFlag(t *testing.T) {
	program, err := describe(t.Context())
	if err != nil {
		t.Fatal(err)
	}
	real := declared(t)
	for _, c := range program.Commands {
		var described []string
		for _, f := range c.AllFlags() {
			described = append(described, f.Name)
			// The parser stops at --help, which it reaches only if the flag takes as many words as the help says.
			args := []string{c.Name, "--" + f.Name, "--help"}
			if f.Value != "" {
				args = slices.Insert(args, 2, "2026-03-10")
			}
			if status, stdout, stderr := focus(t, args...); f.Text == "" || status != 0 || !strings.HasPrefix(stdout, "Usage: ") {
				t.Errorf("%q, described as %q: status %d, %s", args, f.Text, status, stderr)
			}
			for _, choice := range f.Choices() {
				if _, err := config.Load([]string{"--" + f.Name, choice}, noVariables); c.Name == "serve" && err != nil {
					t.Errorf("completion offers a wrong value: %v", err)
				}
			}
		}
		if want, exists := real[c.Name]; !exists || !slices.Equal(slices.Sorted(slices.Values(described)), slices.Sorted(slices.Values(want))) {
			t.Errorf("%s has the flags %q, and its help has a line for %q", c.Name, want, described)
		}
		delete(real, c.Name)
	}
	if len(real) > 0 {
		t.Errorf("the overview lacks %v", real)
	}
}

func TestTheSampleSettingsNameEveryFlag(t *testing.T) {
	sample := read(t, filepath.Join(testenv.Root(t), "deploy", "focus.yaml"))
	for _, name := range declared(t)["serve"] {
		if name != "config" && !regexp.MustCompile(`(?m)^(# )?`+name+`: `).MatchString(sample) {
			t.Errorf("deploy/focus.yaml lacks %s", name)
		}
	}
}

// printedTo saves what a command prints.
func printedTo(t *testing.T, path string, args ...string) string {
	t.Helper()
	status, stdout, stderr := focus(t, args...)
	if err := os.WriteFile(path, []byte(stdout), 0o600); err != nil || status != 0 {
		t.Fatalf("%v: status %d, %s, %v", args, status, stderr, err)
	}
	return path
}

func outputOf(t *testing.T, dir, program string, args ...string) string {
	t.Helper()
	cmd := exec.CommandContext(t.Context(), testenv.Program(t, program), args...)
	cmd.Dir, cmd.Env = dir, []string{"PATH=" + os.Getenv("PATH"), "HOME=" + t.TempDir(), "TERM=vt100"}
	out, err := cmd.CombinedOutput()
	if err != nil {
		t.Fatalf("%s: %v\n%s", program, err, out)
	}
	return string(out)
}

func TestTheManualPageShowsEveryCommandAndFlag(t *testing.T) {
	page := printedTo(t, filepath.Join(t.TempDir(), "focus.1"), "manual")
	outputOf(t, "", "mandoc", "-T", "lint", "-W", "warning", page)
	text := regexp.MustCompile(".\b").ReplaceAllString(outputOf(t, "", "mandoc", "-T", "ascii", "-O", "width=1000", page), "")
	for command, flags := range declared(t) {
		if command == "recorder" || command == "check" {
			flags = nil // they refer to serve
		}
		section := regexp.MustCompile(`(?s)\n   ` + command + `\n.*?\n {0,3}\w`).FindString(text)
		if !strings.Contains(section, "focus "+command) {
			t.Errorf("the page lacks %s", command)
		}
		for _, name := range flags {
			if !strings.Contains(section, "--"+name) {
				t.Errorf("the page lacks %s --%s", command, name)
			}
		}
	}
}

// keyboard types a file of keys into a shell on a terminal.
const keyboard = `zmodload zsh/zpty; zpty shell $1
while IFS= read -r line; do zpty -w shell $line; done <keys
zpty -r shell`

func TestTabCompletesInEachShell(t *testing.T) {
	cases := [][2]string{
		{"ba", "backup"},
		{"help rest", "help restore"},
		{"keys ro", "keys rotate"},
		{"completion z", "completion zsh"},
		{"serve --rtp", "serve --rtp-ports"},
		{"check --sip-trace --log-l", "check --sip-trace --log-level"},
		{"recorder --log-level w", "recorder --log-level warn"},
		{"serve --log-format=j", "serve --log-format=json"},
		{"export --format o", "export --format ogg"},
		{"verify --mas", "verify --master-key-file"},
		{"verify --rtp", "verify --rtp"},
		{"serve --config my", "serve --config my settings.yaml"},
		{"restore my", "restore my settings.yaml"},
		{"serve --data rec", "serve --data recordings"},
		{"serve --sip my", "serve --sip my"},
	}
	for shell, setUp := range map[string][2]string{
		"bash": {"bash --norc", "source _focus"},
		"zsh":  {"zsh -f", "fpath=($PWD $fpath); autoload -U compinit; compinit -u -D"},
		"fish": {},
	} {
		t.Run(shell, func(t *testing.T) {
			dir := t.TempDir()
			printedTo(t, filepath.Join(dir, "_focus"), "completion", shell)
			keys := setUp[1] + "\nfocus() { echo \"$*\" >>lines; }\n"
			script := "source _focus\n"
			for _, c := range cases {
				keys += "focus " + c[0] + "\t\n"
				// Fish tells what it would offer for the last word.
				script += "set w (string split ' ' -- '" + c[0] + "'); set o (complete -C 'focus " + c[0] + "' | cut -f1) $w[-1]; set w[-1] $o[1]; echo $w >>lines\n"
			}
			for name, text := range map[string]string{"keys": keys + "exit\n", "my settings.yaml": "", "receipt": "", "recordings/a": ""} {
				_ = os.MkdirAll(filepath.Dir(filepath.Join(dir, name)), 0o700) // writing says if it failed
				if err := os.WriteFile(filepath.Join(dir, name), []byte(text), 0o600); err != nil {
					t.Fatal(err)
				}
			}
			var screen string
			if shell == "fish" {
				screen = outputOf(t, dir, "fish", "-c", script)
			} else {
				screen = outputOf(t, dir, "zsh", "-f", "-c", keyboard, "zsh", setUp[0])
			}
			lines := strings.Split(read(t, filepath.Join(dir, "lines")), "\n")
			for i, c := range cases {
				// Some shells end a folder with a slash, or a flag with an equals sign.
				if i >= len(lines) || strings.TrimRight(lines[i], "/=") != c[1] {
					t.Fatalf("%q did not become %q; got %q\n%.2000q", c[0], c[1], lines, screen)
				}
			}
		})
	}
}
