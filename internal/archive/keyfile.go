package archive

import (
	"context"
	"crypto/ed25519"
	"crypto/sha256"
	"encoding/hex"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"slices"

	"github.com/focus/focus/internal/keys"
)

// KeyringFile is the archive's copy of the keyring, which lets it open without the database.
const KeyringFile = "keyring"

const (
	keyHead        = "\x01FOCUSKY"
	wrappedKeySize = keys.Size + 1 + keys.Overhead
	maxSmallFile   = 1 << 20
)

// keyFile is ID.key or ID.seal.
type keyFile struct {
	key []byte
	// ended is wrapped with the key. Without the master key, a seal can therefore not be turned back
	// into the key of an open recording, which recovery would sign again.
	ended bool
	seal  Seal

	name    string
	wrapped []byte
	locked  error // why key is nil
}

func keyPurpose(id string) string { return "recording key " + id }

func (a *Archive) putKey(id string, k keyFile) error {
	name, ended := stem(id)+keySuffix, []byte{0}
	if k.ended {
		name, ended = stem(id)+sealSuffix, []byte{1}
	}
	wrapped := a.keys.Wrap(keyPurpose(id), slices.Concat(k.key, ended))
	return a.files.Put(name, slices.Concat([]byte(keyHead), wrapped, k.seal.Signature, k.seal.Manifest))
}

func (a *Archive) putSeal(key []byte, m Manifest) error {
	text, err := json.Marshal(m)
	if err != nil {
		return err
	}
	if err := a.putKey(m.Recording, keyFile{key: key, ended: true, seal: Seal{text, a.keys.Sign(text)}}); err != nil {
		return fmt.Errorf("store the signed manifest: %w", err)
	}
	sum := sha256.Sum256(text)
	a.log.Info("recording signed", "recording", m.Recording, "manifest", hex.EncodeToString(sum[:]), "recovered", m.Recovered)
	if err := a.discard(stem(m.Recording) + keySuffix); err != nil {
		a.log.Warn("a spare key file remains", "recording", m.Recording, "error", err)
	}
	return nil
}

// keyBytes gives fs.ErrNotExist for a recording with neither file. One that is sealed meanwhile is found.
func (a *Archive) keyBytes(id string) (name string, data []byte, err error) {
	for _, suffix := range []string{sealSuffix, keySuffix, sealSuffix} {
		name = stem(id) + suffix
		if data, err = readSmall(a.files, name); !errors.Is(err, fs.ErrNotExist) {
			break
		}
	}
	return name, data, err
}

// loadKey gives nil for a recording that has no key file.
func (a *Archive) loadKey(id string) (*keyFile, error) {
	name, data, err := a.keyBytes(id)
	if errors.Is(err, fs.ErrNotExist) {
		return nil, nil //nolint:nilnil // format 1 has none
	} else if err != nil {
		return nil, fmt.Errorf("read the recording's key: %w", err)
	}
	k := &keyFile{name: name, locked: keys.ErrDamaged}
	c := cursor{data: data}
	head := c.take(len(keyHead))
	if c.bad || string(head[1:]) != keyHead[1:] || head[0] == 0 {
		return k, nil
	} else if head[0] > keyHead[0] {
		return nil, fmt.Errorf("%w (key format %d)", ErrNewerFormat, head[0])
	} else if k.wrapped = c.take(wrappedKeySize); c.bad {
		return k, nil
	}
	k.seal.Signature = c.take(min(len(c.data), ed25519.SignatureSize))
	k.seal.Manifest = c.data
	if a.keys == nil {
		k.locked = errors.New("no master key was given")
	} else if secret, err := a.keys.Unwrap(keyPurpose(id), k.wrapped); errors.Is(err, keys.ErrNewer) {
		return nil, fmt.Errorf("%w (wrapped key format %d)", ErrNewerFormat, k.wrapped[0])
	} else if err != nil {
		k.locked = err
	} else {
		k.key, k.ended, k.locked = secret[:keys.Size], secret[keys.Size] != 0, nil
	}
	return k, nil
}

func (a *Archive) unlock(id string, r *Reader) error {
	if r.version == 0 {
		return nil
	}
	k, err := a.loadKey(id)
	switch {
	case err != nil:
		return err
	case r.version == plainVersion && k == nil:
		return nil
	case r.version == plainVersion:
		return ErrReplaced
	case k == nil:
		return fmt.Errorf("%w: the key file is gone", ErrNoKey)
	case k.locked != nil:
		return fmt.Errorf("%w: %w", ErrNoKey, k.locked)
	}
	r.cipher = keys.NewCipher(k.key)
	return nil
}

func readSmall(files Files, name string) ([]byte, error) {
	source, size, err := files.Open(name)
	if err != nil {
		return nil, err
	}
	defer source.Close()
	data := make([]byte, min(size, maxSmallFile))
	_, err = io.ReadFull(io.NewSectionReader(source, 0, size), data)
	return data, err
}

// Shelf keeps a copy of the keyring among the files.
func Shelf(files Files) keys.Shelf { return shelf{files} }

type shelf struct{ files Files }

func (s shelf) Keyring(context.Context) ([]byte, error) {
	data, err := readSmall(s.files, KeyringFile)
	if errors.Is(err, fs.ErrNotExist) {
		return nil, nil
	}
	return data, err
}

func (s shelf) SwapKeyring(_ context.Context, _, next []byte) (bool, error) {
	return true, s.files.Put(KeyringFile, next)
}
