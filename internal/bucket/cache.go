package bucket

import (
	"container/list"
	"crypto/rand"
	"hash/crc32"
	"os"
	"path/filepath"
	"sync"
	"time"
)

const (
	cacheBytes = 256 << 20
	cacheLife  = 2 * time.Minute // unused; it also bounds how long a deletion by another node takes to reach it
)

// cache keeps blocks on the local disk as the bucket has them, so that a player's many requests
// download a recording once. A nil cache keeps nothing.
type cache struct {
	dir   string
	limit int

	mu     sync.Mutex
	blocks map[blockID]*list.Element
	order  list.List // of *cached, the latest first
	bytes  int
}

// blockID has the object's ETag, so that an object that was changed is never read from the cache.
type blockID struct {
	name, key, etag string
	offset          int64
}

type cached struct {
	id       blockID
	path     string
	size     int
	checksum uint32
	used     time.Time
}

func newCache(dir string) (*cache, error) {
	if err := os.RemoveAll(dir); err != nil {
		return nil, err
	}
	return &cache{dir: dir, limit: cacheBytes, blocks: map[blockID]*list.Element{}}, os.Mkdir(dir, 0o700)
}

func (c *cache) get(id blockID) []byte {
	if c == nil {
		return nil
	}
	c.mu.Lock()
	element := c.blocks[id]
	if element == nil {
		c.mu.Unlock()
		return nil
	}
	b := element.Value.(*cached)
	b.used = time.Now()
	c.order.MoveToFront(element)
	c.mu.Unlock()
	if data, err := os.ReadFile(b.path); err == nil && crc32.ChecksumIEEE(data) == b.checksum {
		return data
	}
	return nil
}

func (c *cache) put(id blockID, data []byte) {
	if c == nil {
		return
	}
	b := &cached{id, filepath.Join(c.dir, rand.Text()), len(data), crc32.ChecksumIEEE(data), time.Now()}
	if os.WriteFile(b.path, data, 0o600) != nil {
		_ = os.Remove(b.path) // a full disk costs only speed
		return
	}
	c.mu.Lock()
	c.blocks[id] = c.order.PushFront(b)
	c.bytes += b.size
	c.mu.Unlock()
	c.drop(func(other *cached) bool { return c.bytes > c.limit || other.id == id && other != b })
}

func (c *cache) expire(before time.Time) {
	c.drop(func(b *cached) bool { return b.used.Before(before) })
}

func (c *cache) forget(name string) { c.drop(func(b *cached) bool { return b.id.name == name }) }

// drop asks about the oldest block first.
func (c *cache) drop(unwanted func(*cached) bool) {
	if c == nil {
		return
	}
	var paths []string
	c.mu.Lock()
	for next := c.order.Back(); next != nil; {
		element, b := next, next.Value.(*cached)
		if next = next.Prev(); unwanted(b) {
			if c.blocks[b.id] == element {
				delete(c.blocks, b.id)
			}
			c.order.Remove(element)
			c.bytes -= b.size
			paths = append(paths, b.path)
		}
	}
	c.mu.Unlock()
	for _, path := range paths {
		_ = os.Remove(path) // or else the next start does
	}
}
