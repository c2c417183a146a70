package store

import (
	"errors"
	"fmt"
	"io/fs"
	"path/filepath"
	"testing"

	"github.com/pressly/goose/v3"

	"github.com/focus/focus/conf"
)

func TestADatabaseFromBeforeUsersGainsThem(t *testing.T) {
	sqliteOnly(t)
	dir, ctx := t.TempDir(), t.Context()
	old, err := openPool(filepath.Join(dir, "focus.db"), writerOptions, 1)
	check(t, err)
	files, err := fs.Sub(migrations, "migrations")
	check(t, err)
	provider, err := goose.NewProvider(goose.DialectSQLite3, old, files, goose.WithDisableGlobalRegistry(true))
	check(t, err)
	_, err = provider.UpTo(ctx, 3)
	check(t, err)
	_, err = old.ExecContext(ctx, `INSERT INTO accounts (username, password) VALUES ('ann', 'her phone')`)
	check(t, err)
	check(t, old.Close())

	s := openIn(t, dir)
	administered, err := s.HasAdministrator(ctx)
	check(t, err)
	same(t, administered, false)
	ann, err := s.CreateFirstAdministrator(ctx, User{Username: "Ann", PasswordHash: "h"})
	check(t, err)
	_, err = s.CreateSession(ctx, ann, "d", at(1))
	check(t, err)
	_, err = s.CreateAPIToken(ctx, APIToken{Name: "t", Digest: "e", Rights: Rights{RoleAuditor, []string{"100"}}})
	check(t, err)
	check(t, s.Audit(ctx, AuditEntry{Actor: "ann", Action: "session.set_up"}))

	s = reopen(t, s)
	session, err := s.Session(ctx, "d")
	check(t, err)
	same(t, []any{session.User.Username, session.User.Role, session.User.LastSignIn, session.Created}, []any{"ann", RoleAdministrator, at(1), at(1)})
	token, err := s.FindAPIToken(ctx, "e")
	check(t, err)
	same(t, token.Rights, Rights{RoleAuditor, []string{"100"}})
	entries, err := s.ListAudit(ctx, AuditFilter{}, Page{})
	check(t, err)
	same(t, len(entries.Items), 1)
	phone, err := s.Account(ctx, "ann")
	check(t, err)
	same(t, phone.Password, "her phone")
}

func TestTheLastAdministratorStays(t *testing.T) {
	s, ctx := openIn(t, t.TempDir()), t.Context()
	_, err := s.CreateUser(ctx, User{Username: "limited", Rights: Rights{RoleAdministrator, []string{"100"}}})
	check(t, err)
	_, err = s.CreateFirstAdministrator(ctx, User{Username: "ann"})
	check(t, err)
	_, err = s.CreateFirstAdministrator(ctx, User{Username: "bea"})
	same(t, err, ErrSetUp)
	for _, lesser := range []Rights{{Role: RoleOperator}, {RoleAdministrator, []string{"100"}}} {
		_, err = s.UpdateUser(ctx, "ann", "", func(u *User) error { u.Rights = lesser; return nil })
		same(t, errors.Is(err, conf.ErrConflict), true)
	}

	_, err = s.CreateUser(ctx, User{Username: "bea", Rights: Rights{Role: RoleAdministrator}})
	check(t, err)
	results := make(chan error)
	for _, name := range []string{"ann", "bea"} {
		go func() { results <- s.DeleteUser(ctx, name) }()
	}
	if a, b := <-results, <-results; (a == nil) == (b == nil) || !errors.Is(errors.Join(a, b), conf.ErrConflict) {
		t.Errorf("deleting both at once gave %v and %v", a, b)
	}
}

func TestSessionsAreBoundedAndNeedTheCurrentPassword(t *testing.T) {
	s, ctx := openIn(t, t.TempDir()), t.Context()
	ann, err := s.CreateUser(ctx, User{Username: "ann", PasswordHash: "old", Rights: Rights{Role: RoleAuditor}})
	check(t, err)
	alive := func(digest string) bool {
		_, err := s.Session(ctx, digest)
		return err == nil
	}
	for i := range maxSessionsOfUser + 1 {
		_, err := s.CreateSession(ctx, ann, fmt.Sprint(i), at(i))
		check(t, err)
	}
	same(t, []bool{alive("0"), alive("1"), alive("2")}, []bool{false, true, true})

	_, err = s.UpdateUser(ctx, "ann", "2", func(u *User) error { u.PasswordHash = "new"; return nil })
	check(t, err)
	same(t, []bool{alive("1"), alive("2")}, []bool{false, true})
	_, err = s.CreateSession(ctx, ann, "late", at(0))
	same(t, errors.Is(err, ErrNotFound), true)

	check(t, s.DeleteUser(ctx, "ann"))
	_, err = s.CreateUser(ctx, ann)
	check(t, err)
	same(t, alive("2"), false) // a namesake does not inherit it
}

func TestTheAuditLogIsFilteredAndPagedInOrder(t *testing.T) {
	s, ctx := openIn(t, t.TempDir()), t.Context()
	for i, e := range []AuditEntry{
		{Time: at(1), Actor: "ann", Action: "room.changed", Room: "1"},
		{Time: at(2), Actor: "bea", Action: "recording.played", Room: "2", Target: "r"},
		{Time: at(2), Actor: "ann", Action: "recording.deleted", Room: "2", Target: "r", Outcome: OutcomeDenied},
		{Time: at(2), Actor: "ann", Action: "recorder.changed"},
	} {
		e.Detail = fmt.Sprint(i)
		check(t, s.Audit(ctx, e))
	}
	for want, filter := range map[string]AuditFilter{
		"3210": {}, "320": {Actor: "ann"}, "21": {Action: "recording"}, "1": {Action: "recording.played"},
		"321": {From: at(2)}, "0": {To: at(2)}, "2": {Target: "r", Outcome: OutcomeDenied}, "210": {Rooms: []string{"1", "2"}},
		"": {Room: "2", Rooms: []string{"1"}},
	} {
		got := ""
		for page := (Page{Limit: 1}); ; {
			list, err := s.ListAudit(ctx, filter, page)
			check(t, err)
			for _, e := range list.Items {
				got += e.Detail
			}
			if page.Cursor = list.Next; list.Next == "" {
				break
			}
		}
		same(t, got, want)
	}
}
