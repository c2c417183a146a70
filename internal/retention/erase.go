package retention

import (
	"context"
	"fmt"
	"slices"

	"github.com/focus/focus/internal/store"
)

const (
	eraseBatch = 10000 // how many deletions share one scrub of the database
	noteBatch  = 200   // bounds how long other writers wait
)

// erase removes what deletions have left in the archive and in the database's files. A file that
// cannot be removed does not hold up the others.
func (k *Keeper) erase(ctx context.Context) error {
	var after store.Deletion
	var left uint64
	var stuck error
	for {
		batch, err := k.opts.Store.Unerased(ctx, after, eraseBatch)
		if err != nil {
			return err
		}
		if len(batch) == 0 {
			k.unfinished.Store(left)
			return stuck
		}
		after, left = batch[len(batch)-1], left+uint64(len(batch))
		k.unfinished.Store(left)
		removed := slices.DeleteFunc(batch, func(d store.Deletion) bool {
			err := ctx.Err()
			if err == nil && d.IsRecording() {
				err = k.opts.Archive.Remove(d.ID)
			}
			if err != nil {
				stuck = err
			}
			return err != nil
		})
		if len(removed) == 0 {
			continue
		}
		if err := k.opts.Store.Scrub(ctx); err != nil {
			return fmt.Errorf("clearing the database's unused space: %w", err)
		}
		for done := range slices.Chunk(removed, noteBatch) {
			if err := k.opts.Store.NoteErased(ctx, done); err != nil {
				return err
			}
		}
		left -= uint64(len(removed))
	}
}
