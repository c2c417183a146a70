package recorder

import (
	"cmp"
	"log/slog"
	"net/netip"
	"slices"
	"sync/atomic"
	"time"

	"github.com/emiago/sipgo/sip"

	"github.com/focus/focus/conf"
	"github.com/focus/focus/internal/dialog"
	"github.com/focus/focus/internal/offer"
	"github.com/focus/focus/internal/sipmsg"
	"github.com/focus/focus/internal/store"
)

// session is one recording session. Once it has a dialog, it lives on that dialog's goroutine.
type session struct {
	srv         *Server
	log         *slog.Logger
	callID      string
	local       netip.Addr
	dialog      *dialog.Dialog
	done        chan struct{}
	checkQueued atomic.Bool

	negotiator *offer.Negotiator
	lines      []*line // by position in the SDP; nil where closed
	sdp        []byte  // the client's latest

	metadata   metadata
	recordings []*recording // the open ones, oldest first
	previous   string       // the latest recording to have ended
	warnings   []string     // for the recordings that the message in hand concerns
	saving     budget
	life       liveness
	keyFrames  keyFrames

	own         bool // the focus's own client, which begins each row and sets its course
	distant     bool // the client is not on loopback
	requiresTag bool // the session was set up with Require: siprec
	lacksUpdate bool // by its Allow header; having none says nothing (RFC 3261 section 20.5)
	confirmed   bool // by ACK
	ended       bool
}

// newSession returns nil when the server is closed.
func (srv *Server) newSession(callID string, local, advertised netip.Addr) *session {
	srv.mu.Lock()
	defer srv.mu.Unlock()
	if srv.closed {
		return nil
	}
	srv.running.Add(1)
	return &session{
		srv: srv, log: srv.opts.Log.With("call_id", callID), callID: callID, local: local,
		done: make(chan struct{}), negotiator: offer.New(advertised), metadata: newMetadata(),
	}
}

// begin takes the client's first offer and returns the answer.
func (s *session) begin(msg sip.Message) (sipmsg.Body, error) {
	s.requiresTag = s.requiresTag || sipmsg.HasToken(msg, "Require", optionTag)
	s.lacksUpdate = sipmsg.Value(msg, "Allow") != "" && !sipmsg.HasToken(msg, "Allow", string(sip.UPDATE))
	m, err := readMessage(msg)
	if err != nil {
		return sipmsg.Body{}, err
	}
	if m.description == nil {
		return sipmsg.Body{}, errNoOffer
	}
	answer, err := s.answer(m.description)
	if err != nil {
		return sipmsg.Body{}, err
	}
	return answer, s.follow(m)
}

func (s *session) started(d *dialog.Dialog) {
	s.dialog = d
	var closed bool
	s.srv.locked(func() { s.srv.sessions[s], closed = true, s.srv.closed })
	if closed {
		d.Do(s.shutDown)
	} else {
		d.Do(s.requestSnapshot)
		d.Do(s.watchPictures)
	}
}

// abandonUnlessStarted frees what a session that got no dialog holds, also after a panic.
func (s *session) abandonUnlessStarted() {
	if s.dialog == nil {
		s.end(store.StateFailed, "the session could not be set up", time.Now())
	}
}

// Request takes a re-INVITE, an UPDATE, or an INFO with metadata.
func (s *session) Request(req *sip.Request) dialog.Reply {
	if s.ended {
		return dialog.Reply{Status: sip.StatusCallTransactionDoesNotExists}
	}
	if !slices.Contains([]sip.RequestMethod{sip.INVITE, sip.UPDATE, sip.INFO}, req.Method) {
		allow := sip.NewHeader("Allow", "INVITE, ACK, CANCEL, BYE, OPTIONS, UPDATE, INFO")
		return dialog.Reply{Status: sip.StatusMethodNotAllowed, Headers: []sip.Header{allow}}
	}
	s.lacksUpdate = s.lacksUpdate && req.Method != sip.UPDATE
	m, err := readMessage(req)
	var body sipmsg.Body
	switch {
	case req.Method == sip.INFO:
		m.sdp, err = nil, nil
		s.takeMediaControl(req)
	case err != nil:
	case m.description != nil:
		body, err = s.answer(m.description)
	case req.Method == sip.INVITE:
		body = s.offer()
	}
	if err != nil {
		return refusal(err)
	}
	if err := s.followOrQuit(m); err != nil {
		return refusal(err)
	}
	s.requestSnapshot()
	return success(body)
}

// Acked takes the answer to an offer that a re-INVITE asked for.
func (s *session) Acked(ack *sip.Request) {
	s.confirmed = true
	if s.ended {
		return
	}
	m, _ := readMessage(ack)
	switch {
	case !s.negotiator.Pending():
		m.sdp = nil
	case m.description == nil:
		m.sdp = nil
		s.negotiator.Rollback() // the media goes on as it was
	default:
		s.accept(m.description)
	}
	if (m.sdp != nil || len(m.documents) > 0) && s.followOrQuit(m) == nil {
		s.requestSnapshot()
	}
}

// Ended stores everything, before a BYE from the client is answered.
func (s *session) Ended(cause dialog.Cause) {
	switch {
	case s.ended:
	case cause.Bye != nil:
		defer func() { s.end(store.StateComplete, "", time.Now()) }()
		if m, _ := readMessage(cause.Bye); len(m.documents) > 0 {
			m.sdp = nil
			_ = s.followOrQuit(m) // the session is over either way
		}
	case !s.confirmed && !slices.ContainsFunc(s.recordings, (*recording).hasPackets):
		s.end(store.StateFailed, cmp.Or(cause.Reason, "the client gave up"), time.Now())
	default:
		s.end(store.StateInterrupted, cmp.Or(s.life.verdict, cause.Reason), s.lastSignOfLife())
	}
}

// follow brings the recordings in line with a message whose SDP, if any, has been agreed.
func (s *session) follow(m *message) error {
	s.life.signalled, s.life.heard = m.arrival, m.arrival
	if m.bodyFault != nil {
		s.warn("part of a message could not be read: " + m.bodyFault.Error())
	}
	for _, document := range m.documents {
		s.takeDocument(document, m.arrival)
	}
	if m.sdp != nil {
		s.sdp = offer.Redact(m.sdp)
	}
	return s.arrange(m)
}

func (s *session) followOrQuit(m *message) error {
	err := s.follow(m)
	if err != nil {
		s.quitOver(err)
	}
	return err
}

func (s *session) quitOver(err error) {
	s.log.Error("recording session ends", "error", err)
	s.end(store.StateInterrupted, err.Error(), time.Now())
	s.dialog.Hangup(publicReason(err))
}

func (s *session) shutDown() {
	s.end(store.StateInterrupted, conf.ErrClosed.Error(), time.Now())
	s.dialog.Hangup(conf.ErrClosed.Error())
}

func (s *session) warn(text string) { s.warnings = withWarnings(s.warnings, text) }

// end takes in what has arrived, frees the ports and stores the recordings.
func (s *session) end(state, reason string, at time.Time) {
	if s.ended {
		return
	}
	s.ended = true
	defer func() {
		s.srv.directory.withdraw(s)
		s.srv.locked(func() { delete(s.srv.sessions, s) })
		close(s.done)
		s.srv.running.Done()
	}()
	s.saving.cancel()
	s.keyFrames.cancel()
	for _, l := range s.lines {
		if l != nil {
			l.close()
		}
	}
	s.finish(slices.Clone(s.recordings), state, reason, at)
}
