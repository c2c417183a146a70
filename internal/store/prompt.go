package store

import (
	"context"
	"errors"
	"fmt"
	"time"
)

// promptLimit is how long a call waits for SQLite. PostgreSQL's statements have deadlines of their own.
const promptLimit = 5 * time.Second

// promptly runs a read that a call waits for. SQLite heeds no deadline while it waits for its disk,
// so such a read is left behind; there can be no more of those than the pool has connections.
func promptly[T any](ctx context.Context, s *Store, read func(context.Context) (T, error)) (none T, err error) {
	if s.shared {
		return read(ctx)
	}
	ctx, cancel := context.WithTimeout(ctx, promptLimit)
	defer cancel()
	var value T
	done := make(chan error, 1)
	go func() {
		var err error
		value, err = read(ctx)
		done <- err
	}()
	select {
	case err = <-done:
		if err == nil || ctx.Err() == nil {
			return value, err
		}
	case <-ctx.Done():
	}
	if errors.Is(ctx.Err(), context.DeadlineExceeded) {
		return none, fmt.Errorf("%w: its disk does not answer", ErrUnavailable)
	}
	return none, ctx.Err()
}
