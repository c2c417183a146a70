package sipnet

import (
	"errors"
	"io"
	"sync/atomic"
)

const (
	unmetered     = 16 << 10  // of each message
	maxUnfinished = 256 << 20 // over all connections
	// Strangers have a sum of their own, so that they cannot shut recording clients out.
	maxStrangersUnfinished = 32 << 20
)

// meter bounds the memory that half-sent large messages can take.
type meter struct {
	source        io.Reader
	total         *atomic.Int64
	most          int64
	read, charged int64
}

func (m *meter) Read(buffer []byte) (int, error) {
	n, err := m.source.Read(buffer)
	if m.read += int64(n); m.read > unmetered {
		m.charged += int64(n)
		if m.total.Add(int64(n)) > m.most {
			return 0, errors.New("too many large messages are arriving at once")
		}
	}
	return n, err
}

// reset marks the end of a message.
func (m *meter) reset() {
	m.total.Add(-m.charged)
	m.read, m.charged = 0, 0
}
