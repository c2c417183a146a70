package e2e

import (
	"bytes"
	"crypto/rand"
	"fmt"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/focus/focus/internal/testenv"
	"github.com/focus/focus/internal/testenv/pgtest"
	"github.com/focus/focus/internal/testenv/s3test"
	"github.com/focus/focus/test/internal/rig"
)

func TestBucketThatStoresWronglyLeavesTheSpoolItsCopy(t *testing.T) {
	t.Parallel()
	bucket := s3test.Start(t)
	f := rig.Start(t, rig.Options{Command: "recorder", Args: append([]string{"--archive", bucket.URL()}, trustLoopback...)})
	call, id := bucketCall(t, f)
	var spoilt atomic.Int32
	bucket.Intercept(func(w http.ResponseWriter, r *http.Request, next http.Handler) {
		next.ServeHTTP(w, r) // the answer leaves when this function returns
		if r.Method == http.MethodPut && strings.HasSuffix(r.URL.Path, id+".rec") {
			stored := bucket.Object(id + ".rec")
			stored[len(stored)-1]++
			bucket.SetObject(id+".rec", stored)
			spoilt.Add(1)
		}
	})
	sbcSay(call.Lines(), sbcPhrase, aliceHz)
	serverFinish(t, f, call)
	testenv.Eventually(t, "the upload is tried again", func() bool { return spoilt.Load() >= 2 })
	kept := upkeepRead(t, f.Data, "spool", id+".rec")
	f.Await("what was read back differs")

	bucket.Intercept(nil)
	bucketSettles(t, bucket, f, id, id+".rec", id+".seal")
	if !bytes.Equal(bucket.Object(id+".rec"), kept) {
		t.Error("the bucket's copy is not the spool's")
	}

	// A recording on the second page of the listing is found too.
	for i := range 1000 {
		bucket.SetObject(fmt.Sprint("-", i), nil)
	}
	upkeepRun(t, nil, 0, id+": intact", "verify", "--data", t.TempDir(), "--archive", bucket.URL(), "--master-key-file", filepath.Join(f.Data, "master.key"))
}

func TestBucketTakesALargeFileInPartsOfWhichOneFails(t *testing.T) {
	t.Parallel()
	bucket, f, large := s3test.Start(t), rig.Start(t, rig.Options{}), make([]byte, 8<<20+1)
	f.Shutdown()
	_, _ = rand.Read(large)
	upkeepMust(t, os.WriteFile(filepath.Join(f.Data, "archive", "large.rec"), large, 0o600))
	var second atomic.Int32
	bucket.Intercept(func(w http.ResponseWriter, r *http.Request, next http.Handler) {
		if r.URL.Query().Get("partNumber") == "2" && second.Add(1) == 1 {
			s3test.Refuse(w, http.StatusInternalServerError, "InternalError")
		} else {
			next.ServeHTTP(w, r)
		}
	})
	upkeepRun(t, nil, 0, "(8.4 MB)", "move", "--data", f.Data, "--to-database", pgtest.Start(t).Database(t), "--to-archive", bucket.URL())
	if second.Load() != 2 || !bytes.Equal(bucket.Object("large.rec"), large) {
		t.Errorf("the second part was sent %d times, and the bucket holds %d bytes", second.Load(), len(bucket.Object("large.rec")))
	}
}
