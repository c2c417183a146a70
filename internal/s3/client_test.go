package s3

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"go.uber.org/goleak"

	"github.com/focus/focus/internal/testenv/s3test"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

const prefix = "site 1/ä+&/"

func start(t *testing.T) (*s3test.Server, *Client) {
	t.Parallel()
	server := s3test.Start(t)
	c := New(must(Parse(strings.Replace(server.URL(), "?", "/"+prefix+"?", 1), variables{}.get)))
	t.Cleanup(c.Close)
	return server, c
}

func answer(server *s3test.Server, status int, body string, headers ...string) {
	server.Intercept(func(w http.ResponseWriter, _ *http.Request, _ http.Handler) {
		for pair := range slices.Chunk(headers, 2) {
			w.Header().Set(pair[0], pair[1])
		}
		w.WriteHeader(status)
		fmt.Fprint(w, body)
	})
}

func wantError(t *testing.T, err error, text string, unavailable bool) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), text) || strings.Contains(err.Error(), "hush") || errors.Is(err, ErrUnavailable) != unavailable {
		t.Errorf("got %v, want %q and unavailable %v", err, text, unavailable)
	}
}

func TestOddKeysAreSignedAndStayInThePrefix(t *testing.T) {
	server, c := start(t)
	must(c.PutBytes(t.Context(), "%41<b>.rec", []byte("0123456789")))
	if keys := server.Keys(); !slices.Equal(keys, []string{prefix + "%41<b>.rec"}) {
		t.Fatalf("the bucket holds %q", keys)
	}
	if got := must(c.Get(t.Context(), must(c.List(t.Context(), ""))[0].Name, 7, 100)); string(got.Data) != "789" || got.Size != 10 {
		t.Errorf("got %+v", got)
	}
	if err := c.Delete(t.Context(), "%41<b>.rec", "absent"); err != nil || len(server.Keys()) > 0 {
		t.Errorf("%q are left: %v", server.Keys(), err)
	}
}

func TestListingAndDeletingPassAThousand(t *testing.T) {
	server, c := start(t)
	var keys []string
	for i := range 1203 {
		keys = append(keys, fmt.Sprintf("f/%04d", i))
		server.SetObject(prefix+keys[i], nil)
	}
	var emptied atomic.Bool
	server.Intercept(func(w http.ResponseWriter, r *http.Request, next http.Handler) {
		body := must(io.ReadAll(r.Body))
		r.Body = io.NopCloser(bytes.NewReader(body))
		switch token := r.URL.Query().Get("continuation-token"); {
		case bytes.Count(body, []byte("<Key>")) > 1000:
			s3test.Refuse(w, http.StatusBadRequest, "MalformedXML")
		case token == "" && !emptied.Swap(true):
			fmt.Fprint(w, "<ListBucketResult><IsTruncated>true</IsTruncated><NextContinuationToken>IQ==</NextContinuationToken></ListBucketResult>")
		default:
			next.ServeHTTP(w, r)
		}
	})
	entries := must(c.List(t.Context(), "f/"))
	if !slices.EqualFunc(entries, keys, func(e Entry, key string) bool { return "f/"+e.Name == key }) || c.Requests() != 3 {
		t.Errorf("%d entries came in %d pages", len(entries), c.Requests())
	}
	if err := c.Delete(t.Context(), keys...); err != nil || len(server.Keys()) > 0 {
		t.Errorf("%d are left: %v", len(server.Keys()), err)
	}
}

func TestPartsStayWithinTheLimits(t *testing.T) {
	for _, size := range []int64{partSize + 1, partSize * maxParts, partSize*maxParts + 1, 5 << 40} {
		if each := partSizeFor(size); each < 5<<20 || each > 5<<30 || (size+each-1)/each > 10000 {
			t.Errorf("%d bytes go in parts of %d", size, each)
		}
	}
}

func TestMultipartUpload(t *testing.T) {
	server, c := start(t)
	data := make([]byte, partSize+1)
	must(rand.NewChaCha8([32]byte{}).Read(data))
	var begun, aborted atomic.Int32
	server.Intercept(func(w http.ResponseWriter, r *http.Request, next http.Handler) {
		switch {
		case r.Method == http.MethodPost && r.URL.Query().Has("uploads"):
			begun.Add(1)
		case r.Method == http.MethodDelete && begun.Load() == 1 && aborted.Add(1) == 1:
			s3test.Refuse(w, http.StatusForbidden, "AccessDenied")
			return
		case r.Method == http.MethodPost && begun.Load() == 1:
			fmt.Fprint(w, "  \n ") // it keeps the connection alive, and then fails under 200 OK
			fmt.Fprint(w, "<Error><Code>InternalError</Code></Error>")
			return
		}
		next.ServeHTTP(w, r)
	})
	wantError(t, c.Put(t.Context(), "big", content(data)), "InternalError", true)
	if err := c.Put(t.Context(), "big", content(data)); err != nil || !bytes.Equal(server.Object(prefix+"big"), data) {
		t.Fatalf("the object differs: %v", err)
	}
	if begun.Load() != 2 || aborted.Load() != 2 {
		t.Errorf("%d uploads were begun, and the failed one was aborted %d times", begun.Load(), aborted.Load())
	}
}

func TestAnswersThatAreNotWhatTheySeem(t *testing.T) {
	server, c := start(t)
	list := func() error { _, err := c.List(t.Context(), ""); return err }
	get := func() error { _, err := c.Get(t.Context(), "k", 4, 4); return err }

	answer(server, 200, "<ListBucketResult><Contents><Key>a")
	wantError(t, list(), "not in S3's form", true)
	answer(server, 200, "<html></html>")
	wantError(t, list(), "not in S3's form", true)
	answer(server, 200, "<ListBucketResult><IsTruncated>true</IsTruncated></ListBucketResult>")
	wantError(t, list(), "cut a listing short", false)
	answer(server, 200, "<DeleteResult><Error><Key>k</Key><Code>AccessDenied</Code></Error></DeleteResult>")
	wantError(t, c.Delete(t.Context(), "k"), "AccessDenied", false)
	answer(server, 200, "0123456789")
	wantError(t, get(), "not the range", true)
	answer(server, 206, "45", "Content-Range", "bytes 4-7/10")
	wantError(t, get(), "unexpected EOF", true)
	answer(server, 404, "no such page")
	_, err := c.Exists(t.Context(), "k")
	wantError(t, err, "NotFound (HTTP 404)", false)
	answer(server, 400, "<Error><Code>InvalidToken</Code><Message>of "+s3test.Secret+"</Message></Error>")
	wantError(t, list(), "of REDACTED", false)

	elsewhere := httptest.NewServer(http.HandlerFunc(func(http.ResponseWriter, *http.Request) { t.Error("a redirect was followed") }))
	defer elsewhere.Close()
	answer(server, 301, "", "Location", elsewhere.URL, "X-Amz-Bucket-Region", "eu-west-3")
	wantError(t, list(), "in the region eu-west-3", false)
}

func TestOnlyPassingFaultsAreRetried(t *testing.T) {
	for _, fault := range []struct {
		status   int
		code     string
		requests uint64
	}{{503, "SlowDown", 3}, {500, "InternalError", 3}, {400, "RequestTimeout", 3}, {403, "AccessDenied", 1}, {501, "NotImplemented", 1}} {
		t.Run(fault.code, func(t *testing.T) {
			server, c := start(t)
			server.Intercept(func(w http.ResponseWriter, r *http.Request, next http.Handler) {
				if c.Requests() < 3 {
					s3test.Refuse(w, fault.status, fault.code)
				} else {
					next.ServeHTTP(w, r)
				}
			})
			err := c.Put(t.Context(), "k", content([]byte("body")))
			if stored := string(server.Object(prefix+"k")) == "body"; c.Requests() != fault.requests || stored != (err == nil) || stored != (fault.requests > 1) {
				t.Errorf("%d requests gave %v", c.Requests(), err)
			}
		})
	}
}

func TestSilenceEndsARequest(t *testing.T) {
	server, c := start(t)
	c.Patience = 200 * time.Millisecond
	server.Intercept(func(w http.ResponseWriter, r *http.Request, _ http.Handler) {
		w.Header().Set("Content-Length", "10")
		fmt.Fprint(w, "01234")
		w.(http.Flusher).Flush()
		<-r.Context().Done()
	})
	_, err := c.Get(t.Context(), "k", 0, 10)
	wantError(t, err, "does not answer", true)
	server.Stall()
	wantError(t, c.Ping(t.Context()), "does not answer", true)
	if c.Requests() != 2 {
		t.Errorf("silence was retried: %d requests", c.Requests())
	}
}

func TestASessionTokenIsSent(t *testing.T) {
	server, _ := start(t)
	c := New(must(Parse("s3://"+s3test.Bucket, variables{
		"AWS_ACCESS_KEY_ID": s3test.AccessKey, "AWS_SECRET_ACCESS_KEY": s3test.Secret, "AWS_SESSION_TOKEN": "hush-token", "AWS_ENDPOINT_URL": server.Endpoint,
	}.get)))
	defer c.Close()
	server.Intercept(func(w http.ResponseWriter, r *http.Request, _ http.Handler) {
		s3test.Refuse(w, http.StatusBadRequest, "Expired "+r.Header.Get("X-Amz-Security-Token"))
	})
	wantError(t, c.Ping(t.Context()), "Expired REDACTED", false)
}
