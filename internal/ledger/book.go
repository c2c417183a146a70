package ledger

import (
	"cmp"
	"context"
	"errors"
	"log/slog"
	"slices"
	"sync"
	"time"

	"github.com/focus/focus/conf"
	"github.com/focus/focus/internal/store"
)

const (
	// patience is the longest that a session waits for a row, and only until the database is known to be away.
	patience     = 3 * time.Second
	writeTimeout = 15 * time.Second
	retryAfter   = time.Second            // for one row
	restAfter    = 100 * time.Millisecond // between rows, while the database is away
	closeGrace   = 5 * time.Second
)

// Rows is the part of the store that a Book uses.
type Rows interface {
	CreateRecording(ctx context.Context, r store.Recording) error
	UpdateRecording(ctx context.Context, id string, change func(*store.Recording)) error
	FindRecording(ctx context.Context, callID, sessionID string) (store.Recording, error)
}

// BookOptions configures a Book.
type BookOptions struct {
	Rows Rows
	Node string // this node's id in a cluster
	// Elsewhere, if set, is asked by Join in place of the database.
	Elsewhere Finder
	// QueueBytes bounds the rows that wait for the database, 32 MiB by default. Past it, ended
	// recordings that their files describe are let go; past twice as much, all ended ones.
	QueueBytes int
	Log        *slog.Logger
}

// Book keeps the rows of the recordings under way in memory, and copies them to the database as
// fast as that allows. No recording waits long for the database, or ends because it is away.
type Book struct {
	opts    BookOptions
	wake    chan struct{}
	closing chan struct{}
	cancel  context.CancelFunc
	done    chan struct{}
	once    sync.Once

	mu       sync.Mutex
	expected map[sessionKey]*Page // begun by this server's client, for its recorder to join
	queue    []*Page
	bytes    int
	busy     time.Time // when the write in hand began
	away     bool
	dropped  uint64
}

type sessionKey struct{ callID, sessionID string }

// OpenBook starts a book, which must be closed.
func OpenBook(opts BookOptions) *Book {
	opts.QueueBytes, opts.Log = cmp.Or(opts.QueueBytes, 32<<20), cmp.Or(opts.Log, slog.New(slog.DiscardHandler))
	b := &Book{
		opts: opts, expected: map[sessionKey]*Page{},
		wake: make(chan struct{}, 1), closing: make(chan struct{}), done: make(chan struct{}),
	}
	var ctx context.Context
	ctx, b.cancel = context.WithCancel(context.Background())
	go b.run(ctx)
	return b
}

// Begin opens the page of a new recording. It is written with its first change.
func (b *Book) Begin(row store.Recording) *Page {
	p := &Page{book: b, id: row.ID, row: row, leads: true}
	if row.HasMedia && row.Recorder == conf.BuiltinRecorder {
		// The file may be on the disk before the row is written again.
		p.filed, p.row.FileState, p.row.FileNode = true, store.FileOpen, b.opts.Node
	}
	if row.MeetingID != "" && p.filed {
		b.mu.Lock()
		defer b.mu.Unlock()
		b.expected[sessionKey{row.CallID, row.SessionID}] = p
	}
	return p
}

// Join finds the page that a recording's client has begun, here or on another node.
func (b *Book) Join(ctx context.Context, callID, sessionID string) (*Page, error) {
	b.mu.Lock()
	p := b.expected[sessionKey{callID, sessionID}]
	b.mu.Unlock()
	if p != nil {
		return p, nil
	}
	ctx, cancel := context.WithTimeout(ctx, patience)
	defer cancel()
	if b.opts.Elsewhere != nil {
		return b.joinElsewhere(ctx, callID, sessionID)
	}
	row, err := b.opts.Rows.FindRecording(ctx, callID, sessionID)
	if err != nil {
		return nil, err
	}
	return &Page{book: b, id: row.ID, row: row, exists: true}, nil
}

func (b *Book) forget(p *Page, key sessionKey) {
	b.mu.Lock()
	defer b.mu.Unlock()
	if b.expected[key] == p {
		delete(b.expected, key)
	}
}

// Counters tells how many rows wait for the database, and how many were let go.
func (b *Book) Counters() map[string]uint64 {
	b.mu.Lock()
	defer b.mu.Unlock()
	return map[string]uint64{"rows_queued": uint64(len(b.queue)), "rows_dropped": b.dropped}
}

// Close writes what is queued, if the database takes it within a few seconds.
func (b *Book) Close() {
	b.once.Do(func() { close(b.closing) })
	giveUp := time.AfterFunc(closeGrace, b.cancel)
	<-b.done
	giveUp.Stop()
	b.cancel()
}

func (b *Book) enqueue(p *Page, size size) {
	b.mu.Lock()
	defer b.mu.Unlock()
	if b.bytes += size.bytes - p.size.bytes; !p.queued {
		b.queue, p.queued = append(b.queue, p), true
	}
	if p.size = size; p.next == nil {
		p.next = &attempt{done: make(chan struct{})}
	}
	if limit := b.opts.QueueBytes; size.ended && (size.logged && b.bytes > limit || b.bytes > 2*limit) {
		b.drop(p)
	}
	select {
	case b.wake <- struct{}{}:
	default:
	}
}

var errLetGo = errors.New("the database has been away for too long to keep this recording's row")

func (b *Book) drop(p *Page) {
	b.queue = slices.DeleteFunc(b.queue, func(other *Page) bool { return other == p })
	b.bytes -= p.size.bytes
	if b.dropped++; b.dropped&(b.dropped-1) == 0 {
		b.opts.Log.Error("too many rows wait for the database; the next start makes them from the files", "dropped", b.dropped)
	}
	p.next.end(errLetGo)
	p.queued, p.size, p.next = false, size{}, nil
}

func (b *Book) run(ctx context.Context) {
	defer close(b.done)
	closing := b.closing
	for ctx.Err() == nil {
		p, pause, empty := b.take(time.Now())
		if p != nil {
			if b.conclude(p, p.write(ctx)) {
				continue
			}
			pause = restAfter
		} else if empty && closing == nil {
			return
		}
		var timer <-chan time.Time
		wake := b.wake
		if pause > 0 {
			timer = time.After(pause)
		}
		if p != nil {
			wake = nil
		}
		select {
		case <-wake:
		case <-timer:
		case <-closing:
			closing = nil
		case <-ctx.Done():
		}
	}
	b.mu.Lock()
	defer b.mu.Unlock()
	if len(b.queue) > 0 {
		b.opts.Log.Error("the database did not take every recording's row; the next start makes them from the files", "rows", len(b.queue))
	}
}

// take gives the first page that is due, or else the time until one may be.
func (b *Book) take(now time.Time) (p *Page, pause time.Duration, empty bool) {
	b.mu.Lock()
	defer b.mu.Unlock()
	i := slices.IndexFunc(b.queue, func(p *Page) bool { return !p.retryAt.After(now) })
	if len(b.queue) == 0 {
		return nil, 0, true
	} else if i < 0 {
		return nil, restAfter, false
	}
	p = b.queue[i]
	b.queue, b.bytes, b.busy = slices.Delete(b.queue, i, i+1), b.bytes-p.size.bytes, now
	p.current, p.next = p.next, nil
	p.queued, p.taken, p.size = false, p.size, size{}
	return p, 0, false
}

// conclude puts a page that failed at the back, and reports whether the database is believed to be there.
// Only a page's first failure counts against it, so that one row which it will never take holds up no other.
func (b *Book) conclude(p *Page, err error) (there bool) {
	b.mu.Lock()
	defer b.mu.Unlock()
	p.current.end(err)
	b.busy, p.current = time.Time{}, nil
	if err == nil {
		if b.away {
			b.opts.Log.Info("the database takes recordings' rows again")
		}
		b.away, p.retryAt, p.err = false, time.Time{}, nil
		return true
	}
	if p.err == nil && !b.away {
		b.away = true
		b.opts.Log.Error("cannot store a recording's row; it waits in memory", "recording", p.ID(), "error", err)
	}
	if p.retryAt, p.err = time.Now().Add(retryAfter), err; !p.queued {
		b.queue, b.bytes = append(b.queue, p), b.bytes+p.taken.bytes
		p.queued, p.size, p.next = true, p.taken, &attempt{done: make(chan struct{})}
	}
	return !b.away
}
