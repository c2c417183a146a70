package recording

import (
	"context"
	"time"

	"github.com/emiago/sipgo/sip"

	"github.com/focus/focus/conf"
	"github.com/focus/focus/internal/dialog"
	"github.com/focus/focus/internal/offer"
	"github.com/focus/focus/internal/store"
	"github.com/focus/focus/siprec"
)

// A recorder that has shown no life for quietLimit is probed, and has answerLimit to answer.
// With a tick, that finds a dead one within 15 s.
const (
	quietLimit  = 5 * time.Second
	answerLimit = 8 * time.Second
)

type phase uint8

const (
	planned phase = iota
	dialling
	up
	ending
)

// session is one recording session: a SIP dialog with a recorder, and its media lines.
type session struct {
	link     *link
	room     *room
	name     string
	callID   string
	settings store.Recorder // as stored; zero until read
	secure   bool           // the signalling is on TLS
	pooled   bool           // the recorder is a node of the cluster
	vouched  bool           // the path is marked as protected

	phase   phase
	cancel  context.CancelFunc
	dialog  *dialog.Dialog
	route   dialog.Path
	upSince time.Time
	heard   time.Time // the last SIP message from the recorder
	failure *failure

	negotiator   *offer.Negotiator
	lines        []*line // by m-line; nil where closed
	labels       labels
	paused       bool // our last offer said inactive
	floor        offer.Strength
	floorRefused bool

	told         view               // what the recorder has been told of
	sent         *siprec.Metadata   // that, as a snapshot
	pieces       []*siprec.Metadata // the rest of a document too large for one datagram
	wantSnapshot bool
	legacyType   bool
	noUpdate     bool

	queued    bool      // an exchange of ours is waiting or under way
	pending   *proposal // what it sent
	inAnswer  *proposal // what we offered in a 2xx
	proposals int
	refusals  int // in a row
	restEnd   time.Time
	restFor   aim
}

func newSession(l *link, name string) *session {
	return &session{link: l, room: l.room, name: name, callID: l.room.client.newCallID()}
}

func (s *session) builtin() bool { return s.name == conf.BuiltinRecorder && !s.link.invited }

func (s *session) configure(settings store.Recorder) {
	s.settings, s.secure, s.vouched = settings, settings.TLS(), settings.Protected
	s.legacyType = settings.LegacyContentType
}

// path has the dialog's present limit, which falls when a recorder turns out to have no TCP.
func (s *session) path() dialog.Path {
	s.route.Limit = s.dialog.Limit()
	return s.route
}

func (s *session) srtp() bool { return s.secure || s.settings.SRTP }

// clearanceOf is the most that a recorder can be sent, before its answer names a cipher. SRTP
// whose keys travel in the clear protects nothing (RFC 7866 section 12).
func clearanceOf(r store.Recorder, secure bool) offer.Strength {
	if r.Protected || secure {
		return offer.Strongest
	}
	return offer.Plain
}

func (s *session) clearance() offer.Strength {
	switch {
	case s.vouched:
		return offer.Strongest
	case !s.secure:
		return offer.Plain
	}
	weakest := offer.Strongest
	for _, l := range s.lines {
		if l != nil {
			weakest = min(weakest, l.agreed.Strength)
		}
	}
	return weakest
}

// subject is the capture that the next offer or document is about.
func (s *session) subject() *capture {
	c := s.link.head()
	if c == nil || c.take == nil || s.builtin() && !c.take.journal.begun() {
		return nil
	}
	return c
}

// carries reports whether the recorder has accepted the capture.
func (s *session) carries(c *capture) bool { return s.phase == up && s.told.capture == c }

// delivered reports whether the recorder has all of a capture, and knows that it is over.
func (s *session) delivered(c *capture) bool {
	return s.carries(c) && s.told.over && len(s.pieces) == 0 && !s.queued
}

func (s *session) fail(f failure) {
	if s.failure == nil && s.phase != ending {
		s.failure = &f
	}
}

// advance takes the session's next step, and says why if it cannot go on.
func (s *session) advance(now time.Time) *failure {
	switch {
	case s.failure != nil:
	case s.phase == planned && (s.link.head() == nil || s.subject() != nil):
		ctx, cancel := context.WithCancel(context.Background())
		s.phase, s.cancel = dialling, cancel
		s.room.later(func() { s.dial(ctx) })
	case s.phase != up || s.queued:
	case s.inAnswer == nil && !s.resting(now) && s.outdated():
		s.send(s.prepare, s.concluded)
	case !s.builtin() && now.Sub(s.heard) > quietLimit && now.Sub(s.lastProof()) > quietLimit:
		s.send(func() (dialog.Outgoing, bool) { return dialog.Outgoing{Method: sip.OPTIONS}, true }, nil)
	}
	return s.failure
}

// lastProof is the last moment at which the recorder is known to have been alive.
func (s *session) lastProof() time.Time {
	last := s.heard
	for _, l := range s.lines {
		if l != nil {
			if report := l.stream.Stats().LastRTCP; report.After(last) {
				last = report
			}
		}
	}
	return last
}

// end closes the session. Then, if given, runs once the recorder has answered the BYE.
func (s *session) end(reason string, then func()) {
	if s.phase == ending {
		return
	}
	s.phase = ending
	if s.cancel != nil {
		s.cancel()
	}
	s.rollBack(&s.pending)
	s.rollBack(&s.inAnswer)
	s.replaceLines(nil)
	d := s.dialog
	if d != nil {
		d.Hangup(reason)
	}
	if s.link.session != s {
		return // given up, so a dead recorder holds up nothing
	}
	s.room.later(func() {
		if d != nil {
			<-d.Done()
		}
		s.room.do(func() {
			if then != nil {
				then()
			}
			if s.link.session == s {
				s.link.drop(reason)
			}
		})
	})
}
