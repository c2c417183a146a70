package e2e

import (
	"bytes"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/focus/focus/test/internal/rig"
)

// upkeepRun runs a command of focus, and checks its exit status and what it prints.
func upkeepRun(t *testing.T, env []string, status int, says string, args ...string) string {
	t.Helper()
	p := rig.Spawn(t, t.TempDir(), append(env, "GORACE=atexit_sleep_ms=0"), rig.Binary(t), args...)
	if got := p.Wait(); got != status || !strings.Contains(p.Log(), says) {
		t.Fatalf("focus %q exited with %d, want %d and %q", args, got, status, says)
	}
	return p.Log()
}

func upkeepMust(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func upkeepRead(t *testing.T, path ...string) []byte {
	t.Helper()
	data, err := os.ReadFile(filepath.Join(path...))
	upkeepMust(t, err)
	return data
}

// filesWith names the files in a folder that have any of the texts in their name or content.
func filesWith(dir string, texts ...string) (names []string) {
	_ = filepath.WalkDir(dir, func(path string, entry fs.DirEntry, err error) error {
		if err != nil || entry.IsDir() {
			return nil
		}
		data, _ := os.ReadFile(path)
		name := strings.TrimPrefix(path, dir+"/")
		for _, text := range texts {
			if strings.Contains(name, text) || bytes.Contains(bytes.ToLower(data), []byte(text)) {
				names = append(names, name)
				break
			}
		}
		return nil
	})
	return names
}

func archivedFiles(f *rig.Focus, id string) []string {
	names, _ := filepath.Glob(filepath.Join(f.Data, "archive", id+".*"))
	return names
}

func upkeepWantIntact(t *testing.T, f *rig.Focus, id string) {
	t.Helper()
	if report := f.Must("POST", "/recordings/"+id+"/verify", nil); !bytes.Contains(report, []byte(`"intact":true`)) {
		t.Errorf("%s", report)
	}
}
