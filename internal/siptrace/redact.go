package siptrace

import (
	"fmt"
	"regexp"
	"strings"
	"unicode"
	"unicode/utf8"
)

const removed = "[removed]"

// redactor holds the patterns, which a server that never traces does not compile.
type redactor struct {
	header, digest, public, line, inline, password, parameter, attribute, element, typed, legible, encoded *regexp.Regexp
}

func newRedactor() *redactor {
	const code = `(?:pass|access|pin)[-_]?code`
	const secret = `[\w.:-]*(?:token|secret|passw(?:or)?d|pwd|credentials?|pin|key|` + code + `)` // as apiKey or x:pin
	return &redactor{
		// With its continuation lines, which a message/sipfrag body may still have.
		header: regexp.MustCompile(`(?im)^((?:x-focus-[\w-]*|[\w-]*(?:auth|cookie|token|secret|passw|pwd|credential|key|` + code + `)[\w-]*|` +
			`[\w-]*pin(?:-[\w-]*)?)[ \t]*:)[^\r\n]*(?:\r?\n[ \t][^\r\n]*)*`),
		digest: regexp.MustCompile(`(?i)^\s*digest\s`),
		public: regexp.MustCompile(`(?i)[\s,](?:username|realm|algorithm|qop|nc|stale)\s*=\s*(?:"(?:[^"\\\r\n]|\\.)*"|[\w-]+)`),
		// RFC 4566 section 5.12, RFC 4567, RFC 8839, and the digits of a PIN sent by INFO.
		line:      regexp.MustCompile(`(?im)^([ \t]*(?:k[ \t]*=|a[ \t]*=[ \t]*(?:key-mgmt|ice-pwd|mikey)[ \t]*:|signal[ \t]*=))[^\r\n]*`),
		inline:    regexp.MustCompile(`(?i)(inline[ \t]*:)[ \t]*[^\s|;<]+`), // RFC 4568 section 6.1
		password:  regexp.MustCompile(`(?i)\b((?:sips?:|https?://)[^\s:@<>;"\[/]+:)[^\s@<>;"/]*(@)`),
		parameter: regexp.MustCompile(`(?i)([;?&](?:` + secret + `|postd|[\w-]*authorization)[ \t]*(?:=|%3d)[ \t]*)(?:"[^"\r\n]*"|[^\s;&<>"@]*)`),
		attribute: regexp.MustCompile(`(?i)(\s` + secret + `\s*=\s*)(?:"[^"]*"|'[^']*')`),
		element:   regexp.MustCompile(`(?is)(<` + secret + `(?:\s[^<>]*)?>)(?:<!\[CDATA\[.*?(?:\]\]>|$)|[^<])+`),
		typed:     regexp.MustCompile(`(?im)^content-type[ \t]*:`),
		legible: regexp.MustCompile(`(?im)^(?:content-type|c)[ \t]*:[ \t]*(?:multipart/|message/sipfrag|application/(?:sdp|rs-metadata|conference-info|` +
			`media_control|resource-lists|dtmf-relay))`),
		encoded: regexp.MustCompile(`(?im)^(?:content-(?:transfer-)?encoding|e)[ \t]*:[ \t]*(?:base64|quoted|gzip|deflate|compress)|^content-type[ \t]*:[ \t]*` +
			`(?:audio/telephone-event|application/(?:kpml|dtmf\s))`),
	}
}

// redact gives a message without what would let a reader call, listen or enter as someone else. A
// body that it cannot search, or whose type it does not know, is left out whole.
func (r *redactor) redact(message string) string {
	head, body, _ := strings.Cut(message, "\r\n\r\n")
	if body != "" && (!r.legible.MatchString(head) || r.encoded.MatchString(message) || !utf8.ValidString(body) || strings.Contains(body, "\x00")) {
		body = fmt.Sprintf("[a body of %d bytes removed]\r\n", len(body))
	}
	text := r.header.ReplaceAllStringFunc(head+"\r\n\r\n"+r.legibleParts(body), r.blankHeader)
	for _, pattern := range []*regexp.Regexp{r.line, r.inline, r.password, r.parameter, r.attribute, r.element} {
		text = pattern.ReplaceAllString(text, "${1}"+removed+"${2}")
	}
	return strings.Map(harmless, text)
}

// legibleParts leaves out the parts of unknown types. It does not trust a line of dashes to end one.
func (r *redactor) legibleParts(body string) string {
	var kept []string
	legible := true
	for part := range strings.SplitSeq(body, "\n--") {
		if r.typed.MatchString(part) {
			if legible = r.legible.MatchString(part); !legible {
				kept = append(kept, "[a part of another type removed]")
			}
		}
		if legible {
			kept = append(kept, part)
		}
	}
	return strings.Join(kept, "\n--")
}

// blankHeader keeps what helps with a failed challenge, and is no use for guessing the password.
func (r *redactor) blankHeader(header string) string {
	name, value, _ := strings.Cut(header, ":")
	if !r.digest.MatchString(value) {
		return name + ": " + removed
	}
	kept := r.public.FindAllString(value, -1)
	for i, parameter := range kept {
		kept[i] = strings.Join(strings.Fields(parameter[1:]), " ")
	}
	return name + ": Digest " + strings.Join(append(kept, removed), ", ")
}

// harmless keeps a peer's text from steering the terminal that shows it.
func harmless(c rune) rune {
	switch {
	case c == '\r':
		return -1
	case unicode.IsControl(c) && c != '\n' && c != '\t':
		return utf8.RuneError
	}
	return c
}
