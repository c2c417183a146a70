package store

import (
	"context"
	"database/sql"
	"fmt"
	"strings"
	"time"

	"github.com/google/uuid"

	"github.com/focus/focus/conf"
)

// APIToken is what is kept of a script's bearer token.
type APIToken struct {
	Rights
	ID        string
	Name      string
	Digest    string
	Created   time.Time
	CreatedBy string
	LastUsed  time.Time
	Expires   time.Time // zero: never
}

const apiTokenColumns = `id, name, digest, role, rooms, created, created_by, last_used, expires` //nolint:gosec // names of columns

func apiTokenFields(t *APIToken) []any {
	return []any{&t.ID, &t.Name, &t.Digest, &t.Role, words{&t.Rooms}, millis{&t.Created}, &t.CreatedBy, millis{&t.LastUsed}, millis{&t.Expires}}
}

func selectAPITokens(ctx context.Context, q querier, clauses string, args ...any) ([]APIToken, error) {
	return collect(ctx, q, apiTokenFields, `SELECT `+apiTokenColumns+` FROM api_tokens `+clauses, args...)
}

// APIToken finds a token by its ID.
func (s *Store) APIToken(ctx context.Context, id string) (APIToken, error) {
	list, err := selectAPITokens(ctx, s.reader, `WHERE id = $1`, id)
	return only(list, err, notFound("token", id))
}

// FindAPIToken finds a token by its digest, even if it has expired.
func (s *Store) FindAPIToken(ctx context.Context, digest string) (APIToken, error) {
	list, err := selectAPITokens(ctx, s.reader, `WHERE digest = $1`, digest)
	return only(list, err, ErrNotFound)
}

// ListAPITokens gives a page of tokens, by name.
func (s *Store) ListAPITokens(ctx context.Context, page Page) (List[APIToken], error) {
	return paged(&selection{table: "api_tokens", key: "name"}, page,
		func(t APIToken) position { return position{key: t.Name} },
		func(clauses string, args ...any) ([]APIToken, error) {
			return selectAPITokens(ctx, s.reader, clauses, args...)
		})
}

// CreateAPIToken adds a token, and gives it as stored. Its name must be its own, since that is
// what the audit log shows.
func (s *Store) CreateAPIToken(ctx context.Context, t APIToken) (APIToken, error) {
	t.ID, t.Name, t.Created = uuid.NewString(), strings.TrimSpace(t.Name), time.Now()
	if err := t.validate(); err != nil {
		return t, err
	}
	return t, s.transact(ctx, func(tx *sql.Tx) error {
		namesakes, err := selectAPITokens(ctx, tx, `WHERE name = $1`, t.Name)
		if err != nil {
			return err
		}
		if len(namesakes) > 0 || t.Name == TokenFile {
			return fmt.Errorf("%w: a token named %q already exists", conf.ErrConflict, t.Name)
		}
		_, err = tx.ExecContext(ctx, insertSQL("api_tokens", apiTokenColumns), apiTokenFields(&t)...)
		return err
	})
}

func (t *APIToken) validate() error {
	if t.Name == "" {
		return invalid("name", "must not be empty")
	}
	if err := checkLine("name", t.Name); err != nil {
		return err
	}
	if !t.Expires.IsZero() && !t.Expires.After(t.Created) {
		return invalid("expires", "must be in the future")
	}
	return t.tidy()
}

// TouchAPIToken notes that a token was used.
func (s *Store) TouchAPIToken(ctx context.Context, id string, now time.Time) error {
	_, err := s.writer.ExecContext(ctx, `UPDATE api_tokens SET last_used = $2 WHERE id = $1`, id, millis{&now})
	return err
}

// DeleteAPIToken removes a token, if there is one.
func (s *Store) DeleteAPIToken(ctx context.Context, id string) error {
	_, err := s.writer.ExecContext(ctx, `DELETE FROM api_tokens WHERE id = $1`, id)
	return err
}
