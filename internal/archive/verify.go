package archive

import (
	"context"
	"crypto/cipher"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"io"

	"github.com/focus/focus/internal/keys"
)

// Report is the result of checking a recording's files.
type Report struct {
	Problems []Problem
	Seal     Seal      // as it is stored; empty if there is none
	Manifest *Manifest // nil unless its signature holds
	// Open says that the recording has not been signed yet, and is being written or awaits recovery.
	// What it holds so far has been checked with its key.
	Open     bool
	Partial  bool // only its start has been uploaded
	Segments uint32
}

func (r *Report) add(kind, part, detail string) {
	r.Problems = append(r.Problems, Problem{Kind: kind, Part: part, Detail: detail})
}

// Verify checks a recording's files. An error means that they could not be checked, or, with
// ErrNotFound, that there are none.
func (a *Archive) Verify(ctx context.Context, id string) (Report, error) {
	var report Report
	if _, err := fileName(id); err != nil {
		return report, errors.Join(ErrNotFound, err)
	}
	// The key comes first: the file that is opened after a seal was seen is whole.
	k, err := a.loadKey(id)
	if err != nil {
		return report, err
	}
	source, size, err := a.openMedia(id)
	if errors.Is(err, ErrNotFound) && k != nil {
		report.add(Missing, "media", "the media file is gone")
		return report, nil
	} else if err != nil {
		return report, err
	}
	defer source.Close()
	if report.Partial = partial(source); k == nil {
		return report, report.keyless(source, size)
	}
	if a.keys == nil {
		return report, ErrNoKey
	}
	var aead cipher.AEAD
	if k.locked != nil {
		report.add(Changed, "key", "the recording's key cannot be opened: "+k.locked.Error())
	} else {
		aead = keys.NewCipher(k.key)
	}
	switch {
	case len(k.seal.Signature) > 0:
		err = report.believe(id, k.seal, a.keys.Public())
	case k.ended:
		report.add(Missing, "manifest", "the recording was signed, and its manifest has been removed")
	default:
		report.Open = k.locked == nil
	}
	if err != nil {
		return report, err
	}
	return report, report.media(ctx, id, source, size, aead)
}

// VerifyCopy checks a copy of a recording's media with the public key alone.
func VerifyCopy(ctx context.Context, id string, media io.ReaderAt, size int64, seal Seal, public keys.Public) (Report, error) {
	var report Report
	if err := report.believe(id, seal, public); err != nil {
		return report, err
	}
	return report, report.media(ctx, id, media, size, nil)
}

func (r *Report) believe(id string, seal Seal, public keys.Public) (err error) {
	r.Seal = seal
	if r.Manifest, err = seal.open(id, public); errors.Is(err, ErrNewerFormat) {
		return err
	} else if err != nil {
		r.add(Changed, "manifest", err.Error())
	}
	return nil
}

// keyless reports on a file that has neither key nor manifest.
func (r *Report) keyless(source io.ReaderAt, size int64) error {
	reader, err := readHeader(source, size)
	if errors.Is(err, ErrNotArchive) || err == nil && reader.version != plainVersion {
		r.add(Missing, "key", "the recording's key and manifest are gone")
		return nil
	} else if err != nil {
		return err
	}
	r.add(Unsigned, "media", "the file is neither encrypted nor signed: it is older than those features, or has been replaced")
	contents, err := reader.Contents()
	r.Segments = uint32(contents.Segments)
	for _, d := range contents.Damage[:min(len(contents.Damage), maxProblems)] {
		r.Problems = append(r.Problems, Problem{Kind: Changed, Part: "media", Detail: "bytes fail their checksum", Offset: d.Offset})
	}
	if contents.Missing > 0 && len(contents.Damage) == 0 {
		r.add(Missing, "media", "segments are missing")
	}
	return err
}

// media decides by the hash of the whole file, and walks the chain only to say what differs.
func (r *Report) media(ctx context.Context, id string, source io.ReaderAt, size int64, aead cipher.AEAD) error {
	m := r.Manifest
	if m != nil {
		r.Segments = m.Segments
		sum, err := hashFile(ctx, source, size)
		if err != nil || size == m.Size && hex.EncodeToString(sum) == m.SHA256 {
			r.Problems = append(r.Problems, m.Faults...)
			return err
		}
	}
	reader, err := readHeader(source, size)
	switch {
	case errors.Is(err, ErrNotArchive), errors.Is(err, ErrNewerFormat) && m != nil:
		r.add(Replaced, "media", "the file is not this recording's, or its start was destroyed")
		return nil
	case err != nil:
		return err
	case reader.version == plainVersion:
		r.add(Replaced, "media", ErrReplaced.Error())
		return nil
	}
	reader.cipher = aead
	e, err := examine(ctx, id, reader, m)
	if err != nil {
		return err
	}
	if m == nil {
		r.Segments = e.segments
		_, faults := e.afterCrash()
		r.Problems = append(r.Problems, faults...)
		return nil
	}
	e.finish()
	if e.foreign() {
		r.add(Replaced, "media", "the file is that of another recording")
	} else if r.Problems = append(r.Problems, e.problems...); len(e.problems) == 0 {
		r.add(Changed, "media", "the file differs from the one that was signed, outside its whole segments")
	}
	return nil
}

func hashFile(ctx context.Context, source io.ReaderAt, size int64) ([]byte, error) {
	sum, buffer := sha256.New(), make([]byte, readAhead)
	for offset := int64(0); offset < size; offset += readAhead {
		part := buffer[:min(readAhead, size-offset)]
		if n, err := source.ReadAt(part, offset); n < len(part) {
			return nil, err
		}
		if sum.Write(part); ctx.Err() != nil {
			return nil, ctx.Err()
		}
	}
	return sum.Sum(nil), nil
}
