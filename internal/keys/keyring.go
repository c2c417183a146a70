package keys

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"hash/crc32"
	"io/fs"
	"slices"
	"strconv"
)

// A keyring is the root, wrapped once under each master key that anything may be wrapped under. All
// of those are needed to open it, so that no server starts which could read only part of the data.
const (
	keyringHead    = "\x01FOCUSKR"
	keyringPurpose = "keyring"
	wrappedRoot    = Size + Overhead
)

// Shelf is a place that keeps a copy of the keyring.
type Shelf interface {
	// Keyring gives nil if there is none.
	Keyring(ctx context.Context) ([]byte, error)
	// SwapKeyring stores next. A shelf that can tell reports false if it no longer holds previous.
	SwapKeyring(ctx context.Context, previous, next []byte) (bool, error)
}

// ErrNoKeyring means that nothing has been encrypted here yet.
var ErrNoKeyring = errors.New("there are no keys yet: the first start of `focus serve` makes them")

// Open unlocks the keyring, and makes it and the key file at the first start. The first shelf decides
// between nodes that start together, and the others get copies.
func Open(ctx context.Context, source Source, shelves ...Shelf) (*Ring, error) {
	for {
		s, err := survey(ctx, source, shelves)
		if errors.Is(err, ErrNoKeyring) {
			err = s.begin(source)
		}
		if err != nil {
			return nil, err
		}
		if !slices.ContainsFunc(s.wraps, s.masters[0].wrote) {
			s.wraps = append(s.wraps, s.masters[0].wrap(keyringPurpose, s.root))
		}
		if stored, err := s.store(ctx, shelves); err != nil {
			return nil, err
		} else if stored {
			return newRing(s.masters, s.root), nil
		}
	}
}

// Read unlocks the keyring and writes nothing. The Ring is for reading and signing, not for Wrap.
func Read(ctx context.Context, source Source, shelves ...Shelf) (*Ring, error) {
	s, err := survey(ctx, source, shelves)
	if err != nil {
		return nil, err
	}
	return newRing(s.masters, s.root), nil
}

// Retire lets the keyring open with the current master key alone. Call it once nothing else is
// wrapped under an old one.
func (r *Ring) Retire(ctx context.Context, shelves ...Shelf) error {
	for {
		s, err := survey(ctx, Source{Key: r.masters[0], OldKeys: r.masters[1:]}, shelves)
		if err != nil {
			return err
		}
		s.wraps = [][]byte{r.Wrap(keyringPurpose, r.root[:])}
		if stored, err := s.store(ctx, shelves); stored || err != nil {
			return err
		}
	}
}

// shelved is what the shelves hold between them.
type shelved struct {
	masters []Master
	copies  [][]byte
	wraps   [][]byte
	root    []byte
}

func survey(ctx context.Context, source Source, shelves []Shelf) (*shelved, error) {
	s, found := &shelved{}, false
	for _, shelf := range shelves {
		keyring, err := shelf.Keyring(ctx)
		if err != nil {
			return s, fmt.Errorf("read the keyring: %w", err)
		}
		s.copies, found = append(s.copies, keyring), found || keyring != nil
	}
	if !found {
		return s, ErrNoKeyring
	}
	var err error
	if s.masters, err = source.read(); errors.Is(err, fs.ErrNotExist) {
		return s, fmt.Errorf("the data is encrypted, and its master key %s is missing; restore that file, "+
			"or give the key in FOCUS_MASTER_KEY or --master-key-file", source.File)
	} else if err != nil {
		return s, err
	}
	for _, keyring := range s.copies {
		if err := s.merge(keyring); errors.Is(err, ErrWrongKey) {
			return s, fmt.Errorf("cannot unlock the data: %w, and %s has %s; during a rotation, "+
				"give the other key in FOCUS_OLD_MASTER_KEY", err, source, s.masters[0])
		} else if err != nil {
			return s, fmt.Errorf("cannot use the keyring: %w", err)
		}
	}
	if s.root == nil {
		return s, errors.New("every copy of the keyring is damaged; restore the file keyring in the archive from a backup")
	}
	return s, nil
}

// merge passes over a damaged copy, which store then replaces.
func (s *shelved) merge(keyring []byte) error {
	if len(keyring) > len(keyringHead) && keyring[0] > keyringHead[0] && string(keyring[1:len(keyringHead)]) == keyringHead[1:] {
		return ErrNewer
	}
	wraps := keyring[min(len(keyringHead), len(keyring)):]
	wraps = wraps[:len(wraps)/wrappedRoot*wrappedRoot]
	if !bytes.Equal(keyring, encodeKeyring(wraps)) {
		return nil
	}
	for wrapped := range slices.Chunk(wraps, wrappedRoot) {
		root, err := unwrap(s.masters, keyringPurpose, wrapped)
		if err != nil {
			return err
		}
		if s.root != nil && !bytes.Equal(s.root, root) {
			return errors.New("the database and the archive belong to different installations; check --database and --archive")
		}
		s.root = root
		if !slices.ContainsFunc(s.wraps, func(other []byte) bool { return bytes.HasPrefix(other, wrapped[:1+idSize]) }) {
			s.wraps = append(s.wraps, wrapped)
		}
	}
	return nil
}

// encodeKeyring adds a checksum, which tells a damaged fingerprint from a wrong key.
func encodeKeyring(wraps []byte) []byte {
	keyring := append([]byte(keyringHead), wraps...)
	return strconv.AppendUint(keyring, uint64(crc32.ChecksumIEEE(keyring)), 16)
}

func (s *shelved) begin(source Source) (err error) {
	if s.masters, err = source.read(); errors.Is(err, fs.ErrNotExist) {
		if err := createFile(source.File, NewMaster()); err != nil && !errors.Is(err, fs.ErrExist) {
			return fmt.Errorf("cannot save a master key: %w; choose another --master-key-file, or set FOCUS_MASTER_KEY", err)
		}
		s.masters, err = source.read()
	}
	s.root = random(Size)
	return err
}

// store reports false if another node changed the keyring meanwhile.
func (s *shelved) store(ctx context.Context, shelves []Shelf) (bool, error) {
	keyring := encodeKeyring(slices.Concat(s.wraps...))
	for i, shelf := range shelves {
		if bytes.Equal(s.copies[i], keyring) {
			continue
		}
		if swapped, err := shelf.SwapKeyring(ctx, s.copies[i], keyring); err != nil {
			return false, fmt.Errorf("save the keyring: %w", err)
		} else if !swapped {
			return false, ctx.Err()
		}
	}
	return true, nil
}
