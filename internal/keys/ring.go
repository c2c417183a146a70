package keys

import (
	"crypto/ed25519"
	"crypto/sha256"
	"crypto/x509"
	"encoding/hex"
	"encoding/pem"
	"errors"
	"slices"
)

// Ring is the unlocked keys of an installation. It never changes, and is safe for concurrent use.
type Ring struct {
	masters []Master // the first wraps; all unwrap
	root    *[Size]byte
	signer  *ed25519.PrivateKey
}

func newRing(masters []Master, root []byte) *Ring {
	signer := ed25519.NewKeyFromSeed(derive(root, nil, "signing key"))
	return &Ring{masters: masters, root: (*[Size]byte)(root), signer: &signer}
}

// Ephemeral makes keys that are stored nowhere.
func Ephemeral() *Ring { return newRing([]Master{NewMaster()}, random(Size)) }

// Masters lists the master keys, the current one first.
func (r *Ring) Masters() []Master { return slices.Clone(r.masters) }

// Wrap encrypts a secret under the current master key. Unwrap must name the same purpose, so a
// purpose that names the secret's owner keeps it from being moved to another.
func (r *Ring) Wrap(purpose string, secret []byte) []byte { return r.masters[0].wrap(purpose, secret) }

// Unwrap undoes Wrap, under the current master key or an old one.
func (r *Ring) Unwrap(purpose string, wrapped []byte) ([]byte, error) {
	return unwrap(r.masters, purpose, wrapped)
}

// IsCurrent reports whether a secret is wrapped under the current master key.
func (r *Ring) IsCurrent(wrapped []byte) bool { return r.masters[0].wrote(wrapped) }

// Derive gives Size secret bytes that are the same on every node, also after a rotation.
func (r *Ring) Derive(purpose string) []byte { return derive(r.root[:], nil, "derived "+purpose) }

// Sign signs with Ed25519. The message must say what kind of statement it is.
func (r *Ring) Sign(message []byte) []byte { return ed25519.Sign(*r.signer, message) }

// Public is the key that checks signatures.
func (r *Ring) Public() Public { return Public((*r.signer)[ed25519.SeedSize:]) }

// Public is an Ed25519 public key.
type Public [ed25519.PublicKeySize]byte

// Signed reports whether the key's owner signed the message.
func (p Public) Signed(message, signature []byte) bool {
	return ed25519.Verify(p[:], message, signature)
}

// PEM is the key as OpenSSL reads it.
func (p Public) PEM() []byte {
	return pem.EncodeToMemory(&pem.Block{Type: "PUBLIC KEY", Bytes: p.der()})
}

// String is the key's fingerprint: the SHA-256 of its DER form.
func (p Public) String() string {
	sum := sha256.Sum256(p.der())
	return hex.EncodeToString(sum[:])
}

func (p Public) der() []byte { return must(x509.MarshalPKIXPublicKey(ed25519.PublicKey(p[:]))) }

// ParsePublic reads what PEM wrote, also as an editor on Windows saves it.
func ParsePublic(text []byte) (Public, error) {
	if block, _ := pem.Decode([]byte(decodeText(text))); block != nil {
		key, _ := x509.ParsePKIXPublicKey(block.Bytes)
		if key, ok := key.(ed25519.PublicKey); ok {
			return Public(key), nil
		}
	}
	return Public{}, errors.New("not an Ed25519 public key in PEM; `focus keys public` prints the server's")
}
