package e2e

import (
	"bytes"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/focus/focus/internal/testenv"
	"github.com/focus/focus/internal/testenv/pgtest"
	"github.com/focus/focus/internal/testenv/s3test"
	"github.com/focus/focus/test/internal/rig"
)

func bearerOf(t *testing.T, f *rig.Focus) string {
	t.Helper()
	return "Authorization: Bearer " + strings.TrimSpace(string(upkeepRead(t, f.Data, "admin-token")))
}

func TestNodesShareOnePostgreSQL(t *testing.T) {
	t.Parallel()
	pg := pgtest.Start(t)
	url := pg.Database(t)
	opts := rig.Options{
		Args: []string{"--database", url, "--archive", t.TempDir(), "--log-level", "debug"},
		Env:  []string{"FOCUS_MASTER_KEY=" + rig.MasterKey, "FOCUS_ADMIN_TOKEN="},
	}
	a, b := rig.Prepare(t, opts), rig.Prepare(t, opts)
	for _, f := range []*rig.Focus{a, b} {
		f.Process = f.Launch()
		t.Cleanup(f.Shutdown)
	}
	link := printedSetupToken(t, a)
	b.Await("openapi.json")
	if n := strings.Count(a.Log()+b.Log(), "schema up to date"); n != 1 {
		t.Errorf("%d nodes migrated", n)
	}
	anonymous(t, b).gets(200, "POST /session/setup", rig.JSON{"token": link, "username": "ann", "password": accessPassword})
	anonymous(t, a).gets(403, "POST /session/setup", rig.JSON{"token": link, "username": "bea", "password": accessPassword})
	bearer := bearerOf(t, a)
	users := func() rig.Response { return b.Do("GET", "/users", nil, bearer) }
	if r := users(); r.Status != 200 || !bytes.Contains(r.Body, []byte(`"ann"`)) || bearer != bearerOf(t, b) {
		t.Errorf("with the other node's token: %d %s", r.Status, r.Body)
	}

	refused := func(url, cause string) {
		t.Helper()
		p := rig.Prepare(t, rig.Options{Args: []string{"--database", url}}).Launch()
		if p.Wait() != 1 || !strings.Contains(p.Log(), cause) || strings.Contains(p.Log(), pg.Password) {
			t.Errorf("want %q and no password in: %s", cause, p.Log())
		}
	}
	refused(strings.Replace(url, "@", "x@", 1), "password authentication failed")
	refused(strings.Replace(url, "@", "/x@", 1), "percent-encoded")
	refused(pg.URL("absent"), `database "absent" does not exist`)
	pg.Stop(t)
	refused(url, "connection refused")
	if r := users(); r.Status != 503 || bytes.Contains(r.Body, []byte(pg.Addr)) {
		t.Errorf("without the database: %d %s", r.Status, r.Body)
	}
	pg.Resume(t)
	testenv.Eventually(t, "the API to answer again", func() bool { return users().Status == 200 })
	if strings.Contains(a.Log()+b.Log()+string(b.Do("GET", "/status", nil, bearer).Body), pg.Password) {
		t.Error("the password is shown")
	}
}

func TestAMachineMovesIntoACluster(t *testing.T) {
	t.Parallel()
	pg, bucket, f := pgtest.Start(t), s3test.Start(t), rig.Start(t, rig.Options{})
	url := pg.Database(t)
	move := func(status int, says, to string) {
		t.Helper()
		said := upkeepRun(t, []string{"FOCUS_TO_DATABASE=" + url}, status, says, "move", "--data", f.Data, "--to-archive", to)
		if strings.Contains(said, pg.Password) {
			t.Error(said)
		}
	}
	past := holdMeeting(t, f, "past", "Alice").recording
	f.Must("PUT", "/recordings/"+past+"/hold", nil)
	f.Must("POST", "/users", rig.JSON{"username": "ann", "password": accessPassword, "role": "administrator"})
	f.Must("POST", "/rooms", rig.JSON{"number": "7", "pin": "1234"})
	answers := map[string][]byte{}
	for _, path := range []string{"/public-key", "/meetings?q=alice", "/recordings/" + past + "/metadata", "/recordings/" + past + "/audio"} {
		answers[path] = f.Must("GET", path, nil)
	}
	call := humming(t, f.Room("live", nil), phone("Bob"), bobHz)
	f.Present("live", 1)
	live := f.Recording(f.Record("live", nil), "recording").ID
	rig.Poll(f, "Bob is recorded", func() bool { return f.Audio(live).Has(bobHz) }, func(heard bool) bool { return heard })
	flowing(t, call.Line, 60)
	move(1, "in use by another Focus", bucket.URL())
	f.Crash()
	upkeepMust(t, os.WriteFile(filepath.Join(f.Data, "admin-token"), []byte(rig.Token), 0o600))

	move(0, "Moved and checked 5 files", t.TempDir())
	media := upkeepRead(t, f.Data, "archive", past+".rec")
	bucket.SetObject(past+".rec", media[:len(media)/2])
	move(0, "1 user, 2 meetings and 2 recordings", bucket.URL())
	move(0, "0 files (0.0 MB), and found 5 there already", bucket.URL())

	node := rig.Start(t, rig.Options{
		Args: []string{"--database", url, "--archive", bucket.URL(), "--master-key-file", filepath.Join(f.Data, "master.key")},
		Env:  []string{"FOCUS_ADMIN_TOKEN="}, // the machine's token has moved too
	})
	for path, want := range answers {
		if got := node.Must("GET", path, nil); !slices.Equal(got, want) {
			t.Errorf("%s is %.300q, and was %.300q", path, got, want)
		}
	}
	anonymous(t, node).gets(200, "POST /session", rig.JSON{"username": "ann", "password": accessPassword})
	node.Must("GET", "/rooms/7", nil) // its PIN is decrypted
	upkeepListed(node, "/recordings?held=true&q=alice", past)
	node.Recording(live, "interrupted")
	wantTones(t, "what the crash left", node.Audio(live), tones{bobHz}, tones{aliceHz})
	upkeepWantIntact(t, node, past)
	upkeepWantIntact(t, node, live)
	upkeepListed(node, "/recordings?q=carol", holdMeeting(t, node, "new", "Carol").recording)
	move(1, "a node has run on it", bucket.URL())
}
