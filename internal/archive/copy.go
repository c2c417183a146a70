package archive

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"io/fs"
)

// CopyTo copies a recording's files as they are stored. A copy of one that is being written is like
// a recording after a crash. It fails with fs.ErrExist if the media is there already.
func (a *Archive) CopyTo(id string, to Files) error {
	// The key comes first: the file that is opened after a seal was seen is whole.
	name, key, err := a.keyBytes(id)
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return fmt.Errorf("read the key of recording %q: %w", id, err)
	}
	hasKey := err == nil
	source, size, err := a.Stored(id)
	if err != nil {
		return err
	}
	defer source.Close()
	file, err := to.Create(stem(id) + mediaSuffix)
	if err != nil {
		return fmt.Errorf("copy recording %q: %w", id, err)
	}
	_, err = io.CopyN(file, io.NewSectionReader(source, 0, size), size)
	if err = cmp.Or(err, file.Sync(), file.Close()); err == nil && hasKey {
		err = to.Put(name, key)
	}
	if err != nil {
		return fmt.Errorf("copy recording %q: %w", id, errors.Join(err, to.Remove(stem(id)+mediaSuffix)))
	}
	return nil
}

// Stored opens a recording's media file as it is stored, and gives its size. The Source must be closed.
func (a *Archive) Stored(id string) (Source, int64, error) {
	if w := a.writer(id); w != nil {
		w.writeQueued()
	}
	return a.openMedia(id)
}
