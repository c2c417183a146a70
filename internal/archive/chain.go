package archive

import (
	"crypto/cipher"
	"crypto/rand"
	"crypto/sha256"
	"encoding/binary"
	"encoding/hex"
	"hash"
	"time"

	"github.com/focus/focus/internal/keys"
)

const (
	tagSize  = 16
	linkSize = sha256.Size

	maxCheckpoints = 64
)

// link is the hash of one segment. That segment holds the link before, so it stands for them all.
type link [linkSize]byte

func firstLink(id string, header []byte) link {
	return sha256.Sum256(append(header[:len(header):len(header)], id...))
}

func linkOf(segment []byte) link { return sha256.Sum256(segment[:len(segment)-checksumSize]) }

func (l link) String() string { return hex.EncodeToString(l[:]) }

// chain encrypts one recording's segments in order, and keeps what its manifest will say.
type chain struct {
	key    []byte
	cipher cipher.AEAD
	file   hash.Hash
	size   int64
	trail
}

func newChain(id string, header []byte) *chain {
	c := &chain{key: make([]byte, keys.Size), file: sha256.New(), size: int64(len(header))}
	_, _ = rand.Read(c.key) // crypto/rand never fails
	c.cipher, c.head = keys.NewCipher(c.key), firstLink(id, header)
	c.file.Write(header)
	return c
}

// add encrypts a segment in place. The queue has left room for the tag and the link.
func (c *chain) add(segment []byte) {
	header := readSegmentHeader(segment)
	body := segment[segmentHeaderSize:][:header.bodySize]
	copy(segment[segmentHeaderSize+len(body):], c.head[:])
	nonce, covered := sealing(segment)
	c.cipher.Seal(body[:0], nonce, body[:len(body)-tagSize], covered)
	putChecksum(segment)
	c.file.Write(segment)
	c.size += int64(len(segment))
	c.note(header, linkOf(segment))
}

func (c *chain) manifest(id string) Manifest { return c.describe(id, c.size, c.file.Sum(nil)) }

// sealing gives a segment's nonce, and what its tag covers besides the body: the header and the
// link. Nonces cannot repeat, since a key serves one writer and nothing is ever added after it.
func sealing(segment []byte) (nonce, covered []byte) {
	b := make([]byte, 12, 12+segmentHeaderSize+linkSize)
	binary.BigEndian.PutUint32(b[8:], readSegmentHeader(segment).sequence)
	previous := previousLink(segment)
	b = append(append(b, segment[:segmentHeaderSize]...), previous[:]...)
	return b[:12], b[12:]
}

func previousLink(segment []byte) link { return link(segment[len(segment)-checksumSize-linkSize:]) }

func (h segmentHeader) chained() bool { return h.cipher == cipherGCM && h.proofSize == linkSize }

func openSegment(aead cipher.AEAD, into, segment []byte) ([]byte, bool) {
	header := readSegmentHeader(segment)
	if !header.chained() {
		return nil, false
	}
	nonce, covered := sealing(segment)
	plain, err := aead.Open(into, nonce, segment[segmentHeaderSize:][:header.bodySize], covered)
	return plain, err == nil
}

// trail follows a chain, and keeps evenly spaced links in bounded memory.
type trail struct {
	head        link
	segments    uint32
	first, last int64 // the times of those segments
	shift       uint  // every 1<<shift segments there is a checkpoint
	checkpoints []checkpoint
}

type checkpoint struct {
	segment uint32
	link    link
}

func (t *trail) note(header segmentHeader, l link) {
	if t.segments == 0 {
		t.first = header.time
	}
	t.head, t.segments, t.last = l, header.sequence, header.time
	if header.sequence%(1<<t.shift) == 0 {
		t.checkpoints = append(t.checkpoints, checkpoint{header.sequence, l})
	}
	if len(t.checkpoints) > maxCheckpoints {
		t.shift++
		kept := t.checkpoints[:0]
		for _, c := range t.checkpoints {
			if c.segment%(1<<t.shift) == 0 {
				kept = append(kept, c)
			}
		}
		t.checkpoints = kept
	}
}

func (t *trail) describe(id string, size int64, sum []byte) Manifest {
	m := Manifest{
		Type: manifestType, Version: manifestVersion, Recording: id, Signed: time.Now().UTC(),
		Size: size, SHA256: hex.EncodeToString(sum), Segments: t.segments, Links: map[uint32]string{},
	}
	if t.segments > 0 {
		m.First, m.Last = time.UnixMicro(t.first).UTC(), time.UnixMicro(t.last).UTC()
		m.Links[t.segments] = t.head.String()
	}
	for _, c := range t.checkpoints {
		m.Links[c.segment] = c.link.String()
	}
	return m
}
