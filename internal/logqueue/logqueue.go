// Package logqueue stands between a logger and its file, so that a hung disk or a reader who has
// stopped holds up nobody who logs.
package logqueue

import (
	"bytes"
	"io"
	"sync"
	"time"
)

const (
	maxQueued = 4 << 20
	// A writer waits this long for its line, so that a crash loses none while the log keeps up.
	patience   = 10 * time.Millisecond
	flushLimit = 2 * time.Second
)

// Queue is a writer that takes one line at a time. It is safe for concurrent use.
type Queue struct {
	out    io.Writer
	report func(dropped uint64) []byte

	mu         sync.Mutex
	lines      [][]byte
	size       int
	drained    chan struct{} // closed once all is written; nil while nothing waits
	dropped    uint64
	unreported uint64
}

// New makes a queue. Report gives the line that takes the place of dropped ones.
func New(out io.Writer, report func(dropped uint64) []byte) *Queue {
	return &Queue{out: out, report: report}
}

// Write queues a line. Once too much waits, it drops all until the log has caught up.
func (q *Queue) Write(line []byte) (int, error) {
	q.mu.Lock()
	if q.drained != nil && (q.unreported > 0 || q.size+len(line) > maxQueued) {
		q.dropped++
		q.unreported++
		q.mu.Unlock()
		return len(line), nil
	}
	q.lines, q.size = append(q.lines, bytes.Clone(line)), q.size+len(line)
	if q.drained != nil {
		q.mu.Unlock()
		return len(line), nil
	}
	drained := make(chan struct{})
	q.drained = drained
	q.mu.Unlock()
	go q.drain()
	await(drained, patience)
	return len(line), nil
}

func (q *Queue) drain() {
	for line, more := q.next(); more; line, more = q.next() {
		_, _ = q.out.Write(line) // there is nowhere to report it
	}
}

func (q *Queue) next() (line []byte, more bool) {
	q.mu.Lock()
	defer q.mu.Unlock()
	switch {
	case len(q.lines) > 0:
		line, q.lines[0], q.lines = q.lines[0], nil, q.lines[1:]
		q.size -= len(line)
	case q.unreported > 0:
		line, q.unreported = q.report(q.unreported), 0
	default:
		close(q.drained)
		q.drained, q.lines = nil, nil
	}
	return line, q.drained != nil
}

// Dropped counts the lines that found the queue full.
func (q *Queue) Dropped() uint64 {
	q.mu.Lock()
	defer q.mu.Unlock()
	return q.dropped
}

// Flush waits until all is written, but not for a log that hangs.
func (q *Queue) Flush() {
	q.mu.Lock()
	drained := q.drained
	q.mu.Unlock()
	if drained != nil {
		await(drained, flushLimit)
	}
}

func await(done <-chan struct{}, limit time.Duration) {
	timer := time.NewTimer(limit)
	defer timer.Stop()
	select {
	case <-done:
	case <-timer.C:
	}
}
