// Package evidence proves that a recording is what the server stored: it checks the database's row
// and the archive's files together, makes and checks bundles, and rotates the master key.
package evidence

import (
	"context"

	"github.com/focus/focus/internal/archive"
	"github.com/focus/focus/internal/keys"
	"github.com/focus/focus/internal/store"
)

// Vault is an installation's data, unlocked.
type Vault struct {
	Store   *store.Store // nil if only the archive is at hand
	Archive *archive.Archive
	Keys    *keys.Ring
}

// Prepare unlocks the keys for a server. It makes them at the first start, and encrypts what an
// earlier release left in the database.
func Prepare(ctx context.Context, source keys.Source, db *store.Store, files archive.Files) (*keys.Ring, error) {
	ring, err := keys.Open(ctx, source, shelves(db, files)...)
	if err != nil {
		return nil, err
	}
	db.UseKeys(ring)
	return ring, db.SealOld(ctx)
}

// Unlock opens the keys for reading, and writes nothing. The database may be nil. For data that was
// never encrypted the error is keys.ErrNoKeyring, and that data opens without keys.
func Unlock(ctx context.Context, source keys.Source, db *store.Store, files archive.Files) (*keys.Ring, error) {
	ring, err := keys.Read(ctx, source, shelves(db, files)...)
	if err == nil && db != nil {
		db.UseKeys(ring)
	}
	return ring, err
}

func shelves(db *store.Store, files archive.Files) []keys.Shelf {
	if db == nil {
		return []keys.Shelf{archive.Shelf(files)}
	}
	return []keys.Shelf{db, archive.Shelf(files)}
}
