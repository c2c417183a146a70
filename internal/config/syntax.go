package config

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"regexp"
	"sort"
	"strings"

	"go.yaml.in/yaml/v3"
)

// explainSyntax names the line and the key of a syntax error, and quotes no value. The library's own
// line is absent for some errors, and one too early for others.
func explainSyntax(err error, text []byte, settings []setting) string {
	line, entry := faultyLine(text)
	place := fmt.Sprintf("line %d", line)
	if s, unknown := findSetting(regexp.MustCompile(`^[\w-]*`).FindString(entry), settings); unknown == nil {
		place += ": " + s.key
	}
	cause := regexp.MustCompile(`^yaml: (?:line \d+: )?| '.*' referenced$`).ReplaceAllString(err.Error(), "")
	return fmt.Sprintf("%s: not valid YAML (%s); write `key: value` from the start of the line, "+
		"and put a value with signs such as [ * @ or \\ in single quotes", place, cause)
}

// faultyLine finds the first entry with which the text stops being YAML, and then the line in it. By
// lines alone it would stop inside a sound list that spans several.
func faultyLine(text []byte) (line int, entry string) {
	var ends, entries []int // where each line ends, and the lines that begin an entry
	end := 0
	for l := range bytes.Lines(text) {
		if len(ends) == 0 || !strings.ContainsRune(" \t\n#-]", rune(l[0])) {
			entries = append(entries, len(ends))
		}
		end += len(l)
		ends = append(ends, end)
	}
	if len(ends) == 0 {
		return 1, ""
	}
	entries = append(entries, len(ends))
	broken := func(lines int) bool { return !isYAML(text[:ends[lines-1]]) }
	at := sort.Search(len(entries)-2, func(i int) bool { return broken(entries[i+1]) })
	first, count := entries[at], entries[at+1]-entries[at]
	line = first + 1 + sort.Search(count-1, func(i int) bool { return broken(first + 1 + i) })
	return line, string(bytes.SplitN(text, []byte("\n"), first+2)[first])
}

func isYAML(text []byte) bool {
	for documents := yaml.NewDecoder(bytes.NewReader(text)); ; {
		if err := documents.Decode(new(yaml.Node)); err != nil {
			return errors.Is(err, io.EOF)
		}
	}
}
