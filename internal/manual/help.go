// Package manual turns the program's own help into a manual page and shell completion,
// so that neither can say anything else.
package manual

import (
	"regexp"
	"slices"
	"strings"
)

// Program is what the page and the scripts describe.
type Program struct {
	Version  string
	Commands []Command
}

// Command is one of the program's commands.
type Command struct {
	Name, Summary string
	Help
	// Shared are flags that it takes, and that another command's help explains.
	Shared []Item
}

// Help is a help text in its parts.
type Help struct {
	Usage      []string
	Paragraphs []string
	Words      []Item // subcommands, or other fixed operands
	Flags      []Item
}

// Item is a line of a list. A flag's name has no dashes, and its value is empty for a switch.
type Item struct{ Name, Value, Text string }

var (
	itemLine = regexp.MustCompile(`^  (--)?([a-z][a-z0-9-]*)(?: (\S+))?(?: {2,}(.*))?$`)
	// As in "text or json (default: text)".
	choiceList = regexp.MustCompile(`^([a-z]+(?:, [a-z]+)*) or ([a-z]+)(?:$|:| \()`)
	fileWord   = regexp.MustCompile(`^focus [a-z]+ \[?FILE\b|\bBUNDLE\b`)
)

// Parse reads a help text. An item is indented by two spaces, and its further lines by more.
func Parse(text string) Help {
	var h Help
	var open *string // what the next line continues
	for line := range strings.SplitSeq(text, "\n") {
		trimmed, item := strings.TrimSpace(line), itemLine.FindStringSubmatch(strings.TrimRight(line, " "))
		switch {
		case trimmed == "" || line == "Flags:" || line == "Commands:":
			open = nil
		case strings.HasPrefix(line, "Usage: ") || strings.HasPrefix(line, "       focus "):
			h.Usage, open = append(h.Usage, strings.TrimPrefix(trimmed, "Usage: ")), nil
		case item != nil:
			list := &h.Words
			if item[1] != "" {
				list = &h.Flags
			}
			*list = append(*list, Item{item[2], item[3], item[4]})
			open = &(*list)[len(*list)-1].Text
		case open != nil:
			*open = strings.TrimSpace(*open + " " + trimmed)
		default:
			h.Paragraphs = append(h.Paragraphs, trimmed)
			open = &h.Paragraphs[len(h.Paragraphs)-1]
		}
	}
	return h
}

// AllFlags lists the command's own flags and the shared ones.
func (c Command) AllFlags() []Item { return slices.Concat(c.Flags, c.Shared) }

func (c Command) takesFiles() bool { return slices.ContainsFunc(c.Usage, fileWord.MatchString) }

// Choices are a flag's only values, where its text starts by listing them.
func (i Item) Choices() []string {
	found := choiceList.FindStringSubmatch(i.Text)
	if found == nil {
		return nil
	}
	return append(strings.Split(found[1], ", "), found[2])
}

// brief is the first sentence, for a shell's menu.
func (i Item) brief() string {
	first, _, _ := strings.Cut(i.Text, ". ")
	return first
}
