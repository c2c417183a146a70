package store

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"regexp"
	"strings"
	"time"
	"unicode"

	"github.com/focus/focus/conf"
)

var usernamePattern = regexp.MustCompile(`^\+?[0-9A-Za-z][0-9A-Za-z._-]{0,63}$`)

// Account lets a phone prove who it is, to call and to register.
type Account struct {
	Username  string
	Password  string
	Name      string
	Watcher   bool   // may follow any room's roster without being in its meeting
	Algorithm string // the only digest that it may use, MD5 or SHA-256; empty for either
}

// Phone is a device that is registered with an account. It is not stored.
type Phone struct {
	Contact   string
	Source    string
	Transport string
	UserAgent string
	Expires   time.Time
}

func (a Account) validate() error {
	switch {
	case !usernamePattern.MatchString(a.Username):
		return invalid("username", "must be 1 to 64 digits or letters; a leading + and inner . _ - are allowed")
	case a.Password == "":
		return invalid("password", "must not be empty")
	case a.Algorithm != "" && a.Algorithm != "MD5" && a.Algorithm != "SHA-256":
		return invalid("algorithm", "must be MD5, SHA-256, or empty for either")
	}
	if err := checkLine("password", a.Password); err != nil {
		return err
	}
	return checkLine("name", a.Name)
}

func checkLine(field, text string) error {
	if len(text) > maxCredentialLength || strings.ContainsFunc(text, unicode.IsControl) {
		return invalid(field, fmt.Sprintf("must be at most %d bytes, without control characters", maxCredentialLength))
	}
	return nil
}

const accountColumns = `username, password, name, watcher, algorithm`

func (s *Store) accountFields(a *Account) []any {
	return []any{&a.Username, s.secret("accounts.password", &a.Username, &a.Password), &a.Name, &a.Watcher, &a.Algorithm}
}

func (s *Store) selectAccounts(ctx context.Context, q querier, clauses string, args ...any) ([]Account, error) {
	return collect(ctx, q, s.accountFields, `SELECT `+accountColumns+` FROM accounts `+clauses, args...)
}

func (s *Store) selectAccount(ctx context.Context, q querier, username string) (Account, error) {
	list, err := s.selectAccounts(ctx, q, `WHERE username = $1`, username)
	return only(list, err, notFound("account", username))
}

// Account finds an account.
func (s *Store) Account(ctx context.Context, username string) (Account, error) {
	return s.selectAccount(ctx, s.reader, username)
}

// Accounts lists every account.
func (s *Store) Accounts(ctx context.Context) ([]Account, error) {
	return s.selectAccounts(ctx, s.reader, `ORDER BY username`)
}

// ListAccounts gives a page of accounts, by user name.
func (s *Store) ListAccounts(ctx context.Context, page Page) (List[Account], error) {
	return paged(&selection{table: "accounts", key: "username"}, page,
		func(a Account) position { return position{key: a.Username} },
		func(clauses string, args ...any) ([]Account, error) {
			return s.selectAccounts(ctx, s.reader, clauses, args...)
		})
}

// CreateAccount adds an account.
func (s *Store) CreateAccount(ctx context.Context, a Account) error {
	return s.transact(ctx, func(tx *sql.Tx) error {
		switch _, err := s.selectAccount(ctx, tx, a.Username); {
		case err == nil:
			return fmt.Errorf("%w: account %q already exists", conf.ErrConflict, a.Username)
		case !errors.Is(err, ErrNotFound):
			return err
		}
		return s.saveAccount(ctx, tx, insertSQL("accounts", accountColumns), a)
	})
}

// UpdateAccount changes an account in one transaction, and gives the result.
func (s *Store) UpdateAccount(ctx context.Context, username string, change func(*Account)) (a Account, err error) {
	err = s.transact(ctx, func(tx *sql.Tx) error {
		if a, err = s.selectAccount(ctx, tx, username); err != nil {
			return err
		}
		if change(&a); a.Username != username {
			return invalid("username", "cannot be changed; add another account")
		}
		return s.saveAccount(ctx, tx, updateSQL("accounts", accountColumns), a)
	})
	return a, err
}

// DeleteAccount removes an account, and gives it as it was.
func (s *Store) DeleteAccount(ctx context.Context, username string) (a Account, err error) {
	err = s.transact(ctx, func(tx *sql.Tx) error {
		if a, err = s.selectAccount(ctx, tx, username); err == nil {
			_, err = tx.ExecContext(ctx, `DELETE FROM accounts WHERE username = $1`, username)
		}
		return err
	})
	return a, err
}

func (s *Store) saveAccount(ctx context.Context, tx *sql.Tx, statement string, a Account) error {
	if err := a.validate(); err != nil {
		return err
	}
	_, err := tx.ExecContext(ctx, statement, s.accountFields(&a)...)
	return err
}
