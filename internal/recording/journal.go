package recording

import (
	"context"
	"maps"
	"slices"
	"sync"
	"time"

	"github.com/focus/focus/internal/ledger"
	"github.com/focus/focus/internal/store"
	"github.com/focus/focus/siprec"
)

// journal keeps one recording's page in the background, so that folding metadata never holds up a
// meeting. Changes that come during a write are folded into the next.
type journal struct {
	room *room
	id   string
	page *ledger.Page

	mu      sync.Mutex
	row     *store.Recording
	sent    []document
	taken   []string // labels
	changed bool
	written chan struct{} // closed when what is known now is on the page
	running bool
	listed  bool
	tried   bool

	// Only the writing goroutine touches these.
	folded *siprec.Metadata
	video  map[string]string
}

type document struct {
	*siprec.Metadata
	at    time.Time
	video map[string]string // the a=content of each video line, by label
}

func newJournal(r *room, row store.Recording) *journal {
	return &journal{room: r, id: row.ID, page: r.client.opts.Book.Begin(row)}
}

func (j *journal) save(row store.Recording, listed bool) {
	j.change(func() { j.row, j.listed = &row, listed })
}

// record adds a document that an outside recorder has accepted.
func (j *journal) record(doc *siprec.Metadata, lines []*line) {
	video := map[string]string{}
	for _, l := range lines {
		if l != nil && l.medium != audio {
			video[l.label] = l.content()
		}
	}
	j.change(func() { j.sent = append(j.sent, document{doc, time.Now(), video}) })
}

// carry notes that a line has been given its media. Only such lines are tracks.
func (j *journal) carry(label string) { j.change(func() { j.taken = append(j.taken, label) }) }

func (j *journal) change(f func()) {
	j.mu.Lock()
	defer j.mu.Unlock()
	if f(); j.row == nil {
		return
	}
	if !j.changed {
		j.changed, j.written = true, make(chan struct{})
	}
	if !j.running {
		j.running = true
		j.room.later(j.run)
	}
}

// begun reports whether the first write is over.
func (j *journal) begun() bool {
	j.mu.Lock()
	defer j.mu.Unlock()
	return j.tried
}

// wait returns when every change so far has been written.
func (j *journal) wait(ctx context.Context) error {
	j.mu.Lock()
	done := j.written
	j.mu.Unlock()
	if done != nil {
		select {
		case <-done:
		case <-ctx.Done():
			return ctx.Err()
		}
	}
	return j.page.Wait(ctx)
}

func (j *journal) run() {
	for {
		j.mu.Lock()
		if !j.changed {
			j.running = false
			j.mu.Unlock()
			return
		}
		row, listed, sent, taken, done := *j.row, j.listed, j.sent, j.taken, j.written
		j.changed, j.sent = false, nil
		j.mu.Unlock()

		j.persist(row, listed, sent, taken)
		j.mu.Lock()
		first := !j.tried
		j.tried = true
		j.mu.Unlock()
		close(done)
		if first {
			j.room.do(func() {})
		}
	}
}

func (j *journal) persist(row store.Recording, listed bool, sent []document, taken []string) {
	for _, doc := range sent {
		if j.folded == nil {
			j.folded, j.video = &siprec.Metadata{}, map[string]string{}
		}
		j.folded.Apply(doc.Metadata, doc.at)
		maps.Copy(j.video, doc.video)
	}
	if j.folded != nil {
		if !row.Ended.IsZero() {
			j.folded.Apply(&siprec.Metadata{}, row.Ended) // what a snapshot leaves out has ended
		}
		ledger.Describe(&row, j.folded, j.video)
		row.Tracks = slices.DeleteFunc(row.Tracks, func(t store.Track) bool { return !slices.Contains(taken, t.Label) })
	}
	j.page.Steer(row, listed)
	if j.folded != nil {
		j.page.Describe(ledger.Account{Entry: ledger.Entry{
			Group: row.GroupID, Participants: row.Participants, Tracks: row.Tracks, Document: row.Metadata,
		}})
	}
	j.page.Settle()
}
