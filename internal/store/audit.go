package store

import (
	"context"
	"strings"
	"time"

	"github.com/google/uuid"
)

// How an audited attempt ended.
const (
	OutcomeOK     = "ok"
	OutcomeDenied = "denied"
	OutcomeFailed = "failed"
)

// AuditEntry is one thing that someone did or tried.
type AuditEntry struct {
	ID      string
	Time    time.Time
	Actor   string
	Action  string // a subject and a verb, such as room.changed
	Target  string
	Room    string
	Detail  string
	Source  string // an IP address
	Outcome string
}

const auditColumns = `id, started, actor, action, target, room, detail, source, outcome`

func auditFields(e *AuditEntry) []any {
	return []any{&e.ID, millis{&e.Time}, &e.Actor, &e.Action, &e.Target, &e.Room, &e.Detail, &e.Source, &e.Outcome}
}

// Audit adds an entry, which is on disk when it returns. Nothing changes one, and only ExpireAudit removes any.
// Time defaults to now.
func (s *Store) Audit(ctx context.Context, e AuditEntry) error {
	id, err := uuid.NewV7() // these rise, which orders the entries of one millisecond
	if err != nil {
		return err
	}
	if e.ID = id.String(); e.Time.IsZero() {
		e.Time = time.Now()
	}
	return s.auditOrQueue(ctx, e)
}

// AuditFilter narrows the audit log. Empty fields match all.
type AuditFilter struct {
	Actor, Target, Room, Outcome string
	Action                       string    // a whole action, or its subject
	From, To                     time.Time // To is not included
	Rooms                        []string  // only entries about these rooms
}

// ListAudit gives a page of the audit log, the latest first.
func (s *Store) ListAudit(ctx context.Context, filter AuditFilter, page Page) (List[AuditEntry], error) {
	pick := &selection{table: "audit"}
	pick.match("actor", filter.Actor)
	pick.match("target", filter.Target)
	pick.match("room", filter.Room)
	pick.match("outcome", filter.Outcome)
	subject, verb, _ := strings.Cut(filter.Action, ".")
	if pick.match("subject", subject); verb != "" {
		pick.match("action", filter.Action)
	}
	if !filter.From.IsZero() {
		pick.where("started >= ?", filter.From.UnixMilli())
	}
	if !filter.To.IsZero() {
		pick.where("started < ?", filter.To.UnixMilli())
	}
	pick.among("room", filter.Rooms)
	return paged(pick, page,
		func(e AuditEntry) position { return position{e.Time, e.ID} },
		func(clauses string, args ...any) ([]AuditEntry, error) {
			return collect(ctx, s.reader, auditFields, `SELECT `+auditColumns+` FROM audit `+clauses, args...)
		})
}
