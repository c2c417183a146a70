package bucket

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"sync"
)

// blockSize is what one request reads: about a minute of a call.
const blockSize = 1 << 20

// source reads a file from the bucket, up to the size that it had when opened.
type source struct {
	ctx     context.Context
	remote  *remote
	cache   *cache
	name    string
	size    int64
	partial bool

	mu     sync.Mutex
	layout layout
	recent [2]block // the latest first; a read often straddles two
}

type block struct {
	from int64
	data []byte
}

func (b block) holds(offset int64) bool {
	return offset >= b.from && offset < b.from+int64(len(b.data))
}

func (r *remote) open(ctx context.Context, name string, through *cache) (*source, error) {
	l, err := r.locate(ctx, name)
	if err != nil {
		return nil, err
	}
	return &source{ctx: ctx, remote: r, cache: through, name: name, size: l.size(), partial: !l.whole, layout: l, recent: [2]block{{0, l.head}}}, nil
}

func (s *source) Close() error { return nil }

// Partial reports whether the rest of the file is still on the node that wrote it.
func (s *source) Partial() bool { return s.partial }

func (s *source) ReadAt(p []byte, offset int64) (n int, err error) {
	if offset < 0 {
		return 0, fs.ErrInvalid
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	for ; n < len(p) && offset < s.size; offset += int64(len(s.recent[0].data)) - (offset - s.recent[0].from) {
		if !s.recent[0].holds(offset) {
			s.recent[0], s.recent[1] = s.recent[1], s.recent[0]
		}
		if !s.recent[0].holds(offset) {
			if s.recent[0], err = s.load(offset); err != nil {
				return n, err
			}
		}
		b := s.recent[0]
		n += copy(p[n:], b.data[offset-b.from:min(int64(len(b.data)), s.size-b.from)])
	}
	if n < len(p) {
		return n, io.EOF
	}
	return n, nil
}

// load follows bytes that have moved into a larger piece, or into the finished file.
func (s *source) load(offset int64) (block, error) {
	for range 4 {
		if b, err := s.fetch(offset); !errors.Is(err, fs.ErrNotExist) {
			return b, err
		}
		l, err := s.remote.locate(s.ctx, s.name)
		if err != nil {
			return block{}, err
		}
		s.layout = l
	}
	return block{}, s.lost(offset)
}

func (s *source) lost(offset int64) error {
	return fmt.Errorf("the bucket no longer has byte %d of %s", offset, s.name)
}

func (s *source) fetch(offset int64) (block, error) {
	e, found := s.layout.at(offset)
	if !found {
		return block{}, s.lost(offset)
	}
	within := (offset - e.from) / blockSize * blockSize
	b, id := block{from: e.from + within}, blockID{s.name, e.key, e.etag, within}
	if b.data = s.cache.get(id); b.holds(offset) {
		return b, nil
	}
	got, err := s.remote.Get(s.ctx, e.key, within, blockSize)
	if err != nil {
		return block{}, err
	}
	if b.data = got.Data; !b.holds(offset) {
		return block{}, s.lost(offset)
	}
	if got.ETag == e.etag && e.etag != "" {
		s.cache.put(id, b.data)
	}
	return b, nil
}

// agrees compares the bytes that both have.
func (s *source) agrees(local *io.SectionReader) (bool, error) {
	size := min(s.size, local.Size())
	ours, theirs := make([]byte, min(size, headSize)), make([]byte, min(size, headSize))
	for offset := int64(0); offset < size; offset += headSize {
		n := min(size-offset, headSize)
		if _, err := local.ReadAt(ours[:n], offset); err != nil {
			return false, err
		}
		if _, err := s.ReadAt(theirs[:n], offset); err != nil || !bytes.Equal(ours[:n], theirs[:n]) {
			return false, err
		}
	}
	return true, nil
}
