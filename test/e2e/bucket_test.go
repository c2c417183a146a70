package e2e

import (
	"bytes"
	"encoding/json"
	"fmt"
	"io"
	"log"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/focus/focus/internal/testenv"
	"github.com/focus/focus/internal/testenv/s3test"
	"github.com/focus/focus/test/internal/audio"
	"github.com/focus/focus/test/internal/peer"
	"github.com/focus/focus/test/internal/rig"
)

// bucketPair is two recorders on one database and one bucket.
func bucketPair(t *testing.T) (bucket *s3test.Server, writer, other *rig.Focus) {
	t.Parallel()
	c := rig.StartCluster(t, rig.ClusterOptions{S3: true, Options: rig.Options{Command: "recorder", Args: []string{"--trust", "127.0.0.1/32"}}})
	return c.Bucket, c.Nodes[0], c.Nodes[1]
}

func bucketCall(t *testing.T, f *rig.Focus) (c *peer.Call, id string) {
	c = peer.Dial(t, f.URI("recorder"), sbc(sbcCall(), "1", "2"))
	return c, serverRecordings(f, c.ID, 1)[0].ID
}

// bucketPlays waits until a node plays a tone of a recording.
func bucketPlays(t *testing.T, f *rig.Focus, id string, hz float64) (heard audio.Sound) {
	t.Helper()
	var size int
	testenv.Eventually(t, fmt.Sprintf("%v Hz is played", hz), func() bool {
		if got := f.Do("GET", "/recordings/"+id+"/audio", nil); got.Status == http.StatusOK && len(got.Body) != size {
			size, heard = len(got.Body), audio.Decode(t, got.Body)
		}
		return size > 0 && heard.Heard(hz) > sbcPhrase*3/4
	})
	return heard
}

func bucketSettles(t *testing.T, bucket *s3test.Server, f *rig.Focus, id string, want ...string) {
	t.Helper()
	rig.Poll(f, fmt.Sprintf("the bucket to hold %q, and the spool nothing", want), func() []string {
		spooled, _ := filepath.Glob(filepath.Join(f.Data, "spool", id+"*"))
		return append(slices.DeleteFunc(bucket.Keys(), func(key string) bool { return !strings.Contains(key, id) }), spooled...)
	}, func(keys []string) bool { return slices.Equal(keys, want) })
}

type bucketVerdict struct {
	Intact, Final, Recovered bool
}

func bucketVerify(t *testing.T, f *rig.Focus, id string, want bucketVerdict) {
	t.Helper()
	var got bucketVerdict
	report := f.Must("POST", "/recordings/"+id+"/verify", nil)
	if err := json.Unmarshal(report, &got); err != nil || got != want {
		t.Errorf("verify gives %s, want %+v", report, want)
	}
}

func TestBucketOutageCostsNoAudio(t *testing.T) {
	bucket, writer, other := bucketPair(t)
	c, id := bucketCall(t, writer)
	path := "/recordings/" + id + "/audio"
	sbcSay(c.Lines(), sbcPhrase, aliceHz)
	bucketPlays(t, other, id, aliceHz)

	bucket.Cut()
	sbcSay(c.Lines(), sbcPhrase, 0, bobHz)
	if got := other.Do("GET", path, nil); got.Status != http.StatusServiceUnavailable || strings.Contains(string(got.Body), "hush") {
		t.Errorf("without the bucket another node answers %d %s", got.Status, got.Body)
	}
	late, lateID := bucketCall(t, writer)
	sbcSay(late.Lines(), sbcPhrase, carolHz)
	serverFinish(t, writer, late)
	serverFinish(t, writer, c)
	wantTones(t, "the spool's copy", writer.Audio(id), tones{aliceHz, bobHz}, nil)
	if counters := writer.Counters(); writer.Metrics()["focus_s3_unavailable"] != 1 || counters["s3_recordings_pending"] != 2 {
		t.Errorf("the counters are %v", counters)
	}

	// It comes back for reading first.
	bucket.Intercept(func(w http.ResponseWriter, r *http.Request, next http.Handler) {
		if r.Method == http.MethodPut {
			s3test.Refuse(w, http.StatusServiceUnavailable, "SlowDown")
		} else {
			next.ServeHTTP(w, r)
		}
	})
	bucket.Mend()
	if got := other.Do("GET", path, nil); got.Status != http.StatusServiceUnavailable || !strings.Contains(string(got.Body), "still being uploaded") {
		t.Errorf("a complete recording that lacks its end gives %d %.100q", got.Status, got.Body)
	}
	bucketVerify(t, other, id, bucketVerdict{Intact: true})
	bucket.Intercept(nil)
	for _, id := range []string{id, lateID} {
		bucketSettles(t, bucket, writer, id, id+".rec", id+".seal")
		bucketVerify(t, other, id, bucketVerdict{Intact: true, Final: true})
	}
	bucketPlays(t, other, lateID, carolHz)
	wantTones(t, "the bucket's copy", bucketPlays(t, other, id, bobHz), tones{aliceHz}, tones{carolHz})
	whole := writer.Must("GET", path, nil)
	if got := other.Do("GET", path, nil, "Range: bytes=9000-9999"); got.Status != http.StatusPartialContent || !bytes.Equal(got.Body, whole[9000:10000]) {
		t.Errorf("a seek gives %d and other bytes", got.Status)
	}
	stored := bucket.Object(id + ".rec")
	if bytes.Contains(stored, []byte(aor("Alice"))) {
		t.Error("the bucket has metadata in the clear")
	}
	stored[len(stored)/2]++
	bucket.SetObject(id+".rec", stored)
	bucketVerify(t, other, id, bucketVerdict{Final: true})

	other.Must("DELETE", "/recordings/"+id, nil)
	bucketSettles(t, bucket, writer, id, "deleted/"+id)
	if logs := writer.Log() + other.Log(); strings.Contains(logs, "hush") || !strings.Contains(logs, "bucket is back") {
		t.Errorf("the logs have the secret, or no word of the outage:\n%s", logs)
	}
}

func TestBucketGetsTheRestWhenADiskReturns(t *testing.T) {
	bucket, writer, other := bucketPair(t)
	kept, keptID := bucketCall(t, writer)
	doomed, doomedID := bucketCall(t, writer)
	sbcSay([]*peer.Line{kept.Lines()[0], doomed.Lines()[0]}, sbcPhrase, aliceHz, carolHz)
	bucketPlays(t, other, keptID, aliceHz)
	bucketPlays(t, other, doomedID, carolHz)
	bucket.Cut()
	sbcSay(kept.Lines(), sbcPhrase, 0, bobHz)
	bucketPlays(t, writer, keptID, bobHz)
	writer.Crash()
	bucket.Mend()

	other.Recording(keptID, "interrupted")
	wantTones(t, "what was uploaded", other.Audio(keptID), tones{aliceHz}, tones{bobHz})
	bucketVerify(t, other, keptID, bucketVerdict{Intact: true})
	other.Recording(doomedID, "interrupted")
	other.Must("DELETE", "/recordings/"+doomedID, nil)

	writer.Restart()
	bucketSettles(t, bucket, writer, keptID, keptID+".rec", keptID+".seal")
	wantTones(t, "the completed recording", bucketPlays(t, other, keptID, bobHz), tones{aliceHz}, nil)
	bucketVerify(t, other, keptID, bucketVerdict{Intact: true, Final: true, Recovered: true})
	bucketSettles(t, bucket, writer, doomedID, "deleted/"+doomedID)
	other.Recordings(1)
}

// One machine with SQLite may use a bucket too, and its commands follow it there.
func TestBucketByVariablesServesCommandsToo(t *testing.T) {
	t.Parallel()
	bucket := s3test.Start(t)
	env := []string{
		"FOCUS_ARCHIVE=s3://" + s3test.Bucket + "/site 1", "AWS_ENDPOINT_URL_S3=" + bucket.Endpoint, "AWS_REGION=" + s3test.Region,
		"AWS_ACCESS_KEY_ID=" + s3test.AccessKey, "AWS_SECRET_ACCESS_KEY=" + s3test.Secret,
	}
	f := rig.Start(t, rig.Options{Env: env})
	alice := peer.Dial(t, f.Room("1000", rig.JSON{"auto": true}), phone("Alice"))
	id := f.Recordings(1)[0].ID
	f.Recording(id, "recording")
	<-alice.Say(audio.Tone(sbcPhrase+300*time.Millisecond, aliceHz))
	f.Shutdown() // which uploads
	bucketSettles(t, bucket, f, id, "site 1/"+id+".rec", "site 1/"+id+".seal")

	seal := bucket.Object("site 1/" + id + ".seal")
	upkeepRun(t, env, 0, "", "keys", "rotate", "--data", f.Data)
	if bytes.Equal(seal, bucket.Object("site 1/"+id+".seal")) {
		t.Error("the rotation did not reach the bucket")
	}
	upkeepRun(t, env, 0, "", "verify", "--data", f.Data)
	out := t.TempDir()
	upkeepRun(t, env, 0, id, "export", id, "--data", f.Data, "--out", out)
	exported, _ := filepath.Glob(filepath.Join(out, "*", "*.wav"))
	if len(exported) != 1 {
		t.Fatalf("the export has %q", exported)
	}
	wantTones(t, "the export", audio.Decode(t, upkeepRead(t, exported[0])), tones{aliceHz}, nil)
	if err := os.RemoveAll(filepath.Join(f.Data, "spool")); err != nil {
		t.Fatal(err)
	}
	f.Restart()
	bucketPlays(t, f, id, aliceHz)
}

// A folder that is copied into a bucket is an archive, and retention follows it there.
func TestBucketIsReachedByRetention(t *testing.T) {
	t.Parallel()
	bucket := s3test.Start(t)
	f := rig.Prepare(t, rig.Options{Args: []string{"--retention", "30d", "--archive", bucket.URL()}})
	startAfter(t, f, func(p past) {
		for id, days := range map[string]int{"fresh": 29, "stale": 31} {
			p.aged(id, "100", days)
			bucket.SetObject(id+".rec", upkeepRead(t, f.Data, "archive", id+".rec"))
		}
	})
	bucketSettles(t, bucket, f, "stale", "deleted/stale")
	bucketSettles(t, bucket, f, "fresh", "fresh.rec")
}

func TestBucketThatIsWrongStopsTheStart(t *testing.T) {
	t.Parallel()
	bucket := s3test.Start(t)
	website := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) { fmt.Fprint(w, "<html>Welcome</html>") }))
	defer website.Close()
	untrusted := httptest.NewUnstartedServer(http.NotFoundHandler())
	untrusted.Config.ErrorLog = log.New(io.Discard, "", 0)
	untrusted.StartTLS()
	defer untrusted.Close()
	changed := func(old, new string) string { return strings.Replace(bucket.URL(), old, new, 1) }
	for want, url := range map[string]string{
		"the secret key is wrong":   changed("hush", "hushh"),
		"the access key is unknown": changed(s3test.AccessKey, "OTHER"),
		"the bucket does not exist": changed(s3test.Bucket, "absent"),
		"check the region":          changed(s3test.Region, "elsewhere"),
		"connection refused":        changed(bucket.Endpoint, fmt.Sprint("http://127.0.0.1:", rig.Ports(t))),
		"not in S3's form":          changed(bucket.Endpoint, website.URL),
		"unknown authority":         changed(bucket.Endpoint, untrusted.URL),
		"the endpoint is missing":   changed("endpoint="+bucket.Endpoint, ""),
		"credentials are missing":   "s3://" + s3test.Bucket + "?endpoint=" + bucket.Endpoint,
		"BUCKET has 3 to 63":        changed("@", ""),
	} {
		p := rig.Prepare(t, rig.Options{Args: []string{"--archive", url}}).Launch()
		if p.Wait() == 0 || !strings.Contains(p.Log(), want) || strings.Contains(p.Log(), "hush") {
			t.Errorf("want a failure that says %q and no secret:\n%s", want, p.Log())
		}
	}
}
