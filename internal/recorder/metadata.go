package recorder

import (
	"slices"
	"time"

	"github.com/emiago/sipgo/sip"

	"github.com/focus/focus/internal/dialog"
	"github.com/focus/focus/internal/sipmsg"
	"github.com/focus/focus/siprec"
)

// askAgainAfter is the least time between two requests for a snapshot.
const askAgainAfter = 30 * time.Second

// metadata is what the client has said so far.
type metadata struct {
	history siprec.Metadata
	streams map[string]siprec.ID // the stream that each label names now
	idle    map[string]bool      // whether each label in the SDP has been inactive from its start
	// recorded holds the sessions that have had a recording, and whether it was stopped from here.
	recorded map[siprec.ID]bool
	// endless is the first session, if its times said from the start that it had ended. They are a
	// placeholder or a plan, so the media is its own until another session begins.
	endless     siprec.ID
	contentType string
	hasSnapshot bool
	dangling    bool // it refers to participants that it does not define

	lost    bool // a partial update could not be placed
	asked   bool // and no update has been placed on a snapshot since
	askedAt time.Time
}

func newMetadata() metadata {
	return metadata{streams: map[string]siprec.ID{}, idle: map[string]bool{}, recorded: map[siprec.ID]bool{}}
}

// takeDocument folds in a document. One that cannot be read is flagged, and costs nothing else.
func (s *session) takeDocument(body sipmsg.Body, arrival time.Time) {
	m := &s.metadata
	update, warnings, err := siprec.Parse(body.Data, siprec.ParseOptions{ContentType: body.Type, Arrival: arrival})
	if err != nil {
		s.warn("a metadata document could not be read, and is " + s.fateOfDocuments() + ": " + err.Error())
		return
	}
	if !s.makeRoom() {
		s.warn("the metadata has grown past its limit; later documents are not read, but " + s.fateOfDocuments())
		return
	}
	if s.srv.opts.Essential {
		keepEssential(update)
	}
	m.contentType = siprec.ContentType
	if body.MediaType() == siprec.LegacyContentType {
		m.contentType = siprec.LegacyContentType
	}
	known := len(m.history.Participants)
	warnings = append(warnings, m.history.Apply(update, arrival)...)
	for _, warning := range warnings {
		s.warn(string(warning))
	}
	switch {
	case !update.Partial:
		m.hasSnapshot, m.lost = true, false
		m.assumeSessions(update)
	case slices.Contains(warnings, siprec.IllFormed):
		// RFC 7866 section 9.2: a snapshot would only repeat the fault.
	case !m.hasSnapshot || slices.Contains(warnings, siprec.UnknownElement):
		m.lost, m.hasSnapshot = true, false
	default:
		m.asked = false
	}
	m.bindLabels(update)
	if !s.own {
		m.forgetPlaceholders(len(m.history.Participants) > known)
		s.srv.directory.publish(s, update.Participants)
		m.dangling = true
		s.resolveShared()
	}
}

// assumeSessions takes on the sessions that a snapshot only refers to, when it defines none that
// goes on. Another client defines them (RFC 7866 section 9.2).
func (m *metadata) assumeSessions(snapshot *siprec.Metadata) {
	if len(m.liveSessions()) > 0 {
		return
	}
	defined := map[siprec.ID]bool{"": true}
	for _, session := range m.history.Sessions {
		defined[session.ID] = true
	}
	assume := func(id siprec.ID) {
		if !defined[id] {
			defined[id] = true
			m.history.Sessions = append(m.history.Sessions, siprec.Session{ID: id})
		}
	}
	for _, stream := range snapshot.Streams {
		assume(stream.Session)
	}
	for _, a := range snapshot.ParticipantSessions {
		assume(a.Session)
	}
}

// bindLabels notes which stream each label names. Of two in one document, that of a session which
// goes on wins, and then the newer.
func (m *metadata) bindLabels(update *siprec.Metadata) {
	if len(update.Streams) == 0 {
		return
	}
	listed, bound := map[siprec.ID]bool{}, map[string]bool{}
	for _, stream := range update.Streams {
		listed[stream.ID] = true
	}
	live := map[siprec.ID]bool{"": true}
	for _, id := range m.liveSessions() {
		live[id] = true
	}
	for _, stream := range m.history.Streams {
		goesOn := live[stream.Session]
		if listed[stream.ID] && stream.Label != "" && (goesOn || !bound[stream.Label]) {
			m.streams[stream.Label], bound[stream.Label] = stream.ID, goesOn
		}
	}
}

// liveSessions lists those that have neither stopped nor left the recording session, oldest first.
func (m *metadata) liveSessions() []siprec.ID {
	latest := map[siprec.ID]siprec.SessionRecording{}
	for _, a := range m.history.SessionRecordings {
		if old, ok := latest[a.Session]; !ok || !old.Disassociated.IsZero() {
			latest[a.Session] = a
		}
	}
	var live []siprec.ID
	for _, session := range m.history.Sessions {
		if session.Stop.IsZero() && latest[session.ID].Disassociated.IsZero() {
			live = append(live, session.ID)
		}
	}
	return live
}

// endedAt returns a copy of the history in which everything has ended.
func (m *metadata) endedAt(at time.Time) *siprec.Metadata {
	h := m.history
	h.Sessions, h.SessionRecordings = slices.Clone(h.Sessions), slices.Clone(h.SessionRecordings)
	h.ParticipantSessions, h.ParticipantStreams = slices.Clone(h.ParticipantSessions), slices.Clone(h.ParticipantStreams)
	h.Apply(&siprec.Metadata{}, at)
	return &h
}

// requestSnapshot asks once for each time that the thread is lost, in an UPDATE of its own with no
// SDP (RFC 7866 section 9.2).
func (s *session) requestSnapshot() {
	m := &s.metadata
	if s.ended || !m.lost || m.asked || time.Since(m.askedAt) < askAgainAfter || s.lacksUpdate {
		return
	}
	m.asked, m.askedAt = true, time.Now()
	s.log.Info("asking the recording client for a metadata snapshot")
	s.dialog.Send(dialog.Exchange{
		Prepare: func() (dialog.Outgoing, bool) {
			out := dialog.Outgoing{Method: sip.UPDATE, Headers: []sip.Header{acceptHeader()}, Body: sipmsg.Body{
				Type: m.contentType, Disposition: siprec.Disposition,
				Data: siprec.MarshalSnapshotRequest("a partial update could not be placed"),
			}}
			if s.requiresTag {
				out.Headers = append(out.Headers, sip.NewHeader("Require", optionTag))
			}
			return out, m.lost && !s.ended
		},
		Done: func(*sip.Response, error) {},
	})
}
