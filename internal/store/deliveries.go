package store

import (
	"context"
	"database/sql"
	"time"
)

// Values of Delivery.State.
const (
	DeliveryPending = "pending"
	DeliveryDone    = "delivered"
	DeliveryFailed  = "failed"
)

// Delivery is one event on its way to one webhook.
type Delivery struct {
	ID       string
	Webhook  string
	EventID  string
	Type     string
	Subject  string // the ID of the meeting or the recording
	Room     string
	Payload  string // empty once it is delivered
	State    string
	Attempts int
	Started  time.Time
	Due      time.Time // the next attempt, or the last if there will be none
	Problem  string    // of the last attempt
}

const deliveryColumns = `id, webhook, event_id, type, subject, room, payload, state, attempts, started, due, problem`

func deliveryFields(d *Delivery) []any {
	return []any{&d.ID, &d.Webhook, &d.EventID, &d.Type, &d.Subject, &d.Room, &d.Payload, &d.State, &d.Attempts,
		millis{&d.Started}, millis{&d.Due}, &d.Problem}
}

func (s *Store) selectDeliveries(ctx context.Context, clauses string, args ...any) ([]Delivery, error) {
	return collect(ctx, s.reader, deliveryFields, `SELECT `+deliveryColumns+` FROM webhook_deliveries `+clauses, args...)
}

// DeliveryBatch is what some events do to the queue. The lists hold IDs of meetings and recordings.
type DeliveryBatch struct {
	Deliveries            []Delivery
	Begun, Ended, Deleted []string
}

// QueueDeliveries can be repeated: a webhook gets each event ID once.
func (s *Store) QueueDeliveries(ctx context.Context, b DeliveryBatch) error {
	return s.transactOn(ctx, "webhooks", func(tx *sql.Tx) (err error) {
		exec := func(statement string, args ...any) {
			if err == nil {
				_, err = tx.ExecContext(ctx, statement, args...)
			}
		}
		names, err := collect(ctx, tx, oneColumn[string], `SELECT name FROM webhooks`)
		for _, name := range names { // one that was deleted meanwhile gets nothing
			for _, d := range b.Deliveries {
				if d.Webhook == name {
					exec(insertSQL("webhook_deliveries", deliveryColumns)+` ON CONFLICT (webhook, event_id) DO NOTHING`, deliveryFields(&d)...)
				}
			}
			for _, id := range b.Deleted {
				exec(`DELETE FROM webhook_deliveries WHERE webhook = $1 AND state = $2 AND subject = $3`, name, DeliveryFailed, id)
			}
		}
		for _, id := range b.Begun {
			exec(`INSERT INTO webhook_subjects (subject, started) VALUES ($1, $2) ON CONFLICT (subject) DO NOTHING`, id, time.Now().UnixMilli())
		}
		for _, id := range b.Ended {
			exec(`DELETE FROM webhook_subjects WHERE subject = $1`, id)
		}
		return err
	})
}

// UnqueuedEnds finds meetings and recordings that are over, though only their start was queued.
// One that ended well has until settled for its own event to arrive.
func (s *Store) UnqueuedEnds(ctx context.Context, settled time.Time) (meetings []Meeting, recordings []Recording, err error) {
	type found struct{ kind, id string }
	ends, err := collect(ctx, s.reader, func(f *found) []any { return []any{&f.kind, &f.id} }, `
		SELECT 'meeting', m.id FROM webhook_subjects w CROSS JOIN meetings m WHERE m.id = w.subject AND (m.interrupted OR m.ended < $1)
		UNION ALL
		SELECT 'recording', r.id FROM webhook_subjects w CROSS JOIN recordings r WHERE r.id = w.subject AND (r.state = $2 OR r.ended < $1)
		LIMIT 200`, settled.UnixMilli(), StateInterrupted)
	for _, end := range ends {
		if end.kind == "meeting" {
			if m, err := s.Meeting(ctx, end.id); err == nil { // else the next look finds it, if it still exists
				meetings = append(meetings, m)
			}
		} else if r, err := s.Recording(ctx, end.id); err == nil {
			recordings = append(recordings, r)
		}
	}
	return meetings, recordings, err
}

// DueWebhooks names the enabled webhooks that have something to send.
func (s *Store) DueWebhooks(ctx context.Context, now time.Time) ([]string, error) {
	return collect(ctx, s.reader, oneColumn[string], `SELECT name FROM webhooks WHERE enabled AND EXISTS
		(SELECT 1 FROM webhook_deliveries WHERE webhook = name AND state = $1 AND due <= $2)`, DeliveryPending, now.UnixMilli())
}

// DueDeliveries gives what a webhook should be sent next, in order.
func (s *Store) DueDeliveries(ctx context.Context, webhook string, now time.Time, limit int) ([]Delivery, error) {
	return s.selectDeliveries(ctx, `WHERE webhook = $1 AND state = $2 AND due <= $3 ORDER BY due, id LIMIT $4`,
		webhook, DeliveryPending, now.UnixMilli(), limit)
}

// ClaimDelivery keeps other nodes from a delivery until a time. It reports false if one was quicker.
func (s *Store) ClaimDelivery(ctx context.Context, d Delivery, until time.Time) (bool, error) {
	result, err := s.writer.ExecContext(ctx, `UPDATE webhook_deliveries SET due = $1 WHERE id = $2 AND state = $3 AND due = $4`,
		until.UnixMilli(), d.ID, DeliveryPending, d.Due.UnixMilli())
	if err != nil {
		return false, err
	}
	n, err := result.RowsAffected()
	return n == 1, err
}

// SaveAttempt stores how a delivery stands after an attempt.
func (s *Store) SaveAttempt(ctx context.Context, d Delivery) error {
	_, err := s.writer.ExecContext(ctx, `UPDATE webhook_deliveries SET state = $2, attempts = $3, due = $4, problem = $5,
		payload = CASE WHEN $6 THEN '' ELSE payload END WHERE id = $1 AND state <> $7`,
		d.ID, d.State, d.Attempts, d.Due.UnixMilli(), d.Problem, d.State == DeliveryDone, DeliveryDone)
	return err
}

// RetryDeliveries makes whatever failed for a webhook due now, with all its attempts before it again.
func (s *Store) RetryDeliveries(ctx context.Context, webhook string) error {
	_, err := s.writer.ExecContext(ctx, `UPDATE webhook_deliveries SET state = $2, attempts = 0, due = $4
		WHERE webhook = $1 AND (state = $3 OR state = $2 AND attempts > 0)`, webhook, DeliveryPending, DeliveryFailed, time.Now().UnixMilli())
	return err
}

// ListDeliveries gives a page of a webhook's deliveries, the latest first. An empty state is any.
func (s *Store) ListDeliveries(ctx context.Context, webhook, state string, page Page) (List[Delivery], error) {
	pick := &selection{table: "webhook_deliveries"}
	pick.where("webhook = ?", webhook)
	pick.match("state", state)
	return paged(pick, page, func(d Delivery) position { return position{d.Started, d.ID} },
		func(clauses string, args ...any) ([]Delivery, error) {
			return s.selectDeliveries(ctx, clauses, args...)
		})
}

// Backlog is what has not reached a webhook.
type Backlog struct {
	Pending, Failed int
	Oldest          time.Time // of the pending
}

// WebhookBacklog counts a webhook's undelivered events.
func (s *Store) WebhookBacklog(ctx context.Context, webhook string) (b Backlog, err error) {
	err = s.reader.QueryRowContext(ctx, `SELECT COUNT(*), MIN(started), (SELECT COUNT(*) FROM webhook_deliveries WHERE webhook = $1 AND state = $3)
		FROM webhook_deliveries WHERE webhook = $1 AND state = $2`, webhook, DeliveryPending, DeliveryFailed).Scan(&b.Pending, millis{&b.Oldest}, &b.Failed)
	return b, err
}

// PruneDeliveries removes those delivered before one time, and all others that were last due before another.
func (s *Store) PruneDeliveries(ctx context.Context, delivered, others time.Time) error {
	for state, before := range map[string]time.Time{DeliveryDone: delivered, DeliveryFailed: others, DeliveryPending: others} {
		_, err := s.writer.ExecContext(ctx, `DELETE FROM webhook_deliveries WHERE webhook IN (SELECT name FROM webhooks) AND state = $1 AND due < $2`,
			state, before.UnixMilli())
		if err != nil {
			return err
		}
	}
	_, err := s.writer.ExecContext(ctx, `DELETE FROM webhook_subjects WHERE started < $1
		AND NOT EXISTS (SELECT 1 FROM meetings WHERE id = subject) AND NOT EXISTS (SELECT 1 FROM recordings WHERE id = subject)`, delivered.UnixMilli())
	return err
}
