// Package postgres makes PostgreSQL behave under database/sql as the store expects: every
// statement has a deadline, any text is taken, and no error holds a secret.
package postgres

import (
	"errors"
	"net/url"
	"strings"

	"github.com/jackc/pgx/v5"
)

// IsURL reports whether text is meant to name a PostgreSQL database.
func IsURL(text string) bool {
	scheme, _, found := strings.Cut(text, "://")
	return found && (strings.EqualFold(scheme, "postgres") || strings.EqualFold(scheme, "postgresql"))
}

// Redact gives a URL without its password and parameters.
func Redact(text string) string {
	u, err := split(text)
	if err != nil {
		return "postgres://…"
	}
	if u.User != nil {
		u.User = url.User(u.User.Username())
	}
	u.RawQuery = ""
	return u.String()
}

var errMalformed = errors.New("the URL must be like postgres://USER:PASSWORD@HOST:PORT/DATABASE, with any @ / ? # % or space in the password percent-encoded")

// split also refuses a URL whose password spills over into the parts that messages show.
func split(text string) (*url.URL, error) {
	u, err := url.Parse(text) // its errors quote the URL
	if err != nil || !IsURL(text) || strings.Contains(text, "#") || strings.Contains(u.EscapedPath()+u.RawQuery, "@") {
		return nil, errMalformed
	}
	return u, nil
}

func parse(text string) (*pgx.ConnConfig, error) {
	u, err := split(text)
	if err != nil {
		return nil, err
	}
	config, err := pgx.ParseConfig(u.String())
	if err != nil {
		message := err.Error() // "cannot parse `URL`: cause"
		if end := strings.LastIndex(message, "`: "); end >= 0 && !strings.Contains(message[end:], "://") {
			return nil, errors.New(message[end+3:])
		}
		return nil, errMalformed
	}
	return config, nil
}
