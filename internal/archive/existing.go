package archive

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
)

// Existing is Folder for one that is there already, and that need not be writable.
func Existing(dir string) (Files, error) {
	if _, err := os.Stat(dir); err != nil {
		return nil, fmt.Errorf("there is no archive: %w", err)
	}
	return folder(dir), nil
}

// Parts hands over each of a recording's files as it is stored. Those of a recording that is being
// written are like a recording after a crash.
func (a *Archive) Parts(id string, take func(name string, content *io.SectionReader) error) error {
	// The key is read first: the file that is opened after a seal was seen is whole.
	name, key, err := a.keyBytes(id)
	if err == nil {
		err = take(name, io.NewSectionReader(bytes.NewReader(key), 0, int64(len(key))))
	} else if errors.Is(err, fs.ErrNotExist) {
		err = nil
	}
	if err != nil {
		return err
	}
	source, size, err := a.Stored(id)
	if err != nil {
		return err
	}
	defer source.Close()
	return take(stem(id)+mediaSuffix, io.NewSectionReader(source, 0, size))
}
