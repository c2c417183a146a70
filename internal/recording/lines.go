package recording

import (
	"errors"
	"fmt"
	"net/netip"
	"slices"
	"strconv"

	"github.com/google/uuid"

	"github.com/focus/focus/internal/media"
	"github.com/focus/focus/internal/offer"
	"github.com/focus/focus/siprec"
)

// stream is a media.Stream or a video.Stream.
type stream interface {
	Port() int
	Configure(offer.Agreed) error
	Stats() media.Stats
	Close()
}

// line is one labelled m-line of a session.
type line struct {
	label  string
	id     siprec.ID
	medium medium
	stream stream
	feed   *feed // nil on the line that keeps a session open while it carries nothing
	agreed offer.Agreed

	hasSent   bool
	suspended bool // the recorder took it, and then made it inactive
	awaited   bool // it is inactive only because of our last offer
}

// content is a video line's a=content.
func (l *line) content() string {
	if l.medium == slides {
		return offer.Slides
	}
	return "main"
}

// ready reports whether the recorder takes the line, or would but for our pause.
func (l *line) ready() bool { return l.agreed.Send || l.awaited }

// labels hands out labels, none of them twice.
type labels struct{ mixes, composites, members int }

func (l *labels) next(f *feed) string {
	name, count := "mix", &l.mixes
	switch {
	case f == nil:
	case f.stay != nil:
		l.members++
		return strconv.Itoa(l.members)
	case f.medium != audio:
		name, count = "mix-video", &l.composites
	}
	if *count++; *count == 1 {
		return name
	}
	return fmt.Sprintf("%s-%d", name, *count)
}

// layout says which lines stay as they are (nil for the others) and which feeds lack one.
func (s *session) layout(c *capture) (kept []*line, missing []*feed) {
	kept = make([]*line, len(s.lines))
	for i, l := range s.lines {
		if l != nil && l.feed != nil && (l.feed.wanted() || c != nil && c.stopping()) {
			kept[i] = l
		}
	}
	if c != nil {
		for _, f := range c.feeds {
			if f.wanted() && f.line == nil {
				missing = append(missing, f)
			}
		}
	}
	// An offer with no open line reads as the end of the session, so one stays.
	if len(missing) == 0 && !slices.ContainsFunc(kept, isOpen) {
		if i := slices.IndexFunc(s.lines, func(l *line) bool { return l != nil && l.medium == audio }); i >= 0 {
			kept[i] = s.lines[i]
		}
	}
	return kept, missing
}

func isOpen(l *line) bool { return l != nil }

// plan lays out the next offer. A new stream takes a slot that an earlier offer closed (RFC 3264
// section 8.1). If no line stays, it takes the first slot, as a recorder may accept no other.
func (s *session) plan(c *capture, local netip.Addr) ([]*line, error) {
	lines, missing := s.layout(c)
	afresh := !slices.ContainsFunc(lines, isOpen)
	if afresh && len(missing) == 0 {
		missing = []*feed{nil}
	}
	slot := 0
	for _, f := range missing {
		for slot < len(s.lines) && (lines[slot] != nil || !afresh && s.lines[slot] != nil) {
			slot++
		}
		if slot == len(lines) {
			lines = append(lines, nil)
		}
		l := &line{label: s.labels.next(f), id: siprec.NewID(uuid.New()), feed: f}
		if f != nil {
			l.medium = f.medium
		}
		if slot < len(s.lines) && s.lines[slot] != nil && s.lines[slot].medium == l.medium {
			l.stream = s.lines[slot].stream
		} else {
			var err error
			if l.stream, err = s.open(l.medium, local); err != nil {
				closeUnused(lines, s.lines)
				return nil, err
			}
		}
		lines[slot] = l
		slot++
	}
	return lines, nil
}

func (s *session) open(m medium, local netip.Addr) (stream, error) {
	if m == audio {
		return s.room.client.opts.Engine.OpenStream(local)
	}
	return s.room.client.opts.Video.OpenStream(local)
}

// closeUnused frees the ports of those lines whose slot is closed, or has other ports, in keep.
func closeUnused(lines, keep []*line) {
	for i, l := range lines {
		if l != nil && (i >= len(keep) || keep[i] == nil || keep[i].stream != l.stream) {
			l.stream.Close()
		}
	}
}

func (s *session) replaceLines(lines []*line) {
	for i, l := range s.lines {
		if l != nil && l.feed != nil && (i >= len(lines) || lines[i] != l) {
			l.feed.detach()
		}
	}
	closeUnused(s.lines, lines)
	s.lines = lines
}

func (s *session) locals(lines []*line, paused bool, floor offer.Strength) []offer.Local {
	locals := make([]offer.Local, len(lines))
	for i, l := range lines {
		if l == nil {
			continue
		}
		locals[i] = offer.Local{
			Kind: offer.Audio, Port: l.stream.Port(), Direction: offer.SendOnly, Label: l.label, Several: true, Levels: true,
			Secure: s.srtp(), MinStrength: max(floor, l.agreed.Strength), Feedback: s.settings.Feedback,
		}
		if l.medium != audio {
			local, picture := &locals[i], s.room.client.opts.Picture
			local.Kind, local.Levels, local.Content = offer.Video, false, l.content()
			local.Width, local.Height, local.FPS = picture.Width, picture.Height, picture.FPS
		}
		if paused {
			locals[i].Direction = offer.Inactive
		}
	}
	return locals
}

// agree puts the outcome of an offer and answer into effect, and returns the feeds that it left
// without a line.
func (s *session) agree(lines []*line, agreed []offer.Agreed) (refused []*feed) {
	s.replaceLines(lines)
	open := slices.Clone(lines)
	for i, l := range lines {
		switch {
		case l == nil:
		case agreed[i].Open:
			l.agreed, l.awaited = agreed[i], s.paused
			l.suspended = !l.ready() && l.hasSent
			l.hasSent = l.hasSent || l.ready()
		case l.feed != nil && !l.feed.finished:
			refused = append(refused, l.feed)
			fallthrough
		default:
			open[i] = nil
		}
	}
	s.replaceLines(open)
	return refused
}

// flow starts, or stops, the audio on each line as agreed.
func (s *session) flow() {
	c := s.subject()
	if c != nil {
		c.restrict(s.clearance())
	}
	for _, l := range s.lines {
		if l == nil {
			continue
		}
		if err := s.direct(l); err != nil {
			s.fail(unreachable("the recorder's media cannot be used: " + err.Error()))
			return
		}
		f := l.feed
		if f == nil || c == nil || !slices.Contains(c.feeds, f) || f.finished && f.line == nil {
			l.feed = nil
			// A capture that was stopped in a pause may have nothing left to send when the recorder answers.
			if c != nil && c.over() && l.ready() && l.medium == audio {
				c.take.reached = true
			}
			continue
		}
		if f.line == nil {
			f.line = l
			s.pairWithMix(l)
			f.tap.attach(l.stream)
			if !s.shared() {
				c.take.journal.carry(l.label)
			}
		}
		c.regulate(f)
		c.take.reached = c.take.reached || l.ready() && l.medium == audio
	}
}

// direct configures a line. A recorder sends nothing to latch to, so with no usable address it would
// seem to record and get nothing.
func (s *session) direct(l *line) error {
	l.agreed.Place = offer.PlaceOf(s.dialog.Distant(), s.shared() || s.dialog.ToSelf())
	switch {
	case l.agreed.Send && s.room.client.opts.Engine.Forbids(l.agreed):
		return fmt.Errorf("%s is a port of this server, or on a loopback that the recorder is not on", l.agreed.Remote)
	case l.agreed.Send && !l.agreed.Remote.IsValid() && l.agreed.Keys == nil:
		return errors.New("its SDP does not give the IP address of one host")
	}
	return l.stream.Configure(l.agreed)
}
