package ledger

import (
	"cmp"
	"context"
	"errors"
	"time"

	"github.com/focus/focus/internal/store"
)

// size is what a queued page costs, and whether it can be let go.
type size struct {
	bytes         int
	ended, logged bool
}

// attempt is one try at writing a page.
type attempt struct {
	done chan struct{}
	err  error
}

func (a *attempt) end(err error) {
	a.err = err
	close(a.done)
}

// Wait returns when every change so far is in the database, or a try at that has failed.
func (p *Page) Wait(ctx context.Context) error {
	b := p.book
	b.mu.Lock()
	a, err := cmp.Or(p.next, p.current), p.err
	b.mu.Unlock()
	if a == nil || err != nil {
		return err
	}
	select {
	case <-a.done:
		return a.err
	case <-b.done:
		return errLetGo
	case <-ctx.Done():
		return ctx.Err()
	}
}

// Settle is Wait for a session, so that what it has answered can be read back. It waits only
// for a database that keeps up.
func (p *Page) Settle() {
	b := p.book
	b.mu.Lock()
	left, away := patience, b.away
	if !b.busy.IsZero() {
		left -= time.Since(b.busy)
	}
	b.mu.Unlock()
	if !away && left > 0 {
		ctx, cancel := context.WithTimeout(context.Background(), left)
		defer cancel()
		_ = p.Wait(ctx) // the book tries again
	}
}

// write copies what this process knows of the row, and leaves the rest of it alone.
func (p *Page) write(ctx context.Context) error {
	ctx, cancel := context.WithTimeout(ctx, writeTimeout)
	defer cancel()
	p.mu.Lock()
	row, described, filed, losses, cut := p.merged(), p.described, p.filed, p.losses, p.cut
	p.mu.Unlock()
	db := p.book.opts.Rows
	// A creation that seemed to fail may have been committed.
	if p.exists || p.tried {
		err := db.UpdateRecording(ctx, row.ID, func(stored *store.Recording) {
			if stored.Warnings = union(stored.Warnings, row.Warnings); p.leads {
				steer(stored, &row)
			}
			if described {
				stored.GroupID = cmp.Or(row.GroupID, stored.GroupID)
				stored.Participants, stored.Tracks, stored.Metadata = row.Participants, row.Tracks, row.Metadata
			}
			if filed {
				stored.HasMedia, stored.FileState, stored.FileNode = true, row.FileState, row.FileNode
			}
			blemish(stored, losses, cut)
		})
		if !errors.Is(err, store.ErrNotFound) {
			p.exists = p.exists || err == nil
			return err
		} else if p.exists {
			return nil // it has been deleted, and must not come back
		}
	}
	err := db.CreateRecording(ctx, row)
	p.exists, p.tried = err == nil, true
	return err
}
