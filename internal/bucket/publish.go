package bucket

import (
	"bytes"
	"context"
	"errors"
	"io"
	"io/fs"
)

// store uploads an object and reads it back. An ETag would not do: it is no checksum of an object
// that was sent in parts or is encrypted by the server.
func (r *remote) store(ctx context.Context, name string, local *io.SectionReader) error {
	if err := r.Put(ctx, name, local); err != nil {
		return err
	}
	theirs, err := r.open(ctx, name, nil)
	if errors.Is(err, fs.ErrNotExist) {
		return errMismatch
	} else if err != nil {
		return err
	}
	same, err := theirs.agrees(local)
	if err == nil && (!same || theirs.partial || theirs.size != local.Size()) {
		return errMismatch
	}
	return err
}

// compare tells whether the bucket already has all of a file, as one object. It gives errConflict
// if storing the file would lose bytes that the bucket has, as after a disk was restored from a snapshot.
func (r *remote) compare(ctx context.Context, name string, local *io.SectionReader) (present bool, err error) {
	theirs, err := r.open(ctx, name, nil)
	if errors.Is(err, fs.ErrNotExist) {
		return false, nil
	} else if err != nil {
		return false, err
	}
	same, err := theirs.agrees(local)
	switch {
	case err != nil:
		return false, err
	case !same || theirs.partial && theirs.size > local.Size():
		return false, errConflict
	}
	return !theirs.partial && theirs.size >= local.Size(), nil
}

func section(data []byte) *io.SectionReader {
	return io.NewSectionReader(bytes.NewReader(data), 0, int64(len(data)))
}
