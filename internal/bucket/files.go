package bucket

import (
	"errors"
	"fmt"
	"io/fs"
	"time"

	"github.com/focus/focus/internal/archive"
)

// sealPatience is how long the end of a recording waits for the bucket, so that a recording which is
// listed as complete is nearly always complete on every node.
const sealPatience = 2 * time.Second

// Create makes a recording's media in the spool. A name that only the bucket has is found out at
// the upload, which then replaces nothing.
func (s *Store) Create(name string) (file archive.File, err error) {
	if scratch(name) {
		return s.spool.Create(name)
	}
	id, p, _ := split(name)
	if p != mediaPart {
		return nil, fmt.Errorf("%w: %q is not a recording's media", fs.ErrInvalid, name)
	}
	err = s.change(id, func(j *job) error {
		if now := s.stateOf(id); !now.empty() || now.deleted {
			return fs.ErrExist
		}
		local, err := s.spool.Create(name)
		if err != nil {
			return err
		}
		s.update(func() { j.has[mediaPart], j.open = true, true })
		file = &growing{store: s, job: j, local: local}
		return nil
	})
	return file, err
}

// Put makes a recording's key or seal durable in the spool. Any other file goes straight to the bucket.
func (s *Store) Put(name string, data []byte) error {
	id, p, ok := split(name)
	if !ok || p == mediaPart {
		return s.remote.store(s.ctx, name, section(data))
	}
	var spooled *job
	err := s.change(id, func(j *job) error {
		if err := s.spool.Put(name, data); err != nil {
			return err
		}
		s.update(func() {
			spooled, j.has[p], j.version = j, true, j.version+1
			if p == keyPart {
				j.keyVersion++
			}
		})
		return nil
	})
	if s.wake(); err == nil && p == sealPart {
		s.await(spooled)
	}
	return err
}

// await gives an upload that is likely to end soon the time to do so.
func (s *Store) await(j *job) {
	timeout := time.After(sealPatience)
	for {
		s.mu.Lock()
		progress, done := s.progress, j.gone || j.open || j.failed > 0 || s.away || j.leftover && !s.resumed
		s.mu.Unlock()
		if done {
			return
		}
		select {
		case <-progress:
		case <-timeout:
			return
		}
	}
}

// Open reads from the spool if the file is there, and otherwise as much as the bucket has.
func (s *Store) Open(name string) (archive.Source, int64, error) {
	// A local file is removed only after the bucket has it, so this order misses nothing.
	source, size, err := s.spool.Open(name)
	if !errors.Is(err, fs.ErrNotExist) {
		return source, size, err
	}
	if id, _, ok := split(name); ok {
		// Of a recording that this process is making, the spool has all. Looking again under the
		// lock keeps it from being released between the question and the answer.
		local := false
		err := s.change(id, func(*job) (err error) {
			if now := s.stateOf(id); now.has[mediaPart] && !now.leftover {
				local = true
				source, size, err = s.spool.Open(name)
			}
			return err
		})
		if local {
			return source, size, err
		}
	}
	theirs, err := s.remote.open(s.ctx, name, s.remote.cache)
	if err != nil {
		return nil, 0, err
	}
	return theirs, theirs.size, nil
}

// List names the files of the spool and of the bucket, those that other nodes are writing included.
func (s *Store) List() ([]string, error) {
	local := s.Spooled()
	names, err := s.remote.names(s.ctx)
	if err != nil {
		return nil, err
	}
	return sortedSet(append(names, local...)), nil
}

// Remove deletes a file from the bucket and the spool. With a seal or media the whole recording goes,
// also from the spools of other nodes. After an error it must be repeated.
func (s *Store) Remove(name string) error {
	if scratch(name) {
		return s.spool.Remove(name)
	}
	id, p, ok := split(name)
	if ok && p == keyPart && s.stateOf(id).has[sealPart] {
		return nil // the media needs it in the bucket until the seal is there, whose upload removes it
	}
	if err := s.remote.remove(s.ctx, name); err != nil || !ok {
		return err
	}
	defer s.wake()
	return s.change(id, func(j *job) error {
		if p == keyPart {
			return s.discard(j, keyPart)
		}
		// An upload may be under way, so the job stays to clean up after it.
		s.update(func() { j.deleted, j.notBefore = j.deleted || !j.empty(), time.Time{} })
		return s.discard(j, keyPart, sealPart, mediaPart)
	})
}
