// Package sipmsg reads and writes SIP messages on sipgo's types: framing,
// addresses, header lists and multipart bodies. It accepts what devices really
// send, and keeps users' text from changing the structure of a message.
package sipmsg

import (
	"fmt"
	"strings"
	"unicode"
)

const (
	blanks     = " \t"
	tokenMarks = "-.!%*_+`'~" //nolint:gosec // a token of the grammar
)

// OneLine makes text safe for a header: control characters become spaces and
// invalid UTF-8 is replaced.
func OneLine(text string) string {
	return strings.Map(func(r rune) rune {
		if unicode.IsControl(r) {
			return ' '
		}
		return r
	}, text)
}

// Quote returns text as a quoted-string (RFC 3261 section 25.1).
func Quote(text string) string {
	return `"` + escapeQuoted(text) + `"`
}

func escapeQuoted(text string) string {
	text = strings.ReplaceAll(OneLine(text), `\`, `\\`)
	return strings.ReplaceAll(text, `"`, `\"`)
}

// unquote undoes Quote, and leaves other text as it is.
func unquote(text string) string {
	if len(text) < 2 || text[0] != '"' || text[len(text)-1] != '"' {
		return text
	}
	var plain strings.Builder
	for i := 1; i < len(text)-1; i++ {
		if text[i] == '\\' && i < len(text)-2 {
			i++
		}
		plain.WriteByte(text[i])
	}
	return plain.String()
}

// EscapeUser returns text as the user part of a SIP URI.
func EscapeUser(text string) string {
	return percentEscape(text, func(c byte) bool { return isAlphanumeric(c) || isOneOf(c, "-_.!~*'()&=+$") })
}

// escapeURI escapes only what could end a URI inside a header or start line.
func escapeURI(uri string) string {
	return percentEscape(uri, func(c byte) bool { return c > ' ' && c < 0x7f && !isOneOf(c, `<>"`) })
}

func percentEscape(text string, keep func(byte) bool) string {
	var escaped strings.Builder
	for _, c := range []byte(text) {
		if keep(c) {
			escaped.WriteByte(c)
		} else {
			fmt.Fprintf(&escaped, "%%%02X", c)
		}
	}
	return escaped.String()
}

func isAlphanumeric(c byte) bool {
	return 'a' <= c && c <= 'z' || 'A' <= c && c <= 'Z' || '0' <= c && c <= '9'
}

func isOneOf(c byte, set string) bool { return strings.IndexByte(set, c) >= 0 }

// madeOf reports whether text is a non-empty run of letters, digits and marks.
func madeOf(text, marks string) bool {
	for _, c := range []byte(text) {
		if !isAlphanumeric(c) && !isOneOf(c, marks) {
			return false
		}
	}
	return text != ""
}

func isToken(text string) bool { return madeOf(text, tokenMarks) }

// split cuts text at each separator outside quotes and angle brackets, trims
// the pieces and leaves out empty ones.
func split(text string, separator byte) []string {
	var pieces []string
	var quoted, bracketed bool
	start := 0
	take := func(end int) {
		if piece := strings.Trim(text[start:end], blanks); piece != "" {
			pieces = append(pieces, piece)
		}
		start = end + 1
	}
	for i := 0; i < len(text); i++ {
		switch c := text[i]; {
		case quoted && c == '\\':
			i++
		case c == '"' && !bracketed:
			quoted = !quoted
		case quoted:
		case c == '<' || c == '>':
			bracketed = c == '<'
		case c == separator && !bracketed:
			take(i)
		}
	}
	take(len(text))
	return pieces
}
