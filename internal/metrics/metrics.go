// Package metrics writes a server's figures in Prometheus's text format, version 0.0.4. The parts of
// the server count for themselves, so there is no registry, and nothing runs between scrapes.
package metrics

import (
	"bytes"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"
)

// ContentType is that of Page.Bytes.
const ContentType = "text/plain; version=0.0.4; charset=utf-8"

// Page is one scrape. The zero value is empty.
type Page struct{ families map[string]*bytes.Buffer }

// Add adds a sample, with labels as pairs of name and value. A name that ends in _total is a
// counter, and any other a gauge.
func (p *Page) Add(name, help string, value float64, labels ...string) {
	text := p.families[name]
	if text == nil {
		kind := "gauge"
		if strings.HasSuffix(name, "_total") {
			kind = "counter"
		}
		if text = new(bytes.Buffer); p.families == nil {
			p.families = map[string]*bytes.Buffer{}
		}
		p.families[name] = text
		fmt.Fprintf(text, "# HELP %s %s\n# TYPE %[1]s %[3]s\n", name, help, kind)
	}
	var pairs []string
	for pair := range slices.Chunk(labels, 2) {
		escaped := strings.NewReplacer(`\`, `\\`, `"`, `\"`, "\n", `\n`).Replace(strings.ToValidUTF8(pair[1], "\uFFFD"))
		pairs = append(pairs, pair[0]+`="`+escaped+`"`)
	}
	if len(pairs) > 0 {
		name += "{" + strings.Join(pairs, ",") + "}"
	}
	fmt.Fprintln(text, name, strconv.FormatFloat(value, 'f', -1, 64))
}

// Flag adds a gauge that is 1 or 0.
func (p *Page) Flag(name, help string, on bool, labels ...string) {
	value := 0.0
	if on {
		value = 1
	}
	p.Add(name, help, value, labels...)
}

// Bytes gives the page, in order of name.
func (p *Page) Bytes() (page []byte) {
	for _, name := range slices.Sorted(maps.Keys(p.families)) {
		page = append(page, p.families[name].Bytes()...)
	}
	return page
}
