package bucket

import (
	"bytes"
	"context"
	"errors"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"slices"

	"golang.org/x/sync/errgroup"
)

// adopt makes jobs of what the spool holds, and catches up with what the cluster did meanwhile.
func (s *Store) adopt(ctx context.Context) error {
	names, err := s.spool.List()
	if err != nil {
		return err
	}
	for _, name := range names {
		id, p, ok := split(name)
		if !ok {
			continue
		}
		info, err := os.Stat(filepath.Join(s.dir, name))
		if err != nil {
			return err
		}
		if s.jobs[id] == nil {
			s.jobs[id] = &job{id: id, known: map[string]bool{}, state: state{leftover: true, keyVersion: 1}}
		}
		if s.jobs[id].has[p] = true; p == mediaPart {
			s.jobs[id].size = info.Size()
		}
	}
	group, ctx := errgroup.WithContext(ctx)
	group.SetLimit(16)
	for _, j := range slices.Collect(maps.Values(s.jobs)) {
		group.Go(func() error { return s.catchUp(ctx, j) })
	}
	return group.Wait()
}

// catchUp drops a deleted recording before recovery can bring it back, and a key that has been
// wrapped anew before it is read with a master key that no longer opens it.
func (s *Store) catchUp(ctx context.Context, j *job) error {
	if deleted, err := s.dropIfDeleted(ctx, j); deleted || err != nil {
		return err
	}
	for _, p := range []part{keyPart, sealPart} {
		if !s.stateOf(j.id).has[p] {
			continue
		}
		ours, theirs, err := s.bothCopies(ctx, p.of(j.id))
		if err == nil && rewrapped(ours, theirs) {
			err = s.change(j.id, func(j *job) error { return s.discard(j, p) })
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// bothCopies reads a key or a seal. Theirs is nil if the bucket has none.
func (s *Store) bothCopies(ctx context.Context, name string) (ours, theirs []byte, err error) {
	if ours, err = os.ReadFile(filepath.Join(s.dir, name)); err != nil {
		return nil, nil, err
	}
	got, err := s.remote.Get(ctx, name, 0, blockSize)
	if errors.Is(err, fs.ErrNotExist) {
		err = nil
	}
	return ours, got.Data, err
}

// rewrapped tells the work of a rotation, which changes a file's bytes and not its length.
func rewrapped(ours, theirs []byte) bool {
	return len(ours) == len(theirs) && !bytes.Equal(ours, theirs)
}
