package evidence

import (
	"context"
	"errors"
	"fmt"
	"math"
	"path/filepath"
	"slices"
	"sync"

	"golang.org/x/sync/errgroup"

	"github.com/focus/focus/internal/archive"
	"github.com/focus/focus/internal/keys"
	"github.com/focus/focus/internal/store"
)

// RotateOptions configures Rotate.
type RotateOptions struct {
	Source keys.Source
	Store  *store.Store // opened by this process, so that on one machine no server is running
	Files  archive.Files
	// Force finishes although some keys or secrets cannot be read or found, which then need the old key.
	Force bool
}

// Rotation is what Rotate did.
type Rotation struct {
	Current    keys.Master
	Retired    []string // files that now hold the old keys
	Recordings int      // whose keys were wrapped anew
	Values     int      // secrets and documents in the database, likewise
	Left       []error  // what is still under an old key, or damaged
}

// ErrUnfinished means that old keys are still needed.
var ErrUnfinished = errors.New("the rotation is not finished, so the old key is still needed")

// Rotate moves everything to the current master key. If that comes from a file, on one machine, and
// no rotation is under way, it makes a new key first. After a crash at any point, the same keys open
// everything, and a second call carries on.
func Rotate(ctx context.Context, o RotateOptions) (done Rotation, err error) {
	ring, err := Unlock(ctx, o.Source, o.Store, o.Files)
	if err != nil {
		return done, err
	}
	if !o.Force {
		if err := requireFiles(ctx, o); err != nil {
			return done, err
		}
	}
	ownsFile := o.Source.Key.IsZero() && !o.Store.Shared()
	if masters := ring.Masters(); len(masters) == 1 && !ownsFile {
		return done, errors.New("there is no old key to move from: give the new key in FOCUS_MASTER_KEY and the present one " +
			"in FOCUS_OLD_MASTER_KEY; `focus keys generate` makes one")
	} else if len(masters) == 1 {
		if err := keys.WriteFile(o.Source.File, keys.NewMaster(), masters[0]); err != nil {
			return done, fmt.Errorf("cannot save the new master key: %w", err)
		}
	}
	if ring, err = Prepare(ctx, o.Source, o.Store, o.Files); err != nil {
		return done, err
	}
	done.Current = ring.Masters()[0]
	if done.Values, done.Left, err = o.Store.Reseal(ctx); err != nil {
		return done, err
	}
	if err := done.rewrap(ctx, ring, o); err != nil {
		return done, err
	}
	if len(done.Left) > 0 && !o.Force {
		return done, ErrUnfinished
	}
	if err := ring.Retire(ctx, shelves(o.Store, o.Files)...); err != nil {
		return done, err
	}
	if err := o.Store.Scrub(ctx); err != nil || !ownsFile {
		return done, err
	}
	return done, done.retire(o.Source.File)
}

// requireFiles refuses an archive that is the wrong one, or is not mounted: the keys in the right one
// would stay under a master key that the operator is then told to put away.
func requireFiles(ctx context.Context, o RotateOptions) error {
	// The rows come first, so that a recording that ends meanwhile is not missed.
	claims, err := o.Store.FileClaims(ctx, "", math.MaxInt32)
	if err != nil {
		return err
	}
	recordings, err := archive.Open(archive.Options{Files: o.Files})
	if err != nil {
		return err
	}
	defer recordings.Close()
	entries, err := recordings.List()
	if err != nil {
		return err
	}
	present := make(map[string]bool, len(entries))
	for _, e := range entries {
		present[e.ID] = true
	}
	absent := slices.DeleteFunc(claims, func(c store.FileClaim) bool {
		return present[c.ID] || c.State != store.StateComplete && c.State != store.StateInterrupted
	})
	if len(absent) > 0 {
		return fmt.Errorf("nothing was changed: the archive lacks %d of the database's recordings, such as %s, whose keys would "+
			"stay under the old key; check --archive, or add --force to go on without them", len(absent), absent[0].ID)
	}
	return nil
}

func (r *Rotation) rewrap(ctx context.Context, ring *keys.Ring, o RotateOptions) error {
	recordings, err := archive.Open(archive.Options{Files: o.Files, Keys: ring})
	if err != nil {
		return err
	}
	defer recordings.Close()
	entries, err := recordings.List()
	if err != nil {
		return err
	}
	var mu sync.Mutex
	workers, running := errgroup.WithContext(ctx)
	workers.SetLimit(16) // each waits for a sync or an upload
	for _, e := range entries {
		if !e.Key || running.Err() != nil {
			continue
		}
		workers.Go(func() error {
			changed, err := recordings.Rewrap(e.ID, !o.Store.Shared())
			mu.Lock()
			defer mu.Unlock()
			if errors.Is(err, archive.ErrInUse) || errors.Is(err, archive.ErrNoKey) {
				r.Left = append(r.Left, fmt.Errorf("recording %s: %w", e.ID, err))
			} else if err != nil {
				return fmt.Errorf("recording %s: %w", e.ID, err)
			} else if changed {
				r.Recordings++
			}
			return nil
		})
	}
	return errors.Join(workers.Wait(), ctx.Err())
}

// retire moves the old keys to files of their own, since earlier backups need them.
func (r *Rotation) retire(path string) error {
	masters, err := keys.ReadFile(path)
	if err != nil || len(masters) == 1 {
		return err
	}
	if target, err := filepath.EvalSymlinks(path); err == nil {
		path = target
	}
	for _, old := range masters[1:] {
		name := path + ".retired-" + old.String()
		if err := keys.WriteFile(name, old); err != nil {
			return err
		}
		r.Retired = append(r.Retired, name)
	}
	return keys.WriteFile(path, masters[0])
}
