package move

import (
	"bytes"
	"log/slog"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"go.uber.org/goleak"

	"github.com/focus/focus/internal/archive"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

func folder(t *testing.T, contents map[string][]byte) (archive.Files, string) {
	t.Helper()
	dir := t.TempDir()
	files, err := archive.Folder(dir)
	for name, data := range contents {
		if err == nil {
			err = files.Put(name, data)
		}
	}
	if err != nil {
		t.Fatal(err)
	}
	return files, dir
}

// spoiling loses the end of each small file.
type spoiling struct{ archive.Files }

func (s spoiling) Put(name string, data []byte) error { return s.Files.Put(name, data[:len(data)-1]) }

func TestCopyingCompletesAndChecksAndKeepsAStrangersFile(t *testing.T) {
	long, log := bytes.Repeat([]byte("0123456"), chunkSize/3), slog.New(slog.DiscardHandler)
	want := map[string][]byte{archive.KeyringFile: []byte("ring"), "a.rec": long, "a.seal": []byte("new"), "b.rec": long[:9], "empty.rec": {}}
	from, _ := folder(t, want)

	to, dir := folder(t, map[string][]byte{"a.rec": long[:chunkSize+1], "a.seal": []byte("old"), "b.rec": long[:9]})
	var summary Summary
	if err := copyArchive(t.Context(), from, to, &summary, log); err != nil || summary.Copied != 4 || summary.Present != 1 {
		t.Fatalf("%+v, %v", summary, err)
	}
	for name, data := range want {
		if got, err := os.ReadFile(filepath.Join(dir, name)); err != nil || !bytes.Equal(got, data) {
			t.Errorf("%s differs: %v", name, err)
		}
	}

	stranger := append(bytes.Clone(long[:len(long)-1]), 'x')
	to, dir = folder(t, map[string][]byte{"a.rec": stranger})
	if err := copyArchive(t.Context(), from, to, &summary, log); err == nil || !strings.Contains(err.Error(), "a.rec: the destination has another file") {
		t.Errorf("got %v for another file of the same name", err)
	}
	if got, _ := os.ReadFile(filepath.Join(dir, "a.rec")); !bytes.Equal(got, stranger) {
		t.Error("the other file was not kept")
	}

	to, _ = folder(t, nil)
	if err := copyArchive(t.Context(), from, spoiling{to}, &summary, log); err == nil || !strings.Contains(err.Error(), "read back differs") {
		t.Errorf("got %v for a file that arrived changed", err)
	}
}
