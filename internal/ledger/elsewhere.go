package ledger

import (
	"context"

	"github.com/focus/focus/internal/store"
)

// List puts a page in the database, as Attach would, when its recorder is on another node.
func (p *Page) List() { p.change(func() { p.listed = true }) }

// joinElsewhere takes the row from the client's node, which has it before the database does, and
// also while the database is away. Whichever of the two nodes writes first creates it.
func (b *Book) joinElsewhere(ctx context.Context, callID, sessionID string) (*Page, error) {
	row, err := b.opts.Elsewhere(ctx, callID, sessionID)
	if err != nil {
		return nil, err
	}
	return &Page{book: b, id: row.ID, row: row, tried: true}, nil
}

// Finder gives the row that a client has begun for one communication session.
type Finder func(ctx context.Context, callID, sessionID string) (store.Recording, error)
