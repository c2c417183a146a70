package archive

import (
	"errors"
	"fmt"
)

// Rewrap puts a recording's key under the current master key, and reports whether it had to. The
// key of an open recording gives ErrInUse unless idle says that no process is writing.
func (a *Archive) Rewrap(id string, idle bool) (bool, error) {
	k, err := a.loadKey(id)
	switch {
	case k == nil || err != nil:
		return false, err
	case k.locked != nil:
		return false, fmt.Errorf("%w: %w", ErrNoKey, k.locked)
	case k.ended && k.name != stem(id)+sealSuffix:
		return false, fmt.Errorf("%w: its seal was renamed to %s", ErrNoKey, k.name)
	case k.ended:
		err = a.discard(stem(id) + keySuffix) // a crash may have left it beside the seal
	}
	if err != nil || a.keys.IsCurrent(k.wrapped) {
		return false, err
	} else if !k.ended && !idle {
		return false, ErrInUse
	}
	if err := a.putKey(id, *k); err != nil || idle {
		return err == nil, err
	}
	source, _, err := a.openMedia(id)
	if errors.Is(err, ErrNotFound) { // deleted meanwhile, so its key must not come back
		return false, a.removeFiles(id)
	} else if err != nil {
		return false, err
	}
	return true, source.Close()
}
