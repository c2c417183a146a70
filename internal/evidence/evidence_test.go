package evidence

import (
	"archive/zip"
	"bytes"
	"errors"
	"io"
	"maps"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"go.uber.org/goleak"

	"github.com/focus/focus/conf"
	"github.com/focus/focus/internal/archive"
	"github.com/focus/focus/internal/keys"
	"github.com/focus/focus/internal/store"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// site is an installation with the recordings a and b, and a room with a PIN.
type site struct {
	Vault
	t      testing.TB
	source keys.Source
	files  archive.Files
}

func newSite(t testing.TB) *site {
	dir, ctx := t.TempDir(), t.Context()
	s := &site{t: t, source: keys.Source{File: filepath.Join(dir, keys.FileName)}, files: must(archive.Folder(filepath.Join(dir, "archive")))}
	s.Store = must(store.Open(ctx, store.Options{Dir: dir}))
	t.Cleanup(func() { s.Store.Close() })
	s.restart()
	for _, id := range []string{"a", "b"} {
		w := must(s.Archive.Create(id))
		w.Document(time.Now(), "text/plain", []byte(id))
		must(0, w.Close())
		must(0, s.Store.CreateRecording(ctx, store.Recording{ID: id, State: store.StateComplete, HasMedia: true, Metadata: []byte("<" + id + "/>")}))
	}
	must(s.Store.UpdateRoom(ctx, "100", func(r *conf.Room) { r.PIN = "1234" }))
	return s
}

func (s *site) restart() {
	s.Keys = must(Prepare(s.t.Context(), s.source, s.Store, s.files))
	opened := must(archive.Open(archive.Options{Files: s.files, Keys: s.Keys}))
	s.Archive = opened
	s.t.Cleanup(func() { opened.Close() })
}

func (s *site) wantWhole() {
	s.t.Helper()
	s.restart()
	for _, id := range []string{"a", "b"} {
		if report := must(s.Verify(s.t.Context(), id)); !report.Intact || !report.Final {
			s.t.Fatalf("%s: %+v", id, report)
		}
	}
	if room := must(s.Store.Room(s.t.Context(), "100")); room.PIN != "1234" {
		s.t.Fatalf("the PIN is %q", room.PIN)
	}
}

// dying lets some writes through, and fails all later ones.
type dying struct {
	archive.Files
	left atomic.Int32
}

var errDied = errors.New("the power is gone")

func (d *dying) Put(name string, data []byte) error {
	if d.left.Add(-1) < 0 {
		return errDied
	}
	return d.Files.Put(name, data)
}

func TestRotationSurvivesACrashAtEachWrite(t *testing.T) {
	s := newSite(t)
	public := s.Keys.Public()
	for writes := range int32(4) { // the keyring, two keys, the keyring
		old, files := s.Keys.Masters()[0], &dying{Files: s.files}
		files.left.Store(writes)
		if _, err := Rotate(t.Context(), RotateOptions{Source: s.source, Store: s.Store, Files: files}); !errors.Is(err, errDied) {
			t.Fatalf("with %d writes: %v", writes, err)
		}
		s.wantWhole()
		begun := s.Keys.Masters()[0]
		done := must(Rotate(t.Context(), RotateOptions{Source: s.source, Store: s.Store, Files: s.files}))
		if s.wantWhole(); len(s.Keys.Masters()) != 1 || done.Current.String() != begun.String() || s.Keys.Public() != public {
			t.Fatalf("after %d writes: %+v with the keys %v", writes, done, s.Keys.Masters())
		}
		if _, err := Unlock(t.Context(), keys.Source{Key: old}, nil, s.files); !errors.Is(err, keys.ErrWrongKey) {
			t.Fatalf("the old key gives %v", err)
		}
	}
}

func TestRotationKeepsTheOldKeyWhileSomethingMayNeedIt(t *testing.T) {
	s := newSite(t)
	must(0, s.files.Put("c.seal", []byte("damaged")))
	options := RotateOptions{Source: s.source, Store: s.Store, Files: s.files}
	if done, err := Rotate(t.Context(), options); !errors.Is(err, ErrUnfinished) || len(done.Left) != 1 || len(must(keys.ReadFile(s.source.File))) != 2 {
		t.Fatalf("got %+v, %v", done, err)
	}
	options.Force = true
	if done := must(Rotate(t.Context(), options)); len(done.Retired) != 1 {
		t.Errorf("got %+v", done)
	}
	s.wantWhole()
}

func TestRowAndFileMustBothBeThere(t *testing.T) {
	s, ctx := newSite(t), t.Context()
	must(0, must(s.Archive.Create("no row")).Close())
	must(s.Archive.Create("no seal"))
	long := time.Now().Add(-time.Hour)
	for _, row := range []store.Recording{{ID: "no file", HasMedia: true}, {ID: "no seal", HasMedia: true}, {ID: "outside"}} {
		row.State, row.Started, row.Ended = store.StateComplete, long, long
		must(0, s.Store.CreateRecording(ctx, row))
	}
	for id, document := range map[string]string{"refused": "", "failed later": "<a/>"} {
		must(0, s.Store.CreateRecording(ctx, store.Recording{ID: id, State: store.StateFailed, HasMedia: true, Metadata: []byte(document)}))
	}
	plain := must(archive.Open(archive.Options{Files: s.files}))
	must(0, errors.Join(plain.Remove("b"), must(plain.Create("b")).Close(), plain.Close()))
	got := map[string]string{}
	must(0, s.Each(ctx, func(id string) error {
		got[id] = kinds(must(s.Verify(ctx, id)))
		return nil
	}))
	want := map[string]string{
		"a": "", "b": "unsigned media, replaced media", "outside": "", "refused": "", "failed later": "missing media",
		"no row": "missing record", "no file": "missing media", "no seal": "missing manifest",
	}
	if !maps.Equal(got, want) {
		t.Errorf("got %q", got)
	}
}

func TestARecoveredCopyDoesNotPassForTheCompleteRecording(t *testing.T) {
	s, ctx := newSite(t), t.Context()
	w, backup := must(s.Archive.Create("r")), must(archive.Folder(t.TempDir()))
	w.Document(time.Now(), "text/plain", []byte("the start"))
	must(0, errors.Join(s.Archive.CopyTo("r", backup), w.Close(), s.Archive.Remove("r")))
	must(0, s.Store.CreateRecording(ctx, store.Recording{ID: "r", State: store.StateComplete, HasMedia: true, Ended: time.Now().Add(time.Hour)}))
	restored := must(archive.Open(archive.Options{Files: backup, Keys: s.Keys}))
	must(restored.Recover("r"))
	must(0, errors.Join(restored.CopyTo("r", s.files), restored.Close()))
	if got := kinds(must(s.Verify(ctx, "r"))); got != "cut media" {
		t.Errorf("got %q", got)
	}
}

func kinds(r Report) string {
	var words []string
	for _, p := range r.Problems {
		words = append(words, p.Kind+" "+p.Part)
	}
	return strings.Join(words, ", ")
}

type contents map[string][]byte

func (s *site) bundle(id string) (packed []byte, files contents) {
	var out bytes.Buffer
	must(0, s.Bundle(s.t.Context(), &out, id, attach("tracks/1.wav", []byte("sound"))))
	files = contents{}
	for _, f := range must(zip.NewReader(bytes.NewReader(out.Bytes()), int64(out.Len()))).File {
		files[f.Name] = must(io.ReadAll(must(f.Open())))
	}
	return out.Bytes(), files
}

// check packs files with compression, as a user's own tool would.
func (s *site) check(files contents, repeated ...string) Report {
	return must(s.try(files, repeated...))
}

func (s *site) try(files contents, repeated ...string) (Report, error) {
	var out bytes.Buffer
	w := zip.NewWriter(&out)
	for name, data := range files {
		must(must(w.Create(name)).Write(data))
	}
	for _, name := range repeated {
		must(w.Create(name))
	}
	path := filepath.Join(s.t.TempDir(), "b.zip")
	must(0, errors.Join(w.Close(), os.WriteFile(path, out.Bytes(), 0o600)))
	return VerifyBundle(s.t.Context(), path, s.Keys.Public())
}

func TestEveryFileOfABundleIsCovered(t *testing.T) {
	s := newSite(t)
	_, files := s.bundle("a")
	_, others := s.bundle("b")
	if report := s.check(files); !report.Intact || !report.Final || report.Recording != "a" || len(files) != 10 {
		t.Fatalf("%d files: %+v", len(files), report)
	}
	for name, data := range files {
		changed := maps.Clone(files)
		if changed[name] = append(bytes.Clone(data[:len(data)-1]), data[len(data)-1]^1); s.check(changed).Intact {
			t.Errorf("a changed %s passes", name)
		}
		if changed[name] = others[name]; !bytes.Equal(data, others[name]) && s.check(changed).Intact {
			t.Errorf("another recording's %s passes", name)
		}
		if delete(changed, name); name != "bundle.json" && s.check(changed).Intact {
			t.Errorf("it passes without %s", name)
		}
	}
	for _, name := range []string{"notes.txt", "tracks/1.wav"} {
		if got := kinds(s.check(files, name)); got != "added bundle" {
			t.Errorf("with a further %s: %q", name, got)
		}
	}
	repacked := contents{"__MACOSX/a/._bundle.json": nil}
	for name, data := range files {
		repacked["a/"+name] = data
	}
	if report := s.check(repacked); !report.Intact || kinds(s.check(repacked, "a/notes.txt")) != "added bundle" {
		t.Errorf("packed again with its folder: %+v", report)
	}
	files["bundle.json"], files["bundle.sig"] = files["manifest.json"], files["manifest.sig"]
	if got := kinds(s.check(files)); got != "replaced bundle.json" {
		t.Errorf("with the manifest for an index: %q", got)
	}
	_, forged := newSite(t).bundle("a")
	if report := s.check(forged); report.Intact || !strings.Contains(report.Problems[0].Detail, "the bundle names the key") {
		t.Errorf("another server's bundle: %+v", report)
	}
}

func TestEachStatementOfANewerReleaseIsRefused(t *testing.T) {
	s := newSite(t)
	for _, name := range []string{indexName, manifestName, recordName} {
		_, files := s.bundle("a")
		text := regexp.MustCompile(`"version": ?1`).ReplaceAll(files[name+".json"], []byte(`"version":2`))
		files[name+".json"], files[name+".sig"] = text, s.Keys.Sign(text)
		if report, err := s.try(files); err == nil || !strings.Contains(err.Error(), "newer Focus") {
			t.Errorf("%s: %+v, %v", name, report, err)
		}
	}
}

func TestExportLaundersNothing(t *testing.T) {
	s := newSite(t)
	must(0, s.files.Put("a.rec", nil))
	must(0, s.files.Remove("b.seal"))
	must(s.Archive.Create("open"))
	for id, want := range map[string]string{"a": "cut media", "b": "missing key", "open": "unsigned media"} {
		if _, files := s.bundle(id); kinds(s.check(files)) != want {
			t.Errorf("%s: %+v", id, s.check(files))
		}
	}
}

func FuzzBundle(f *testing.F) {
	s := newSite(f)
	packed, files := s.bundle("a")
	f.Add(packed)
	f.Fuzz(func(t *testing.T, data []byte) {
		u, err := unpackZIP(bytes.NewReader(data), int64(len(data)))
		if err != nil {
			return
		}
		c := checker{unpacked: u, public: s.Keys.Public()}
		if c.run(t.Context()) == nil && len(c.Problems) == 0 && !bytes.Equal(u.read(mediaFile), files[mediaFile]) {
			t.Error("other media passes")
		}
	})
}
