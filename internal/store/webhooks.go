package store

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/focus/focus/conf"
)

// MaxWebhooks bounds the copies that one event makes.
const MaxWebhooks = 32

// Webhook is an address that events are posted to.
type Webhook struct {
	Name    string
	URL     string
	Secret  string
	Events  []string // types, or their first words; empty is all
	Rooms   []string // empty is all
	Enabled bool
	Created time.Time
}

// Wants reports whether an event of a room is for this webhook.
func (w Webhook) Wants(kind, room string) bool {
	subject, _, _ := strings.Cut(kind, ".")
	return w.Enabled && (len(w.Rooms) == 0 || slices.Contains(w.Rooms, room)) &&
		(len(w.Events) == 0 || slices.Contains(w.Events, kind) || slices.Contains(w.Events, subject))
}

const webhookColumns = `name, url, secret, events, rooms, enabled, created`

func (s *Store) webhookFields(w *Webhook) []any {
	return []any{&w.Name, &w.URL, s.secret("webhooks.secret", &w.Name, &w.Secret), words{&w.Events}, words{&w.Rooms}, &w.Enabled, millis{&w.Created}}
}

func (s *Store) selectWebhooks(ctx context.Context, q querier, clauses string, args ...any) ([]Webhook, error) {
	return collect(ctx, q, s.webhookFields, `SELECT `+webhookColumns+` FROM webhooks `+clauses, args...)
}

func (s *Store) selectWebhook(ctx context.Context, q querier, name string) (Webhook, error) {
	list, err := s.selectWebhooks(ctx, q, `WHERE name = $1`, name)
	return only(list, err, notFound("webhook", name))
}

// Webhook finds a webhook by name.
func (s *Store) Webhook(ctx context.Context, name string) (Webhook, error) {
	return s.selectWebhook(ctx, s.reader, name)
}

// Webhooks lists every webhook, by name.
func (s *Store) Webhooks(ctx context.Context) ([]Webhook, error) {
	return s.selectWebhooks(ctx, s.reader, `ORDER BY name`)
}

// ListWebhooks gives a page of webhooks, by name.
func (s *Store) ListWebhooks(ctx context.Context, page Page) (List[Webhook], error) {
	return paged(&selection{table: "webhooks", key: "name"}, page,
		func(w Webhook) position { return position{key: w.Name} },
		func(clauses string, args ...any) ([]Webhook, error) {
			return s.selectWebhooks(ctx, s.reader, clauses, args...)
		})
}

// CreateWebhook adds a webhook, and gives it as stored.
func (s *Store) CreateWebhook(ctx context.Context, w Webhook) (Webhook, error) {
	if w.Created = time.Now(); !recorderNamePattern.MatchString(w.Name) {
		return w, invalid("name", "must be up to 64 letters, digits, dots, hyphens or underscores, and begin with a letter or digit")
	}
	return w, s.transact(ctx, func(tx *sql.Tx) error {
		switch names, err := collect(ctx, tx, oneColumn[string], `SELECT name FROM webhooks`); {
		case err != nil:
			return err
		case slices.Contains(names, w.Name):
			return fmt.Errorf("%w: webhook %q already exists", conf.ErrConflict, w.Name)
		case len(names) >= MaxWebhooks:
			return fmt.Errorf("%w: there are %d webhooks, which is the limit", conf.ErrConflict, MaxWebhooks)
		}
		_, err := tx.ExecContext(ctx, insertSQL("webhooks", webhookColumns), s.webhookFields(&w)...)
		return err
	})
}

// UpdateWebhook changes a webhook in one transaction, unless change fails, and gives the result.
func (s *Store) UpdateWebhook(ctx context.Context, name string, change func(*Webhook) error) (w Webhook, err error) {
	err = s.transact(ctx, func(tx *sql.Tx) error {
		if w, err = s.selectWebhook(ctx, tx, name); err != nil {
			return err
		}
		if err := change(&w); err != nil {
			return err
		}
		if w.Name != name {
			return invalid("name", "cannot be changed; add another webhook")
		}
		_, err = tx.ExecContext(ctx, updateSQL("webhooks", webhookColumns), s.webhookFields(&w)...)
		return err
	})
	return w, err
}

// DeleteWebhook removes a webhook and its deliveries.
func (s *Store) DeleteWebhook(ctx context.Context, name string) error {
	return s.transact(ctx, func(tx *sql.Tx) error {
		err := tx.QueryRowContext(ctx, `DELETE FROM webhooks WHERE name = $1 RETURNING name`, name).Scan(new(string))
		if errors.Is(err, sql.ErrNoRows) {
			return notFound("webhook", name)
		}
		return err
	})
}
