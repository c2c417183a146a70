package store

import (
	"database/sql"
	"database/sql/driver"
	"encoding/base64"
	"errors"
	"fmt"
	"strings"

	"github.com/focus/focus/internal/keys"
)

// sealedMark starts an encrypted value. No PIN, password or XML document may hold a control character.
const sealedMark = "\x01"

var errNoKeys = errors.New("no master key was given")

type sealedColumn struct{ table, key, column string }

// sealedColumns lists every column that Store.secret is used for.
func sealedColumns() []sealedColumn {
	return []sealedColumn{
		{"rooms", "number", "pin"},
		{"rooms", "number", "moderator_pin"},
		{"recorders", "name", "password"},
		{"trunks", "name", "password"},
		{"accounts", "username", "password"},
		{"webhooks", "name", "secret"},
		{"shared_values", "name", "secret"},
		{"recordings", "id", "metadata"},
	}
}

// secret is a query's argument, or a place to scan into, for a value that is stored encrypted.
// The value is bound to its TABLE.COLUMN and to its row's key, which must be scanned before it.
func (s *Store) secret(column string, key, value *string) secret {
	return secret{s.keys.Load(), column, key, value}
}

type secret struct {
	keys       *keys.Ring
	column     string
	key, value *string
}

func (c secret) purpose() string { return c.column + " " + *c.key }

func (c secret) Value() (driver.Value, error) { return c.seal(), nil }

func (c secret) seal() string {
	if c.keys == nil || *c.value == "" {
		return *c.value
	}
	return sealedMark + base64.RawStdEncoding.EncodeToString(c.keys.Wrap(c.purpose(), []byte(*c.value)))
}

func (c secret) Scan(source any) error {
	var text sql.NullString
	if err := text.Scan(source); err != nil {
		return err
	}
	return c.open(text.String)
}

func (c secret) open(stored string) error {
	wrapped, sealed := wrappedIn(stored)
	if !sealed {
		*c.value = stored
		return nil
	}
	plain, err := []byte(nil), errNoKeys
	if c.keys != nil {
		plain, err = c.keys.Unwrap(c.purpose(), wrapped)
	}
	if err != nil {
		return fmt.Errorf("%s of %q cannot be decrypted: %w", c.column, *c.key, err)
	}
	*c.value = string(plain)
	return nil
}

func wrappedIn(stored string) (wrapped []byte, sealed bool) {
	if text, sealed := strings.CutPrefix(stored, sealedMark); sealed {
		wrapped, _ = base64.RawStdEncoding.DecodeString(text) // what is cut short fails to unwrap
		return wrapped, true
	}
	return nil, false
}
