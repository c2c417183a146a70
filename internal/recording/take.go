package recording

import (
	"log/slog"
	"slices"
	"time"

	"github.com/google/uuid"

	"github.com/focus/focus/conf"
	"github.com/focus/focus/internal/store"
)

// take is one recording: what one session gets of one capture.
type take struct {
	row     store.Recording // the fields that the client owns
	journal *journal
	log     *slog.Logger
	ended   chan struct{}
	opened  time.Time
	// inherited holds the calls whose audio was buffered before it began.
	inherited map[string]bool

	listed  bool // a retry is listed only if it succeeds
	reached bool // the recorder has taken a stream of it
	dirty   bool
	open    map[gapKind]int // indexes into row.Gaps
}

func newTake(c *capture, s *session) *take {
	r := c.link.room
	t := &take{
		row: store.Recording{
			ID: uuid.NewString(), MeetingID: c.meeting.id, Room: r.number, CallID: s.callID,
			SessionID: sessionID(c.meeting), GroupID: groupID(c.meeting), Recorder: s.name, Mode: c.mode,
			State: store.StateStarting, PreviousID: c.previous, HasMedia: s.name == conf.BuiltinRecorder,
			Started: c.from, Warnings: slices.Clone(c.warnings),
		},
		ended: make(chan struct{}), open: map[gapKind]int{}, opened: time.Now(), inherited: map[string]bool{},
	}
	if c.dormant {
		t.row.Started = t.opened // nothing earlier is buffered
	}
	for _, f := range c.feeds {
		if f.stay != nil && f.wanted() {
			t.inherited[f.stay.CallID] = true
		}
	}
	t.log = r.log.With("recording", t.row.ID, "recorder", s.name)
	t.journal = newJournal(r, t.row)
	if t.dirty = true; c.dormant {
		t.save()
	} else {
		t.list(c)
	}
	return t
}

func (t *take) list(c *capture) {
	if !t.listed {
		t.log.Info("recording starts", "mode", c.mode)
	}
	t.listed, t.dirty = true, true
	if !c.lostAt.IsZero() && !c.dormant {
		t.addGap(store.Gap{From: c.lostAt, To: c.from, Reason: gapRecorderLost})
	}
	t.save()
}

// covers reports whether a stay may be heard in the take.
func (t *take) covers(s *stay) bool {
	return s.left.IsZero() || !s.left.Before(t.row.Started.Truncate(time.Millisecond)) || t.inherited[s.CallID]
}

func (t *take) state() string { return t.row.State }

func (t *take) update(state string, gaps []gapKind, now time.Time) {
	if !t.listed {
		return
	}
	if state != t.row.State {
		t.row.State, t.dirty = state, true
	}
	t.setGaps(gaps, now)
	t.save()
}

func (t *take) warn(text string) {
	if !slices.Contains(t.row.Warnings, text) {
		t.row.Warnings, t.dirty = append(t.row.Warnings, text), true
	}
}

func (t *take) end(state, reason string, at time.Time) {
	if !t.row.Ended.IsZero() {
		return
	}
	if at.Before(t.row.Started) {
		at = t.row.Started
	}
	t.setGaps(nil, at)
	t.row.State, t.row.Reason, t.row.Ended, t.dirty = state, reason, at, true
	t.save()
	close(t.ended)
	if t.listed {
		t.log.Info("recording ends", "state", state, "reason", reason)
	}
}

func (t *take) save() {
	if t.dirty {
		t.dirty = false
		row := t.row
		row.Gaps, row.Warnings = slices.Clone(row.Gaps), slices.Clone(row.Warnings)
		t.journal.save(row, t.listed)
	}
}
