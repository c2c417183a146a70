package manual

import (
	"fmt"
	"slices"
	"strings"
)

// quoted is one word to bash, zsh and fish alike.
func quoted(text string) string {
	return "'" + strings.NewReplacer(`'`, `'\''`, `\`, `'\\'`).Replace(text) + "'"
}

func names(prefix string, items []Item) string {
	var list []string
	for _, item := range items {
		list = append(list, prefix+item.Name)
	}
	return strings.Join(list, " ")
}

func (p Program) commands() (list []Item) {
	for _, c := range p.Commands {
		list = append(list, Item{Name: c.Name, Text: c.Summary})
	}
	return list
}

// offered is what completes as a command's flags.
func (c Command) offered() []Item {
	return append(c.AllFlags(), Item{Name: "help", Text: "describe the command"})
}

// completed adds "help COMMAND", which no page needs to explain.
func (p Program) completed() []Command {
	return append(slices.Clone(p.Commands), Command{Name: "help", Help: Help{Words: p.commands()}})
}

// Bash is the completion script for bash. It does not need the package bash-completion.
func (p Program) Bash() string {
	var script strings.Builder
	fmt.Fprintf(&script, `# Written by "focus completion bash".
_focus() {
	local word=${COMP_WORDS[COMP_CWORD]} before=${COMP_WORDS[COMP_CWORD - 1]} flags='' words='' paths=''
	# Bash splits --name=value into three words.
	if [[ $word == = ]]; then
		word=''
	elif [[ $before == = ]]; then
		before=${COMP_WORDS[COMP_CWORD - 2]}
	fi
	case $COMP_CWORD:${COMP_WORDS[1]}:$before in
	1:*) words=%s ;;
`, quoted(names("", p.commands())+" help"))
	for _, c := range p.completed() {
		for _, f := range c.AllFlags() {
			action := "words=" + quoted(strings.Join(f.Choices(), " "))
			switch f.Value {
			case "":
				continue
			case "FILE":
				action = "paths=default"
			case "DIR":
				action = "paths=dirnames"
			}
			fmt.Fprintf(&script, "\t*:%s:--%s) %s ;;\n", c.Name, f.Name, action)
		}
		fmt.Fprintf(&script, "\t*:%s:*) flags=%s words=%s", c.Name, quoted(names("--", c.offered())), quoted(names("", c.Words)))
		if c.takesFiles() {
			script.WriteString(" paths=default")
		}
		script.WriteString(" ;;\n")
	}
	return script.String() + `	esac
	if [[ $word == -* || -z $words$paths ]]; then
		words=$flags
	elif [[ -n $paths ]]; then
		compopt -o "$paths"
	fi
	mapfile -t COMPREPLY < <(compgen -W "$words" -- "$word")
}
complete -F _focus focus
`
}

// Zsh is the completion script for zsh, to be loaded from fpath as _focus, or sourced.
func (p Program) Zsh() string {
	var script strings.Builder
	script.WriteString("#compdef focus\n# Written by \"focus completion zsh\".\n_focus() {\n\tlocal -a items=(\n")
	for _, c := range append(p.commands(), Item{Name: "help", Text: "Describe a command"}) {
		fmt.Fprintf(&script, "\t\t%s\n", quoted(c.Name+":"+c.Text))
	}
	script.WriteString(`	)
	if ((CURRENT == 2)); then
		_describe command items
		return
	fi
	shift words
	((CURRENT--))
	case $words[1] in
`)
	plain := strings.NewReplacer(`\`, `\\`, "[", `\[`, "]", `\]`, ":", `\:`)
	for _, c := range p.completed() {
		fmt.Fprintf(&script, "\t%s) _arguments", c.Name)
		for _, f := range c.offered() {
			spec := "*--" + f.Name + "[" + plain.Replace(f.brief()) + "]"
			if f.Value != "" {
				spec = strings.Replace(spec, "[", "=[", 1) + ":" + plain.Replace(f.Value) + ":" + zshValues(f)
			}
			script.WriteString(" \\\n\t\t" + quoted(spec))
		}
		if len(c.Words) > 0 {
			script.WriteString(" \\\n\t\t" + quoted("1:operand:("+names("", c.Words)+")"))
		} else if c.takesFiles() {
			script.WriteString(" \\\n\t\t'*:file:_files'")
		}
		script.WriteString(" ;;\n")
	}
	return script.String() + `	esac
}
if [[ $funcstack[1] == _focus ]]; then _focus "$@"; else compdef _focus focus; fi
`
}

func zshValues(f Item) string {
	switch choices := f.Choices(); {
	case f.Value == "FILE":
		return "_files"
	case f.Value == "DIR":
		return "_files -/"
	case len(choices) > 0:
		return "(" + strings.Join(choices, " ") + ")"
	}
	return " "
}

// Fish is the completion script for fish.
func (p Program) Fish() string {
	var script strings.Builder
	script.WriteString(`# Written by "focus completion fish".
function __focus_command
    set -l words (commandline -opc)
    test "$words[2]" = "$argv"
end
complete -c focus -f
`)
	for _, c := range append(p.commands(), Item{Name: "help", Text: "Describe a command"}) {
		fmt.Fprintf(&script, "complete -c focus -n __focus_command -a %s -d %s\n", c.Name, quoted(c.Text))
	}
	for _, c := range p.completed() {
		start := "complete -c focus -n '__focus_command " + c.Name + "'"
		for _, f := range c.offered() {
			fmt.Fprintf(&script, "%s -l %s%s -d %s\n", start, f.Name, fishValues(f), quoted(f.brief()))
		}
		for _, word := range c.Words {
			fmt.Fprintf(&script, "%s -a %s -d %s\n", start, word.Name, quoted(word.brief()))
		}
		if c.takesFiles() {
			script.WriteString(start + " -F\n")
		}
	}
	return script.String()
}

func fishValues(f Item) string {
	switch f.Value {
	case "":
		return ""
	case "FILE":
		return " -r -F"
	case "DIR":
		return " -x -a '(__fish_complete_directories)'"
	}
	return " -x -a " + quoted(strings.Join(f.Choices(), " "))
}
