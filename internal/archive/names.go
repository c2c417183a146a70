package archive

import (
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"net/url"
	"slices"
	"strings"
)

const (
	mediaSuffix = ".rec"
	keySuffix   = ".key"  // the key of a recording that is open
	sealSuffix  = ".seal" // the key and the signed manifest of one that has ended
)

func fileName(id string) (string, error) {
	if id == "" || len(id) > 80 {
		return "", ErrBadID
	}
	return stem(id) + mediaSuffix, nil
}

// stem escapes all that a file system could take for a path, or fold with another name.
func stem(id string) string {
	var name strings.Builder
	for i, b := range []byte(id) {
		if b >= 'a' && b <= 'z' || b >= '0' && b <= '9' || b == '_' || b == '-' && i > 0 {
			name.WriteByte(b)
		} else {
			fmt.Fprintf(&name, "%%%02x", b)
		}
	}
	return name.String()
}

// Entry says which of a recording's files exist.
type Entry struct {
	ID     string
	Media  bool
	Key    bool // false for format 1, and after a deletion that was cut short
	Sealed bool // it has its signed manifest
}

// List gives every recording that has a file, in the order of their ids. Other files are left out.
func (a *Archive) List() ([]Entry, error) {
	names, err := a.files.List()
	if err != nil {
		return nil, fmt.Errorf("list the archive: %w", err)
	}
	found := map[string]Entry{}
	for _, name := range names {
		escaped, _, _ := strings.Cut(name, ".")
		id, _ := url.PathUnescape(escaped)
		if media, err := fileName(id); err != nil || media != escaped+mediaSuffix {
			continue
		}
		e := found[id]
		switch name[len(escaped):] {
		case mediaSuffix:
			e.Media = true
		case keySuffix:
			e.Key = true
		case sealSuffix:
			e.Key, e.Sealed = true, true
		default:
			continue
		}
		e.ID = id
		found[id] = e
	}
	return slices.SortedFunc(maps.Values(found), func(a, b Entry) int { return strings.Compare(a.ID, b.ID) }), nil
}

// removeFiles removes the seal again at the end, in case a rotation put it back meanwhile.
func (a *Archive) removeFiles(id string) error {
	for _, suffix := range []string{keySuffix, sealSuffix, mediaSuffix, sealSuffix} {
		if err := a.discard(stem(id) + suffix); err != nil {
			return err
		}
	}
	return nil
}

func (a *Archive) discard(name string) error {
	if err := a.files.Remove(name); !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	return nil
}
