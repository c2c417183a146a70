package archive_test

import (
	"bytes"
	"errors"
	"os"
	"path/filepath"
	"slices"
	"sync"
	"testing"
	"time"

	"github.com/focus/focus/internal/archive"
	"github.com/focus/focus/internal/keys"
)

func TestACrashAtAnyByteIsRecoveredAndThenFixed(t *testing.T) {
	s := newSigned(t, 2)
	file := s.file("r.rec")
	for size := range len(file) + 1 {
		s.crash(file[:size])
		if report := must(s.Verify(t.Context(), "r")); !report.Open || len(report.Problems) > 0 {
			t.Fatalf("at %d bytes, before recovery: %+v", size, report)
		}
		found, report := must(s.Recover("r")), must(s.Verify(t.Context(), "r"))
		if len(report.Problems) > 0 || !report.Manifest.Recovered || found.Closed != (size == len(file)) || s.file("r.key") != nil {
			t.Fatalf("at %d bytes: %+v, %+v", size, found, report)
		}
		if size > 0 {
			must(0, s.disk.Put("r.rec", file[:size-1]))
			if must(s.Recover("r")); s.verdict() == "" {
				t.Fatalf("at %d bytes, a second recovery passes a cut", size)
			}
		}
	}
}

func TestRecoveryKeepsWhatNoCrashExplains(t *testing.T) {
	s := newSigned(t, 12)
	s.record("other", 2)
	file := s.file("r.rec")
	type parts = [][]byte
	for name, c := range map[string]struct {
		edit func(parts) parts
		want string
	}{
		"a hole near the end": {func(p parts) parts { p[12] = make([]byte, len(p[12])); return p }, ""},
		"zeros at the end":    {func(p parts) parts { return append(p, make([]byte, 4096)) }, ""},
		"an early hole":       {func(p parts) parts { p[4] = make([]byte, len(p[4])); return p }, "changed media 4-4"},
		"a forged end":        {func(p parts) parts { p[13] = forge(p[13]); return p }, "changed media"},
		"a removal":           {func(p parts) parts { return slices.Delete(p, 12, 13) }, "missing media 12-12"},
		"a swap":              {func(p parts) parts { p[12], p[13] = p[13], p[12]; return p }, "reordered media 12-12"},
		"another file":        {func(parts) parts { return parts{s.file("other.rec")} }, "replaced media"},
	} {
		s.crash(slices.Concat(c.edit(split(file)[:14])...))
		if got := describe(must(s.Recover("r")).Problems); got != c.want || s.verdict() != c.want {
			t.Errorf("%s: recovery finds %q and verify %q; want %q", name, got, s.verdict(), c.want)
		}
	}
}

func TestASealCannotBeReopened(t *testing.T) {
	s := newSigned(t, 8)
	media, key := slices.Concat(split(s.file("r.rec"))[:5]...), s.file("r.seal")[:len(s.openKey)]
	for _, name := range []string{"r.seal", "r.key"} {
		must(0, errors.Join(s.disk.Remove("r.seal"), s.disk.Put(name, key), s.disk.Put("r.rec", media)))
		if must(s.Recover("r")); s.verdict() != "missing manifest" {
			t.Errorf("as %s: %q", name, s.verdict())
		}
	}
}

func TestAFailedWriteIsSignedAsFound(t *testing.T) {
	s := newSigned(t, 0)
	must(0, s.Remove("r"))
	w := must(s.Create("r"))
	w.Document(time.Now(), "text/plain", []byte("kept"))
	if _, err := s.Recover("r"); w.Flush() != nil || !errors.Is(err, archive.ErrInUse) {
		t.Fatalf("recovering an open recording: %v", err)
	}
	s.disk.intercept("write", func() error { return errors.New("full") })
	if w.Close() == nil {
		t.Fatal("the failure was not reported")
	}
	if report := must(s.Verify(t.Context(), "r")); len(report.Problems) > 0 || !report.Manifest.Recovered || report.Segments != 1 {
		t.Errorf("got %+v", report)
	}
}

func TestNoRecordingStartsWithoutItsKey(t *testing.T) {
	d := newDisk()
	d.intercept("put", func() error { return errors.New("full") })
	if _, err := open(t, archive.Options{Files: d, Keys: keys.Ephemeral()}).Create("r"); err == nil || len(must(d.List())) > 0 {
		t.Errorf("got %v, and the files %v", err, must(d.List()))
	}
}

func TestACopyOfAnOpenRecordingRecovers(t *testing.T) {
	s, to := newSigned(t, 1), newDisk()
	must(s.Create("Live/1")).Document(time.Now(), "text/plain", []byte("so far"))
	must(0, s.CopyTo("Live/1", to))
	copied := open(t, archive.Options{Files: to, Keys: s.ring})
	if got := must(copied.List()); !slices.Equal(got, []archive.Entry{{ID: "Live/1", Media: true, Key: true}}) {
		t.Errorf("listed %+v", got)
	}
	if found := must(copied.Recover("Live/1")); found.Last.IsZero() || len(must(must(copied.Read("Live/1")).Documents())) != 1 {
		t.Errorf("found %+v", found)
	}
}

func TestPutIsWholeAndLeavesNothing(t *testing.T) {
	dir := t.TempDir()
	files := must(archive.Folder(dir))
	var writers sync.WaitGroup
	for i := range 8 {
		writers.Go(func() {
			must(0, files.Put("r.seal", bytes.Repeat([]byte{byte(i)}, 100*(i+1))))
			if got := must(os.ReadFile(filepath.Join(dir, "r.seal"))); !bytes.Equal(got, bytes.Repeat(got[:1], 100*int(got[0]+1))) {
				t.Error("two writes are mixed")
			}
		})
	}
	writers.Wait()
	must(0, os.WriteFile(filepath.Join(dir, ".r.seal"), []byte("a key that a crash left"), 0o600))
	if names := must(files.List()); !slices.Equal(names, []string{"r.seal"}) {
		t.Errorf("listed %v", names)
	}
	if must(0, files.Remove("r.seal")); len(must(os.ReadDir(dir))) > 0 {
		t.Error("a copy of the key remains")
	}
}

func TestAFileThatLostItsStartIsSignedOnlyIfACrashExplainsIt(t *testing.T) {
	s := newSigned(t, 1)
	for size, want := range map[int]string{7: "", 5000: "", 2 << 20: "replaced media"} {
		s.crash(make([]byte, size))
		if _, err := s.Recover("r"); s.verdict() != want || (s.file("r.seal") != nil) != (want == "") {
			t.Errorf("%d zeros give %v and %q", size, err, s.verdict())
		}
	}
}

func TestAFileThatNeverGotItsKeyIsRemovedUnlessItIsBeingMade(t *testing.T) {
	s := newSigned(t, 0)
	s.disk.intercept("put", func() error {
		if _, err := s.Recover("new"); !errors.Is(err, archive.ErrInUse) {
			t.Errorf("while it is made: %v", err)
		}
		return nil
	})
	must(0, must(s.Create("new")).Close())
	must(s.disk.Create("left.rec"))
	if _, err := s.Recover("left"); !errors.Is(err, archive.ErrNotFound) || len(must(s.List())) != 2 {
		t.Errorf("got %v and %v", err, must(s.List()))
	}
}
