package evidence

import (
	"archive/zip"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
)

// member is a file of a bundle.
type member struct {
	size int64
	open func() (io.ReadCloser, error)
}

// unpacked is a bundle's files by name, from a ZIP file or from the folder that it was unpacked into.
type unpacked struct {
	members map[string]member
	odd     []string // repeated, or not plain files
}

func (u *unpacked) add(name string, info fs.FileInfo, open func() (io.ReadCloser, error)) {
	if _, repeated := u.members[name]; repeated || !info.Mode().IsRegular() && !info.IsDir() {
		u.odd = append(u.odd, name)
	} else if !info.IsDir() {
		u.members[name] = member{info.Size(), open}
	}
}

func unpackFolder(dir string) (*unpacked, error) {
	u := &unpacked{members: map[string]member{}}
	return u, fs.WalkDir(os.DirFS(dir), ".", func(name string, entry fs.DirEntry, err error) error {
		if err != nil {
			return err
		}
		info, err := entry.Info()
		if err == nil {
			u.add(name, info, func() (io.ReadCloser, error) { return os.Open(filepath.Join(dir, name)) })
		}
		return err
	})
}

type section struct {
	*io.SectionReader
	io.Closer
}

func unpackZIP(file io.ReaderAt, size int64) (*unpacked, error) {
	packed, err := zip.NewReader(file, size)
	if err != nil {
		return nil, fmt.Errorf("not a bundle, or one that was cut short: %w", err)
	}
	u := &unpacked{members: map[string]member{}}
	for _, f := range packed.File {
		u.add(f.Name, f.FileInfo(), func() (io.ReadCloser, error) {
			if f.Method != zip.Store {
				return f.Open()
			}
			offset, err := f.DataOffset()
			return section{io.NewSectionReader(file, offset, int64(f.CompressedSize64)), io.NopCloser(nil)}, err
		})
	}
	return u, nil
}

// descend goes into the one folder that holds all files, as when someone packs the unpacked bundle again.
func (u *unpacked) descend() {
	inner, folder := map[string]member{}, ""
	for name, m := range u.members {
		if litter(name) {
			continue
		}
		top, rest, nested := strings.Cut(name, "/")
		if !nested || len(inner) > 0 && top != folder {
			return
		}
		inner[rest], folder = m, top
	}
	u.members = inner
}

// maxStatement is above any record, whose metadata has a limit of 8 MiB.
const maxStatement = 64 << 20

// read gives nil for a file that is missing or cannot be unpacked, which the index has reported.
func (u *unpacked) read(name string) []byte {
	m, ok := u.members[name]
	if !ok || m.size > maxStatement {
		return nil
	}
	content, err := m.open()
	if err != nil {
		return nil
	}
	defer content.Close()
	data, _ := io.ReadAll(io.LimitReader(content, m.size))
	return data
}

type seekable interface {
	io.ReaderAt
	io.Closer
}

// seek opens the encrypted media. If the bundle was packed anew with compression, that takes a
// temporary file.
func (m member) seek() (seekable, error) {
	content, err := m.open()
	if direct, ok := content.(seekable); ok || err != nil {
		return direct, err
	}
	defer content.Close()
	file, err := os.CreateTemp("", "focus-verify-")
	if err != nil {
		return nil, err
	}
	if err = os.Remove(file.Name()); err == nil {
		_, err = io.CopyN(file, content, m.size)
	}
	if err != nil {
		return nil, errors.Join(err, file.Close())
	}
	return file, nil
}

// litter is what file managers leave in any folder.
func litter(name string) bool {
	base := filepath.Base(name)
	return base == ".DS_Store" || strings.HasPrefix(name, "__MACOSX/") && strings.HasPrefix(base, "._") ||
		strings.EqualFold(base, "Thumbs.db") || strings.EqualFold(base, "desktop.ini")
}
