package recorder

import (
	"slices"
	"time"

	"github.com/emiago/sipgo/sip"

	"github.com/focus/focus/internal/dialog"
	"github.com/focus/focus/internal/store"
)

const (
	// Many clients send nothing while a call is on hold, so silence alone only prompts a probe. But some
	// answer probes for dialogs they have forgotten, so it is believed for this many media timeouts.
	silentTimeouts = 60
	shortestProbe  = 2 * time.Second
	longestProbe   = 32 * time.Second
)

// liveness is the evidence that the client still exists.
type liveness struct {
	signalled time.Time // its latest request
	heard     time.Time // that, or its latest answer to a probe
	probing   bool
	verdict   string // why the dialog is about to end
}

// check runs about once a second.
func (s *session) check() {
	s.checkQueued.Store(false)
	if s.ended {
		return
	}
	now := time.Now()
	if err := s.storageFault(); err != nil {
		s.quitOver(err)
		return
	}
	for _, r := range s.recordings {
		r.inspect(now)
	}
	if err := s.recordUnclaimed(now); err != nil {
		s.quitOver(err)
		return
	}
	s.resolveShared()
	s.save()
	s.requestSnapshot()
	s.checkClient(now)
}

// checkClient probes after half the media timeout, and waits the other half for an answer.
func (s *session) checkClient(now time.Time) {
	timeout := s.srv.opts.MediaTimeout
	expectsMedia := slices.ContainsFunc(s.recordings, func(r *recording) bool {
		return r.state == store.StateRecording && (r.session != "" || !s.metadata.hasSnapshot)
	})
	switch last := latest(s.lastMedia(), s.life.signalled); {
	case expectsMedia && !s.srv.opts.Builtin && now.Sub(last) > silentTimeouts*timeout:
		s.end(store.StateInterrupted, "media timeout", last)
		s.dialog.Hangup("media timeout")
	case s.confirmed && !s.life.probing && now.Sub(s.lastSignOfLife()) > timeout/2:
		s.life.probing, s.life.verdict = true, "the client fell silent and did not answer a probe"
		s.dialog.Send(dialog.Exchange{
			Timeout: min(max(timeout/2, shortestProbe), longestProbe),
			Prepare: func() (dialog.Outgoing, bool) { return dialog.Outgoing{Method: sip.OPTIONS}, true },
			Done:    s.probed,
		})
	}
}

// probed notes an answer. Without one, or after 408 or 481, the dialog ends by itself.
func (s *session) probed(response *sip.Response, err error) {
	s.life.probing = false
	switch {
	case err != nil || response.StatusCode == sip.StatusRequestTimeout:
	case response.StatusCode == sip.StatusCallTransactionDoesNotExists:
		s.life.verdict = "the client no longer knows the session"
	default:
		s.life.heard, s.life.verdict = time.Now(), ""
	}
}

func (s *session) lastSignOfLife() time.Time { return latest(s.lastMedia(), s.life.heard) }

func (s *session) lastMedia() (last time.Time) {
	for _, l := range s.lines {
		if l != nil {
			stats := l.stream.Stats()
			last = latest(last, latest(stats.LastPacket, stats.LastRTCP))
		}
	}
	return last
}

func latest(a, b time.Time) time.Time {
	if a.After(b) {
		return a
	}
	return b
}
