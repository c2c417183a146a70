package recording

import (
	"slices"
	"strings"
	"time"

	"github.com/emiago/sipgo/sip"

	"github.com/focus/focus/internal/dialog"
	"github.com/focus/focus/internal/ledger"
	"github.com/focus/focus/internal/offer"
	"github.com/focus/focus/internal/sipmsg"
	"github.com/focus/focus/siprec"
)

// Request implements dialog.Handler for what the recorder sends.
func (s *session) Request(req *sip.Request) (reply dialog.Reply) {
	s.room.do(func() {
		s.heard = time.Now()
		switch {
		case s.phase != up:
			reply.Status = sip.StatusCallTransactionDoesNotExists
		case req.Method == sip.INVITE || req.Method == sip.UPDATE:
			reply = s.modify(req)
		case req.Method == sip.INFO:
			reply = s.pictureUpdate(sipmsg.BodyOf(req))
		default:
			reply.Status = sip.StatusMethodNotAllowed
		}
	})
	return reply
}

func (s *session) modify(req *sip.Request) dialog.Reply {
	parts, err := sipmsg.Parts(sipmsg.BodyOf(req))
	if err != nil {
		return dialog.Reply{Status: sip.StatusBadRequest, Warning: err.Error()}
	}
	var sdp []byte
	understood := len(parts) == 0
	for _, part := range parts {
		if part.MediaType() == sipmsg.TypeSDP {
			sdp, understood = part.Data, true
		} else if reason, asked := siprec.ParseSnapshotRequest(part.Type, part.Data); asked {
			// RFC 7866 section 9.2: at once, and in a transaction of its own.
			s.room.log.Info("the recorder asks for a snapshot", "recorder", s.name, "reason", reason)
			s.wantSnapshot, s.restEnd, understood = true, time.Time{}, true
		}
	}
	switch {
	case !understood:
		return dialog.Reply{Status: sip.StatusUnsupportedMediaType, Headers: requireSIPREC()[1:],
			Warning: "the body holds neither SDP nor a snapshot request"}
	case sdp != nil:
		return s.answer(sdp)
	case req.Method == sip.INVITE:
		return s.offerInAnswer(s.path())
	default:
		return dialog.Reply{Status: sip.StatusOK}
	}
}

// offerInAnswer answers an INVITE that has no offer with ours, and a snapshot (section 9.1).
func (s *session) offerInAnswer(path dialog.Path) dialog.Reply {
	s.wantSnapshot = true
	p, err := s.propose(path, true)
	if err != nil {
		return dialog.Reply{Status: sip.StatusServiceUnavailable, Warning: err.Error()}
	}
	s.inAnswer, s.wantSnapshot = p, false
	return dialog.Reply{Status: sip.StatusOK, Body: p.body}
}

// answer takes the recorder's offer, which may start, suspend or remove streams but add none (7.2).
func (s *session) answer(sdp []byte) dialog.Reply {
	remote, err := offer.Parse(sdp)
	if err != nil {
		return dialog.Reply{Status: sip.StatusBadRequest, Warning: err.Error()}
	}
	if len(remote.Lines) < len(s.lines) {
		return dialog.Reply{Status: sip.StatusNotAcceptableHere, Warning: "the offer leaves out media lines; close them with port 0"}
	}
	c := s.subject()
	paused := s.paused || c != nil && c.paused
	locals := s.locals(s.lines, paused, s.floor)
	for i := range locals {
		if remote.Lines[i].Port == 0 {
			locals[i].Port = 0
		}
	}
	answer, agreed, err := s.negotiator.Answer(remote, locals, nil)
	if err != nil {
		return dialog.Reply{Status: sip.StatusNotAcceptableHere, Warning: err.Error()}
	}
	s.paused = paused
	removed := s.agree(s.lines, agreed)
	if c != nil {
		removed = c.withoutVideo(removed, "the recorder removed the line")
	}
	switch {
	case c == nil || len(removed) == 0:
	case c.meeting.room.Recording.Required && !slices.Contains(removed, c.mix()) &&
		c.fallBack("the recorder removed a media line"):
	default:
		s.remove(c, removed, "the recorder removed every stream")
	}
	s.flow()
	return dialog.Reply{Status: sip.StatusOK, Body: sipmsg.Body{Type: sipmsg.TypeSDP, Data: answer}}
}

// Acked implements dialog.Handler.
func (s *session) Acked(ack *sip.Request) {
	s.room.do(func() {
		s.heard = time.Now()
		if s.inAnswer != nil {
			s.accepted(&s.inAnswer, ack)
		}
	})
}

// Ended implements dialog.Handler.
func (s *session) Ended(cause dialog.Cause) {
	s.room.do(func() {
		if cause.Bye == nil {
			s.fail(unreachable("the recorder stopped answering: " + cause.Reason))
			return
		}
		reason := "the recorder ended the session"
		_, params := sipmsg.SplitParams(sipmsg.Value(cause.Bye, "Reason"))
		text, _ := params.Get("text")
		if text != "" {
			reason += ": " + sipmsg.OneLine(text)
		}
		if strings.HasPrefix(text, ledger.CannotStore) { // a fault and not a wish, so it is tried again
			s.heard = time.Now()
			s.fail(unreachable(reason))
			return
		}
		s.fail(failure{reason: reason, status: sip.StatusGlobalDecline, declined: true})
	})
}
