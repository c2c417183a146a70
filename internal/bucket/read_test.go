package bucket

import (
	"bytes"
	"errors"
	"io"
	"io/fs"
	"log/slog"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/focus/focus/internal/testenv/s3test"
)

func TestASeekDownloadsOneBlock(t *testing.T) {
	server, data := startServer(t), noise(11, 4*blockSize+7)
	server.SetObject("r.rec", data)
	s, reads := node(t, server), countReads(server)
	seek := func(want int64, why string) {
		t.Helper()
		source, _, err := s.Open("r.rec")
		check(err)
		got := make([]byte, 50_000)
		for _, offset := range []int64{0, 3*blockSize + 5, 3*blockSize + 100_000} {
			if must(source.ReadAt(got, offset)); !bytes.Equal(got, data[offset:][:len(got)]) {
				t.Fatalf("%s: other bytes at %d", why, offset)
			}
		}
		if n := reads.Swap(0); n != want {
			t.Errorf("%s: %d blocks were downloaded, want %d", why, n, want)
		}
	}
	seek(1, "at first")
	seek(0, "again")
	data[3*blockSize+10]++
	server.SetObject("r.rec", data)
	seek(1, "after the object changed")
	for _, entry := range must(os.ReadDir(s.remote.cache.dir)) {
		check(os.WriteFile(filepath.Join(s.remote.cache.dir, entry.Name()), make([]byte, blockSize), 0o600))
	}
	seek(1, "after the cache was damaged")
	s.remote.cache.expire(time.Now())
	seek(1, "after it expired")

	s.remote.cache.limit = 2 * blockSize
	wantFile(t, s, "r.rec", data)
	if kept := must(os.ReadDir(s.remote.cache.dir)); len(kept) != 2 {
		t.Errorf("a cache with room for two blocks has %d", len(kept))
	}
}

// Pieces overlap, repeat and have holes after crashes and lost answers.
func TestPiecesReadAsTheLongestUnbrokenStart(t *testing.T) {
	server, data := startServer(t), noise(12, 12)
	s, round := node(t, server), 0
	rapid.Check(t, func(t *rapid.T) {
		round++
		name := pieceName(0, int64(round)) + ".rec"
		held := make([]byte, len(data)+1)
		for range rapid.IntRange(1, 5).Draw(t, "pieces") {
			from := rapid.IntRange(0, len(data)-1).Draw(t, "from")
			to := rapid.IntRange(from+1, len(data)).Draw(t, "to")
			server.SetObject(pieceKey(name, int64(from), int64(to)), data[from:to])
			copy(held[from:], bytes.Repeat([]byte{1}, to-from))
		}
		server.SetObject(liveFolder+name+"/0-99", make([]byte, 99))
		server.SetObject(pieceKey(name, 0, 99), []byte("shorter than its name"))
		size := bytes.IndexByte(held, 0)
		source, _, err := s.Open(name)
		if size == 0 && errors.Is(err, fs.ErrNotExist) {
			return
		}
		check(err)
		offset := rapid.IntRange(0, size).Draw(t, "offset")
		got := make([]byte, 20)
		if n, err := source.ReadAt(got, int64(offset)); !errors.Is(err, io.EOF) || !bytes.Equal(got[:n], data[offset:size]) {
			t.Fatalf("got %x and %v, want %x", got[:n], err, data[offset:size])
		}
	})
}

func TestAMissingBucketIsNoMissingRecording(t *testing.T) {
	server := startServer(t)
	s := node(t, server)
	server.SetObject("empty.rec", nil)
	wantFile(t, s, "empty.rec", nil)
	server.Intercept(func(w http.ResponseWriter, _ *http.Request, _ http.Handler) {
		s3test.Refuse(w, http.StatusNotFound, "NoSuchBucket")
	})
	if _, err := read(s, "r.rec"); err == nil || errors.Is(err, fs.ErrNotExist) {
		t.Errorf("got %v", err)
	}
}

func TestOpenNamesTheMissingRight(t *testing.T) {
	for want, refused := range map[string]func(*http.Request) bool{
		"listed":       func(r *http.Request) bool { return r.URL.Query().Has("list-type") },
		"written":      func(r *http.Request) bool { return r.Method == http.MethodPut },
		"read":         func(r *http.Request) bool { return r.Header.Get("Range") != "" },
		"deleted from": func(r *http.Request) bool { return r.URL.Query().Has("delete") },
	} {
		t.Run(want, func(t *testing.T) {
			server := startServer(t)
			server.Intercept(func(w http.ResponseWriter, r *http.Request, next http.Handler) {
				if refused(r) {
					s3test.Refuse(w, http.StatusForbidden, "AccessDenied")
				} else {
					next.ServeHTTP(w, r)
				}
			})
			_, err := Open(t.Context(), Options{URL: server.URL(), Spool: t.TempDir(), Getenv: noVariables})
			if err == nil || !strings.Contains(err.Error(), "cannot be "+want+": AccessDenied") {
				t.Errorf("got %v", err)
			}
		})
	}
}

func TestABucketThatKeepsVersionsIsWarnedOf(t *testing.T) {
	server := startServer(t)
	for _, version := range []string{"", "3sL4kq"} {
		server.Intercept(func(w http.ResponseWriter, r *http.Request, next http.Handler) {
			w.Header().Set("X-Amz-Version-Id", version)
			next.ServeHTTP(w, r)
		})
		var log strings.Builder
		s := must(Open(t.Context(), Options{URL: server.URL(), Spool: t.TempDir(), Getenv: noVariables, Log: slog.New(slog.NewTextHandler(&log, nil))}))
		check(s.Close())
		if strings.Contains(log.String(), "old versions") != (version != "") || strings.Contains(log.String(), "hush") {
			t.Errorf("with version %q the log is %q", version, &log)
		}
	}
}
