package backup

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"syscall"

	"github.com/focus/focus/internal/keys"
	"github.com/focus/focus/internal/store"
)

// stage holds a backup's files in hidden folders, each on the disk where it will stay.
type stage struct {
	to                      Places
	data, database, archive string
	lock                    *os.File
}

func (s *stage) path(name string) string {
	if file, inArchive := strings.CutPrefix(name, archiveName+"/"); inArchive {
		return filepath.Join(s.archive, file)
	} else if name == databaseName {
		return filepath.Join(s.database, name)
	}
	return filepath.Join(s.data, name)
}

// newStage takes the data folder as a server does, and clears what an interrupted restore left.
func newStage(to Places) (_ *stage, err error) {
	s := &stage{
		to: to, data: filepath.Join(to.Data, ".restoring-data"), archive: filepath.Join(to.Archive, ".restoring-archive"),
		database: filepath.Join(filepath.Dir(to.database().Path()), ".restoring-database"),
	}
	if err := checkVacant(to); err != nil {
		return nil, err
	}
	if err := makeFolder(to.Data); err != nil {
		return nil, err
	}
	if s.lock, err = create(filepath.Join(to.Data, "lock"), 0); err != nil {
		return nil, err
	}
	if err := syscall.Flock(int(s.lock.Fd()), syscall.LOCK_EX|syscall.LOCK_NB); err != nil {
		return nil, errors.Join(fmt.Errorf("the data folder %s is in use by another Focus", to.Data), s.lock.Close())
	}
	err = checkVacant(to) // a server may have come and gone before the lock
	for _, dir := range []string{s.data, s.database, s.archive} {
		if err == nil {
			err = errors.Join(os.RemoveAll(dir), makeFolder(dir))
		}
	}
	if err != nil {
		s.clear()
		return nil, err
	}
	return s, nil
}

func checkVacant(to Places) error {
	const remedy = "a restore replaces nothing, so move that away or name another"
	database := to.database().Path()
	// SQLite would apply a stray log to the restored file.
	for _, name := range []string{database, database + "-wal", database + "-journal"} {
		if _, err := os.Lstat(name); err == nil {
			return fmt.Errorf("there is a database at %s; %s with --data", name, remedy)
		}
	}
	entries, err := os.ReadDir(to.Archive)
	for _, e := range entries {
		if !e.IsDir() && !strings.HasPrefix(e.Name(), ".") {
			return fmt.Errorf("the archive %s is not empty; %s with --archive", to.Archive, remedy)
		}
	}
	if errors.Is(err, fs.ErrNotExist) {
		return nil
	}
	return err
}

func (s *stage) clear() {
	for _, dir := range []string{s.data, s.database, s.archive} {
		_ = os.RemoveAll(dir) // the next restore clears what stays
	}
	_ = s.lock.Close() // nothing was written to it
}

func (s *stage) put(name string, content io.Reader) error { return save(s.path(name), content) }

// usesKey reports whether the backup has a master key, and the place has none.
func (s *stage) usesKey() bool {
	_, given := os.Lstat(s.to.Keys.File)
	_, own := os.Stat(s.path(keys.FileName))
	return own == nil && s.to.Keys.Key.IsZero() && errors.Is(given, fs.ErrNotExist)
}

// install puts the database in place last, since a server takes a folder with one for whole.
func (s *stage) install() error {
	if s.usesKey() {
		if err := copyNew(s.path(keys.FileName), s.to.Keys.File); err != nil {
			return fmt.Errorf("cannot save the master key: %w", err)
		}
	}
	err := copyNew(s.path(store.TokenFile), filepath.Join(s.to.Data, store.TokenFile))
	if err != nil && !errors.Is(err, fs.ErrNotExist) && !errors.Is(err, fs.ErrExist) {
		return err
	}
	entries, err := os.ReadDir(s.archive)
	for _, e := range entries {
		if err == nil {
			err = os.Rename(filepath.Join(s.archive, e.Name()), filepath.Join(s.to.Archive, e.Name()))
		}
	}
	if err := errors.Join(err, syncFolder(s.to.Archive), syncFolder(s.to.Data)); err != nil {
		return err
	}
	database := s.to.database().Path()
	if err := os.Rename(s.path(databaseName), database); err != nil {
		return err
	}
	return syncFolder(filepath.Dir(database))
}
