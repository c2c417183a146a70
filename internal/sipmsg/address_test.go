package sipmsg_test

import (
	"reflect"
	"strings"
	"testing"

	"github.com/focus/focus/internal/sipmsg"
)

func TestParseAddress(t *testing.T) {
	type params = sipmsg.Params
	for text, want := range map[string]sipmsg.Address{
		`sip:a@h;tag=1`:                      {URI: "sip:a@h", Params: params{{Name: "tag", Value: "1"}}},
		`<sip:a@h;lr>`:                       {URI: "sip:a@h;lr"},
		`Dr. Who <sip:a@[::1]:5060>`:         {Name: "Dr. Who", URI: "sip:a@[::1]:5060"},
		`Sales: Bob <sip:a@h>`:               {Name: "Sales: Bob", URI: "sip:a@h"},
		`"a <b>; \"c\" \\"<tel:+1>`:          {Name: `a <b>; "c" \`, URI: "tel:+1"},
		`"6" nails" <sip:a@h>`:               {Name: `6" nails`, URI: "sip:a@h"},
		`<sip:h> ; IsFocus ;m="A;B"`:         {URI: "sip:h", Params: params{{Name: "IsFocus", Value: ""}, {Name: "m", Value: "A;B"}}},
		`sip:a@h;+sip.instance="<urn:x:1>"`:  {URI: "sip:a@h", Params: params{{Name: "+sip.instance", Value: "<urn:x:1>"}}},
		`<sip:h?Replaces=1%3Bto-tag%3D2>;x=`: {URI: "sip:h?Replaces=1%3Bto-tag%3D2", Params: params{{Name: "x", Value: ""}}},
	} {
		if got, err := sipmsg.ParseAddress(text); err != nil || !reflect.DeepEqual(got, want) {
			t.Errorf("%s gives %#v, %v", text, got, err)
		}
	}
	for _, text := range []string{"", "*", "alice", "<>", "<sip:>", "<sip:a@h", `"Alice"`} {
		if got, err := sipmsg.ParseAddress(text); err == nil {
			t.Errorf("%q gives %#v", text, got)
		}
	}
	if a, _ := sipmsg.ParseAddress("<sip:h>;+SIP.src"); !a.Has("+sip.SRC") || a.Has("src") {
		t.Error("Has must ignore case and match whole names")
	}
}

func TestUserTextStaysText(t *testing.T) {
	a := sipmsg.Address{Name: "x\" <sip:evil@h>\r\nVia: \\", URI: "sip:a b>;tag=1\r\n@h", Params: sipmsg.Params{{Name: "p", Value: "1;q=\"2"}, {Name: "bad\nname", Value: ""}}}
	want := `"x\" <sip:evil@h>  Via: \\" <sip:a%20b%3E;tag=1%0D%0A@h>;p="1;q=\"2"`
	if got := a.String(); got != want {
		t.Errorf("got %s\nwant %s", got, want)
	}
}

func TestSameURI(t *testing.T) {
	for _, row := range []struct {
		a, b string
		same bool
	}{
		{"sip:%61l@Example.COM;Transport=TCP", "SIP:al@example.com;transport=tcp", true},
		{"sip:a@h;x=1", "sip:a@h", true},
		{"sip:a@[::1]", "sip:a@[0:0::1]", true},
		{"tel:+1", "TEL:+1", true},
		{"tel:+1", "tel:+2", false},
		{"sip:A@h", "sip:a@h", false},
		{"sip:a@h", "sips:a@h", false},
		{"sip:a@h", "sip:a@h:5060", false},
		{"sip:a@h", "sip:a@h;transport=udp", false},
		{"sip:a@h;x=1", "sip:a@h;x=2", false},
		{"junk", "junk", false},
	} {
		if sipmsg.SameURI(row.a, row.b) != row.same || sipmsg.SameURI(row.b, row.a) != row.same {
			t.Errorf("%+v", row)
		}
	}
}

func FuzzAddress(f *testing.F) {
	f.Add(`"A \"B\"" <sip:a@[::1]:5060;lr?x=y>;tag=1;q="a;b"`)
	f.Add("tel:+1;tag=2")
	f.Fuzz(func(t *testing.T, text string) {
		_, _ = sipmsg.ParseURI(text)
		_ = sipmsg.CleanDigest(text)
		named, err := sipmsg.ParseAddress(sipmsg.Address{Name: text, URI: "sip:a@h"}.String())
		if err != nil || named.URI != "sip:a@h" || named.Name != sipmsg.OneLine(text) || named.Params != nil {
			t.Fatalf("the name %q became %#v, %v", text, named, err)
		}
		a, err := sipmsg.ParseAddress(text)
		if err != nil {
			return
		}
		again, err := sipmsg.ParseAddress(a.String())
		if err != nil || again.String() != a.String() || strings.ContainsAny(a.String(), "\r\n") {
			t.Fatalf("%q became %q, %v", a, again, err)
		}
	})
}

func TestABracketInAParameterIsNotTheHost(t *testing.T) {
	for text, want := range map[string]string{
		"sip:proxy.example.com;maddr=[::1]":  "proxy.example.com",
		"SIPS:[::2]:5061;maddr=[::1]":        "[::2]",
		"sip:192.0.2.1:5060?route=%3C[::1]":  "192.0.2.1",
		"sip:bob@example.com;received=[::1]": "example.com",
	} {
		uri, err := sipmsg.ParseURI(text)
		if err != nil || uri.Host != want || !strings.EqualFold(uri.String(), text) {
			t.Errorf("%s: host %q, written as %s, error %v", text, uri.Host, uri.String(), err)
		}
	}
}
