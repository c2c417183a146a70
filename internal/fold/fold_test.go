package fold

import (
	"slices"
	"strings"
	"testing"
)

func TestWords(t *testing.T) {
	for text, want := range map[string]string{
		"Zoë MÜLLER":               "zoe muller",
		"Zoe\u0308 Mu\u0308ller":   "zoe muller",
		"Straße STRASSE":           "strasse strasse",
		"Søren Łukasz Đặng Ægir":   "soren lukasz dang aegir",
		"İsmail YILMAZ Yılmaz":     "ismail yilmaz yilmaz",
		"ΟΔΥΣΣΕΎΣ Οδυσσεύς":        "οδυσσευσ οδυσσευσ",
		"Anne-Marie O’Brien":       "anne marie obrien",
		"\uFEFFＡｎｎａ\u00a0\u200eB.": "anna b",
		"<script>=1+1 100%_":       "script 1 1 100",
		"\xf0ë":                    "\uFFFDe",
		"\xff":                     "\uFFFD",
	} {
		if got := strings.Join(Words(text), " "); got != want {
			t.Errorf("%q gives %q, want %q", text, got, want)
		}
	}
}

func TestFormsHoldWhatPeopleWouldType(t *testing.T) {
	for text, want := range map[string]string{"O'Brien": "brien", "田中太郎": "太郎"} {
		if forms := Forms(text); !slices.Contains(forms, want) || !slices.Contains(forms, Words(text)[0]) {
			t.Errorf("%q has the forms %q", text, forms)
		}
	}
}

func TestAddressAndDigits(t *testing.T) {
	for address, want := range map[string][3]string{
		"SIPS:j%C3%B6rg@example.com;transport=tls": {"jörg", "example.com", ""},
		"<tel:+1-555-555-0100;ext=1>":              {"+1-555-555-0100", "", "15555550100"},
		"+44 (0)20\u00a07946\u20110100":            {"+44 (0)20\u00a07946\u20110100", "", "442079460100"},
		"sip:100%@[::1]":                           {"100%", "[::1]", ""},
	} {
		user, host := Address(address)
		if got := [3]string{user, host, Digits(user)}; got != want {
			t.Errorf("%q gives %q, want %q", address, got, want)
		}
	}
}

// The store puts words between spaces, and marks its own terms with # and =.
func FuzzWordsHoldNoPunctuation(f *testing.F) {
	f.Add("Zoë ℀ ﷺ ％ a_b\\ #=\x00")
	f.Fuzz(func(t *testing.T, text string) {
		for _, word := range Forms(text) {
			if word == "" || strings.ContainsAny(word, "%_\\#= \n\x00") {
				t.Errorf("%q gives the word %q", text, word)
			}
		}
	})
}
