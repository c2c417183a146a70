// Package fold reduces names, addresses and numbers to the words that a search compares, so that
// letter case, accents and punctuation do not matter.
package fold

import (
	"net/url"
	"strings"
	"unicode"

	"golang.org/x/text/cases"
	"golang.org/x/text/unicode/norm"
)

// longestWord is in characters. The rest of a word is ignored, in what is stored and what is asked alike.
const longestWord = 32

// Words splits text into runs of letters, digits and pictographs, in lower case and without accents.
// An apostrophe does not end a word.
func Words(text string) []string { return split(text, false) }

// Forms gives the words by which a text can be found: its Words, their parts between apostrophes,
// and every ending of a word in a script that is written without spaces.
func Forms(text string) []string {
	forms := Words(text)
	for _, word := range forms {
		for i, r := range word {
			if i > 0 && unicode.In(r, unicode.Han, unicode.Hiragana, unicode.Katakana, unicode.Thai) {
				forms = append(forms, word[i:])
			}
		}
	}
	if strings.ContainsFunc(text, isApostrophe) {
		forms = append(forms, split(text, true)...)
	}
	return forms
}

func isApostrophe(r rune) bool { return strings.ContainsRune("'’‘`ʼʻ", r) }

func split(text string, atApostrophes bool) (words []string) {
	var word []rune
	end := func() {
		if len(word) > 0 {
			words, word = append(words, string(word[:min(len(word), longestWord)])), word[:0]
		}
	}
	// Either step can bring out more work for the other, as in ℌ or İ.
	if strings.ContainsFunc(text, func(r rune) bool { return r > unicode.MaxASCII }) {
		text = strings.ToValidUTF8(text, "\uFFFD") // or the letter after a broken one keeps its accent
		text = norm.NFKD.String(cases.Fold().String(norm.NFKD.String(text)))
	}
	for _, r := range strings.ToLower(text) {
		switch plain := plainLetters(r); {
		case r >= 'a' && r <= 'z' || r >= '0' && r <= '9':
			word = append(word, r)
		case isApostrophe(r):
			if atApostrophes {
				end()
			}
		case unicode.In(r, unicode.Mn, unicode.Cf):
		case plain != "":
			word = append(word, []rune(plain)...)
		case unicode.In(r, unicode.L, unicode.N, unicode.Mc, unicode.So):
			word = append(word, r)
		default:
			end()
		}
	}
	end()
	return words
}

// plainLetters spells the Latin letters that Unicode does not take apart as an English keyboard would.
func plainLetters(r rune) string {
	switch r {
	case 'æ':
		return "ae"
	case 'œ':
		return "oe"
	case 'þ':
		return "th"
	case 'ø':
		return "o"
	case 'ł':
		return "l"
	case 'đ', 'ð':
		return "d"
	case 'ħ':
		return "h"
	case 'ı':
		return "i"
	}
	return ""
}

// Address gives the user and the host of a sip:, sips: or tel: address, without escapes or
// parameters. Text with no scheme is taken as it is.
func Address(address string) (user, host string) {
	address = strings.Trim(address, "<> ")
	if scheme, rest, _ := strings.Cut(address, ":"); strings.EqualFold(scheme, "sip") || strings.EqualFold(scheme, "sips") || strings.EqualFold(scheme, "tel") {
		address = rest
	}
	user, host, _ = strings.Cut(address, "@")
	user, _, _ = strings.Cut(user, ";")
	host, _, _ = strings.Cut(host, ";")
	if plain, err := url.PathUnescape(user); err == nil {
		user = plain
	}
	return user, host
}

// Digits gives the digits of a telephone number, however it is punctuated, or "" for other text.
// It leaves out the national prefix in +44 (0)20….
func Digits(text string) string {
	var digits []byte
	for _, r := range strings.Replace(norm.NFKC.String(text), "(0)", "", 1) {
		switch {
		case r >= '0' && r <= '9':
			digits = append(digits, byte(r))
		case !strings.ContainsRune("+()./", r) && !unicode.In(r, unicode.White_Space, unicode.Pd, unicode.Cf):
			return ""
		}
	}
	return string(digits[:min(len(digits), longestWord)])
}
