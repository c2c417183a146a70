package store

import (
	"context"
	"database/sql"
	"slices"
	"sync"
	"time"

	"github.com/focus/focus/conf"
)

const (
	// maxQueued holds five minutes of a hundred joins a second while the disk takes nothing.
	maxQueued = 30000
	// gatherTime lets a burst of joins share one transaction, and so one sync.
	gatherTime    = 50 * time.Millisecond
	heartbeatTime = time.Second
	// maxBatch bounds how long catching up holds up other writers.
	maxBatch = 500
)

// journal queues meetings' events, so that no meeting waits for the disk.
type journal struct {
	name    string // keeps a retry behind a commit of this process that is still under way
	wake    chan struct{}
	writing sync.Mutex // held while a batch is written, which keeps batches in order

	mu      sync.Mutex
	queue   []*conf.Event // an event leaves only once it is committed
	audits  []AuditEntry  // those that found PostgreSQL away
	dropped uint64
	failed  uint64
	failing bool // the last batch failed, though its commit may have reached the database
}

// Observe notes a meeting's event without waiting for the disk. Any later read sees it.
func (s *Store) Observe(e conf.Event) {
	switch e.Kind {
	case conf.MeetingStarted, conf.ParticipantJoined, conf.ParticipantLeft, conf.MeetingEnded:
		s.journal.add(e)
	}
}

func (j *journal) add(e conf.Event) {
	j.mu.Lock()
	if len(j.queue) < maxQueued {
		j.queue = append(j.queue, &e)
	} else {
		j.dropped++
	}
	j.mu.Unlock()
	select {
	case j.wake <- struct{}{}:
	default:
	}
}

// Counters tells how the queue of meetings' events has fared.
func (s *Store) Counters() map[string]uint64 {
	j := &s.journal
	j.mu.Lock()
	defer j.mu.Unlock()
	return map[string]uint64{
		"store_events_queued":  uint64(len(j.queue) + len(j.audits)),
		"store_events_dropped": j.dropped,
		"store_write_failures": j.failed,
		"store_statements":     s.statements.Load(),
	}
}

// keepWriting empties the queue, tries again after a failure, and keeps the heartbeat and the search index.
func (s *Store) keepWriting(ctx context.Context) {
	beat := time.NewTicker(heartbeatTime)
	defer beat.Stop()
	// A write in progress is finished, not cancelled, when the store closes.
	writeCtx := context.WithoutCancel(ctx)
	failing := false
	for {
		var err error
		select {
		case <-ctx.Done():
			return
		case <-s.journal.wake:
			select {
			case <-ctx.Done():
			case <-time.After(gatherTime):
			}
			err = s.flush(writeCtx)
		case now := <-beat.C:
			if err = s.flush(writeCtx); err == nil && !s.shared { // a node's leases tell when it was last alive
				err = s.heartbeat(writeCtx, now)
			}
			if err == nil {
				err = s.flushAudits(writeCtx)
			}
			if err == nil {
				err = s.indexOwn(writeCtx)
			}
		}
		if err != nil && !failing {
			s.log.Error("cannot write to the database; attendance waits in memory", "error", err)
		} else if err == nil && failing {
			s.log.Info("the database takes writes again")
		}
		failing = err != nil
	}
}

// flushForReader lets a read see this node's events. While PostgreSQL is away readers leave that to
// the background writer, or each would wait out the deadlines of all before it.
func (s *Store) flushForReader(ctx context.Context) error {
	return s.flushUnless(context.WithoutCancel(ctx), s.shared)
}

// flush writes all that was queued before the call.
func (s *Store) flush(ctx context.Context) error { return s.flushUnless(ctx, false) }

func (s *Store) flushUnless(ctx context.Context, notIfFailing bool) error {
	j := &s.journal
	j.writing.Lock()
	defer j.writing.Unlock()
	j.mu.Lock()
	waiting, again := j.queue, j.failing
	j.mu.Unlock()
	if again && notIfFailing {
		return ErrUnavailable
	}
	for batch := range slices.Chunk(waiting, maxBatch) {
		err := s.transactOn(ctx, "journal "+s.journal.name, func(tx *sql.Tx) error { return s.writeEvents(ctx, tx, batch, again) })
		j.mu.Lock()
		if j.failing = err != nil; j.failing {
			j.failed++
		} else {
			j.queue = append([]*conf.Event(nil), j.queue[len(batch):]...)
		}
		j.mu.Unlock()
		if err != nil {
			return err
		}
		again = false
	}
	return nil
}

func (s *Store) writeEvents(ctx context.Context, tx *sql.Tx, batch []*conf.Event, again bool) error {
	var meetings []string
	for _, e := range batch {
		if err := s.writeEvent(ctx, tx, e, again); err != nil {
			return err
		}
		if e.Kind != conf.ParticipantLeft {
			meetings = append(meetings, e.MeetingID)
		}
	}
	slices.Sort(meetings) // the order in which an indexer locks them
	for _, id := range slices.Compact(meetings) {
		if err := touch(ctx, tx, meetingEntry, id); err != nil {
			return err
		}
	}
	return nil
}

// writeEvent breaks no constraint whatever events were dropped, since that would block the queue.
// With again, it does nothing if the event is there already.
func (s *Store) writeEvent(ctx context.Context, tx *sql.Tx, e *conf.Event, again bool) (err error) {
	at, p := e.Time.UnixMilli(), e.Participant
	switch e.Kind {
	case conf.MeetingStarted:
		_, err = tx.ExecContext(ctx, `INSERT INTO meetings (id, room, name, started, node) VALUES ($1, $2, $3, $4, $5)
			ON CONFLICT DO NOTHING`, e.MeetingID, e.Room.Number, e.Room.Name, at, s.node)
	case conf.ParticipantJoined:
		if again {
			stays, err := collect(ctx, tx, oneColumn[int], `SELECT place FROM attendance WHERE meeting_id = $1 AND call_id = $2 AND joined = $3`,
				e.MeetingID, p.CallID, at)
			if err != nil || len(stays) > 0 {
				return err
			}
		}
		_, err = tx.ExecContext(ctx, `INSERT INTO attendance (meeting_id, place, call_id, participant_id, aor, name, joined)
			VALUES ($1, (SELECT COALESCE(MAX(place), 0) + 1 FROM attendance WHERE meeting_id = $1), $2, $3, $4, $5, $6)`,
			e.MeetingID, p.CallID, p.ID, p.AOR, p.Name, at)
	case conf.ParticipantLeft:
		var closed []string
		closed, err = collect(ctx, tx, oneColumn[string], `UPDATE attendance SET departed = $1, reason = $2 WHERE meeting_id = $3
			AND call_id = $4 AND departed IS NULL AND (joined <= $1 OR NOT $5) RETURNING call_id`, at, e.Reason, e.MeetingID, p.CallID, again)
		if err == nil && len(closed) == 0 && s.shared { // another node has closed it by guess, and this one knows
			_, err = tx.ExecContext(ctx, `UPDATE attendance SET departed = $1, reason = $2
				WHERE meeting_id = $3 AND call_id = $4 AND reason = $5`, at, e.Reason, e.MeetingID, p.CallID, LostReason)
		}
	case conf.MeetingEnded:
		_, err = tx.ExecContext(ctx, `UPDATE meetings SET ended = $1 WHERE id = $2`, at, e.MeetingID)
	}
	return err
}
