package backup

import (
	"bytes"
	"context"
	"crypto/rand"
	"errors"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"go.uber.org/goleak"

	"github.com/focus/focus/internal/archive"
	"github.com/focus/focus/internal/keys"
	"github.com/focus/focus/internal/store"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

func check(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func mentions(t *testing.T, err error, want string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), want) {
		t.Errorf("got error %v, want %q", err, want)
	}
}

func placesIn(dir string) Places {
	return Places{Data: dir, Archive: filepath.Join(dir, "archive"), Keys: keys.Source{File: filepath.Join(dir, keys.FileName)}}
}

// running is an open database, and an archive of files that are larger than the backup's buffer.
func running(t *testing.T, ids ...string) (Places, *store.Store) {
	t.Helper()
	p := placesIn(t.TempDir())
	db, err := store.Open(t.Context(), p.database())
	check(t, err)
	t.Cleanup(func() { check(t, db.Close()) })
	files, err := archive.Folder(p.Archive)
	check(t, err)
	_, err = keys.Open(t.Context(), p.Keys, archive.Shelf(files))
	check(t, err)
	for _, id := range ids {
		check(t, files.Put(id+".rec", make([]byte, bufferSize)))
		check(t, files.Put(id+".seal", []byte(rand.Text())))
		check(t, db.CreateRecording(t.Context(), store.Recording{ID: id, State: store.StateComplete, HasMedia: true, Ended: time.Now()}))
	}
	return p, db
}

// interrupting acts once, while the first recording is being copied.
type interrupting struct {
	bytes.Buffer
	act func()
}

func (w *interrupting) Write(data []byte) (int, error) {
	if w.Len() == 0 {
		w.act()
	}
	return w.Buffer.Write(data)
}

func backUp(t *testing.T, p Places, meanwhile func()) ([]byte, Summary, error) {
	w := &interrupting{act: meanwhile}
	summary, err := Write(t.Context(), struct{ io.Writer }{w}, Options{Places: p, Scratch: t.TempDir(), Warn: func(err error) { t.Error(err) }})
	return w.Bytes(), summary, err
}

func TestWhatIsDeletedDuringABackupIsDeletedInIt(t *testing.T) {
	p, db := running(t, "a", "b", "c", "d", "lost")
	ctx := t.Context()
	remove := func(names ...string) {
		for _, name := range names {
			check(t, os.Remove(filepath.Join(p.Archive, name)))
		}
	}
	remove("lost.rec", "lost.seal")
	check(t, db.PlaceHold(ctx, "b", "", store.Author{}))
	file, summary, err := backUp(t, p, func() {
		check(t, db.ReleaseHold(ctx, "b", store.Author{}))
		check(t, db.DeleteRecording(ctx, "b", store.Author{Actor: "ann"}))
		check(t, db.DeleteRecording(ctx, "c", store.Author{Actor: "ann"}))
		remove("b.seal", "b.rec", "c.seal") // the second is half-way
		check(t, db.CreateRecording(ctx, store.Recording{ID: "later", HasMedia: true}))
	})
	if check(t, err); !slices.Equal(summary.Missing, []string{"lost"}) {
		t.Errorf("%+v", summary)
	}
	to := placesIn(t.TempDir())
	_, err = Restore(ctx, bytes.NewReader(file), to, store.Author{})
	check(t, err)
	restored, err := store.Open(ctx, to.database())
	check(t, err)
	defer restored.Close()
	for id, want := range map[string]bool{"a": true, "b": false, "c": false, "d": true, "later": false} {
		if _, err := restored.Recording(ctx, id); (err == nil) != want {
			t.Errorf("%s: %v", id, err)
		}
	}
	unerased, err := restored.Unerased(ctx, store.Deletion{}, 9)
	check(t, err)
	audited, err := restored.ListAudit(ctx, store.AuditFilter{Actor: "ann", Action: "recording.deleted"}, store.Page{})
	if check(t, err); len(unerased) != 2 || len(audited.Items) != 2 {
		t.Errorf("%v, %v", unerased, audited)
	}
}

func TestARotationSpoilsABackup(t *testing.T) {
	p, _ := running(t, "a")
	_, _, err := backUp(t, p, func() { check(t, keys.WriteFile(p.Keys.File, keys.NewMaster())) })
	mentions(t, err, "master key was changed")
}

func TestAKeyThatIsKeptApartStaysApart(t *testing.T) {
	p, _ := running(t, "a")
	apart := filepath.Join(t.TempDir(), "key")
	check(t, os.Rename(p.Keys.File, apart))
	check(t, os.Symlink(apart, p.Keys.File))
	key, err := os.ReadFile(apart)
	check(t, err)
	for _, p.Keys.File = range []string{p.Keys.File, apart} {
		file, summary, err := backUp(t, p, func() {})
		if check(t, err); summary.HasKey || bytes.Contains(file, key) {
			t.Errorf("the key at %s is in the backup", p.Keys.File)
		}
	}
}

func TestAFailedBackupLeavesNoFile(t *testing.T) {
	dir := t.TempDir()
	p, _ := running(t, "a", "b")
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	err := ToFile(filepath.Join(dir, "b.tar"), func(_ io.Writer, scratch string) error {
		_, err := Write(ctx, struct{ io.Writer }{&interrupting{act: cancel}}, Options{Places: p, Scratch: scratch})
		return err
	})
	if left, _ := os.ReadDir(dir); !errors.Is(err, context.Canceled) || len(left) > 0 {
		t.Errorf("%v, and %v is left", err, left)
	}
}

// packed is a backup with sound checksums, in which each file holds its own name.
func packed(t testing.TB, format int, names ...string) []byte {
	var file bytes.Buffer
	p, err := newPacker(context.Background(), &file, header{Format: format})
	check(t, err)
	for _, name := range names {
		check(t, p.addBytes(name, []byte(name)))
	}
	check(t, p.finish())
	return file.Bytes()
}

func TestARefusedBackupLeavesNothing(t *testing.T) {
	sound := packed(t, 1, "archive/a.rec", databaseName)
	for _, c := range []struct {
		file []byte
		want string
	}{
		{nil, "not a backup"},
		{packed(t, 2, "new-kind"), "needs a newer Focus"},
		{packed(t, 1, "archive/a.rec"), "no database"},
		{packed(t, 1, "archive/../../escaped"), "no part of one"},
		{packed(t, 1, "../escaped"), "no part of one"},
		{packed(t, 1, "archive/a.rec", "archive/a.rec"), "exists"},
		{sound, "cannot use the backup's database"},
		{sound[:len(sound)-2048], "cut short"},
		{bytes.Replace(sound, []byte("\x00archive/a.rec\x00"), []byte("\x00archive/b.rec\x00"), 1), "damaged"},
	} {
		dir := t.TempDir()
		_, err := Restore(t.Context(), bytes.NewReader(c.file), placesIn(filepath.Join(dir, "data")), store.Author{})
		mentions(t, err, c.want)
		check(t, filepath.WalkDir(dir, func(name string, entry os.DirEntry, err error) error {
			if err == nil && !entry.IsDir() && entry.Name() != "lock" {
				t.Errorf("%s left %s", c.want, name)
			}
			return err
		}))
	}
}

func TestAKilledRestoreCanBeRepeated(t *testing.T) {
	p, _ := running(t, "a")
	file, _, err := backUp(t, p, func() {})
	check(t, err)
	to := placesIn(t.TempDir())
	killed, err := newStage(to)
	check(t, err)
	check(t, killed.put("archive/a.rec", strings.NewReader("half")))
	_, err = Restore(t.Context(), bytes.NewReader(file), to, store.Author{})
	mentions(t, err, "in use")
	check(t, killed.lock.Close())
	_, err = Restore(t.Context(), bytes.NewReader(file), to, store.Author{})
	check(t, err)
	if info, err := os.Stat(filepath.Join(to.Archive, "a.rec")); err != nil || info.Size() != bufferSize || info.Mode() != 0o600 {
		t.Errorf("%v, %v", info, err)
	}
}

func FuzzNoChangeToABackupPassesWithOtherContents(f *testing.F) {
	sound := packed(f, 1, "archive/a.rec", databaseName)
	for offset := 0; offset < len(sound); offset += 257 {
		f.Add(uint16(offset), []byte{1}, uint16(len(sound)))
		f.Add(uint16(0), []byte{}, uint16(offset))
	}
	f.Fuzz(func(t *testing.T, offset uint16, change []byte, length uint16) {
		file := bytes.Clone(sound)
		copy(file[int(offset)%len(file):], change)
		var got []string
		_, err := survey(t.Context(), bytes.NewReader(file[:min(int(length), len(file))]), func(name string, content io.Reader) error {
			data, err := io.ReadAll(content)
			got = append(got, name, string(data))
			return err
		})
		if err == nil && !slices.Equal(got, []string{"archive/a.rec", "archive/a.rec", databaseName, databaseName}) {
			t.Errorf("%q passed", got)
		}
	})
}
