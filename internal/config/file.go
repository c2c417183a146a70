package config

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"regexp"
	"slices"
	"strings"
	"unicode/utf8"

	"go.yaml.in/yaml/v3"
)

const maxKeyLength = 64

func readFile(path given, settings []setting) (source, error) {
	text, err := readText(path.text)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path.origin, err)
	}
	return parseFile(path.text, text, settings)
}

func parseFile(name string, text []byte, settings []setting) (source, error) {
	found, lines := source{}, map[string]int{}
	// A no-break space, pasted from a web page, looks like the one that YAML needs to indent, or after a colon.
	text = regexp.MustCompile(`(?m)^[ \x{a0}-]*\x{a0}|:\x{a0}`).ReplaceAllFunc(text, func(spaces []byte) []byte {
		return bytes.ReplaceAll(spaces, []byte("\u00a0"), []byte(" "))
	})
	for documents := yaml.NewDecoder(bytes.NewReader(text)); ; {
		var document yaml.Node
		if err := documents.Decode(&document); errors.Is(err, io.EOF) {
			return found, nil
		} else if err != nil {
			return nil, fmt.Errorf("%s %s", name, explainSyntax(err, text, settings))
		}
		root := document.Content[0]
		if isNull(root) {
			continue
		}
		if root.Kind != yaml.MappingNode {
			return nil, fmt.Errorf("%s line %d: expected lines of the form `key: value`", name, root.Line)
		}
		for pair := range slices.Chunk(root.Content, 2) {
			line := pair[0].Line
			s, err := findSetting(pair[0].Value, settings)
			if err != nil {
				return nil, fmt.Errorf("%s line %d: %w", name, line, err)
			}
			if first, repeated := lines[s.key]; repeated {
				return nil, fmt.Errorf("%s line %d: %s is already set on line %d", name, line, s.key, first)
			}
			lines[s.key] = line
			if found[s.key], err = valuesOf(name, s, pair[1]); err != nil {
				return nil, err
			}
		}
	}
}

func findSetting(written string, settings []setting) (setting, error) {
	if at := strings.IndexAny(written, ":="); at >= 0 { // what follows may be a password
		return setting{}, fmt.Errorf("unknown key %.20q…; write `key: value`", written[:at+1])
	}
	if len(written) > maxKeyLength {
		return setting{}, fmt.Errorf("unknown key %.20q…", written)
	}
	key := strings.ToLower(strings.ReplaceAll(strings.TrimSpace(written), "_", "-"))
	for _, s := range settings {
		if s.key == key {
			return s, nil
		}
	}
	return setting{}, fmt.Errorf("unknown key %q%s", written, suggestion(key, "", settings))
}

// valuesOf takes values as they were typed, so that a password such as 007 or 1e3 stays itself.
func valuesOf(name string, s setting, node *yaml.Node) ([]given, error) {
	nodes := []*yaml.Node{node}
	if list := resolveAlias(node); s.list && list.Kind == yaml.SequenceNode {
		nodes = list.Content
	}
	var values []given
	for _, item := range nodes {
		origin := fmt.Sprintf("%s line %d: %s", name, item.Line, s.key)
		switch item = resolveAlias(item); {
		case swallowed(item):
			return nil, fmt.Errorf("%s: put a value that begins with ! or & in single quotes", origin)
		case isNull(item) || item.Kind == yaml.ScalarNode && item.Value == "":
		case item.Kind != yaml.ScalarNode:
			return nil, fmt.Errorf("%s: expected one value; put it in quotes if it holds brackets or `: `", origin)
		case strings.ContainsRune(item.Value, utf8.RuneError):
			return nil, fmt.Errorf("%s: the value is not Unicode text; save the file as UTF-8", origin)
		case strings.HasPrefix(item.Value, "“") || strings.HasPrefix(item.Value, "‘"):
			return nil, fmt.Errorf("%s: the value is in curly quotes; use straight ones", origin)
		default:
			values = append(values, given{item.Value, origin})
		}
	}
	return values, nil
}

// swallowed reports whether YAML took the value, or its first word, for a tag or an anchor.
func swallowed(node *yaml.Node) bool {
	tagged, empty := node.Style&yaml.TaggedStyle != 0, node.Kind == yaml.ScalarNode && node.Value == ""
	return tagged && !strings.HasPrefix(node.Tag, "!!") || empty && (tagged || node.Anchor != "")
}

func resolveAlias(node *yaml.Node) *yaml.Node {
	if node.Kind == yaml.AliasNode {
		return node.Alias
	}
	return node
}

func isNull(node *yaml.Node) bool { return node.Kind == yaml.ScalarNode && node.ShortTag() == "!!null" }
