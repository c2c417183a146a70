package recorder

import (
	"slices"

	"github.com/focus/focus/siprec"
)

// A recording session can last for months. Past the first size its history drops the sessions whose
// recordings are closed; past the second it takes no more.
const (
	pruneElements = 20_000
	maxElements   = 500_000
)

func (m *metadata) size() int {
	h := &m.history
	return len(h.Groups) + len(h.Sessions) + len(h.Participants) + len(h.Streams) +
		len(h.SessionRecordings) + len(h.ParticipantSessions) + len(h.ParticipantStreams)
}

func (s *session) makeRoom() bool {
	if m := &s.metadata; m.size() > pruneElements && len(m.history.Sessions) > len(s.recordings) {
		kept := map[siprec.ID]bool{}
		for _, r := range s.recordings {
			kept[r.session] = true
		}
		for _, id := range m.liveSessions() {
			kept[id] = true
		}
		m.prune(kept)
		s.srv.directory.withdraw(s)
		s.srv.directory.publish(s, m.history.Participants)
	}
	return s.metadata.size() <= maxElements
}

// prune forgets all other sessions, and what only they used.
func (m *metadata) prune(kept map[siprec.ID]bool) {
	h := &m.history
	gone, groups := map[siprec.ID]bool{}, map[siprec.ID]bool{}
	h.Sessions = slices.DeleteFunc(h.Sessions, func(s siprec.Session) bool {
		groups[s.Group] = groups[s.Group] || kept[s.ID]
		if gone[s.ID] = !kept[s.ID]; gone[s.ID] {
			delete(m.recorded, s.ID)
		}
		return gone[s.ID]
	})
	h.Groups = slices.DeleteFunc(h.Groups, func(g siprec.Group) bool { return !groups[g.ID] })
	h.SessionRecordings = slices.DeleteFunc(h.SessionRecordings, func(a siprec.SessionRecording) bool { return gone[a.Session] })
	h.Streams = slices.DeleteFunc(h.Streams, func(s siprec.Stream) bool { return gone[s.Session] })
	h.ParticipantSessions = slices.DeleteFunc(h.ParticipantSessions, func(a siprec.ParticipantSession) bool { return gone[a.Session] })
	staying := map[siprec.ID]bool{}
	for _, a := range h.ParticipantSessions {
		staying[a.Participant] = true
	}
	m.forgetParticipants(func(id siprec.ID) bool { return !staying[id] })
}

func (m *metadata) forgetParticipants(unwanted func(siprec.ID) bool) {
	h := &m.history
	h.Participants = slices.DeleteFunc(h.Participants, func(p siprec.Participant) bool { return unwanted(p.ID) })
	h.ParticipantSessions = slices.DeleteFunc(h.ParticipantSessions, func(a siprec.ParticipantSession) bool { return unwanted(a.Participant) })
	h.ParticipantStreams = slices.DeleteFunc(h.ParticipantStreams, func(a siprec.ParticipantStream) bool { return unwanted(a.Participant) })
}

// forgetPlaceholders drops what a client said of streams that have been inactive from their start,
// once it has said otherwise. Nothing was recorded of those senders, and they seldom exist.
func (m *metadata) forgetPlaceholders(newcomers bool) {
	h := &m.history
	// Only a Focus gives a CNAME. It names real people alone, also when it starts in a pause.
	if slices.ContainsFunc(h.Participants, func(p siprec.Participant) bool { return p.CNAME != "" }) {
		return
	}
	idle, allIdle := map[siprec.ID]bool{}, len(m.idle) > 0
	for _, stream := range h.Streams {
		if m.idle[stream.Label] {
			idle[stream.ID] = true
		}
	}
	for _, is := range m.idle {
		allIdle = allIdle && is
	}
	if len(idle) == 0 && !allIdle {
		return
	}
	present, stays := map[siprec.ID]bool{}, map[siprec.ID]int{}
	for _, a := range h.ParticipantSessions {
		present[a.Participant] = present[a.Participant] || a.Disassociated.IsZero()
		stays[a.Participant]++
	}
	current := func(a siprec.ParticipantStream) bool { return a.Disassociated.IsZero() && present[a.Participant] }
	replaced := map[siprec.ID]bool{}
	for _, a := range h.ParticipantStreams {
		for _, id := range a.Send {
			replaced[id] = replaced[id] || idle[id] && (newcomers || current(a))
		}
	}
	suspect, sent := map[siprec.ID]bool{}, map[siprec.ID]bool{}
	for i, a := range h.ParticipantStreams {
		if !current(a) {
			h.ParticipantStreams[i].Send = slices.DeleteFunc(slices.Clone(a.Send), func(id siprec.ID) bool { return replaced[id] })
		}
		left := len(h.ParticipantStreams[i].Send)
		suspect[a.Participant] = suspect[a.Participant] || left < len(a.Send)
		sent[a.Participant] = sent[a.Participant] || left > 0
	}
	m.forgetParticipants(func(id siprec.ID) bool {
		return !present[id] && !sent[id] && stays[id] <= 1 && (suspect[id] || allIdle && newcomers)
	})
}

// followLines keeps what is known of labels in step with the SDP. A label means something only
// while a media line bears it (RFC 7866 section 7.1.1).
func (m *metadata) followLines(lines []*line) {
	idle := map[string]bool{}
	for _, l := range lines {
		if l != nil {
			was, known := m.idle[l.label]
			idle[l.label] = !l.agreed.Receive && (was || !known)
		}
	}
	for label := range m.idle {
		if _, open := idle[label]; !open {
			delete(m.streams, label)
		}
	}
	m.idle = idle
}
