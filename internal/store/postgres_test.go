package store

import (
	"crypto/rand"
	"database/sql"
	"errors"
	"fmt"
	"io/fs"
	"log/slog"
	"regexp"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"testing/fstest"

	"github.com/focus/focus/conf"
	"github.com/focus/focus/internal/testenv"
)

type lineCount struct{ atomic.Int64 }

func (c *lineCount) Write(line []byte) (int, error) { c.Add(1); return len(line), nil }

func TestNodesThatStartTogetherMigrateOnce(t *testing.T) {
	postgresOnly(t)
	url := server.Database(t)
	var migrated lineCount
	var nodes sync.WaitGroup
	for range 4 {
		nodes.Go(func() {
			s, err := Open(t.Context(), Options{Dir: t.TempDir(), URL: url, Log: slog.New(slog.NewTextHandler(&migrated, nil))})
			if same(t, err, nil); err == nil {
				numbers, err := s.RoomNumbers(t.Context())
				same(t, []any{numbers, err, s.Close()}, []any{[]string{"100"}, nil, nil})
			}
		})
	}
	nodes.Wait()
	same(t, migrated.Load(), int64(1))
}

func TestANodeOutlastsAnUpgradeButCannotStartAfterIt(t *testing.T) {
	postgresOnly(t)
	s, ctx := openIn(t, t.TempDir()), t.Context()
	url := databaseOf(t, s.dir)
	work := func(number string) {
		check(t, s.CreateRoom(ctx, conf.DefaultRoom(number)))
		_, err := s.UpdateRoom(ctx, number, func(r *conf.Room) { r.Quiet = true })
		check(t, err)
	}
	work("1")
	next := fstest.MapFS{
		"migrations/00998_more.sql":   {Data: []byte(`ALTER TABLE rooms ADD COLUMN colour TEXT NOT NULL DEFAULT ''`)},
		"migrations/00999_broken.sql": {Data: []byte(`ALTER TABLE nothing ADD COLUMN colour TEXT`)},
	}
	mentions(t, s.migrateShared(ctx, url, next), "nothing")
	openBeside(t, s) // the failure left no half of the upgrade
	delete(next, "migrations/00999_broken.sql")
	check(t, s.migrateShared(ctx, url, next))
	work("2")
	_, err := Open(ctx, Options{Dir: t.TempDir(), URL: url})
	mentions(t, err, "needs a newer Focus (its schema is version 998")
}

// Nodes of the release before go on running on the new schema.
func TestMigrationsOnlyAdd(t *testing.T) {
	sqliteOnly(t)
	names, err := fs.Glob(migrations, "migrations/*.sql")
	check(t, err)
	comment := regexp.MustCompile(`--.*`)
	breaking := regexp.MustCompile(`(?i)\b(DROP|RENAME)\b|ADD COLUMN \w+ \w+ NOT NULL\s*;`)
	for _, name := range names {
		text, err := fs.ReadFile(migrations, name)
		check(t, err)
		if found := breaking.Find(comment.ReplaceAll(text, nil)); found != nil {
			t.Errorf("%s has %s", name, found)
		}
	}
}

func TestNodesLoseNoneOfEachOthersChanges(t *testing.T) {
	postgresOnly(t)
	a, ctx := openIn(t, t.TempDir()), t.Context()
	b := openBeside(t, a)
	check(t, a.CreateRecording(ctx, Recording{ID: "r"}))
	var administrators, rooms atomic.Int64
	var writers sync.WaitGroup
	for i := range 20 {
		s := []*Store{a, b}[i%2]
		writers.Go(func() {
			if _, err := s.CreateFirstAdministrator(ctx, User{Username: fmt.Sprint("u", i)}); !errors.Is(err, ErrSetUp) {
				same(t, err, nil)
				administrators.Add(1)
			}
			if err := s.CreateRoom(ctx, conf.DefaultRoom("7")); !errors.Is(err, conf.ErrConflict) {
				same(t, err, nil)
				rooms.Add(1)
			}
			_, err := s.UpdateRoom(ctx, "100", func(r *conf.Room) { r.MaxParticipants++ })
			same(t, err, nil)
			same(t, s.UpdateRecording(ctx, "r", func(r *Recording) { r.Reason += "x" }), nil)
		})
	}
	writers.Wait()
	room, err := b.Room(ctx, "100")
	check(t, err)
	r, err := b.Recording(ctx, "r")
	same(t, []any{administrators.Load(), rooms.Load(), room.MaxParticipants, len(r.Reason), err}, []any{int64(1), int64(1), 20, 20, nil})
}

func TestAnIndexerWaitsForAnotherNodesChange(t *testing.T) {
	postgresOnly(t)
	a, ctx := openIn(t, t.TempDir()), t.Context()
	b := openBeside(t, a)
	a.stop() // so that only b indexes
	a.running.Wait()
	check(t, a.CreateRecording(ctx, Recording{ID: "r"}))
	indexed := make(chan error, 1)
	check(t, a.transactOn(ctx, "r", func(tx *sql.Tx) error {
		err := a.updateRecording(ctx, tx, "r", func(r *Recording) { r.Participants = []RecordedParticipant{{Name: "Ann"}} })
		go func() { indexed <- b.catchUp(ctx) }()
		testenv.Eventually(t, "the indexer to wait or to end", func() bool {
			waiting, _ := collect(ctx, tx, oneColumn[int], `SELECT pid FROM pg_locks WHERE NOT granted`)
			return len(waiting)+len(indexed) > 0
		})
		return err
	}))
	check(t, <-indexed)
	same(t, recordingsFound(t, b, RecordingFilter{Search: Search{Text: "ann"}}), "r")
}

func TestWhateverAClientSendsIsStored(t *testing.T) {
	s, ctx := openIn(t, t.TempDir()), t.Context()
	hold(t, s, "m", 1, conf.DefaultRoom("100"), "Ren\xe9\x00 Dupont", "sip:\xff@example.com")
	same(t, meetingsFound(t, s, Search{Text: "dupont"}), "m")
	var long string
	for len(long) < 60000 {
		long += rand.Text()
	}
	check(t, s.CreateRecording(ctx, Recording{ID: "long", CallID: long, SessionID: long + "\x00", GroupID: long}))
	r, err := s.FindRecording(ctx, long, long+"\x00")
	same(t, []any{r.ID, err}, []any{"long", nil})
	same(t, recordingsFound(t, s, RecordingFilter{GroupID: long}), "long")
	if _, err := s.Room(ctx, "\xff\x00"); !errors.Is(err, conf.ErrNoRoom) {
		t.Errorf("got %v for a room that cannot exist", err)
	}
	if err := s.CreateRecording(ctx, Recording{ID: "long"}); !errors.Is(err, conf.ErrConflict) {
		t.Errorf("got %v for a second recording with one id", err)
	}
}

func TestASearchReadsPastNearMisses(t *testing.T) {
	s := openIn(t, t.TempDir())
	hold(t, s, "wanted", 0, conf.DefaultRoom("100"), "Ann Smith", "")
	for i := range 20 {
		hold(t, s, fmt.Sprint(i), 1+i/3, conf.DefaultRoom("100"), "Ann Jones", "", "Bob Smith", "")
	}
	same(t, meetingsFound(t, s, Search{Participant: "ann smith"}), "wanted")
}

func TestTheDatabasesLocaleChangesNoOrder(t *testing.T) {
	postgresOnly(t)
	check(t, server.Exec(`CREATE DATABASE english TEMPLATE template0 LOCALE_PROVIDER icu ICU_LOCALE 'en-u-ka-shifted'`))
	s := openAt(t, server.URL("english"))
	for _, number := range []string{"a", "B", "+2"} {
		check(t, s.CreateRoom(t.Context(), conf.DefaultRoom(number)))
	}
	same(t, allFound(t, func(r conf.Room) string { return r.Number + " " },
		func(p Page) (List[conf.Room], error) { return s.ListRooms(t.Context(), p) }), "+2 100 B a ")
	hold(t, s, "m", 1, conf.DefaultRoom("100"), "Zoë", "sip:+442079460123@example.com")
	same(t, meetingsFound(t, s, Search{Text: "zo", Number: "9460123", Room: "100"}), "m")
}

func TestABadURLGivesTheCauseAndNoSecret(t *testing.T) {
	postgresOnly(t)
	check(t, server.Exec(`CREATE DATABASE latin TEMPLATE template0 ENCODING 'LATIN1'`))
	check(t, server.Exec(`SET password_encryption = 'scram-sha-256'; CREATE USER guest PASSWORD 'hush'`))
	check(t, server.Exec(`CREATE SCHEMA shop CREATE TABLE goose_db_version (version_id BIGINT)`))
	host, _, _ := strings.Cut(server.Addr, ":")
	for url, want := range map[string]string{
		"postgres://focus:hush@" + server.Addr + "/postgres":                         `password authentication failed for user "focus"`,
		"POSTGRESQL://" + server.Addr + "/postgres?user=focus&password=hush":         `password authentication failed`,
		"postgres://guest:hush@" + server.Addr + "/postgres?sslmode=disable":         "permission denied for schema public",
		"postgres://focus:hush@" + server.Addr + "/postgres?sslmode=require":         "server refused TLS",
		"postgres://focus:hush@" + server.Addr + "/postgres?sslmode=x&password=hush": "sslmode is invalid",
		"postgres://focus:hush%@" + server.Addr + "/postgres":                        "percent-encoded",
		"postgres://focus:x/hush@" + server.Addr + "/postgres":                       "percent-encoded",
		"postgres://" + server.Addr + "/hush@" + server.Addr + "/postgres":           "percent-encoded",
		"postgres://" + server.Addr + "#hush@" + server.Addr + "/postgres":           "percent-encoded",
		"postgres://focus:hush@" + host + ":99999/postgres":                          "invalid port",
		server.URL("postgres") + "&search_path=absent":                               "the schema in search_path does not exist",
		server.URL("postgres") + "&search_path=shop":                                 "another program's tables",
		server.URL("absent"): `database "absent" does not exist`,
		server.URL("latin"):  "its encoding is LATIN1",
	} {
		_, err := Open(t.Context(), Options{Dir: t.TempDir(), URL: url})
		mentions(t, err, want)
		if text := fmt.Sprint(err); strings.Contains(text, "hush") || strings.Contains(text, server.Password) || strings.Contains(text, "\n") {
			t.Errorf("a secret, or several lines: %s", text)
		}
	}
}
