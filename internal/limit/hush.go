package limit

import (
	"context"
	"log/slog"
	"slices"
	"strings"
	"sync"
	"time"
)

const maxText = 256 // bytes of one value that a stranger chose

// noise is how often one kind of line may be logged.
func noise() rate { return rate{100, time.Second} }

// A Hush is a log handler that paces and shortens the lines which strangers can cause. The next
// line of a kind says how many were skipped.
type Hush struct {
	next slog.Handler
	*tally
}

type tally struct {
	starts []string

	mu      sync.Mutex
	whole   []time.Time // by start
	unsaid  []uint64
	skipped uint64
}

// NewHush paces each kind of line, which is those whose message has one of these starts.
func NewHush(next slog.Handler, starts ...string) Hush {
	return Hush{next, &tally{starts: starts, whole: make([]time.Time, len(starts)), unsaid: make([]uint64, len(starts))}}
}

// Enabled implements slog.Handler.
func (h Hush) Enabled(ctx context.Context, level slog.Level) bool { return h.next.Enabled(ctx, level) }

// WithAttrs implements slog.Handler.
func (h Hush) WithAttrs(attrs []slog.Attr) slog.Handler {
	return Hush{h.next.WithAttrs(attrs), h.tally}
}

// WithGroup implements slog.Handler.
func (h Hush) WithGroup(name string) slog.Handler { return Hush{h.next.WithGroup(name), h.tally} }

// Handle implements slog.Handler.
func (h Hush) Handle(ctx context.Context, r slog.Record) error {
	kind := slices.IndexFunc(h.starts, func(start string) bool { return strings.HasPrefix(r.Message, start) })
	if kind < 0 {
		return h.next.Handle(ctx, r)
	}
	unsaid, ok := h.admit(kind)
	if !ok {
		return nil
	}
	short := slog.NewRecord(r.Time, r.Level, clip(r.Message), r.PC)
	for a := range r.Attrs {
		if text := a.Value.String(); len(text) > maxText {
			a.Value = slog.StringValue(clip(text))
		}
		short.AddAttrs(a)
	}
	if unsaid > 0 {
		short.AddAttrs(slog.Uint64("skipped", unsaid))
	}
	return h.next.Handle(ctx, short)
}

func (t *tally) admit(kind int) (unsaid uint64, ok bool) {
	t.mu.Lock()
	defer t.mu.Unlock()
	if !noise().spend(&t.whole[kind], time.Now()) {
		t.unsaid[kind]++
		t.skipped++
		return 0, false
	}
	unsaid, t.unsaid[kind] = t.unsaid[kind], 0
	return unsaid, true
}

// Skipped is how many lines were left out.
func (h Hush) Skipped() uint64 {
	h.mu.Lock()
	defer h.mu.Unlock()
	return h.skipped
}

func clip(text string) string {
	if len(text) <= maxText {
		return text
	}
	return strings.ToValidUTF8(text[:maxText], "") + "…"
}
