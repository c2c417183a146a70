// Package archive stores each recording as one append-only file of self-checking segments, which hold
// packets and documents as they were received. docs/archive-format.md describes the bytes.
package archive

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"log/slog"
	"maps"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/focus/focus/internal/keys"
)

// Errors to test with errors.Is.
var (
	ErrNotFound    = errors.New("the archive has no such recording")
	ErrExists      = errors.New("the archive already has this recording")
	ErrBadID       = errors.New("a recording id must have 1 to 80 bytes")
	ErrClosed      = errors.New("the archive is closed")
	ErrInUse       = errors.New("the recording is still being written")
	ErrNotArchive  = errors.New("not a Focus recording")
	ErrNoKey       = errors.New("the recording is encrypted, and its key is not available")
	ErrReplaced    = errors.New("the recording was encrypted, and its file has been replaced by one that is not")
	ErrNewerFormat = errors.New("the recording was written by a newer Focus; upgrade to read it")
)

// Options configures an Archive.
type Options struct {
	Dir   string // created if missing
	Files Files  // replaces Dir
	// QueueBytes bounds what waits for the disk, 64 MiB by default. One recording may use a quarter.
	QueueBytes int
	Log        *slog.Logger
	// Keys encrypts and signs. Without it recordings are written in the clear, in format 1.
	Keys *keys.Ring
}

// Archive is a set of recordings. Two goroutines write and sync all of them.
type Archive struct {
	files Files
	keys  *keys.Ring
	limit int64
	log   *slog.Logger

	queued                    atomic.Int64
	written, dropped, failure atomic.Uint64
	writing, syncing          pass

	mu      sync.Mutex
	writers map[string]*Writer
	making  map[string]bool // ids whose files are being created
	closed  bool

	stop  chan struct{}
	loops sync.WaitGroup
}

// Open prepares the folder and checks that it can be written. The Archive must be closed.
func Open(options Options) (*Archive, error) {
	a := &Archive{
		files: options.Files, keys: options.Keys, limit: int64(cmp.Or(options.QueueBytes, 64<<20)),
		log:     cmp.Or(options.Log, slog.New(slog.DiscardHandler)),
		writers: map[string]*Writer{}, making: map[string]bool{}, stop: make(chan struct{}),
	}
	if a.files == nil {
		var err error
		if a.files, err = Folder(options.Dir); err != nil {
			return nil, err
		}
	}
	wrote := make(chan struct{}, 1)
	a.loops.Go(func() { a.writeLoop(wrote) })
	a.loops.Go(func() { a.syncLoop(wrote) })
	return a, nil
}

// Create starts a new recording.
func (a *Archive) Create(id string) (*Writer, error) {
	name, err := fileName(id)
	if err != nil {
		return nil, err
	}
	if !a.reserve(id) {
		return nil, fmt.Errorf("%w: %q", ErrExists, id)
	}
	defer a.release(id)
	file, err := a.files.Create(name)
	if errors.Is(err, fs.ErrExist) {
		return nil, fmt.Errorf("%w: %q", ErrExists, id)
	} else if err != nil {
		return nil, fmt.Errorf("create recording %q: %w", id, err)
	}
	w := newWriter(a, id, file)
	if err = w.begin(); err == nil {
		err = a.register(w)
	}
	if err != nil {
		return nil, fmt.Errorf("create recording %q: %w", id, errors.Join(err, file.Close(), a.removeFiles(id)))
	}
	return w, nil
}

// Read opens a recording as it stands now, also while it is being written. The Reader must be closed.
func (a *Archive) Read(id string) (*Reader, error) {
	if w := a.writer(id); w != nil {
		w.writeQueued()
	}
	return a.read(id)
}

func (a *Archive) openMedia(id string) (Source, int64, error) {
	name, err := fileName(id)
	if err != nil {
		return nil, 0, fmt.Errorf("%w: %w", ErrNotFound, err)
	}
	source, size, err := a.files.Open(name)
	if errors.Is(err, fs.ErrNotExist) {
		return nil, 0, fmt.Errorf("%w: %q", ErrNotFound, id)
	} else if err != nil {
		return nil, 0, fmt.Errorf("open recording %q: %w", id, err)
	}
	return source, size, nil
}

func (a *Archive) read(id string) (*Reader, error) {
	source, size, err := a.openMedia(id)
	if err != nil {
		return nil, err
	}
	r, err := readHeader(source, size)
	if err == nil {
		err = a.unlock(id, r)
	}
	if err != nil {
		return nil, fmt.Errorf("open recording %q: %w", id, errors.Join(err, source.Close()))
	}
	r.closer = source
	return r, nil
}

// Remove deletes a recording that is not being written, its key first. A missing one is no error.
func (a *Archive) Remove(id string) error {
	if _, err := fileName(id); err != nil {
		return err
	}
	if a.inUse(id) {
		return ErrInUse
	}
	if err := a.removeFiles(id); err != nil {
		return fmt.Errorf("remove recording %q: %w", id, err)
	}
	return nil
}

// Keys is what Options.Keys was.
func (a *Archive) Keys() *keys.Ring { return a.keys }

// Counters reports totals since Open, and the bytes now waiting for the disk.
func (a *Archive) Counters() map[string]uint64 {
	return map[string]uint64{
		"archive_bytes_written":   a.written.Load(),
		"archive_bytes_queued":    uint64(max(a.queued.Load(), 0)),
		"archive_records_dropped": a.dropped.Load(),
		"archive_write_failures":  a.failure.Load(),
	}
}

// Close closes the recordings that are still open and waits for the disk.
func (a *Archive) Close() error {
	a.mu.Lock()
	if !a.closed {
		a.closed = true
		close(a.stop)
	}
	a.mu.Unlock()
	a.loops.Wait()
	var err error
	for _, w := range a.open() {
		err = errors.Join(err, w.Close())
	}
	return err
}

// reserve keeps recovery from taking a file that is being created for one that a crash left.
func (a *Archive) reserve(id string) (free bool) {
	a.mu.Lock()
	defer a.mu.Unlock()
	free, a.making[id] = !a.making[id], true
	return free
}

func (a *Archive) release(id string) {
	a.mu.Lock()
	defer a.mu.Unlock()
	delete(a.making, id)
}

func (a *Archive) inUse(id string) bool {
	a.mu.Lock()
	defer a.mu.Unlock()
	return a.making[id] || a.writers[id] != nil
}

func (a *Archive) register(w *Writer) error {
	a.mu.Lock()
	defer a.mu.Unlock()
	if a.closed {
		return ErrClosed
	}
	a.writers[w.id] = w
	return nil
}

func (a *Archive) forget(w *Writer) {
	a.mu.Lock()
	defer a.mu.Unlock()
	delete(a.writers, w.id)
}

func (a *Archive) writer(id string) *Writer {
	a.mu.Lock()
	defer a.mu.Unlock()
	return a.writers[id]
}

func (a *Archive) open() []*Writer {
	a.mu.Lock()
	defer a.mu.Unlock()
	return slices.Collect(maps.Values(a.writers))
}
