package recording

import (
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/focus/focus/internal/dialog"
	"github.com/focus/focus/internal/offer"
	"github.com/focus/focus/internal/sipmsg"
	"github.com/focus/focus/siprec"
)

// multipartRoom is what the delimiters and headers of two parts take, at most.
const multipartRoom = 512

const warnDatagrams = "the roster fits no datagram, so it reaches this recorder in partial updates; use TCP or TLS"

// view stands for one state of the metadata. When it changes, there is something to tell.
type view struct {
	capture   *capture
	version   int
	over      bool
	clearance offer.Strength
	streams   int
}

// aim is what cannot wait behind a refused update: a stop, a pause or resume, and audio with no line.
type aim struct {
	capture               *capture
	over, paused, waiting bool
}

func (s *session) aim() aim {
	c := s.subject()
	_, missing := s.layout(c)
	return aim{capture: c, over: c != nil && c.over(), paused: s.wantedPause(c), waiting: len(missing) > 0}
}

// resting reports whether it is too soon to repeat what the recorder refused.
func (s *session) resting(now time.Time) bool { return now.Before(s.restEnd) && s.aim() == s.restFor }

// proposal is one body sent to the recorder, and what will be so if it is accepted.
type proposal struct {
	number  int
	subject *capture
	aim     aim
	body    sipmsg.Body

	offered bool
	lines   []*line
	labels  labels // as they were before
	changes bool   // the offer differs from the last
	paused  bool
	floor   offer.Strength

	view     view
	document *siprec.Metadata // nil if none is sent
	pieces   []*siprec.Metadata
	snapshot *siprec.Metadata
}

func (s *session) view(c *capture, lines []*line) view {
	if c == nil {
		return view{}
	}
	v := view{capture: c, version: c.told().version, over: c.over(), clearance: c.clearance}
	for _, l := range lines {
		if l != nil && l.feed != nil {
			v.streams++
		}
	}
	return v
}

// wantedFloor is the weakest cipher to offer, so that nobody need be left out.
func (s *session) wantedFloor(c *capture) offer.Strength {
	if c == nil || !s.secure || s.vouched || s.floorRefused {
		return s.floor
	}
	if needed := c.meeting.secrecy(); s.phase != up || needed > s.clearance() {
		return max(s.floor, needed)
	}
	return s.floor
}

func (s *session) wantedPause(c *capture) bool {
	if c == nil {
		return false
	}
	// What was said between a resume and the stop still needs the line.
	return c.paused || c.over() && s.paused
}

// outdated reports whether the recorder needs a new offer or new metadata.
func (s *session) outdated() bool {
	c := s.subject()
	if c == nil && s.link.head() != nil {
		return false
	}
	kept, missing := s.layout(c)
	switch {
	case s.wantSnapshot || len(s.pieces) > 0 || len(missing) > 0 || !slices.Equal(kept, s.lines):
		return true
	case s.wantedPause(c) != s.paused || s.wantedFloor(c) != s.floor:
		return true
	case c == nil || c.stopping() && !c.over():
		return false // the last document follows the last word
	default:
		return s.view(c, s.lines) != s.told
	}
}

// propose writes the next body. With mustOffer it has SDP even if only metadata changed.
func (s *session) propose(path dialog.Path, mustOffer bool) (*proposal, error) {
	for {
		p, err := s.tryPropose(path, mustOffer)
		if c := s.subject(); err == nil || c == nil || !c.dropVideo(err.Error()) && !c.fallBack(err.Error()) {
			return p, err
		}
	}
}

func (s *session) tryPropose(path dialog.Path, mustOffer bool) (*proposal, error) {
	c := s.subject()
	s.proposals++
	p := &proposal{number: s.proposals, subject: c, aim: s.aim(), lines: s.lines, labels: s.labels, paused: s.wantedPause(c), floor: s.wantedFloor(c)}
	if s.wantSnapshot {
		s.pieces = nil
	}
	// The pieces of a document name the labels that were there when it was cut.
	if len(s.pieces) == 0 {
		var err error
		p.lines, err = s.plan(c, path.Local)
		if err != nil {
			return nil, err
		}
	}
	p.changes = !slices.Equal(p.lines, s.lines) || p.paused != s.paused || p.floor != s.floor
	s.compose(p)

	// RFC 7866 section 9.1: metadata that names a label travels with the SDP that defines it.
	var sdp sipmsg.Body
	if p.offered = mustOffer || p.changes || p.document != nil && len(p.document.Streams) > 0; p.offered {
		sdp = sipmsg.Body{Type: sipmsg.TypeSDP, Data: s.negotiator.Offer(s.locals(p.lines, p.paused, p.floor), nil)}
	}
	metadata, err := s.fit(p, path.Limit-len(sdp.Data)-multipartRoom)
	if err != nil {
		s.rollBack(&p)
		return nil, err
	}
	p.body = sipmsg.Multipart(sdp, metadata)
	return p, nil
}

// compose chooses the proposal's document: the next piece, a snapshot, or what has changed.
func (s *session) compose(p *proposal) {
	c := p.subject
	switch {
	case len(s.pieces) > 0:
		p.view, p.snapshot, p.document, p.pieces = s.told, s.sent, s.pieces[0], s.pieces[1:]
	case c == nil:
		p.snapshot = &siprec.Metadata{}
		if s.wantSnapshot || s.sent == nil {
			p.document = p.snapshot
		}
	default:
		p.view, p.snapshot = s.view(c, p.lines), s.describe(c, p.lines)
		if s.wantSnapshot || s.told.capture != c {
			p.document = p.snapshot
		} else if update, changed := siprec.Diff(s.sent, p.snapshot); changed {
			if p.document = update; s.settings.SnapshotsOnly {
				p.document = p.snapshot
			}
		}
	}
}

// fit writes the document, cutting it into pieces if it is too large for the path.
func (s *session) fit(p *proposal, room int) (sipmsg.Body, error) {
	if room < 0 {
		return sipmsg.Body{}, errors.New("the offer is too large for the path to the recorder")
	}
	if p.document == nil {
		return sipmsg.Body{}, nil
	}
	data := siprec.Marshal(p.document)
	if len(data) > room {
		pieces, err := siprec.Split(p.document, room)
		if err != nil {
			return sipmsg.Body{}, fmt.Errorf("the metadata is too large for the path to the recorder: %w", err)
		}
		p.document, p.pieces = pieces[0], slices.Concat(pieces[1:], p.pieces)
		data = siprec.Marshal(p.document)
		if p.subject != nil {
			p.subject.take.warn(warnDatagrams)
		}
	}
	body := sipmsg.Body{Type: siprec.ContentType, Data: data, Disposition: siprec.Disposition}
	if s.legacyType {
		body.Type = siprec.LegacyContentType
	}
	return body, nil
}

func (s *session) rollBack(slot **proposal) {
	if p := *slot; p != nil && p.offered {
		s.negotiator.Rollback()
		closeUnused(p.lines, s.lines)
		s.labels = p.labels
	}
	*slot = nil
}

// noteTold records that the recorder has the proposal's metadata.
func (s *session) noteTold(p *proposal) {
	if p.number == s.proposals {
		s.told, s.sent, s.pieces = p.view, p.snapshot, p.pieces
	}
	if c := p.subject; p.document != nil && c != nil && c.take != nil && !s.shared() {
		c.take.journal.record(p.document, slices.Concat(s.lines, p.lines))
	}
}
