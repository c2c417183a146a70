package e2e

import (
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/focus/focus/internal/testenv/pgtest"
	"github.com/focus/focus/internal/testenv/s3test"
	"github.com/focus/focus/test/internal/rig"
)

const strangeMasterKey = "bm90IHRoZSBjbHVzdGVyJ3MgbWFzdGVyIGtleSAuLi4="

// wantNoStart gives what a server said as it refused to start.
func wantNoStart(t *testing.T, f *rig.Focus, cause string, secrets ...string) string {
	t.Helper()
	p := f.Launch()
	if p.Wait() == 0 || !strings.Contains(p.Log(), cause) {
		t.Fatalf("want a refusal with %q, got\n%s", cause, p.Log())
	}
	for _, secret := range append(secrets, "hush", rig.MasterKey[:40], strangeMasterKey[:40]) {
		if strings.Contains(p.Log(), secret) {
			t.Errorf("a secret is shown:\n%s", p.Log())
		}
	}
	return p.Log()
}

func TestANodeWithAWrongSettingHarmsNoRecordingOfTheCluster(t *testing.T) {
	t.Parallel()
	c := rig.StartCluster(t, rig.ClusterOptions{Nodes: 1, S3: true, Options: rig.Options{Command: "recorder", Args: trustLoopback}})
	node := c.Nodes[0]
	call, id := bucketCall(t, node)
	sbcSay(call.Lines(), sbcPhrase, aliceHz)
	rig.Poll(node, "pieces in the bucket", func() int64 { return c.Bucket.Uploaded(id + ".rec") }, func(size int64) bool { return size > 0 })

	refused := func(cause string, env ...string) string {
		t.Helper()
		return wantNoStart(t, c.Prepare(rig.Options{Env: env}), cause, c.Database.Password)
	}
	refused("wrong master key", "FOCUS_MASTER_KEY="+strangeMasterKey)
	refused("master.key is missing", "FOCUS_MASTER_KEY=")
	refused("belongs to a cluster; name its database with --database", "FOCUS_DATABASE=")
	refused("belongs to another database", "FOCUS_DATABASE="+c.Database.Database(t))
	refused("is not this cluster's", "FOCUS_ARCHIVE="+strings.Replace(c.Archive, "?", "/typo?", 1))
	advice := regexp.MustCompile(`write (\w+) into a file "(\w+)"`).FindStringSubmatch(refused("is not this cluster's", "FOCUS_ARCHIVE="))

	sbcSay(call.Lines(), sbcPhrase, 0, bobHz)
	serverFinish(t, node, call)
	bucketSettles(t, c.Bucket, node, id, id+".rec", id+".seal")
	bucketVerify(t, node, id, bucketVerdict{Intact: true, Final: true})
	node.Shutdown()

	// The advice for a lost archive, followed with an editor on Windows, and then that for a lost database.
	replacement := t.TempDir()
	mark := filepath.Join(replacement, advice[2])
	upkeepMust(t, os.WriteFile(mark, []byte("\uFEFF"+advice[1]+"\r\n"), 0o600))
	c.Add(rig.Options{Env: []string{"FOCUS_ARCHIVE=" + replacement}}).Shutdown()
	anew := []string{"FOCUS_ARCHIVE=" + replacement, "FOCUS_DATABASE=" + c.Database.Database(t)}
	refused("belongs to another database", anew...)
	upkeepMust(t, os.Remove(mark))
	c.Add(rig.Options{Env: anew})
}

func TestAMisplacedURLStopsTheStartAndShowsNoPassword(t *testing.T) {
	t.Parallel()
	const url = "postgres://focus:hush@127.0.0.1:1/focus"
	for cause, args := range map[string][]string{
		"unexpected argument":     {"--archive=", "s3://KEY:hush/+@bucket?endpoint=127.0.0.1:1"},
		"unknown flag":            {"--database " + url},
		"--database: this looks":  {"--database", strings.TrimPrefix(url, "postgres://")},
		"--archive: this looks":   {"--archive", "s3//KEY:hush@bucket?endpoint=127.0.0.1:1"},
		"the quotes have become ": {"--database", `"` + url + `"`},
	} {
		wantNoStart(t, rig.Prepare(t, rig.Options{Args: args}), cause)
	}
}

// The machine's bucket becomes the cluster's, and a crash has left the end of a recording in the spool.
func TestAMachineWithABucketMovesAfterACrashAndAFailedStart(t *testing.T) {
	t.Parallel()
	pg, bucket := pgtest.Start(t), s3test.Start(t)
	url, machine := pg.Database(t), []string{"FOCUS_MASTER_KEY=" + rig.MasterKey, "FOCUS_ARCHIVE=" + bucket.URL()}
	f := rig.Start(t, rig.Options{Command: "recorder", Args: trustLoopback, Env: machine})
	call, id := bucketCall(t, f)
	sbcSay(call.Lines(), sbcPhrase, aliceHz)
	rig.Poll(f, "pieces in the bucket", func() int64 { return bucket.Uploaded(id + ".rec") }, func(size int64) bool { return size > 0 })
	bucket.Cut()
	sbcSay(call.Lines(), sbcPhrase, 0, bobHz)
	bucketPlays(t, f, id, bobHz)
	f.Crash()
	bucket.Mend()

	node := func(env ...string) *rig.Focus {
		return rig.Prepare(t, rig.Options{Env: append([]string{machine[0], machine[1], "FOCUS_DATABASE=" + url}, env...)})
	}
	move := func(status int, says, database string) {
		t.Helper()
		upkeepRun(t, machine, status, says, "move", "--data", f.Data, "--to-database", database, "--to-archive", bucket.URL())
	}
	move(0, "and 1 recording", url)
	bucketSettles(t, bucket, f, id, id+".rec", id+".seal")
	wantNoStart(t, node("FOCUS_MASTER_KEY="+strangeMasterKey), "wrong master key")
	wantNoStart(t, node("FOCUS_ARCHIVE="), "is not this cluster's")
	f.Restart() // no node has served, so the machine may, and may move again
	f.Shutdown()
	move(0, "found 3 there already", url)

	first := node()
	first.Restart()
	wantTones(t, "the moved recording", first.Audio(id), tones{aliceHz, bobHz}, nil)
	bucketVerify(t, first, id, bucketVerdict{Intact: true, Final: true, Recovered: true})
	wantNoStart(t, f, "belongs to a cluster")
	move(1, "belongs to a cluster", pg.Database(t))

	// A deletion that finds the bucket away is not forgotten. A start tries again sooner than the next minute.
	bucket.Cut()
	first.Must("DELETE", "/recordings/"+id, nil)
	first.Shutdown()
	bucket.Mend()
	first.Restart()
	bucketSettles(t, bucket, first, id, "deleted/"+id)
}
