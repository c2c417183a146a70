package recorder

import (
	"time"

	"github.com/focus/focus/internal/ledger"
	"github.com/focus/focus/internal/store"
)

const (
	gapPaused = "paused"
	gapLost   = ledger.GapLost
	maxGaps   = 10_000
)

// gaps lists what a recording lacks. An open gap is known by one more than its index.
type gaps struct {
	list      []store.Gap
	pause     int
	loss      int
	dropped   uint64
	inspected time.Time
}

// set opens or closes a gap, at gap.From in either case.
func (g *gaps) set(open *int, wanted bool, gap store.Gap) {
	switch {
	case wanted && *open == 0 && len(g.list) < maxGaps:
		g.list = append(g.list, gap)
		*open = len(g.list)
	case !wanted && *open > 0:
		g.list[*open-1].To = gap.From
		*open = 0
	}
}

// noteLoss lists the time since the last look as a gap if the archive dropped anything in it.
func (g *gaps) noteLoss(dropped uint64, started, now time.Time) (lost bool) {
	if g.inspected.IsZero() {
		g.inspected = started
	}
	if lost = dropped > g.dropped; !lost {
		g.loss = 0
	} else if g.set(&g.loss, true, store.Gap{From: g.inspected, Reason: gapLost}); g.loss > 0 {
		g.list[g.loss-1].To = now
	}
	g.dropped, g.inspected = dropped, now
	return lost
}

func (g *gaps) closeAll(at time.Time) {
	for i := range g.list {
		gap := &g.list[i]
		if gap.To.IsZero() {
			gap.To = at
		}
		if gap.To.Before(gap.From) {
			gap.To = gap.From
		}
	}
}

// notePauses follows the lines' directions (RFC 7866 section 7.1.1.1). A stream that pauses while
// others go on is a gap for its sender.
func (r *recording) notePauses(now time.Time) {
	r.state = store.StatePaused
	for _, t := range r.current {
		if t.receiving {
			r.state = store.StateRecording
		}
	}
	paused := r.state == store.StatePaused
	r.gaps.set(&r.gaps.pause, paused, store.Gap{From: now, Reason: gapPaused})
	for _, t := range r.tracks {
		gap := store.Gap{From: now, Reason: gapPaused, Participant: "track " + t.Label}
		if len(t.senders) == 1 {
			gap.Participant = t.senders[0]
		}
		r.gaps.set(&t.pause, !paused && t.everReceived && !t.receiving && r.feeds(t), gap)
	}
}

func (r *recording) feeds(t *track) bool { return r.current[t.clientLabel] == t }
