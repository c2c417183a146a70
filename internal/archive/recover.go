package archive

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"slices"
	"time"
)

// tornReach is how far before a file's end a cut in power can leave holes: the writes since the
// last sync reach the disk in any order.
const tornReach = 3 * time.Second

// Recovery is what was found in a recording that a crash may have left open.
type Recovery struct {
	Last     time.Time // of the last record; zero if there is none
	Closed   bool      // it was ended in order
	Problems []Problem // what no crash explains; Verify will report it for good
}

// Recover signs a recording that was never closed, as it stands and marked as recovered. It changes
// no media, and never signs a recording twice. Only the node that wrote the file may call it.
// A file that never got its key or its first byte is removed, and gives ErrNotFound.
func (a *Archive) Recover(id string) (Recovery, error) {
	if a.inUse(id) {
		return Recovery{}, ErrInUse
	}
	return a.recover(id)
}

func (a *Archive) recover(id string) (found Recovery, err error) {
	r, err := a.read(id)
	if errors.Is(err, ErrNotArchive) {
		r, err = a.readUnsynced(id, err)
	}
	if err != nil {
		return found, err
	}
	defer r.Close()
	err = r.Scan(0, r.size, func(record *Record) error {
		if found.Closed = found.Closed || record.Type == TypeEnd; record.Arrival.After(found.Last) {
			found.Last = record.Arrival
		}
		return nil
	})
	if err == nil {
		found.Problems, err = a.signAsFound(id, r)
	}
	if err != nil {
		return found, fmt.Errorf("recover recording %q: %w", id, err)
	}
	return found, nil
}

// readUnsynced takes a small file that has a key and no header for one that lost power before its
// first sync. All of it then counts as torn. Any other is left unsigned, so that a true copy can replace it.
func (a *Archive) readUnsynced(id string, unreadable error) (*Reader, error) {
	if k, err := a.loadKey(id); err != nil {
		return nil, err
	} else if k == nil {
		return nil, unreadable
	}
	source, size, err := a.openMedia(id)
	if err != nil {
		return nil, err
	} else if size > recoveryReach {
		return nil, errors.Join(unreadable, source.Close())
	}
	r := &Reader{source: source, closer: source, size: size}
	_, _ = rand.Read(r.marker[:]) // so that it has no segment; crypto/rand never fails
	return r, nil
}

func (a *Archive) signAsFound(id string, r *Reader) ([]Problem, error) {
	k, err := a.loadKey(id)
	switch {
	case k == nil && err == nil && r.size == 0:
		if err := a.removeFiles(id); err != nil {
			return nil, err
		}
		return nil, ErrNotFound
	case k == nil || err != nil:
		return nil, err
	case k.locked != nil:
		return nil, fmt.Errorf("%w: %w", ErrNoKey, k.locked)
	case k.ended && k.name == stem(id)+sealSuffix:
		return nil, a.discard(stem(id) + keySuffix)
	case k.ended:
		return []Problem{{Kind: Missing, Part: "manifest", Detail: "the recording was signed before, and its files have been changed"}}, nil
	}
	// What a killed process wrote may not be on the disk yet, and must not be lost once it is signed.
	if synced, ok := r.closer.(interface{ Sync() error }); ok {
		if err := synced.Sync(); err != nil {
			return nil, err
		}
	}
	ctx := context.Background()
	e, err := examine(ctx, id, r, nil)
	if err != nil {
		return nil, err
	}
	sum, err := hashFile(ctx, r.source, r.size)
	if err != nil {
		return nil, err
	}
	m := e.describe(id, r.size, sum)
	m.Recovered = true
	m.TornBytes, m.Faults = e.afterCrash()
	return m.Faults, a.putSeal(k.key, m)
}

// afterCrash parts what a crash explains, an unfinished end and holes just before it, from the rest.
func (e *examiner) afterCrash() (torn int64, faults []Problem) {
	faults = slices.DeleteFunc(slices.Clone(e.problems), func(p Problem) bool {
		since := p.At
		if since.IsZero() {
			since = time.UnixMicro(e.first)
		}
		return p.Kind == Changed && time.UnixMicro(e.last).Sub(since) <= tornReach
	})
	if p, forged := e.forged(); forged {
		faults = append(faults, p)
	}
	return e.reader.size - e.end, faults
}

// forged reports a segment that passes its checksum and fails its tag, which no accident makes.
func (e *examiner) forged() (Problem, bool) {
	if e.foreign() {
		return Problem{Kind: Replaced, Part: "media", Detail: "the file is that of another recording"}, true
	}
	return Problem{Kind: Changed, Part: "media", Detail: "a segment was rewritten without the recording's key", Offset: e.rejected}, e.rejected > 0
}

// foreign reports whether the file is sound in itself, and no part of it belongs to this recording.
func (e *examiner) foreign() bool {
	if e.reader.cipher == nil {
		return e.trusted == 0 && len(e.problems) > 0 && e.problems[0].Kind == Replaced
	}
	return e.sound == 0 && e.rejected > 0
}
