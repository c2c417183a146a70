package keys

import (
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"
)

// FileName is the master key's file in the data folder.
const FileName = "master.key"

const maxFile = 64 << 10

// Source says where the master keys come from.
type Source struct {
	Key     Master   // replaces File
	OldKeys []Master // only unwrap
	File    string   // a key on each line, the current one first
}

// String names the source for a message.
func (s Source) String() string {
	if !s.Key.IsZero() {
		return "FOCUS_MASTER_KEY"
	}
	return s.File
}

func (s Source) read() ([]Master, error) {
	if !s.Key.IsZero() {
		return slices.Concat([]Master{s.Key}, s.OldKeys), nil
	}
	masters, err := ReadFile(s.File)
	return append(masters, s.OldKeys...), err
}

// ReadFile reads a key file, which holds one key at least. A line that starts with # is a comment.
func ReadFile(path string) ([]Master, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, fmt.Errorf("cannot read the master key: %w", err)
	}
	defer file.Close()
	text, err := io.ReadAll(io.LimitReader(file, maxFile))
	if err != nil {
		return nil, fmt.Errorf("cannot read the master key: %w", err)
	}
	var masters []Master
	for i, line := range strings.Split(decodeText(text), "\n") {
		if line = strings.TrimSpace(line); line == "" || line[0] == '#' {
			continue
		}
		m, err := ParseMaster(line)
		if err != nil {
			return nil, fmt.Errorf("%s, line %d: %w", path, i+1, err)
		}
		masters = append(masters, m)
	}
	if len(masters) == 0 {
		return nil, fmt.Errorf("%s holds no master key; restore it from your copy", path)
	}
	return masters, nil
}

func decodeText(text []byte) string {
	if decoded, _, err := transform.Bytes(unicode.BOMOverride(transform.Nop), text); err == nil {
		text = decoded
	}
	return strings.ReplaceAll(strings.ReplaceAll(string(text), "\r\n", "\n"), "\r", "\n")
}

// WriteFile leaves the whole new key file or the old one, readable by its owner alone.
func WriteFile(path string, masters ...Master) error {
	// A link leads to where the key is meant to live, such as another volume.
	if target, err := filepath.EvalSymlinks(path); err == nil {
		path = target
	}
	return writeFile(path, masters, os.Rename)
}

// createFile fails with fs.ErrExist if another process was first.
func createFile(path string, m Master) error { return writeFile(path, []Master{m}, os.Link) }

func writeFile(path string, masters []Master, install func(from, to string) error) error {
	file, err := os.CreateTemp(filepath.Dir(path), "."+filepath.Base(path))
	if err != nil {
		return err
	}
	defer os.Remove(file.Name())
	for _, m := range masters {
		_, failed := file.WriteString(m.Reveal() + "\n")
		err = errors.Join(err, failed)
	}
	if err := errors.Join(err, keepOwner(file, path), file.Sync(), file.Close()); err != nil {
		return err
	}
	if err := install(file.Name(), path); err != nil {
		return err
	}
	dir, err := os.Open(filepath.Dir(path))
	if err != nil {
		return err
	}
	return errors.Join(dir.Sync(), dir.Close())
}
