package sipauth

import (
	"crypto/hmac"
	"crypto/rand"
	"crypto/sha256"
	"encoding/binary"
	"encoding/hex"
	"net/netip"
	"slices"
	"sync"
	"time"
)

const (
	nonceLife = 5 * time.Minute
	maxSpent  = 1 << 16

	// A nonce is its time of issue, random bytes, a MAC of those and the address that it was sent
	// to, and a MAC of all three.
	timeSize   = 8
	uniqueSize = timeSize + 4
	signedSize = uniqueSize + 4
	nonceSize  = signedSize + 16
)

// nonces issues values that it can recognise without having stored them, and
// remembers the ones that were used until they expire.
type nonces struct {
	key   []byte
	epoch time.Time // times count from here, so that setting the clock changes nothing

	mu    sync.Mutex
	spent map[[nonceSize]byte]int // the highest count seen
	order [][nonceSize]byte       // of first use
	floor time.Duration           // nonces issued up to here may have been forgotten
}

func newNonces() *nonces {
	return &nonces{key: []byte(rand.Text()), epoch: time.Now(), spent: map[[nonceSize]byte]int{}, floor: -1}
}

func (n *nonces) issue(to netip.Addr, now time.Time) string {
	signed := make([]byte, signedSize)
	binary.BigEndian.PutUint64(signed, uint64(now.Sub(n.epoch)))
	_, _ = rand.Read(signed[timeSize:uniqueSize])
	copy(signed[uniqueSize:], n.address(signed, to))
	return hex.EncodeToString(append(signed, n.sign(signed)...))
}

func (n *nonces) sign(signed []byte) []byte {
	mac := hmac.New(sha256.New, n.key)
	mac.Write(signed)
	return mac.Sum(nil)[:nonceSize-signedSize]
}

func (n *nonces) address(nonce []byte, to netip.Addr) []byte {
	return n.sign(slices.Concat([]byte("to"), nonce[:uniqueSize], to.AsSlice()))[:signedSize-uniqueSize]
}

func (n *nonces) read(text string) (nonce [nonceSize]byte, ours bool) {
	raw, err := hex.DecodeString(text)
	if err != nil || len(raw) != nonceSize || !hmac.Equal(raw[signedSize:], n.sign(raw[:signedSize])) {
		return nonce, false
	}
	return [nonceSize]byte(raw), true
}

// sentTo reports whether a nonce is ours, and was lately sent to an address.
func (n *nonces) sentTo(text string, to netip.Addr, now time.Time) bool {
	nonce, ours := n.read(text)
	return ours && issuedAt(nonce) >= now.Sub(n.epoch)-nonceLife && hmac.Equal(nonce[uniqueSize:signedSize], n.address(nonce[:], to))
}

func issuedAt(nonce [nonceSize]byte) time.Duration {
	return time.Duration(binary.BigEndian.Uint64(nonce[:]))
}

// spend reports whether a nonce is ours, fresh, and not yet used with this
// count or a higher one.
func (n *nonces) spend(text string, count int, now time.Time) bool {
	nonce, ours := n.read(text)
	if !ours {
		return false
	}
	oldest := now.Sub(n.epoch) - nonceLife
	n.mu.Lock()
	defer n.mu.Unlock()
	for len(n.order) > 0 && (len(n.order) >= maxSpent || issuedAt(n.order[0]) < oldest) {
		n.floor = max(n.floor, issuedAt(n.order[0]))
		delete(n.spent, n.order[0])
		n.order = n.order[1:]
	}
	last, seen := n.spent[nonce]
	if issued := issuedAt(nonce); issued < oldest || issued <= n.floor || count <= last {
		return false
	}
	if !seen {
		n.order = append(n.order, nonce)
	}
	n.spent[nonce] = count
	return true
}
