package store

import (
	"io/fs"
	"path/filepath"
	"testing"

	"github.com/pressly/goose/v3"

	"github.com/focus/focus/conf"
)

func TestADatabaseWithTheFirstSchemaIsUpgraded(t *testing.T) {
	sqliteOnly(t)
	dir, ctx := t.TempDir(), t.Context()
	old, err := openPool(filepath.Join(dir, "focus.db"), writerOptions, 1)
	check(t, err)
	files, err := fs.Sub(migrations, "migrations")
	check(t, err)
	provider, err := goose.NewProvider(goose.DialectSQLite3, old, files, goose.WithDisableGlobalRegistry(true))
	check(t, err)
	_, err = provider.UpTo(ctx, 1)
	check(t, err)
	_, err = old.ExecContext(ctx, `UPDATE rooms SET name = 'Board', pin = '007', quiet = TRUE, mode = 'both';
		INSERT INTO meetings (id, room, name, started, ended) VALUES ('m', '100', 'Board', 1000, 2000)`)
	check(t, err)
	check(t, old.Close())

	s := openIn(t, dir)
	want := conf.DefaultRoom("100")
	want.Name, want.PIN, want.Quiet, want.Recording.Mode = "Board", "007", true, conf.ModeBoth
	room, err := s.Room(ctx, "100")
	check(t, err)
	same(t, room, want)
	same(t, meetingIn(t, s).Name, "Board")
	same(t, meetingsFound(t, s, Search{Text: "board"}), "m")

	want.EndWithModerator, want.ModeratorPIN, want.MaxParticipants = true, "8", 5
	_, err = s.UpdateRoom(ctx, "100", func(r *conf.Room) { *r = want })
	check(t, err)
	room, err = reopen(t, s).Room(ctx, "100")
	check(t, err)
	same(t, room, want)
}
