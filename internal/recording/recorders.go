package recording

import (
	"context"
	"fmt"
	"slices"
	"sync/atomic"
	"time"

	"github.com/focus/focus/internal/store"
)

// lookupLimit is how long a failover waits for the database before it goes by what it last said.
const lookupLimit = 2 * time.Second

// knownRecorders is the recorders' settings as last read.
type knownRecorders = atomic.Pointer[[]store.Recorder]

// recorders reads the recorders' settings. While the database is away it gives the last ones read.
func (c *Client) recorders(ctx context.Context) ([]store.Recorder, error) {
	last := c.known.Load()
	lookup := ctx
	if last != nil {
		var cancel context.CancelFunc
		lookup, cancel = context.WithTimeout(ctx, lookupLimit)
		defer cancel()
	}
	list, err := c.opts.Store.Recorders(lookup)
	if err == nil {
		c.known.Store(&list)
	} else if last != nil && ctx.Err() == nil {
		return *last, nil
	}
	return list, err
}

func (c *Client) recorder(ctx context.Context, name string) (store.Recorder, error) {
	list, err := c.recorders(ctx)
	if err != nil {
		return store.Recorder{}, err
	}
	i := slices.IndexFunc(list, func(r store.Recorder) bool { return r.Name == name })
	if i < 0 {
		return store.Recorder{}, fmt.Errorf("recorder %q: %w", name, store.ErrNotFound)
	}
	return list[i], nil
}
