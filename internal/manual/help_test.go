package manual

import (
	"reflect"
	"regexp"
	"strings"
	"testing"
	"time"
)

const sample = `Usage: focus keys public | rotate [--force]
       focus keys BUNDLE

Does one thing,
and another.

  public  Print it. Nothing is stored
  rotate  Move everything.
          Run it again

Flags:
  --force       finish
  --log-level LEVEL
                debug, info or warn (default: info)
  --out DIR     here or there, as you like
`

func TestParse(t *testing.T) {
	got, want := Parse(sample), Help{
		Usage:      []string{"focus keys public | rotate [--force]", "focus keys BUNDLE"},
		Paragraphs: []string{"Does one thing, and another."},
		Words:      []Item{{"public", "", "Print it. Nothing is stored"}, {"rotate", "", "Move everything. Run it again"}},
		Flags:      []Item{{"force", "", "finish"}, {"log-level", "LEVEL", "debug, info or warn (default: info)"}, {"out", "DIR", "here or there, as you like"}},
	}
	if !reflect.DeepEqual(got, want) {
		t.Fatalf("got  %+v\nwant %+v", got, want)
	}
	if choices := [][]string{got.Flags[1].Choices(), got.Flags[2].Choices()}; !reflect.DeepEqual(choices, [][]string{{"debug", "info", "warn"}, nil}) {
		t.Errorf("the choices are %q", choices)
	}
}

// No help text may become a request to roff.
func FuzzParse(f *testing.F) {
	f.Add(sample)
	f.Add(".so /etc/hostname\n\n  --a B  'br\n   .ex\nUsage: .ex")
	request := regexp.MustCompile(`(?m)^[.'].*`)
	f.Fuzz(func(t *testing.T, text string) {
		page := Program{Commands: []Command{{Name: "keys", Help: Parse(text)}}}.Page(time.Time{})
		_, own, _ := strings.Cut(strings.TrimSuffix(page, closing), ".SS keys\n")
		for _, line := range request.FindAllString(own, -1) {
			if line != ".PP" && line != ".TP" {
				t.Errorf("the page has the request %q", line)
			}
		}
	})
}
