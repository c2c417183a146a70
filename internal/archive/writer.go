package archive

import (
	"crypto/rand"
	"encoding/binary"
	"fmt"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/focus/focus/internal/offer"
)

// MaxDocument is the size of the largest document that is stored.
const MaxDocument = 8 << 20

// Writer appends to one recording. Its methods and those of its tracks are safe for concurrent use,
// and only Flush and Close wait for the disk.
type Writer struct {
	archive *Archive
	id      string
	marker  marker
	epoch   time.Time
	failed  chan struct{}
	dirty   atomic.Bool

	mu         sync.Mutex // never held across a call to the file
	queue      queue
	held       int64 // bytes queued or being written
	tracks     int
	dropped    uint64
	unreported uint64 // dropped, and not yet noted in the file
	lossBegan  int64
	closing    bool
	err        error

	writing, syncing sync.Mutex
	file             File // nil once closed, which follows the last write and takes syncing
	spare            []byte
	chain            *chain // nil for format 1; guarded by writing until the last write
	closeOnce        sync.Once
}

func newWriter(a *Archive, id string, file File) *Writer {
	w := &Writer{archive: a, id: id, file: file, epoch: time.Now(), failed: make(chan struct{})}
	_, _ = rand.Read(w.marker[:]) // crypto/rand never fails
	w.queue.header = segmentHeader{marker: w.marker, kind: kindRecords}
	return w
}

// begin stores the recording's key, and then the file's header.
func (w *Writer) begin() error {
	header := fileHeader(plainVersion, w.marker)
	if w.archive.keys != nil {
		header = fileHeader(formatVersion, w.marker)
		w.chain = newChain(w.id, header)
		w.queue.header.cipher, w.queue.header.proofSize = cipherGCM, linkSize
		if err := w.archive.putKey(w.id, keyFile{key: w.chain.key}); err != nil {
			return err
		}
	}
	_, err := w.file.Write(header)
	return err
}

// seal signs what was written. After a failure only the file can tell how much that is.
func (w *Writer) seal() {
	if w.chain == nil {
		return
	}
	if w.Err() == nil {
		w.fail(w.archive.putSeal(w.chain.key, w.chain.manifest(w.id)))
	} else if _, err := w.archive.recover(w.id); err != nil {
		w.archive.log.Warn("the recording is not signed yet", "recording", w.id, "error", err)
	}
}

// Document stores metadata or SDP as received. Keys are taken out of SDP.
func (w *Writer) Document(arrival time.Time, contentType string, raw []byte) {
	if strings.Contains(strings.ToLower(contentType), "application/sdp") {
		raw = offer.Redact(raw)
	}
	data := append(appendText(nil, contentType), raw...)
	w.mu.Lock()
	defer w.mu.Unlock()
	if len(raw) > MaxDocument {
		w.drop(w.stamp(arrival))
		return
	}
	w.add(TypeDocument, nil, arrival, data)
}

// Flush returns once all that was added is on the disk.
func (w *Writer) Flush() error {
	w.writeQueued()
	w.sync()
	return w.Err()
}

// Close marks the recording as ended in order, flushes it and signs it. It may be called more than once.
func (w *Writer) Close() error {
	w.closeOnce.Do(func() {
		w.mu.Lock()
		w.add(TypeEnd, nil, time.Now(), nil)
		w.closing = true
		w.mu.Unlock()
		w.writeQueued()
		w.sync()
		// Nothing more is written, so the loops, which serve every recording, need not wait for the seal.
		w.syncing.Lock()
		w.fail(w.file.Close())
		w.file = nil
		w.syncing.Unlock()
		w.seal()
		w.archive.forget(w)
	})
	return w.Err()
}

// Dropped counts the packets and documents that were not stored because the disk was slow or failed.
func (w *Writer) Dropped() uint64 {
	w.mu.Lock()
	defer w.mu.Unlock()
	return w.dropped
}

// Err is the first failure of the disk. Nothing is stored after it; what was stored stays readable.
func (w *Writer) Err() error {
	w.mu.Lock()
	defer w.mu.Unlock()
	return w.err
}

// Failed is closed when Err becomes non-nil.
func (w *Writer) Failed() <-chan struct{} { return w.failed }

// stamp counts from the start on the monotonic clock, so that setting the system's time moves nothing.
func (w *Writer) stamp(t time.Time) int64 { return w.epoch.UnixMicro() + t.Sub(w.epoch).Microseconds() }

// add queues a record, or counts it as dropped. The caller holds mu.
func (w *Writer) add(kind Type, track *Track, arrival time.Time, data []byte) {
	if w.closing {
		return
	}
	q, at, number := &w.queue, w.stamp(arrival), 0
	content := kind == TypeRTP || kind == TypeRTCP || kind == TypeDocument
	if w.err != nil || !w.hasRoom(kind, int64(len(data))) {
		if content {
			w.drop(at)
		}
		return
	}
	before := len(q.bytes)
	q.reach(at)
	if w.unreported > 0 {
		q.add(TypeLoss, 0, w.lossBegan, binary.AppendUvarint(nil, w.unreported))
		w.unreported = 0
	}
	if track != nil {
		if number = track.number; track.describedIn != q.header.sequence {
			track.describedIn = q.header.sequence
			q.add(TypeTrack, number, at, track.description)
		}
	}
	if kind != TypeTrack {
		q.add(kind, number, at, data)
	}
	if content {
		q.records++
	}
	w.hold(len(q.bytes) - before)
}

// hasRoom lets documents and descriptions, which are few and matter more, pass the limit on packets.
func (w *Writer) hasRoom(kind Type, size int64) bool {
	own, all := w.archive.limit/4, w.archive.limit
	if kind != TypeRTP && kind != TypeRTCP {
		own, all = own+MaxDocument+2*maxText, all+MaxDocument+2*maxText
	}
	return kind == TypeEnd || w.held+size <= own && w.archive.queued.Load()+size <= all
}

func (w *Writer) hold(bytes int) {
	w.held += int64(bytes)
	w.archive.queued.Add(int64(bytes))
}

func (w *Writer) drop(at int64) {
	if w.unreported == 0 {
		w.lossBegan = at
	}
	w.unreported++
	w.dropped++
	w.archive.dropped.Add(1)
}

func (w *Writer) writeQueued() {
	w.writing.Lock()
	defer w.writing.Unlock()
	w.mu.Lock()
	counted := len(w.queue.bytes)
	w.queue.seal()
	segments, records, err := w.queue.bytes, w.queue.records, w.err
	w.queue.bytes, w.queue.records, w.spare = w.spare, 0, nil
	w.mu.Unlock()
	if len(segments) > 0 && err == nil {
		finishSegments(segments, w.chain)
		var n int
		n, err = w.file.Write(segments)
		w.archive.written.Add(uint64(n))
		w.dirty.Store(true)
		w.fail(err)
	}
	if cap(segments) <= 4*len(segments)+4096 { // a buffer that a backlog grew is let go
		w.spare = segments[:0]
	}
	w.mu.Lock()
	defer w.mu.Unlock()
	w.hold(-counted)
	if err != nil {
		w.dropped += records
		w.archive.dropped.Add(records)
	}
}

func (w *Writer) sync() {
	w.syncing.Lock()
	defer w.syncing.Unlock()
	if w.file != nil {
		w.fail(w.file.Sync())
	}
}

func (w *Writer) fail(err error) {
	if err == nil {
		return
	}
	w.mu.Lock()
	first := w.err == nil
	if first {
		w.err = fmt.Errorf("write to the archive: %w", err)
		close(w.failed)
	}
	w.mu.Unlock()
	if first {
		w.archive.failure.Add(1)
		w.archive.log.Error("archive write failed", "recording", w.id, "error", err)
	}
}
