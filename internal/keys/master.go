// Package keys holds the secrets of one installation: the master key, which wraps all others, and
// the root that the signing key and shared secrets come from. docs/evidence.md describes them.
package keys

import (
	"crypto/aes"
	"crypto/cipher"
	"crypto/hkdf"
	"crypto/rand"
	"crypto/sha256"
	"encoding/base64"
	"encoding/hex"
	"errors"
	"fmt"
	"log/slog"
	"strings"
)

// Size is the length of every key, in bytes.
const Size = 32

const (
	wrapVersion = 1
	idSize      = 8
	saltSize    = 24
	wrapHead    = 1 + idSize + saltSize

	// Overhead is how much longer Wrap makes a secret.
	Overhead = wrapHead + 16
)

// Errors to test with errors.Is.
var (
	ErrWrongKey = errors.New("wrong master key")
	ErrDamaged  = errors.New("it is damaged, or belongs to something else")
	ErrNewer    = errors.New("it was encrypted by a newer Focus; upgrade to read it")
)

// Master is a master key. It prints as its fingerprint.
type Master struct {
	secret *[Size]byte // behind a pointer, so that printing a struct that holds it shows no key
	id     [idSize]byte
}

// NewMaster makes a random master key.
func NewMaster() Master { return masterOf(random(Size)) }

// ParseMaster reads a key in base64, of either alphabet, padded or not. Its error never holds the text.
func ParseMaster(text string) (Master, error) {
	text = strings.NewReplacer("-", "+", "_", "/").Replace(strings.TrimRight(strings.TrimSpace(text), "="))
	secret, err := base64.RawStdEncoding.DecodeString(text)
	if err != nil || len(secret) != Size {
		return Master{}, errors.New("a master key is 32 bytes in base64; `focus keys generate` makes one")
	}
	return masterOf(secret), nil
}

func masterOf(secret []byte) Master {
	return Master{secret: (*[Size]byte)(secret), id: [idSize]byte(derive(secret, nil, "master key id"))}
}

// IsZero reports whether there is no key.
func (m Master) IsZero() bool { return m.secret == nil }

// String is a fingerprint, which is no secret.
func (m Master) String() string { return hex.EncodeToString(m.id[:]) }

// LogValue is the fingerprint.
func (m Master) LogValue() slog.Value { return slog.StringValue(m.String()) }

// Reveal gives the key itself, in base64.
func (m Master) Reveal() string { return base64.StdEncoding.EncodeToString(m.secret[:]) }

// wrap encrypts under a key of its own, made from a random salt, so that no number of calls can
// repeat a nonce.
func (m Master) wrap(purpose string, secret []byte) []byte {
	head := append(append([]byte{wrapVersion}, m.id[:]...), random(saltSize)...)
	return NewCipher(derive(m.secret[:], head, "wrap")).Seal(head, make([]byte, 12), secret, []byte(purpose))
}

func unwrap(masters []Master, purpose string, wrapped []byte) ([]byte, error) {
	if len(wrapped) < Overhead || wrapped[0] < wrapVersion {
		return nil, ErrDamaged
	} else if wrapped[0] > wrapVersion {
		return nil, ErrNewer
	}
	for _, m := range masters {
		if m.wrote(wrapped) {
			aead := NewCipher(derive(m.secret[:], wrapped[:wrapHead], "wrap"))
			secret, err := aead.Open(nil, make([]byte, 12), wrapped[wrapHead:], []byte(purpose))
			if err != nil {
				return nil, ErrDamaged
			}
			return secret, nil
		}
	}
	return nil, fmt.Errorf("%w: it needs the key with the fingerprint %x", ErrWrongKey, wrapped[1:1+idSize])
}

func (m Master) wrote(wrapped []byte) bool {
	return len(wrapped) >= Overhead && [idSize]byte(wrapped[1:]) == m.id
}

// NewCipher gives AES-256-GCM under a key of Size bytes.
func NewCipher(key []byte) cipher.AEAD {
	return must(cipher.NewGCM(must(aes.NewCipher(key[:Size]))))
}

func derive(secret, salt []byte, purpose string) []byte {
	return must(hkdf.Key(sha256.New, secret, salt, "focus "+purpose, Size))
}

func random(size int) []byte {
	b := make([]byte, size)
	_, _ = rand.Read(b) // crypto/rand never fails
	return b
}

// must is for calls that fail only on a key of the wrong size.
func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}
