package recorder

import (
	"fmt"
	"strconv"

	"github.com/focus/focus/internal/offer"
	"github.com/focus/focus/internal/sipmsg"
)

// wish takes every codec, since a client may switch payload type without a new offer.
func (l *line) wish() offer.Local {
	if l == nil {
		return offer.Local{}
	}
	return offer.Local{Port: l.stream.Port(), Direction: offer.RecvOnly, Several: true, KeepUnknown: true, Events: true, Levels: true}
}

func wishes(lines []*line) []offer.Local {
	locals := make([]offer.Local, len(lines))
	for i, l := range lines {
		locals[i] = l.wish()
	}
	return locals
}

// answer takes an offer. After an error the session is as it was.
func (s *session) answer(remote *offer.Description) (sipmsg.Body, error) {
	lines := make([]*line, len(remote.Lines))
	discard := func(err error) (sipmsg.Body, error) {
		for i, l := range lines {
			if l != nil && l != s.lineAt(i) {
				l.close()
			}
		}
		return sipmsg.Body{}, err
	}
	var unserved []string
	for i, offered := range remote.Lines {
		if offered.Port == 0 || offered.Kind != "audio" && offered.Kind != "video" && offered.Kind != "text" {
			if offered.Port != 0 {
				unserved = append(unserved, fmt.Sprintf("media line %d was refused: %.20q is not recorded", i+1, offered.Kind))
			}
			continue
		}
		if lines[i] = s.lineAt(i); lines[i] != nil {
			continue
		}
		stream, err := s.srv.opts.Engine.OpenStream(s.local)
		switch {
		case err == nil:
			lines[i] = newLine(stream)
		case s.sdp == nil:
			return discard(err) // the client can still try another recorder
		default:
			unserved = append(unserved, fmt.Sprintf("media line %d was refused: %v", i+1, err))
		}
	}
	sdp, agreed, err := s.negotiator.Answer(remote, wishes(lines), nil)
	if err != nil {
		return discard(err)
	}
	for _, text := range unserved {
		s.warn(text)
	}
	s.adopt(lines, agreed, remote)
	return sdpBody(sdp), nil
}

// offer repeats the lines in use, for a re-INVITE without SDP. A recorder adds none (RFC 7866 section 7.2).
func (s *session) offer() sipmsg.Body { return sdpBody(s.negotiator.Offer(wishes(s.lines), nil)) }

func (s *session) accept(remote *offer.Description) {
	if agreed, err := s.negotiator.Accept(remote); err == nil {
		lines := make([]*line, len(agreed))
		copy(lines, s.lines)
		s.adopt(lines, agreed, remote)
	}
}

func (s *session) lineAt(i int) *line {
	if i < len(s.lines) {
		return s.lines[i]
	}
	return nil
}

// adopt makes these the session's lines. Packets that came before still go to the old tracks.
func (s *session) adopt(lines []*line, agreed []offer.Agreed, remote *offer.Description) {
	for i, old := range s.lines {
		if old != nil && (i >= len(lines) || lines[i] != old) {
			old.close()
		}
	}
	labels := labelsOf(agreed)
	for i, l := range lines {
		if l == nil {
			continue
		}
		err := agreed[i].Refusal
		if agreed[i].Open {
			agreed[i].Place = offer.PlaceOf(s.distant, s.own)
			err = l.stream.Configure(agreed[i])
		}
		if err != nil || !agreed[i].Open {
			s.warn(fmt.Sprintf("media line %d is not recorded: %v", i+1, err))
			l.close()
			lines[i] = nil
			continue
		}
		resumed := !l.agreed.Receive && agreed[i].Receive
		l.agreed, l.label, l.kind = agreed[i], labels[i], remote.Lines[i].Kind
		l.followPicture(&remote.Lines[i], resumed)
	}
	s.lines = lines
}

// labelsOf gives each open line a label of its own. One that has none, or repeats another's, is
// named after its position in a way that no metadata is likely to match by chance.
func labelsOf(agreed []offer.Agreed) []string {
	labels, taken := make([]string, len(agreed)), map[string]bool{"": true}
	for i, a := range agreed {
		if a.Open && !taken[a.Label] {
			labels[i], taken[a.Label] = a.Label, true
		}
	}
	for i, a := range agreed {
		if a.Open && labels[i] == "" {
			for labels[i] = "line" + strconv.Itoa(i+1); taken[labels[i]]; {
				labels[i] += "_"
			}
			taken[labels[i]] = true
		}
	}
	return labels
}
