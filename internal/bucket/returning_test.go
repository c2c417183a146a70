package bucket

import (
	"bytes"
	"errors"
	"io/fs"
	"net/http"
	"os"
	"path/filepath"
	"slices"
	"sync"
	"testing"

	"github.com/focus/focus/internal/testenv/s3test"
)

// died leaves 1,000 bytes of a recording in the bucket, and all of it in the spool that it gives.
func died(t *testing.T, server *s3test.Server, data []byte) (spool string) {
	s := node(t, server)
	file := begin(t, s, "r", data[:1000])
	awaitUpload(t, server, "r.rec", 1000)
	kill(s)
	add(file, data[1000:])
	return s.dir
}

func deleteRecording(s *Store, id string) {
	for _, p := range []part{keyPart, sealPart, mediaPart, sealPart} {
		check(s.Remove(p.of(id)))
	}
}

func TestAReturningDiskCompletesItsRecording(t *testing.T) {
	server, data := startServer(t), noise(5, 5000)
	spool, other := died(t, server, data), node(t, server)
	wantFile(t, other, "r.rec", data[:1000])

	s := stopped(t, server, spool)
	check(s.Flush(t.Context()))
	if spooled := s.Spooled(); !slices.Equal(spooled, []string{"r.key", "r.rec"}) {
		t.Fatalf("before Resume the spool holds %q", spooled)
	}
	check(s.Put("r.seal", []byte("recovered")))
	check(s.Remove("r.key"))
	s.Resume()
	awaitEmpty(t, s)
	wantKeys(t, server, "r.rec", "r.seal")
	wantFile(t, other, "r.rec", data)
}

func TestAnOldSnapshotOfTheDiskReplacesNothing(t *testing.T) {
	data := noise(6, 5000)
	restore := func(t *testing.T, server *s3test.Server, media []byte) *Store {
		spool := t.TempDir()
		check(os.WriteFile(filepath.Join(spool, "r.rec"), media, 0o600))
		check(os.WriteFile(filepath.Join(spool, "r.key"), []byte("key 1"), 0o600))
		s := stopped(t, server, spool)
		s.Resume()
		return s
	}
	finished := func(t *testing.T) *s3test.Server {
		server := startServer(t)
		server.SetObject("r.rec", data)
		server.SetObject("r.seal", []byte("seal 1"))
		return server
	}
	t.Run("the start of a finished recording is dropped", func(t *testing.T) {
		server := finished(t)
		s := restore(t, server, data[:500])
		awaitEmpty(t, s)
		wantKeys(t, server, "r.rec", "r.seal")
		wantFile(t, s, "r.rec", data)
	})
	t.Run("other bytes are kept beside it", func(t *testing.T) {
		server := finished(t)
		s := restore(t, server, noise(7, 6000))
		awaitCounter(t, s, "s3_conflicts", 1)
		wantFile(t, s, "r.rec", noise(7, 6000))
		wantFile(t, node(t, server), "r.rec", data)
	})
	t.Run("so is less than the pieces have", func(t *testing.T) {
		server := startServer(t)
		died(t, server, data)
		awaitCounter(t, restore(t, server, data[:500]), "s3_conflicts", 1)
		wantFile(t, node(t, server), "r.rec", data[:1000])
	})
	t.Run("and a new recording of the same name", func(t *testing.T) {
		server := finished(t)
		s := node(t, server)
		end(s, "r", begin(t, s, "r", noise(7, 100)))
		awaitCounter(t, s, "s3_conflicts", 1)
		wantFile(t, node(t, server), "r.rec", data)
	})
}

func TestALateKeyDoesNotUndoARotation(t *testing.T) {
	server := startServer(t)
	spool, other := died(t, server, noise(8, 2000)), node(t, server)
	check(other.Put("r.key", []byte("key 2")))
	awaitEmpty(t, other)
	s := stopped(t, server, spool)
	wantFile(t, s, "r.key", []byte("key 2"))
	s.Resume()
	awaitEmpty(t, s)
	wantFile(t, s, "r.key", []byte("key 2"))
}

func TestDeletion(t *testing.T) {
	data := noise(9, 5000)
	t.Run("of a finished recording", func(t *testing.T) {
		server := startServer(t)
		a, b := node(t, server), node(t, server)
		end(a, "r", begin(t, a, "r", noise(9, 200_000)))
		end(a, "r2", begin(t, a, "r2", data))
		awaitEmpty(t, a)
		must(read(b, "r.rec"))
		deleteRecording(b, "r")
		wantKeys(t, server, "deleted/r", "r2.rec", "r2.seal")
		if _, err := read(a, "r.rec"); !errors.Is(err, fs.ErrNotExist) || len(must(os.ReadDir(b.remote.cache.dir))) > 0 {
			t.Errorf("reading gives %v, or the cache still has it", err)
		}
	})
	t.Run("while its node is dead", func(t *testing.T) {
		server := startServer(t)
		spool := died(t, server, data)
		deleteRecording(node(t, server), "r")
		wantKeys(t, server, "deleted/r")
		s := stopped(t, server, spool)
		if names := must(s.List()); len(names) > 0 {
			t.Errorf("recovery would find %q", names)
		}
		awaitEmpty(t, s)
	})
	t.Run("while its node still writes", func(t *testing.T) {
		server := startServer(t)
		s := node(t, server)
		file := begin(t, s, "r", data)
		awaitUpload(t, server, "r.rec", len(data))
		deleteRecording(node(t, server), "r")
		add(file, data)
		awaitUpload(t, server, "r.rec", 2*len(data))
		end(s, "r", file)
		awaitEmpty(t, s)
		wantKeys(t, server, "deleted/r")
	})
	for _, by := range []string{"its own node", "another node"} {
		for _, overtaken := range []string{"r.key", "r.rec", "r.seal"} {
			t.Run("by "+by+" overtakes the upload of "+overtaken, func(t *testing.T) {
				server := startServer(t)
				s, deleter := node(t, server), node(t, server)
				if by == "its own node" {
					deleter = s
				}
				var once sync.Once
				sealed := make(chan struct{})
				server.Intercept(func(w http.ResponseWriter, r *http.Request, next http.Handler) {
					if is(r, http.MethodPut, overtaken) {
						once.Do(func() { <-sealed; deleteRecording(deleter, "r") })
					}
					next.ServeHTTP(w, r)
				})
				file := begin(t, s, "r", data)
				check(file.Close())
				check(s.change("r", func(j *job) error { // Put without its wait
					s.update(func() { j.has[sealPart], j.version = true, j.version+1 })
					return s.spool.Put("r.seal", []byte("seal 1"))
				}))
				close(sealed)
				awaitEmpty(t, s)
				wantKeys(t, server, "deleted/r")
			})
		}
	}
}

func TestACommandWorksBesideAServer(t *testing.T) {
	server, data := startServer(t), noise(10, 5000)
	spool := died(t, server, data)
	files := must(Reach(t.Context(), server.URL(), spool))
	defer files.Close()
	wantFile(t, files, "r.rec", data)
	if _, err := files.Create("r.rec"); !errors.Is(err, fs.ErrExist) {
		t.Errorf("creating a file that is there in pieces gives %v", err)
	}
	check(files.Put("r.key", []byte("key 2")))
	wantFile(t, files, "r.key", []byte("key 2"))

	check(files.Remove("moved.rec")) // as after a copy that failed
	file := must(files.Create("moved.rec"))
	add(file, data)
	check(file.Close())
	if !bytes.Equal(server.Object("moved.rec"), data) || slices.Contains(server.Keys(), "deleted/moved") {
		t.Errorf("after Close the bucket holds %q", server.Keys())
	}
	if names := must(files.List()); !slices.Equal(names, []string{"moved.rec", "r.key", "r.rec"}) {
		t.Errorf("it lists %q", names)
	}
	if !bytes.Equal(must(os.ReadFile(filepath.Join(spool, "r.key"))), []byte("key 1")) {
		t.Error("the spool was changed")
	}
}
