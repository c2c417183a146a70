package postgres

import (
	"errors"
	"fmt"
	"net"
	"strings"
	"testing"

	"go.uber.org/goleak"

	"github.com/focus/focus/internal/testenv/pgtest"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

func TestAConnectionOverTLSIsKeptUntilItIsOfNoUse(t *testing.T) {
	pg := pgtest.Start(t)
	host, _, _ := strings.Cut(pg.Addr, ":")
	gone, err := net.Listen("tcp", host+":0")
	if err != nil || gone.Close() != nil {
		t.Fatal(err)
	}
	db, err := Open(Options{Size: 1, URL: "postgres://focus:" + pg.Password + "@" + gone.Addr().String() + "," + pg.Addr +
		"/postgres?target_session_attrs=read-write&sslmode=verify-full&sslrootcert=" + pg.OfferTLS(t)})
	if err != nil {
		t.Fatal(err)
	}
	defer db.Close()
	session := func() (pid int) {
		t.Helper()
		tx, err := db.BeginTx(t.Context(), nil)
		if err == nil {
			err = errors.Join(tx.QueryRowContext(t.Context(), `SELECT pid FROM pg_stat_ssl WHERE ssl AND pid = pg_backend_pid()`).Scan(&pid), tx.Commit())
		}
		if err != nil {
			t.Fatal(err)
		}
		return pid
	}
	if session() != session() { //nolint:staticcheck // two calls
		t.Error("the connection was not kept")
	}
	pg.Stop(t)
	pg.Resume(t)
	before := session()

	_, err = db.ExecContext(t.Context(), `SET default_transaction_read_only = on`) // as on a standby
	if err == nil {
		_, err = db.ExecContext(t.Context(), `CREATE TABLE t ()`)
	}
	if !errors.Is(err, ErrUnavailable) || session() == before {
		t.Errorf("got %v, and want a new connection, after a write to a standby", err)
	}
	if _, err := db.ExecContext(t.Context(), `SELECT nothing`); err == nil || errors.Is(err, ErrUnavailable) {
		t.Errorf("got %v for a wrong statement", err)
	}
}

// FuzzPassword pastes a password into a URL as people do, without encoding it. Nothing connects.
func FuzzPassword(f *testing.F) {
	for _, between := range []string{"", "@", "/", "?", "#", "%", " ", ":", "`: ", "@h/", "@h?a=", "@[", "\n", "%40"} {
		f.Add("1", between)
	}
	f.Fuzz(func(t *testing.T, start, between string) {
		for _, options := range []string{"", "?sslmode=wrong"} {
			url := "postgres://focus:" + start + between + "sesame@db.invalid/focus" + options
			_, err := parse(url)
			if shown := fmt.Sprint(Redact(url), err); strings.Contains(shown, "sesame") {
				t.Errorf("%q shows %q", url, shown)
			}
		}
	})
}
