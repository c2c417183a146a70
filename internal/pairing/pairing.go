// Package pairing ties a cluster's archive to its database, by a file in the one that names the other.
// A server with the archive alone would sign other nodes' running recordings as crashed and know no
// holds. One with the database alone would record where no other node can play or delete.
package pairing

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"strings"

	"github.com/focus/focus/internal/archive"
	"github.com/focus/focus/internal/store"
)

const (
	markFile = "cluster"
	// Until the first node starts, the machine that was moved may go on using the archive.
	movedSuffix = " moved"
)

// Confirm fails unless a server may use this archive with this database. The first node pairs them.
// The place names the archive in errors.
func Confirm(ctx context.Context, db *store.Store, files archive.Files, place string) error {
	// The database first: it counts as paired only once the mark is there.
	id, paired, err := db.Identity(ctx)
	if err != nil {
		return err
	}
	mark, err := readMark(files, place)
	switch {
	case err != nil:
		return err
	case !db.Shared() && (mark == "" || mark == id+movedSuffix):
		return nil
	case !db.Shared():
		return fmt.Errorf("the archive %s belongs to a cluster; name its database with --database, "+
			"or, if that cluster is gone, remove the file %q from the archive", place, markFile)
	case mark == "" && paired:
		return fmt.Errorf("the archive %s is not this cluster's; give every node the same --archive, "+
			"or, if that archive is lost, write %s into a file %q in this one", place, id, markFile)
	case mark != "" && strings.TrimSuffix(mark, movedSuffix) != id:
		return fmt.Errorf("the archive %s belongs to another database; check --database and --archive, "+
			"or, if that database is gone, remove the file %q from the archive", place, markFile)
	case mark != id:
		if err := writeMark(files, place, id); err != nil {
			return err
		}
	}
	return db.MarkServed(ctx)
}

// Reserve keeps an archive for the database that db is being moved to.
func Reserve(ctx context.Context, db *store.Store, files archive.Files, place string) error {
	id, _, err := db.Identity(ctx)
	if err != nil {
		return err
	}
	switch mark, err := readMark(files, place); {
	case err != nil || mark == id+movedSuffix:
		return err
	case mark != "":
		return fmt.Errorf("cannot move to %s, which belongs to a cluster; choose another archive, "+
			"or, if that cluster is gone, remove the file %q from this one", place, markFile)
	}
	return writeMark(files, place, id+movedSuffix)
}

// readMark gives "" if there is none. An operator may have written it by hand.
func readMark(files archive.Files, place string) (string, error) {
	source, size, err := files.Open(markFile)
	if errors.Is(err, fs.ErrNotExist) {
		return "", nil
	}
	var text []byte
	if err == nil {
		defer source.Close()
		text, err = io.ReadAll(io.NewSectionReader(source, 0, min(size, 256)))
	}
	if err != nil {
		return "", fmt.Errorf("the archive %s cannot be read: %w", place, err)
	}
	// Line ends, a byte order mark and UTF-16's zeros all lie outside printable ASCII.
	return strings.TrimSpace(strings.Map(func(r rune) rune {
		if r < ' ' || r > '~' {
			return -1
		}
		return r
	}, string(text))), nil
}

func writeMark(files archive.Files, place, mark string) error {
	if err := files.Put(markFile, []byte(mark+"\n")); err != nil {
		return fmt.Errorf("the archive %s cannot be written: %w", place, err)
	}
	return nil
}
