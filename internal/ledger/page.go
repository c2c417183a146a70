package ledger

import (
	"slices"
	"sync"
	"time"

	"github.com/focus/focus/internal/store"
)

// GapLost is the reason of a gap that the recorder's disk caused.
const GapLost = "the archive could not keep up"

// CannotStore begins the reason of a recorder that ends or refuses a session because of its disk.
const CannotStore = "the recorder cannot store"

// Page is one recording's row. Whoever began it sets its course; the recorder describes what it
// holds. It is safe for concurrent use, and no change waits for the database or the disk.
// Slices given to it must not be changed afterwards.
type Page struct {
	book  *Book
	id    string
	leads bool // the course is set in this process

	mu        sync.Mutex
	row       store.Recording
	listed    bool
	described bool
	filed     bool // its file is for this process to write
	attached  bool // and has been made
	losses    []store.Gap
	cut       string // why the file lacks its end
	log       *rowLog

	// Guarded by the book's mu.
	queued        bool
	size, taken   size
	next, current *attempt
	retryAt       time.Time
	err           error

	// Only the book's goroutine touches these.
	exists, tried bool
}

// ID is the recording's id.
func (p *Page) ID() string { return p.id }

// Steer takes the state, reason, mode, session, times, gaps and warnings of row.
// A page that is not listed stays out of the database until a recorder takes it.
func (p *Page) Steer(row store.Recording, listed bool) {
	p.change(func() {
		p.listed = p.listed || listed
		if steer(&p.row, &row); !row.Open() && !p.attached {
			p.row.FileState = store.FileClosed
		}
	})
	if !row.Ended.IsZero() {
		p.book.forget(p, sessionKey{row.CallID, row.SessionID})
	}
}

func steer(to, from *store.Recording) {
	to.State, to.Reason, to.Mode, to.SessionID = from.State, from.Reason, from.Mode, from.SessionID
	to.Started, to.Ended, to.Gaps = from.Started, from.Ended, from.Gaps
	to.Warnings = union(to.Warnings, from.Warnings)
}

// Account is what a recorder knows of a recording.
type Account struct {
	Entry
	Warnings []string
	Losses   []store.Gap      // those that the course does not list
	Course   *store.Recording // as for Steer; nil where the client sets it
}

// Describe sets the attendance, tracks and metadata.
func (p *Page) Describe(a Account) { p.change(func() { p.describe(a) }) }

func (p *Page) describe(a Account) {
	a.Fill(&p.row)
	p.described, p.losses, p.row.Warnings = true, a.Losses, union(p.row.Warnings, a.Warnings)
	if a.Course != nil {
		steer(&p.row, a.Course)
	}
}

// Attach notes that the recording has an open file, and from now on logs the row in it.
func (p *Page) Attach(file Sink) {
	p.change(func() {
		p.listed, p.filed, p.attached, p.log = true, true, true, &rowLog{sink: file}
		p.row.HasMedia, p.row.FileState, p.row.FileNode = true, store.FileOpen, p.book.opts.Node
	})
}

// Detach logs the row as it will be once the recording has ended so. Nothing is logged after it.
func (p *Page) Detach(a Account, state, reason string, at time.Time) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.describe(a)
	row := p.merged()
	if row.Open() {
		row.End(state, reason, at)
	}
	p.log.add(row)
	p.log = nil
}

// Filed notes how the closing of the file went. After a failure the recording is never complete,
// and the next start repairs the file.
func (p *Page) Filed(a Account, err error) {
	p.change(func() {
		if p.describe(a); err != nil {
			p.cut = err.Error()
		} else {
			p.row.FileState = store.FileClosed
		}
	})
}

func (p *Page) change(f func()) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if f(); p.log != nil {
		p.log.add(p.merged())
	}
	if p.listed {
		r := &p.row
		p.book.enqueue(p, size{
			bytes:  1024 + len(r.Metadata) + 256*(len(r.Participants)+len(r.Tracks)+len(r.Warnings)) + 96*len(r.Gaps),
			ended:  !r.Open() && p.log == nil,
			logged: p.attached && p.cut == "",
		})
	}
}

func (p *Page) merged() store.Recording {
	row := p.row
	blemish(&row, p.losses, p.cut)
	return row
}

// blemish adds what the disk did to a row whose course someone else may have set.
func blemish(row *store.Recording, losses []store.Gap, cut string) {
	if len(losses) > 0 {
		others := slices.DeleteFunc(slices.Clone(row.Gaps), func(g store.Gap) bool { return g.Reason == GapLost })
		row.Gaps = append(others, losses...)
		slices.SortStableFunc(row.Gaps, func(a, b store.Gap) int { return a.From.Compare(b.From) })
	}
	if cut != "" && row.State == store.StateComplete {
		row.State, row.Reason = store.StateInterrupted, cut
	}
}

func union(list, more []string) []string {
	for _, text := range more {
		if !slices.Contains(list, text) {
			list = append(slices.Clip(list), text)
		}
	}
	return list
}
