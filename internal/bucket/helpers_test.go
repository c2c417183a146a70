package bucket

import (
	"bytes"
	"io"
	"math/rand/v2"
	"net/http"
	"os"
	"slices"
	"strings"
	"sync/atomic"
	"testing"

	"go.uber.org/goleak"

	"github.com/focus/focus/internal/archive"
	"github.com/focus/focus/internal/testenv"
	"github.com/focus/focus/internal/testenv/s3test"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

func must[T any](value T, err error) T {
	check(err)
	return value
}

func check(err error) {
	if err != nil {
		panic(err)
	}
}

func noVariables(string) string { return "" }

func startServer(t *testing.T) *s3test.Server {
	t.Parallel()
	return s3test.Start(t)
}

// stopped opens a spool and holds back what is in it.
func stopped(t testing.TB, server *s3test.Server, spool string) *Store {
	t.Helper()
	s, err := Open(t.Context(), Options{URL: strings.Replace(server.URL(), "200ms", "100ms", 1), Spool: spool, Getenv: noVariables})
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { check(s.Close()) })
	return s
}

func node(t testing.TB, server *s3test.Server) *Store {
	s := stopped(t, server, t.TempDir())
	s.Resume()
	return s
}

// kill ends a Store without its last uploads.
func kill(s *Store) {
	s.stop()
	s.loops.Wait()
	s.remote.Close()
}

func noise(seed byte, size int) []byte {
	data := make([]byte, size)
	must(rand.NewChaCha8([32]byte{seed}).Read(data))
	return data
}

// begin starts a recording as the archive does.
func begin(t testing.TB, s *Store, id string, data []byte) archive.File {
	file := must(s.Create(id + ".rec"))
	t.Cleanup(func() { _ = file.(*growing).local.Close() })
	check(s.Put(id+".key", []byte("key 1")))
	add(file, data)
	return file
}

func add(file archive.File, data []byte) {
	must(file.Write(data))
	check(file.Sync())
}

// end finishes one.
func end(s *Store, id string, file archive.File) {
	check(file.Close())
	check(s.Put(id+".seal", []byte("seal 1")))
	check(s.Remove(id + ".key"))
}

func read(files archive.Files, name string) ([]byte, error) {
	source, size, err := files.Open(name)
	if err != nil {
		return nil, err
	}
	defer source.Close()
	return io.ReadAll(io.NewSectionReader(source, 0, size))
}

func wantFile(t *testing.T, files archive.Files, name string, want []byte) {
	t.Helper()
	if got, err := read(files, name); err != nil || !bytes.Equal(got, want) {
		t.Fatalf("%s has %d bytes that are not the %d written (error: %v)", name, len(got), len(want), err)
	}
}

func wantKeys(t *testing.T, server *s3test.Server, want ...string) {
	t.Helper()
	if got := server.Keys(); !slices.Equal(got, want) {
		t.Fatalf("the bucket holds %q, want %q", got, want)
	}
}

func awaitUpload(t *testing.T, server *s3test.Server, name string, size int) {
	t.Helper()
	testenv.Eventually(t, name+" is uploaded", func() bool { return server.Uploaded(name) == int64(size) })
}

func awaitEmpty(t testing.TB, s *Store) {
	t.Helper()
	testenv.Eventually(t, "nothing is left to upload", func() (idle bool) {
		s.update(func() { idle = len(s.jobs) == 0 })
		return idle
	})
	if left := must(os.ReadDir(s.dir)); len(left) != 1 {
		t.Fatalf("besides its cache the spool holds %v", left)
	}
}

func awaitCounter(t *testing.T, s *Store, name string, least uint64) {
	t.Helper()
	testenv.Eventually(t, name+" rises", func() bool { return s.Counters()[name] >= least })
}

func is(r *http.Request, method, key string) bool {
	return r.Method == method && r.URL.Path == "/"+s3test.Bucket+"/"+key
}

// countReads counts the blocks of media that are downloaded.
func countReads(server *s3test.Server) *atomic.Int64 {
	var reads atomic.Int64
	server.Intercept(func(w http.ResponseWriter, r *http.Request, next http.Handler) {
		if r.Method == http.MethodGet && strings.Contains(r.URL.Path, ".rec") && !strings.HasSuffix(r.Header.Get("Range"), "-65535") {
			reads.Add(1)
		}
		next.ServeHTTP(w, r)
	})
	return &reads
}
