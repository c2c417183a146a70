package s3

import (
	"strings"
	"testing"
	"time"
)

type variables map[string]string

func (v variables) get(name string) string { return v[name] }

func TestParse(t *testing.T) {
	const at = "?endpoint=https://s3.test:9000"
	aws := variables{
		"AWS_ACCESS_KEY_ID": "KEY\r", "AWS_SECRET_ACCESS_KEY": "a/b+c\r", "AWS_ENDPOINT_URL": "http://other.test",
		"AWS_ENDPOINT_URL_S3": "https://s3.test:9000/", "AWS_DEFAULT_REGION": "other", "AWS_REGION": "us-east-1",
	}
	want := must(Parse("s3://KEY:a%2Fb+c@calls/x/y z"+at, variables{}.get))
	if want.secret != "a/b+c" || want.Prefix != "x/y z/" || want.String() != "s3://calls/x/y z at s3.test:9000" {
		t.Fatalf("got %#v", want)
	}
	for text, env := range map[string]variables{
		"s3://KEY:a/b+c@calls/x/y%20z/" + at:                              nil,
		" S3://KEY:a/b+c@calls//x/y z?Endpoint=HTTPS://S3.test:9000/\r\n": nil,
		"s3://KEY:a/b+c@calls/x/y z?endpoint=s3.test%3A9000&style=PATH&":  nil,
		"s3://calls/x/y z":                aws,
		"s3://KEY:a/b+c@calls/x/y z" + at: {"AWS_ACCESS_KEY_ID": "o", "AWS_SESSION_TOKEN": "o", "AWS_ENDPOINT_URL": "o"},
	} {
		if got, err := Parse(text, env.get); err != nil || got != want {
			t.Errorf("%q gives %#v, %v", text, got, err)
		}
	}
	got := must(Parse("s3://calls?region=eu-west-3&style=host&interval=1m", aws.get))
	if address := New(got).address(request{key: "a%2e b"}); got.Region != "eu-west-3" || got.Interval != time.Minute ||
		address.String() != "https://calls.s3.test:9000/a%252e%20b" {
		t.Errorf("got %#v and %s", got, address)
	}
}

func TestBadURLsNameTheCauseAndNoSecret(t *testing.T) {
	const at = "?endpoint=s3.test"
	for text, want := range map[string]string{
		"s3://key:hush@calls":                                  "the endpoint is missing",
		"s3://calls" + at:                                      "credentials are missing",
		"s3://hush@calls" + at:                                 "credentials are missing",
		"s3://key:hush" + at:                                   "BUCKET has 3 to 63",
		"s3://key:hush@" + at:                                  "BUCKET has 3 to 63",
		"s3://key:hush@host:9000/calls":                        "?endpoint=URL",
		"s3://key:hush@calls/../x" + at:                        "the prefix",
		"s3://key:hush@calls/%00" + at:                         "the prefix",
		"s3://key:hush@calls/" + strings.Repeat("x", 600) + at: "512 bytes",
		"s3://key:hush@calls" + at + "&secret=hush":            "options are",
		"s3://key:hush@calls" + at + "&endpoint=b":             "once",
		"s3://key:hush@calls" + at + "&style=hush":             "path or host",
		"s3://key:hush@calls" + at + "&interval=1ms":           "100ms to 1h",
		"s3://key:hush@calls" + at + "&region=a/hush":          "the region",
		"s3://key:hush@calls?endpoint=ftp://hush":              "the endpoint must",
		"s3://key:hush@calls?endpoint=s3.test/hush":            "the endpoint must",
		"s3://key:hush@calls?endpoint=http://u:hush%40s3.test": "the endpoint must",
		"s3://k%0Ay:hush@calls" + at:                           "printable",
	} {
		if _, err := Parse(text, variables{}.get); err == nil || !strings.Contains(err.Error(), want) || strings.Contains(err.Error(), "hush") {
			t.Errorf("%.60q gives %v, want %q", text, err, want)
		}
	}
}

func FuzzParse(f *testing.F) {
	f.Add("calls/x?endpoint=http://s3.test&region=r&style=host&interval=1s")
	f.Fuzz(func(t *testing.T, rest string) {
		l, err := Parse("s3://key:\x01hush@"+rest, variables{}.get)
		if err != nil && strings.Contains(err.Error(), "\x01") || err == nil && strings.Contains(l.String(), "\x01") {
			t.Fatalf("the secret shows in %v or %v", l, err)
		}
		if err == nil && !strings.HasSuffix(New(l).address(request{key: "k"}).Path, "/"+l.Prefix+"k") {
			t.Fatalf("%#v leaves its prefix", l)
		}
	})
}
