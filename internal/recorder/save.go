package recorder

import (
	"slices"
	"time"

	"github.com/focus/focus/internal/ledger"
	"github.com/focus/focus/internal/store"
	"github.com/focus/focus/siprec"
)

const (
	// A session spends a tenth of its time on writing rows, and may save that up for a few seconds.
	savingShare = 10
	savingBurst = 5 * time.Second
	// The file logs the row as it is saved, so a longer rest would let a crash take over a second of attendance.
	longestRest = 400 * time.Millisecond
)

// budget coalesces writes. In calm times each change is stored before its request is answered;
// in a burst of joins, many changes share one write.
type budget struct {
	spentUntil time.Time
	timer      *time.Timer
}

func (b *budget) spend(began, now time.Time) {
	if oldest := now.Add(-savingBurst); b.spentUntil.Before(oldest) {
		b.spentUntil = oldest
	}
	b.spentUntil = b.spentUntil.Add(savingShare * now.Sub(began))
	if latest := now.Add(longestRest); b.spentUntil.After(latest) {
		b.spentUntil = latest
	}
}

func (b *budget) cancel() {
	if b.timer != nil {
		b.timer.Stop()
		b.timer = nil
	}
}

// save stores the recordings that have changed, now or as soon as the budget allows.
func (s *session) save() {
	if s.ended || !slices.ContainsFunc(s.recordings, func(r *recording) bool { return r.dirty }) {
		return
	}
	began := time.Now()
	s.saving.cancel()
	if rest := s.saving.spentUntil.Sub(began); rest > 0 {
		s.saving.timer = time.AfterFunc(rest, func() { s.dialog.Do(s.save) })
		return
	}
	var last *ledger.Page
	for _, r := range s.recordings {
		if r.dirty {
			r.page.Describe(s.account(r, r.describe(&s.metadata.history)))
			r.dirty, last = false, r.page
		}
	}
	last.Settle() // pages are written in order
	s.saving.spend(began, time.Now())
}

// describe also tells the archive which tracks are mixes, which only the metadata shows.
func (r *recording) describe(history *siprec.Metadata) ledger.Entry {
	tracks := make([]ledger.Track, len(r.tracks))
	for i, t := range r.tracks {
		tracks[i] = t.Track
	}
	entry := ledger.Write(history, r.session, tracks)
	for i, t := range r.tracks {
		t.senders = entry.Tracks[i].Senders
		if mix := entry.Tracks[i].Mix; mix != t.mix {
			t.mix = mix
			t.file.SetMix(time.Now(), mix)
		}
	}
	return entry
}

// account is what the row says of a recording now.
func (s *session) account(r *recording, entry ledger.Entry) ledger.Account {
	a := ledger.Account{Entry: entry, Warnings: r.warnings}
	gaps := slices.Clone(r.gaps.list)
	if s.own {
		a.Losses = slices.DeleteFunc(gaps, func(g store.Gap) bool { return g.Reason != gapLost })
	} else {
		a.Course = &store.Recording{
			SessionID: string(r.session), State: r.state, Reason: r.reason, Started: r.started, Ended: r.ended, Gaps: gaps,
		}
	}
	return a
}
