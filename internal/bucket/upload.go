package bucket

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
)

// Small pieces are sent again as one when they add up to this, so that a reader of a long live
// recording needs few requests.
const mergeFrom = blockSize

// upload takes a job one step towards the bucket.
func (s *Store) upload(ctx context.Context, j *job, now state) error {
	if now.deleted {
		return s.drop(ctx, j)
	}
	// While a recording runs undisturbed, nobody can delete it.
	deletable := !now.open || now.failed > 0
	if deletable {
		if deleted, err := s.dropIfDeleted(ctx, j); deleted || err != nil {
			return err
		}
	}
	err := s.send(ctx, j, now)
	if deletable && !errors.Is(err, ErrUnavailable) {
		if deleted, err := s.dropIfDeleted(ctx, j); deleted || err != nil {
			return err
		}
	}
	if err != nil || now.open || now.behind() {
		return err
	}
	return s.change(j.id, func(current *job) error {
		if current != j || s.stateOf(j.id).version != now.version {
			return nil // the seal came meanwhile
		}
		// The media goes first: alone in the spool, it would look like a recording that lost its key.
		return s.discard(j, mediaPart, keyPart, sealPart)
	})
}

func (s *Store) send(ctx context.Context, j *job, now state) error {
	if now.has[keyPart] && j.keySent != now.keyVersion {
		if err := s.sendKey(ctx, j, now); err != nil {
			return err
		}
		j.keySent = now.keyVersion
	}
	if now.has[mediaPart] && !now.whole {
		if err := s.sendMedia(ctx, j, now); err != nil {
			return err
		}
	}
	if !now.has[sealPart] || now.open || now.behind() {
		return nil
	}
	if err := s.sendSmall(ctx, j, sealPart, now); err != nil {
		return err
	}
	return s.remote.Delete(ctx, keyPart.of(j.id))
}

// sendKey does not bring back the key of a sealed recording, with which it could be signed again.
func (s *Store) sendKey(ctx context.Context, j *job, now state) error {
	if now.leftover {
		if sealed, err := s.remote.Exists(ctx, sealPart.of(j.id)); sealed || err != nil {
			return err
		}
	}
	return s.sendSmall(ctx, j, keyPart, now)
}

// sendSmall gives way to a rotation, which a key that comes late must not undo.
func (s *Store) sendSmall(ctx context.Context, j *job, p part, now state) error {
	ours, theirs, err := s.bothCopies(ctx, p.of(j.id))
	if err != nil || theirs != nil && bytes.Equal(ours, theirs) {
		return err
	}
	if len(j.known) == 0 && !now.leftover && !now.has[mediaPart] {
		j.known[string(theirs)] = true // this node is the one that rotates
	}
	if theirs != nil && !j.wrote[p] && !j.known[string(theirs)] {
		if rewrapped(ours, theirs) {
			return nil
		}
		return fmt.Errorf("%s: %w", p.of(j.id), errConflict)
	}
	j.known[string(ours)] = true
	err = s.remote.store(ctx, p.of(j.id), section(ours))
	// After a mismatch the object is this job's to repair. After silence it may be anyone's.
	j.wrote[p] = errors.Is(err, errMismatch)
	return err
}

func (s *Store) sendMedia(ctx context.Context, j *job, now state) error {
	file, size, err := s.spool.Open(mediaPart.of(j.id))
	if err != nil {
		return err
	}
	defer file.Close()
	if now.open || now.behind() {
		// Only synced bytes: after a power cut the bucket must not have more than the disk.
		return s.sendPieces(ctx, j, now.sent, io.NewSectionReader(file, 0, now.durable))
	}
	return s.sendWhole(ctx, j, now.leftover, io.NewSectionReader(file, 0, size))
}

func (s *Store) sendPieces(ctx context.Context, j *job, from int64, local *io.SectionReader) error {
	for from < local.Size() {
		// A backlog goes up in steps, each of which other nodes can read.
		to := min(local.Size(), from+4*mergeFrom)
		merge := to-j.merged >= mergeFrom
		if merge {
			from = j.merged
		}
		key := pieceKey(mediaPart.of(j.id), from, to)
		if err := s.remote.Put(ctx, key, io.NewSectionReader(local, from, to-from)); err != nil {
			return err
		}
		s.uploaded.Add(uint64(to - from))
		s.update(func() { j.sent = to })
		if merge {
			_ = s.remote.Delete(ctx, j.loose...) // or else they go when the file is whole
			j.merged, j.loose = to, nil
		} else {
			j.loose = append(j.loose, key)
		}
		from = to
	}
	return nil
}

func (s *Store) sendWhole(ctx context.Context, j *job, suspect bool, local *io.SectionReader) (err error) {
	name, present := mediaPart.of(j.id), false
	if !j.wrote[mediaPart] && !suspect {
		suspect, err = s.remote.Exists(ctx, name)
	}
	if !j.wrote[mediaPart] && suspect {
		present, err = s.remote.compare(ctx, name, local)
	}
	if err == nil && !present {
		j.wrote[mediaPart] = true
		if err = s.remote.store(ctx, name, local); err == nil {
			j.wrote[mediaPart] = false
			s.uploaded.Add(uint64(local.Size()))
		}
	}
	if err == nil {
		err = s.remote.dropPieces(ctx, name)
	}
	s.update(func() { j.whole = err == nil })
	return err
}

func (s *Store) dropIfDeleted(ctx context.Context, j *job) (bool, error) {
	deleted, err := s.remote.Exists(ctx, deletedFolder+j.id)
	if !deleted {
		return false, err
	}
	s.update(func() { j.deleted = true })
	return true, s.drop(ctx, j)
}

// drop removes a deleted recording from both places. One that is still written is dropped again at its end.
func (s *Store) drop(ctx context.Context, j *job) error {
	if err := s.remote.purge(ctx, j.id, true); err != nil {
		return err
	}
	return s.change(j.id, func(j *job) error {
		if s.stateOf(j.id).open {
			return nil
		}
		err := s.discard(j, keyPart, sealPart, mediaPart)
		s.update(func() { j.deleted = err != nil })
		return err
	})
}
