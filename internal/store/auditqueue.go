package store

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
)

const maxQueuedAudits = 10000

// auditOrQueue keeps an entry for later while PostgreSQL is away. It still fails then, because
// memory is not the disk that its caller counts on.
func (s *Store) auditOrQueue(ctx context.Context, e AuditEntry) error {
	j, err := &s.journal, ErrUnavailable
	if len(j.waitingAudits()) == 0 { // or else the caller would only wait out a deadline
		if err = s.insertAudit(ctx, e); !errors.Is(err, ErrUnavailable) {
			return err
		}
	}
	j.mu.Lock()
	defer j.mu.Unlock()
	if len(j.audits) >= maxQueuedAudits {
		j.dropped++
		return err
	}
	j.audits = append(j.audits, e)
	return fmt.Errorf("%w; the entry waits in memory", err)
}

func (s *Store) insertAudit(ctx context.Context, e AuditEntry) error {
	subject, _, _ := strings.Cut(e.Action, ".")
	_, err := s.writer.ExecContext(ctx, insertSQL("audit", auditColumns+", subject")+` ON CONFLICT DO NOTHING`, append(auditFields(&e), subject)...)
	return err
}

func (j *journal) waitingAudits() []AuditEntry {
	j.mu.Lock()
	defer j.mu.Unlock()
	return slices.Clip(j.audits)
}

// flushAudits is called only by the background writer, and once that has ended.
func (s *Store) flushAudits(ctx context.Context) error {
	j := &s.journal
	for waiting := j.waitingAudits(); len(waiting) > 0; waiting = j.waitingAudits() {
		err := s.insertAudit(ctx, waiting[0])
		if errors.Is(err, ErrUnavailable) {
			return err
		}
		j.mu.Lock()
		if j.audits = j.audits[1:]; err != nil {
			j.dropped++
		}
		j.mu.Unlock()
	}
	return nil
}
