package bucket

import (
	"bytes"
	"errors"
	"io"
	"io/fs"
	"net/http"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/focus/focus/internal/testenv"
	"github.com/focus/focus/internal/testenv/s3test"
)

func TestAnotherNodeFollowsARecordingToItsEnd(t *testing.T) {
	server := startServer(t)
	a, b := node(t, server), node(t, server)
	data := noise(1, 1500_000)
	file := begin(t, a, "r", data[:100_000])
	awaitUpload(t, server, "r.rec", 100_000)
	add(file, data[100_000:300_000])
	must(file.Write(data[300_000:400_000])) // not synced, so a power cut could take it back
	awaitUpload(t, server, "r.rec", 300_000)
	wantFile(t, b, "r.rec", data[:300_000])
	wantFile(t, b, "r.key", []byte("key 1"))
	wantFile(t, a, "r.rec", data[:400_000])
	if names := must(b.List()); !slices.Equal(names, []string{"r.key", "r.rec"}) {
		t.Errorf("the other node lists %q", names)
	}

	beforeMerge := must(b.remote.open(t.Context(), "r.rec", nil))
	must(file.Write(data[400_000:1200_000]))
	check(a.SyncAll())
	testenv.Eventually(t, "the small pieces are merged", func() bool {
		return slices.Equal(server.Keys(), []string{pieceKey("r.rec", 0, 1200_000), "r.key"})
	})
	beforeEnd := must(b.remote.open(t.Context(), "r.rec", nil))
	if got := must(io.ReadAll(io.NewSectionReader(beforeMerge, 0, 1<<30))); !bytes.Equal(got, data[:300_000]) {
		t.Errorf("a reader from before the merge got %d bytes", len(got))
	}

	add(file, data[1200_000:])
	end(a, "r", file)
	awaitEmpty(t, a)
	wantKeys(t, server, "r.rec", "r.seal")
	if got := must(io.ReadAll(io.NewSectionReader(beforeEnd, 0, 1<<30))); !bytes.Equal(got, data[:1200_000]) || !beforeEnd.Partial() {
		t.Errorf("a reader from before the end got %d bytes", len(got))
	}
	wantFile(t, a, "r.rec", data)
	wantFile(t, b, "r.rec", data)
}

// Each request in turn fails, before or after it took effect, and in half of the cases the node then dies.
func TestEachRequestMayFail(t *testing.T) {
	t.Parallel()
	data := noise(2, 3000)
	for _, fault := range []string{"refused", "answer lost", "refused, then killed", "answer lost, then killed"} {
		t.Run(fault, func(t *testing.T) {
			t.Parallel()
			for n := int64(1); ; n++ {
				server := s3test.Start(t)
				s := node(t, server)
				var requests atomic.Int64
				var mended atomic.Bool
				server.Intercept(func(w http.ResponseWriter, r *http.Request, next http.Handler) {
					count := requests.Add(1)
					if count < n || mended.Load() {
						next.ServeHTTP(w, r)
					} else {
						if count == n && strings.HasPrefix(fault, "answer lost") {
							next.ServeHTTP(discard{}, r)
						}
						s3test.Refuse(w, http.StatusForbidden, "AccessDenied")
					}
					wantOrder(t, server, data)
				})
				file := begin(t, s, "r", data[:1000])
				testenv.Eventually(t, "a piece is tried", func() bool { return server.Uploaded("r.rec") > 0 || requests.Load() >= n })
				add(file, data[1000:])
				check(file.Close())
				check(s.Put("r.seal", []byte("seal 1")))
				_ = s.Flush(t.Context())
				failed := requests.Load() >= n
				if local, _ := os.ReadFile(filepath.Join(s.dir, "r.rec")); !bytes.Equal(local, data) && !bytes.Equal(server.Object("r.rec"), data) {
					t.Fatalf("after a fault at request %d neither place has the media", n)
				}
				if strings.HasSuffix(fault, "killed") {
					kill(s)
					mended.Store(true)
					s = stopped(t, server, s.dir)
					s.Resume()
				}
				mended.Store(true)
				testenv.Eventually(t, "the upload succeeds", func() bool { return s.Flush(t.Context()) == nil })
				awaitEmpty(t, s)
				wantKeys(t, server, "r.rec", "r.seal")
				if !bytes.Equal(server.Object("r.rec"), data) {
					t.Fatalf("after a fault at request %d the media differs", n)
				}
				if !failed {
					t.Logf("%d requests", n-1)
					return
				}
			}
		})
	}
}

type discard struct{}

func (discard) Header() http.Header         { return http.Header{} }
func (discard) Write(p []byte) (int, error) { return len(p), nil }
func (discard) WriteHeader(int)             {}

func wantOrder(t *testing.T, server *s3test.Server, data []byte) {
	keys := server.Keys()
	sealed := slices.Contains(keys, "r.seal")
	if !sealed && !slices.Contains(keys, "r.key") && len(keys) > 0 && !strings.HasPrefix(keys[0], probeFolder) {
		t.Errorf("media without a key: %q", keys)
	}
	if sealed && !bytes.Equal(server.Object("r.rec"), data) {
		t.Errorf("a seal without its media: %q", keys)
	}
}

func TestTheSpoolKeepsWhatTheBucketStoredWrongly(t *testing.T) {
	data := noise(3, 200_000)
	for name, spoil := range map[string]func([]byte) []byte{
		"r.rec":  func(b []byte) []byte { b[150_000]++; return b },
		"r.seal": func(b []byte) []byte { b[0]++; return b },
		"r.key":  func(b []byte) []byte { return b[1:] },
	} {
		t.Run(name, func(t *testing.T) {
			server := startServer(t)
			s := node(t, server)
			server.Intercept(func(w http.ResponseWriter, r *http.Request, next http.Handler) {
				if next.ServeHTTP(w, r); is(r, http.MethodPut, name) {
					server.SetObject(name, spoil(server.Object(name)))
				}
			})
			end(s, "r", begin(t, s, "r", data))
			if err := s.Flush(t.Context()); !errors.Is(err, errMismatch) || !slices.Contains(s.Spooled(), name) {
				t.Fatalf("Flush gives %v, and the spool holds %q", err, s.Spooled())
			}
			server.Intercept(nil)
			awaitEmpty(t, s)
			wantFile(t, s, "r.rec", data)
			wantFile(t, s, "r.seal", []byte("seal 1"))
		})
	}
}

func TestRecordingGoesOnWhileTheBucketIsAway(t *testing.T) {
	for name, away := range map[string]func(*s3test.Server){"cut": (*s3test.Server).Cut, "silent": (*s3test.Server).Stall} {
		t.Run(name, func(t *testing.T) {
			server := startServer(t)
			s, data := node(t, server), noise(4, 5000)
			s.remote.Patience = 500 * time.Millisecond
			server.SetObject("old.rec", data)
			away(server)
			end(s, "short", begin(t, s, "short", data))
			long := begin(t, s, "long", data)
			awaitCounter(t, s, "s3_unavailable", 1)
			if c := s.Counters(); c["s3_recordings_pending"] != 1 || c["s3_bytes_pending"] != 10000 {
				t.Errorf("the counters are %v", c)
			}
			wantFile(t, s, "short.rec", data)
			if _, err := read(s, "long.seal"); !errors.Is(err, fs.ErrNotExist) {
				t.Errorf("the seal of its own open recording gives %v", err)
			}
			_, readErr := read(s, "old.rec")
			_, listErr := s.List()
			for _, err := range []error{readErr, listErr, s.Remove("old.rec"), s.Flush(t.Context())} {
				if !errors.Is(err, ErrUnavailable) || errors.Is(err, fs.ErrNotExist) {
					t.Errorf("got %v, want ErrUnavailable", err)
				}
			}

			server.Mend()
			awaitUpload(t, server, "long.rec", len(data))
			end(s, "long", long)
			awaitEmpty(t, s)
			if !bytes.Equal(server.Object("short.rec"), data) || !bytes.Equal(server.Object("long.rec"), data) {
				t.Error("the bucket did not catch up")
			}
		})
	}
}

func TestCloseUploadsWhatItCanAndKeepsTheRest(t *testing.T) {
	server := startServer(t)
	s := node(t, server)
	file := begin(t, s, "sent", nil)
	must(file.Write([]byte("media")))
	check(file.Close())
	check(s.Close())
	wantKeys(t, server, "sent.key", "sent.rec")

	s = node(t, server)
	server.Cut()
	end(s, "kept", begin(t, s, "kept", []byte("media")))
	check(s.Close())
	server.Mend()
	s = stopped(t, server, s.dir)
	s.Resume()
	awaitEmpty(t, s)
	wantKeys(t, server, "kept.rec", "kept.seal", "sent.key", "sent.rec")
}
