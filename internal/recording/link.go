package recording

import (
	"slices"
	"time"

	"github.com/emiago/sipgo/sip"

	"github.com/focus/focus/internal/offer"
	"github.com/focus/focus/internal/store"
)

const (
	settled         = 10 * time.Second // a session that lasted this long earns a fresh round of tries
	longestRest     = 30 * time.Second
	longestRestDire = 3 * time.Second // when the room is silent until a recorder answers
	poolSpares      = 3               // how many nodes of a pool may be lost in quick succession
)

// link keeps a session up to one of a list of recorders, for as long as it has something to carry.
type link struct {
	room      *room
	recorders []string
	standing  bool // it stays up between meetings
	invited   bool // the recorder made the session, so there is nobody to call again

	session *session
	queue   []*capture // the first is being carried; the rest buffer
	at      int        // which recorder
	tries   int        // in this round
	rounds  int        // that failed in a row
	spared  int        // tries that were given back for a pool's sake
	restEnd time.Time
}

// failure is why a session could not be had or did not last.
type failure struct {
	reason   string
	status   int  // for a referral's NOTIFY
	declined bool // the recorder ended the session in good order
}

func (l *link) idle() bool { return l.session == nil && len(l.queue) == 0 && !l.standing }

func (l *link) head() *capture {
	if len(l.queue) == 0 {
		return nil
	}
	return l.queue[0]
}

func (l *link) carry(m *meeting, mode string, clearance offer.Strength) *capture {
	c := newCapture(l, m, mode, clearance)
	l.queue = append(l.queue, c)
	l.restEnd = time.Time{}
	return c
}

// rouse tries again now for a capture that is waiting for a recorder.
func (l *link) rouse(c *capture, recorder string) {
	if l.session == nil {
		l.at, l.tries, l.restEnd = max(slices.Index(l.recorders, recorder), 0), 0, time.Time{}
	}
	c.wake(time.Now())
}

func (l *link) advance(now time.Time) {
	for l.step(now) {
	}
}

// step does what is due, and reports whether that may have made something else due.
func (l *link) step(now time.Time) bool {
	c, s := l.head(), l.session
	switch {
	case s != nil && s.phase == ending:
		return false
	case c == nil && !l.standing:
		if s != nil {
			s.end("nothing more to record", nil)
		}
		return false
	case c != nil && c.stopping() && c.dormant:
		l.finish(c)
		return true
	case c != nil && c.stopping() && now.After(c.deadline):
		c.cut(failure{reason: "the recorder did not take the end of the meeting in time"}, now)
		l.drop("timed out")
		l.finish(c)
		return true
	case s == nil && now.Before(l.restEnd):
		return false
	case s == nil:
		s = newSession(l, l.recorders[l.at])
		l.session = s
	}
	if c != nil {
		c.advance(s, now)
	}
	if f := s.advance(now); f != nil {
		l.lose(*f, now)
		return true
	}
	return c != nil && s.delivered(c) && l.complete(c)
}

// complete closes a capture of which the recorder has everything.
func (l *link) complete(c *capture) (again bool) {
	done := func() {
		c.take.end(store.StateComplete, "", c.stopped)
		l.finish(c)
	}
	if l.standing || len(l.queue) > 1 {
		done()
		return true
	}
	l.session.end("recording stopped", done)
	return false
}

func (l *link) finish(c *capture) {
	c.close()
	l.queue = slices.DeleteFunc(l.queue, func(other *capture) bool { return other == c })
}

// drop gives the session up without waiting for it to end.
func (l *link) drop(reason string) {
	if s := l.session; s != nil {
		l.session = nil
		s.end(reason, nil)
	}
	l.standing = l.standing && !l.invited
}

// lose moves on to the next recorder. When none is left, what the room's policy asked for waits
// and tries again; what a person asked for ends.
func (l *link) lose(f failure, now time.Time) {
	s := l.session
	l.room.log.Warn("recorder lost", "recorder", s.name, "reason", f.reason)
	c := l.head()
	served := c == nil || c.take == nil || c.take.reached
	if served && s.phase == up && now.Sub(s.upSince) > settled {
		l.tries, l.rounds, l.spared = 0, 0, 0
	}
	if s.pooled && s.phase == up && l.spared < poolSpares { // the same address may lead to another node
		l.tries, l.spared = l.tries-1, l.spared+1
	}
	if c != nil {
		c.cut(f, now)
		if c.over() {
			c.tell(f.status)
			l.finish(c)
		}
	}
	l.drop(f.reason)
	l.at, l.tries = (l.at+1)%len(l.recorders), l.tries+1
	if l.tries < len(l.recorders) {
		return
	}
	longest := longestRest
	for _, c := range slices.Clone(l.queue) {
		c.tell(f.status)
		required := c.meeting.room.Recording.Required
		if !c.automatic || c.stopping() || f.declined && !required && !l.standing {
			l.finish(c)
			continue
		}
		c.sleep()
		if required {
			longest = longestRestDire
		}
	}
	l.restEnd = now.Add(min(time.Second<<min(l.rounds, 5), longest))
	l.at, l.tries, l.rounds = 0, 0, l.rounds+1
}

func unreachable(reason string) failure {
	return failure{reason: reason, status: sip.StatusServiceUnavailable}
}
