package store

import (
	"crypto/rand"
	"flag"
	"fmt"
	"os"
	"strings"
	"sync"
	"testing"

	"go.uber.org/goleak"

	"github.com/focus/focus/internal/testenv/pgtest"
)

var (
	onlyPostgres = flag.Bool("postgres", false, "skip the run on SQLite")
	onlySQLite   = flag.Bool("sqlite", false, "skip the run on PostgreSQL")

	server    *pgtest.Server // nil during the run on SQLite
	databases sync.Map       // a data folder's URL
)

// TestMain runs every test on SQLite, and then on PostgreSQL.
func TestMain(m *testing.M) { goleak.VerifyTestMain(onBoth{m}) }

type onBoth struct{ *testing.M }

func (m onBoth) Run() (status int) {
	flag.Parse()
	if !*onlyPostgres {
		status = m.M.Run()
	}
	if status != 0 || *onlySQLite || flag.Lookup("test.fuzz").Value.String() != "" {
		return status
	}
	var err error
	if server, err = pgtest.New(); err != nil {
		fmt.Fprintln(os.Stderr, err)
		return 1
	}
	defer server.Close()
	fmt.Println("on PostgreSQL:")
	return m.M.Run()
}

// databaseOf gives the value of Options.URL that goes with a data folder in this run.
func databaseOf(t testing.TB, dir string) string {
	if server == nil {
		return ""
	}
	url, known := databases.Load(dir)
	if !known {
		schema := "s" + strings.ToLower(rand.Text()) // far quicker to make than a database
		check(t, server.Exec("CREATE SCHEMA "+schema))
		url = server.URL("postgres") + "&search_path=" + schema
		databases.Store(dir, url)
	}
	return url.(string)
}

// openBeside opens a second node on the database of s.
func openBeside(t testing.TB, s *Store) *Store {
	t.Helper()
	postgresOnly(t)
	return openAt(t, databaseOf(t, s.dir))
}

func openAt(t testing.TB, url string) *Store {
	t.Helper()
	dir := t.TempDir()
	databases.Store(dir, url)
	return openIn(t, dir)
}

func sqliteOnly(t testing.TB) {
	if server != nil {
		t.Skip("only for SQLite")
	}
}

func postgresOnly(t testing.TB) {
	if server == nil {
		t.Skip("only for PostgreSQL")
	}
}
