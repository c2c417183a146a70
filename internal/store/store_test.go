package store

import (
	"errors"
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"testing"
	"time"

	"github.com/focus/focus/conf"
)

func at(second int) time.Time { return time.Date(2020, 1, 2, 3, 4, second, 0, time.UTC) }

func openIn(t testing.TB, dir string) *Store {
	t.Helper()
	s, err := Open(t.Context(), Options{Dir: dir, URL: databaseOf(t, dir)})
	check(t, err)
	t.Cleanup(func() { check(t, s.Close()) })
	return s
}

func reopen(t *testing.T, s *Store) *Store {
	t.Helper()
	check(t, s.Close())
	return openIn(t, s.dir)
}

func check(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func same(t *testing.T, got, want any) {
	t.Helper()
	if !reflect.DeepEqual(got, want) {
		t.Errorf("got  %+v\nwant %+v", got, want)
	}
}

func mentions(t *testing.T, err error, want string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), want) {
		t.Errorf("got error %v, want %q", err, want)
	}
}

func TestOnlyTheFirstStartMakesRoom100(t *testing.T) {
	s := openIn(t, filepath.Join(t.TempDir(), "a folder?with#odd%20name"))
	room, err := s.Room(t.Context(), "100")
	check(t, err)
	same(t, room, conf.DefaultRoom("100"))
	check(t, s.DeleteRoom(t.Context(), "100"))
	if _, err := reopen(t, s).Room(t.Context(), "100"); !errors.Is(err, conf.ErrNoRoom) {
		t.Errorf("a deleted room 100 came back: %v", err)
	}
}

func TestSettingsSurviveARestart(t *testing.T) {
	s, ctx := openIn(t, t.TempDir()), t.Context()
	recorder := Recorder{
		Name: "z", URI: "sip:srs@127.0.0.1", Username: "u", Password: `p'"; --`, Protected: true, SRTP: true, Feedback: true,
		LegacyContentType: true, SnapshotsOnly: true, Withhold: []string{WithholdReason, WithholdAOR},
	}
	room := conf.Room{Number: "+44.1", Name: "Zoë'); DROP TABLE rooms; --", PIN: "007", ModeratorPIN: "08", Quiet: true,
		WaitForModerator: true, JoinMuted: true, MaxParticipants: 12, AudioOnly: true, Layout: conf.LayoutSpeaker, Recording: conf.RecordingPolicy{
			Auto: true, Required: true, Persistent: true, Recorders: []string{"z", "builtin"}, Strategy: conf.StrategyParallel,
			Mode: conf.ModeBoth, Indication: conf.IndicationTone, HonorPreferences: true, WhoMayRecord: conf.RecordNobody,
		}}
	_, err := s.CreateRecorder(ctx, recorder)
	check(t, err)
	check(t, s.CreateRoom(ctx, room))

	s = reopen(t, s)
	rooms, err := s.PersistentRooms(ctx)
	check(t, err)
	same(t, rooms, []conf.Room{room})
	recorders, err := s.Recorders(ctx)
	check(t, err)
	same(t, recorders, []Recorder{{Name: "builtin", Protected: true}, recorder})
}

func TestOneProcessOwnsAFolderAndADatabase(t *testing.T) {
	sqliteOnly(t)
	s := openIn(t, t.TempDir())
	_, err := Open(t.Context(), Options{Dir: s.dir})
	mentions(t, err, "in use by another Focus; stop that one, or choose another with --data")
	_, err = Open(t.Context(), Options{Dir: t.TempDir(), URL: filepath.Join(s.dir, "focus.db")})
	mentions(t, err, "in use by another Focus; stop that one, or choose another with --database")
}

func TestUnusableDataIsRefusedAndKept(t *testing.T) {
	sqliteOnly(t)
	s := openIn(t, t.TempDir())
	_, err := s.writer.Exec(`INSERT INTO goose_db_version (version_id, is_applied) VALUES (999, TRUE)`)
	check(t, err)
	check(t, s.Close())
	_, err = Open(t.Context(), Options{Dir: s.dir})
	mentions(t, err, "needs a newer Focus")

	notes, text := filepath.Join(t.TempDir(), "notes"), strings.Repeat("not a database\n", 100)
	check(t, os.WriteFile(notes, []byte(text), 0o600))
	_, err = Open(t.Context(), Options{Dir: t.TempDir(), URL: notes})
	mentions(t, err, "not a database")
	_, err = Open(t.Context(), Options{Dir: filepath.Join(notes, "data")})
	mentions(t, err, "cannot write to the data folder")
	after, err := os.ReadFile(notes)
	check(t, err)
	same(t, string(after), text)
}

func TestAdminTokenIsMadeOnceAndAllFilesArePrivate(t *testing.T) {
	s := openIn(t, t.TempDir())
	token := func(s *Store, configured string) string {
		text, err := s.AdminToken(t.Context(), configured)
		check(t, err)
		return text
	}
	first := token(s, "")
	if len(first) < 26 || first == token(openIn(t, t.TempDir()), "") {
		t.Errorf("the token %q can be guessed", first)
	}
	s = reopen(t, s)
	same(t, []string{token(s, "chosen"), token(s, "")}, []string{"chosen", first})

	files, err := os.ReadDir(s.dir)
	check(t, err)
	for _, file := range files {
		if info, err := file.Info(); err != nil || info.Mode().Perm() != 0o600 {
			t.Errorf("%s is not private: %v %v", file.Name(), info, err)
		}
	}
	if s.Shared() {
		same(t, token(openBeside(t, s), ""), first)
		return
	}
	check(t, os.WriteFile(filepath.Join(s.dir, TokenFile), []byte("\uFEFFedited\r\n"), 0o600))
	same(t, token(s, ""), "edited")
}
