package access

import (
	"context"
	"maps"
	"net/netip"
	"strings"
	"sync"
	"time"
	"unicode"

	"github.com/focus/focus/internal/store"
)

const (
	// foldTime is how long an entry stands for its repeats. A player asks for a range at each
	// seek, and each time that its buffer runs low.
	foldTime = 30 * time.Minute
	maxFolds = 10_000

	maxNameLength   = 200
	maxDetailLength = 1000
)

// folds remembers which entries were written lately.
type folds struct {
	mu    sync.Mutex // held while writing, so that no repeat passes before its entry is stored
	until map[string]time.Time
}

// Audit writes an entry, even if the client has gone. If that fails, the entry goes to the log.
func (s *Service) Audit(ctx context.Context, e store.AuditEntry) error {
	e.Time = s.opts.Now()
	e.Target, e.Room, e.Detail = line(e.Target, maxNameLength), line(e.Room, maxNameLength), line(e.Detail, maxDetailLength)
	err := s.opts.Store.Audit(context.WithoutCancel(ctx), e)
	if err != nil {
		s.opts.Log.Error("cannot write to the audit log", "error", err, "actor", e.Actor, "action", e.Action,
			"target", e.Target, "room", e.Room, "detail", e.Detail, "source", e.Source, "outcome", e.Outcome)
	}
	return err
}

// AuditOnce is Audit, unless it has written the same entry in the last half hour.
func (s *Service) AuditOnce(ctx context.Context, e store.AuditEntry) error {
	source := e.Source
	if addr, _ := netip.ParseAddr(source); addr.Is6() && e.Outcome == store.OutcomeDenied {
		source = netip.PrefixFrom(addr, 64).Masked().String() // or one host could fill the log
	}
	key := digest(strings.Join([]string{e.Actor, e.Action, e.Target, e.Room, e.Detail, source, e.Outcome}, "\x00"))
	f, now := &s.folds, s.opts.Now()
	f.mu.Lock()
	defer f.mu.Unlock()
	if now.Before(f.until[key]) {
		return nil
	}
	if err := s.Audit(ctx, e); err != nil {
		return err
	}
	if len(f.until) >= maxFolds {
		maps.DeleteFunc(f.until, func(_ string, until time.Time) bool { return !now.Before(until) })
	}
	if len(f.until) >= maxFolds {
		clear(f.until) // forgetting costs only a second entry
	}
	f.until[key] = now.Add(foldTime)
	return nil
}

// line makes a client's text one line of valid UTF-8 that cannot reorder what is shown around it.
func line(text string, limit int) string {
	runes := []rune(text)
	if len(runes) > limit {
		runes = append(runes[:limit-1], '…')
	}
	return strings.Map(func(r rune) rune {
		if unicode.In(r, unicode.Cc, unicode.Bidi_Control, unicode.Zl, unicode.Zp) {
			return unicode.ReplacementChar
		}
		return r
	}, string(runes))
}
