package manual

import (
	_ "embed"
	"fmt"
	"regexp"
	"slices"
	"strings"
	"time"
)

//go:embed closing.roff
var closing string

var flagName = regexp.MustCompile(`\\-\\-[a-z](?:[a-z0-9]|\\-)*`)

// Page is focus(1), in roff.
func (p Program) Page(date time.Time) string {
	var page strings.Builder
	fmt.Fprintf(&page, `.TH FOCUS 1 %s "focus %s" "User Commands"
.nh
.ad l
.SH NAME
focus \- SIP conference bridge that records by SIPREC
.SH SYNOPSIS
.B focus
.I COMMAND
.RI [ FLAGS ]
.SH DESCRIPTION
Focus mixes the sound and video of phones, room systems and browsers,
and sends each meeting to a recorder with an account of who was there.
A recorder, an archive, a REST API and a web console are built in.
.SH COMMANDS
`, date.UTC().Format(time.DateOnly), escape(p.Version))
	for i, c := range p.Commands {
		fmt.Fprintf(&page, ".SS %s\n", c.Name)
		for _, usage := range c.Usage {
			fmt.Fprintf(&page, "\\fB%s\\fR\n.PP\n", escape(usage))
		}
		paragraphs := c.Paragraphs
		if len(paragraphs) == 0 {
			paragraphs = []string{c.Summary + "."}
		}
		for n, text := range paragraphs {
			if n > 0 {
				page.WriteString(".PP\n")
			}
			page.WriteString(prose(text))
		}
		for _, word := range c.Words {
			fmt.Fprintf(&page, ".TP\n\\fB%s\\fR\n%s", escape(word.Name), prose(word.Text))
		}
		same := slices.IndexFunc(p.Commands[:i], func(earlier Command) bool { return slices.Equal(earlier.Flags, c.Flags) })
		if same >= 0 && len(c.Flags) > 0 {
			fmt.Fprintf(&page, ".PP\nIt takes the flags of \\fB%s\\fR.\n", p.Commands[same].Name)
			continue
		}
		for _, f := range c.Flags {
			fmt.Fprintf(&page, ".TP\n\\fB%s\\fR", escape("--"+f.Name))
			if f.Value != "" {
				fmt.Fprintf(&page, " \\fI%s\\fR", escape(f.Value))
			}
			page.WriteString("\n" + prose(f.Text))
		}
	}
	return page.String() + closing
}

// escape keeps hyphens and quotes as they are typed, so that they can be copied into a shell.
func escape(text string) string {
	return strings.NewReplacer(`\`, `\e`, "-", `\-`, "'", `\(aq`, `"`, `\(dq`, "`", `\(ga`, "…", "...").Replace(text)
}

// prose starts with a character of no width, since a line that starts with a dot is a request.
func prose(text string) string {
	return `\&` + flagName.ReplaceAllString(escape(text), `\fB$0\fR`) + "\n"
}
