// Package install tests `make install` and `make deb` from a copy of the source, into folders of its own.
package install

import (
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"runtime/debug"
	"slices"
	"strings"
	"testing"

	"go.uber.org/goleak"

	"github.com/focus/focus/internal/testenv"
	"github.com/focus/focus/test/internal/audio"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

// run gives a program's output. Words with an equals sign before the program are variables.
func run(t *testing.T, dir string, words ...string) string {
	t.Helper()
	cmd := exec.CommandContext(t.Context(), "env", words...)
	cmd.Dir = dir
	// An outer make passes its variables down.
	cmd.Env = slices.DeleteFunc(os.Environ(), regexp.MustCompile(`^(MAKE|MFLAGS|PREFIX|DESTDIR|VERSION|FOCUS_)`).MatchString)
	cmd.Env = append(cmd.Env, "PATH="+os.Getenv("PATH")+":/usr/sbin:/sbin", "LC_ALL=C")
	out, err := cmd.CombinedOutput()
	if err != nil {
		t.Fatalf("%.300q: %v\n%s", words, err, out)
	}
	return string(out)
}

// goFlags builds as this test was built, so that the libraries come from the build cache.
// It leaves out the debugging data, which is most of the linker's work.
func goFlags(t *testing.T) string {
	t.Helper()
	flags := "GOFLAGS=" + strings.TrimSpace(run(t, "", "go", "env", "GOFLAGS")) + " -ldflags=-w -gcflags=github.com/focus/focus/...=-dwarf=false"
	if info, _ := debug.ReadBuildInfo(); slices.Contains(info.Settings, debug.BuildSetting{Key: "-race", Value: "true"}) {
		flags += " -race"
	}
	return flags
}

// clone copies what .dockerignore lets through, which has no .git.
func clone(t *testing.T) string {
	t.Helper()
	dir := filepath.Join(t.TempDir(), "Ann's clone")
	write(t, filepath.Join(dir, "NOTES"), "")
	words := []string{"cp", "-R", "-t", dir}
	for _, allowed := range regexp.MustCompile(`(?m)^!(.*)`).FindAllStringSubmatch(read(t, testenv.Root(t), ".dockerignore"), -1) {
		words = append(words, allowed[1])
	}
	run(t, testenv.Root(t), words...)
	return dir
}

func read(t *testing.T, path ...string) string {
	t.Helper()
	text, err := os.ReadFile(filepath.Join(path...))
	if err != nil {
		t.Fatal(err)
	}
	return string(text)
}

func write(t *testing.T, path, text string) {
	t.Helper()
	if err := os.MkdirAll(filepath.Dir(path), 0o750); err != nil {
		t.Fatal(err)
	}
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
}

// files lists what is not a folder.
func files(t *testing.T, dir string) (found []string) {
	t.Helper()
	if err := fs.WalkDir(os.DirFS(dir), ".", func(path string, entry fs.DirEntry, err error) error {
		if err == nil && !entry.IsDir() {
			found = append(found, path)
		}
		return err
	}); err != nil {
		t.Fatal(err)
	}
	return found
}

func wantFiles(t *testing.T, dir string, names ...string) {
	t.Helper()
	for _, name := range names {
		if info, err := os.Stat(filepath.Join(dir, name)); err != nil || info.Size() == 0 || info.Mode()&0o004 == 0 {
			t.Errorf("%s is missing, empty or private (%v)", name, err)
		}
	}
}

func wantText(t *testing.T, text string, patterns ...string) {
	t.Helper()
	for _, pattern := range patterns {
		if !regexp.MustCompile(pattern).MatchString(text) {
			t.Errorf("want %s in\n%s", pattern, text)
		}
	}
}

// demo runs it in an empty folder.
func demo(t *testing.T, program ...string) {
	t.Helper()
	dir := t.TempDir()
	wantText(t, run(t, dir, append(program, "demo")...), `Carol +sip:carol@example.com`)
	wantText(t, read(t, dir, "focus-demo", "metadata.xml"), `sip:alice@example.com`)
	if sound := audio.Decode(t, []byte(read(t, dir, "focus-demo", "meeting.wav"))); sound.Length().Seconds() < 5 || sound.RMS() < 0.005 {
		t.Errorf("the meeting lasts %v, at a level of %f", sound.Length(), sound.RMS())
	}
}
