package config

import (
	"net/url"
	"strings"
	"testing"
)

func TestAMistypedURLIsNoPath(t *testing.T) {
	for _, parse := range []func(string) (string, error){parseDatabase, ParseArchive} {
		for text, want := range map[string]string{
			"u:hush@db:5432/x": "without its scheme", "KEY:hu/sh@bucket": "without its scheme", ":hush@db": "without its scheme",
			"Postgres//u:hush@db/x": "without its scheme", "s3//bucket": "without its scheme",
			`"postgres://u:hush@db/x"`: "quotes", `'s3://KEY:hush@bucket'`: "quotes",
		} {
			if _, err := parse(text); err == nil || !strings.Contains(err.Error(), want) || strings.Contains(err.Error(), "hush") {
				t.Errorf("%s gives %v, want %q and no secret", text, err, want)
			}
		}
		for _, path := range []string{"./a:b@c", "/mnt/a:b@c", "mnt/a:b@c", "ann@work/x", "12:30", "s3/x"} {
			if got, err := parse(path); got != path || err != nil {
				t.Errorf("%s gives %q and %v", path, got, err)
			}
		}
	}
}

func TestOnlyPasswordsLeaveAMessage(t *testing.T) {
	for message, want := range map[string]string{
		`argument "S3://KEY:hu/s@h+@bucket"; ask ann@work`:    `argument "S3://KEY:…@bucket"; ask ann@work`,
		"write postgres://USER:PASSWORD@HOST:PORT/DATABASE":   "write postgres://USER:PASSWORD@HOST:PORT/DATABASE",
		"write s3://KEY:SECRET@BUCKET":                        "write s3://KEY:SECRET@BUCKET",
		"cannot use postgres://u@db:5432/x for sip:100@db:50": "cannot use postgres://u@db:5432/x for sip:100@db:50",
	} {
		if got := WithoutPasswords(message); got != want {
			t.Errorf("got %s, want %s", got, want)
		}
	}
}

func FuzzWithoutPasswords(f *testing.F) {
	f.Add("a b/@:")
	f.Fuzz(func(t *testing.T, password string) {
		if got := WithoutPasswords("flag postgres://" + url.UserPassword("u", "x"+password).String() + "@db/x"); got != "flag postgres://u:…@db/x" {
			t.Error(got)
		}
	})
}
