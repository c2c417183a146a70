package config

import (
	"errors"
	"regexp"
	"strings"
)

var (
	// Up to the last @, because secrets are pasted unescaped.
	urlPassword = regexp.MustCompile(`(?i)(\b(?:postgres|postgresql|s3)(?::/{1,2}|//)[^\s:/@]*:)(\S+)@`)
	// USER:PASSWORD@HOST, or what is left of a scheme that lost its colon.
	brokenURL = regexp.MustCompile(`(?i)^(?:(?:postgres|postgresql|s3)//|(?:[^/.][^/]*)?:.*@)`)
)

// WithoutPasswords cleans a message that may quote a URL from the wrong place on a command line.
func WithoutPasswords(message string) string {
	return urlPassword.ReplaceAllStringFunc(message, func(url string) string {
		if found := urlPassword.FindStringSubmatch(url); found[2] != "PASSWORD" && found[2] != "SECRET" { // as in advice
			return found[1] + "…@"
		}
		return url
	})
}

// mistypedURL refuses what, taken for a path, would start a server apart from its cluster and put a
// password into a file's name.
func mistypedURL(text, wanted string) error {
	switch {
	case strings.ContainsAny(text[:min(len(text), 1)], `"'`) && strings.Contains(text, "://"):
		return errors.New("the quotes have become part of the value; leave them out")
	case !strings.Contains(text, "://") && brokenURL.MatchString(text):
		return errors.New("this looks like a URL without its scheme and ://; give " + wanted + ", and start such a path with ./")
	}
	return nil
}
