package store

import (
	"context"
	"database/sql"
	"sync"
)

// Action is what was done to a stored item.
type Action string

// The actions that Watch reports.
const (
	Created Action = "created"
	Changed Action = "changed"
	Deleted Action = "deleted"
)

// RecordingUpdate is a recording that was changed, and how it stood before.
type RecordingUpdate struct {
	Recording *Recording
	WasState  string
	WasOpen   bool
}

type watch struct {
	mu     sync.Mutex // held from before a commit until it is reported, which keeps reports in order
	report func(Action, any)
}

// Watch has report called after each commit that changes an item, in order. The item is a
// *conf.Room, a *Recorder, a new or deleted *Recording or a *RecordingUpdate, and is valid during the call.
// Report must be quick and must not write to the store.
func (s *Store) Watch(report func(action Action, item any)) {
	s.watch.mu.Lock()
	defer s.watch.mu.Unlock()
	s.watch.report = report
}

// announce is transact for a change to one item, which f may fill in.
func (s *Store) announce(ctx context.Context, action Action, item any, f func(*sql.Tx) error) error {
	return s.announceOn(ctx, "", action, item, f)
}

// announceOn is to announce what transactOn is to transact.
func (s *Store) announceOn(ctx context.Context, key string, action Action, item any, f func(*sql.Tx) error) error {
	written := false
	err := s.transactOn(ctx, key, func(tx *sql.Tx) error {
		if err := f(tx); err != nil {
			return err
		}
		s.watch.mu.Lock()
		written = true
		return nil
	})
	if written {
		defer s.watch.mu.Unlock()
	}
	if err == nil && s.watch.report != nil {
		s.watch.report(action, item)
	}
	return err
}
