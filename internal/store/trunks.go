package store

import (
	"context"
	"database/sql"
	"database/sql/driver"
	"encoding/json"
	"errors"
	"fmt"

	"github.com/focus/focus/conf"
)

const trunkColumns = `name, uri, proxy, username, auth_username, password, disabled, register, expires,
	networks, country_code, national_prefix, international_prefix, numbers, room,
	allow, deny, priority, dial_format, caller_id`

func (s *Store) trunkFields(t *Trunk) []any {
	return []any{&t.Name, &t.URI, &t.Proxy, &t.Username, &t.AuthUsername, s.secret("trunks.password", &t.Name, &t.Password),
		&t.Disabled, &t.Register, &t.Expires,
		jsonColumn{&t.Networks}, &t.CountryCode, &t.NationalPrefix, &t.InternationalPrefix, jsonColumn{&t.Numbers}, &t.Room,
		jsonColumn{&t.Allow}, jsonColumn{&t.Deny}, &t.Priority, &t.DialFormat, &t.CallerID}
}

func (s *Store) selectTrunks(ctx context.Context, q querier, clauses string, args ...any) ([]Trunk, error) {
	return collect(ctx, q, s.trunkFields, `SELECT `+trunkColumns+` FROM trunks `+clauses, args...)
}

func (s *Store) selectTrunk(ctx context.Context, q querier, name string) (Trunk, error) {
	list, err := s.selectTrunks(ctx, q, `WHERE name = $1`, name)
	return only(list, err, notFound("trunk", name))
}

// Trunk finds a trunk by name.
func (s *Store) Trunk(ctx context.Context, name string) (Trunk, error) {
	return s.selectTrunk(ctx, s.reader, name)
}

// Trunks lists every trunk, in the order that calls try them.
func (s *Store) Trunks(ctx context.Context) ([]Trunk, error) {
	return s.selectTrunks(ctx, s.reader, `ORDER BY priority, name`)
}

// ListTrunks gives a page of trunks, by name.
func (s *Store) ListTrunks(ctx context.Context, page Page) (List[Trunk], error) {
	return paged(&selection{table: "trunks", key: "name"}, page,
		func(t Trunk) position { return position{key: t.Name} },
		func(clauses string, args ...any) ([]Trunk, error) {
			return s.selectTrunks(ctx, s.reader, clauses, args...)
		})
}

// CreateTrunk adds a trunk, and gives it as stored.
func (s *Store) CreateTrunk(ctx context.Context, t Trunk) (Trunk, error) {
	err := s.transact(ctx, func(tx *sql.Tx) error {
		switch _, err := s.selectTrunk(ctx, tx, t.Name); {
		case err == nil:
			return fmt.Errorf("%w: trunk %q already exists", conf.ErrConflict, t.Name)
		case !errors.Is(err, ErrNotFound):
			return err
		}
		return s.saveTrunk(ctx, tx, insertSQL("trunks", trunkColumns), &t)
	})
	return t, err
}

// UpdateTrunk changes a trunk in one transaction, and gives the result.
func (s *Store) UpdateTrunk(ctx context.Context, name string, change func(*Trunk)) (t Trunk, err error) {
	err = s.transact(ctx, func(tx *sql.Tx) error {
		if t, err = s.selectTrunk(ctx, tx, name); err != nil {
			return err
		}
		if change(&t); t.Name != name {
			return invalid("name", "cannot be changed; add another trunk")
		}
		return s.saveTrunk(ctx, tx, updateSQL("trunks", trunkColumns), &t)
	})
	return t, err
}

// DeleteTrunk removes a trunk, and gives it as it was.
func (s *Store) DeleteTrunk(ctx context.Context, name string) (t Trunk, err error) {
	err = s.transact(ctx, func(tx *sql.Tx) error {
		if t, err = s.selectTrunk(ctx, tx, name); err == nil {
			_, err = tx.ExecContext(ctx, `DELETE FROM trunks WHERE name = $1`, name)
		}
		return err
	})
	return t, err
}

// RoomNumbers lists the number of every room.
func (s *Store) RoomNumbers(ctx context.Context) ([]string, error) {
	return collect(ctx, s.reader, oneColumn[string], `SELECT number FROM rooms`)
}

func (s *Store) saveTrunk(ctx context.Context, tx *sql.Tx, statement string, t *Trunk) error {
	t.tidy()
	if err := t.validate(); err != nil {
		return err
	}
	_, err := tx.ExecContext(ctx, statement, s.trunkFields(t)...)
	return err
}

// jsonColumn stores a list or a map as text.
type jsonColumn struct{ pointer any }

func (c jsonColumn) Value() (driver.Value, error) {
	text, err := json.Marshal(c.pointer)
	return string(text), err
}

func (c jsonColumn) Scan(source any) error {
	var text sql.NullString
	if err := text.Scan(source); err != nil || text.String == "" {
		return err
	}
	return json.Unmarshal([]byte(text.String), c.pointer)
}
