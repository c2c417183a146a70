package s3

import (
	"cmp"
	"errors"
	"fmt"
	"net/url"
	"strings"
	"time"
	"unicode/utf8"
)

// Location is a place in a bucket, and how to reach it.
type Location struct {
	Endpoint url.URL
	Bucket   string
	Prefix   string // empty, or ends with a slash
	Region   string
	ByHost   bool          // the bucket is named in the host, not in the path
	Interval time.Duration // between uploads of a growing file; 0 if the URL does not say

	accessKey, secret, token string
}

const scheme = "s3://"

// IsURL tells an s3:// URL from a folder.
func IsURL(text string) bool {
	return len(text) >= len(scheme) && strings.EqualFold(text[:len(scheme)], scheme)
}

// String has no credentials.
func (l Location) String() string {
	return fmt.Sprintf("%s%s at %s", scheme, strings.TrimSuffix(l.Bucket+"/"+l.Prefix, "/"), l.Endpoint.Host)
}

// Parse reads s3://[KEY:SECRET@]BUCKET[/PREFIX][?OPTIONS], and takes what that leaves out from AWS's
// variables. There is no default endpoint and no other source of credentials, so nothing is contacted
// that the operator did not name. Errors quote no part of the URL: a slip can put the secret anywhere.
func Parse(text string, getenv func(string) string) (l Location, err error) {
	if text = strings.TrimSpace(text); !IsURL(text) {
		return l, errors.New("the URL must start with s3://")
	}
	env := func(name string) string { return strings.TrimSpace(getenv(name)) }
	rest := text[len(scheme):]
	// By the last @, because secrets are pasted with their slashes unescaped.
	if at := strings.LastIndexByte(rest, '@'); at < 0 {
		l.accessKey, l.secret, l.token = env("AWS_ACCESS_KEY_ID"), env("AWS_SECRET_ACCESS_KEY"), env("AWS_SESSION_TOKEN")
	} else {
		key, secret, _ := strings.Cut(rest[:at], ":")
		l.accessKey, l.secret, rest = unescape(key), unescape(secret), rest[at+1:]
	}
	path, query, _ := strings.Cut(rest, "?")
	if err := l.setPath(path); err != nil {
		return l, err
	}
	options, err := parseOptions(query)
	if err != nil {
		return l, err
	}
	if err := l.setEndpoint(cmp.Or(options["endpoint"], env("AWS_ENDPOINT_URL_S3"), env("AWS_ENDPOINT_URL"))); err != nil {
		return l, err
	}
	l.Region = cmp.Or(options["region"], env("AWS_REGION"), env("AWS_DEFAULT_REGION"), "us-east-1")
	style := strings.ToLower(cmp.Or(options["style"], "path"))
	l.ByHost = style == "host"
	if interval := options["interval"]; interval != "" {
		if l.Interval, err = time.ParseDuration(strings.ToLower(interval)); err != nil || l.Interval < 100*time.Millisecond || l.Interval > time.Hour {
			return l, errors.New("interval must be a time from 100ms to 1h")
		}
	}
	switch {
	case !plain(l.Region, "-_"):
		return l, errors.New("the region must be a name such as eu-central-1")
	case style != "path" && style != "host":
		return l, errors.New("style must be path or host")
	case l.accessKey == "" || l.secret == "":
		return l, errors.New("credentials are missing: set AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY, or write s3://KEY:SECRET@BUCKET")
	case strings.ContainsFunc(l.accessKey+l.token, func(r rune) bool { return r <= ' ' || r > '~' }):
		return l, errors.New("the access key and session token must be printable ASCII without spaces")
	}
	return l, nil
}

// unescape leaves alone what is not percent-encoded throughout.
func unescape(text string) string {
	if decoded, err := url.PathUnescape(text); err == nil {
		return decoded
	}
	return text
}

// plain reports whether text has only ASCII letters, digits and the marks given.
func plain(text, marks string) bool {
	return !strings.ContainsFunc(strings.ToLower(text), func(r rune) bool {
		return (r < 'a' || r > 'z') && (r < '0' || r > '9') && !strings.ContainsRune(marks, r)
	})
}

func (l *Location) setPath(path string) error {
	bucket, prefix, _ := strings.Cut(path, "/")
	if len(bucket) < 3 || len(bucket) > 63 || !plain(bucket, ".-_") || bucket[0] == '.' {
		return errors.New("the URL must be s3://BUCKET[/PREFIX]?endpoint=URL, where BUCKET has 3 to 63 letters, digits, dots and hyphens")
	}
	l.Bucket = bucket
	for folder := range strings.SplitSeq(unescape(prefix), "/") {
		if folder == "." || folder == ".." || !utf8.ValidString(folder) || strings.ContainsFunc(folder, func(r rune) bool { return r < ' ' }) {
			return errors.New("the prefix must be UTF-8 without . or .. as a folder, and without control characters")
		} else if folder != "" {
			l.Prefix += folder + "/"
		}
	}
	if len(l.Prefix) > 512 { // a key may have 1,024 bytes
		return errors.New("the prefix is longer than 512 bytes")
	}
	return nil
}

func parseOptions(query string) (map[string]string, error) {
	options := map[string]string{"endpoint": "", "region": "", "style": "", "interval": ""}
	for option := range strings.FieldsFuncSeq(query, func(r rune) bool { return r == '&' }) {
		name, value, _ := strings.Cut(option, "=")
		if earlier, known := options[strings.ToLower(name)]; !known || earlier != "" {
			return nil, errors.New("the URL's options are endpoint, region, style and interval, each given once")
		}
		options[strings.ToLower(name)] = unescape(value)
	}
	return options, nil
}

func (l *Location) setEndpoint(text string) error {
	if text == "" {
		return errors.New("the endpoint is missing: add ?endpoint=https://HOST or set AWS_ENDPOINT_URL (for Amazon, https://s3.REGION.amazonaws.com)")
	}
	if !strings.Contains(text, "://") {
		text = "https://" + text
	}
	u, err := url.Parse(text)
	if err != nil || u.Scheme != "http" && u.Scheme != "https" || u.Hostname() == "" || u.User != nil || strings.Trim(u.Path, "/") != "" || u.RawQuery != "" {
		return errors.New("the endpoint must be https://HOST[:PORT] or http://HOST[:PORT], and nothing more")
	}
	l.Endpoint = url.URL{Scheme: u.Scheme, Host: strings.ToLower(u.Host)}
	return nil
}
