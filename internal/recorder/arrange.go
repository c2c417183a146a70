package recorder

import (
	"fmt"
	"slices"
	"time"

	"github.com/focus/focus/internal/sipmsg"
	"github.com/focus/focus/internal/store"
	"github.com/focus/focus/siprec"
)

// maxRecordings bounds the communication sessions recorded at once in one recording session.
const maxRecordings = 1000

// arrange keeps one recording open for each communication session, and each line feeding the right
// ones. What ends is stored before it returns.
func (s *session) arrange(m *message) error {
	s.metadata.followLines(s.lines)
	var ending []*recording
	if len(m.documents) > 0 {
		var err error
		if ending, err = s.followSessions(m.arrival); err != nil {
			return err
		}
	}
	if len(s.recordings) == 0 && s.previous == "" && !s.own {
		if _, err := s.open("", m.arrival); err != nil {
			return err
		}
	}
	s.route(ending, m.arrival)
	for _, r := range s.recordings {
		if !s.srv.opts.Essential {
			s.keepDocuments(r, m)
		}
		r.warn(s.warnings...)
		r.hasSDP, r.dirty = true, true
	}
	if len(s.recordings) > 0 {
		s.warnings = nil
	}
	s.finish(ending, store.StateComplete, "", m.arrival)
	s.save()
	s.watchPictures()
	return nil
}

func (s *session) keepDocuments(r *recording, m *message) {
	if m.sdp != nil || !r.hasSDP {
		r.file.Document(m.arrival, sipmsg.TypeSDP, s.sdp)
	}
	for _, document := range m.documents {
		r.file.Document(m.arrival, document.Type, document.Data)
	}
}

// followSessions opens recordings for new sessions, and returns those whose sessions are over.
func (s *session) followSessions(now time.Time) (ending []*recording, err error) {
	m := &s.metadata
	live := m.liveSessions()
	if n := len(m.history.Sessions); len(live) == 0 && len(m.recorded) == 0 && n > 0 {
		m.endless = m.history.Sessions[n-1].ID
	}
	if len(live) > 0 {
		m.endless = ""
	} else if m.endless != "" {
		live = []siprec.ID{m.endless}
	}
	open := map[siprec.ID]bool{}
	for _, r := range s.recordings {
		open[r.session] = true
	}
	starting := slices.DeleteFunc(slices.Clone(live), func(id siprec.ID) bool { return open[id] || m.recorded[id] })
	for _, r := range s.recordings {
		over := r.session != "" && !slices.Contains(live, r.session)
		// Late metadata names what has been recorded so far, and the truth replaces a placeholder.
		provisional := r.session == "" && len(m.recorded) == 0 || over && !r.everReceived() && !s.own
		switch {
		case provisional && len(starting) > 0:
			if r.session == "" && !r.hasPackets() {
				r.restart(now) // a persistent session may have stood idle for hours
			}
			r.session, starting = starting[0], starting[1:]
			m.recorded[r.session] = false
		case over || r.session == "" && len(starting) > 0:
			ending = append(ending, r)
			s.previous = r.id
		}
	}
	for _, id := range starting {
		if len(s.recordings)-len(ending) >= maxRecordings {
			s.warn(fmt.Sprintf("more than %d sessions at once; the media of the others is kept without a session", maxRecordings))
			break
		}
		if _, err := s.open(id, now); err != nil {
			return nil, err
		}
		m.recorded[id] = false
	}
	return ending, nil
}

// recordUnclaimed opens a recording for media that keeps coming although its session is over.
func (s *session) recordUnclaimed(now time.Time) error {
	var first time.Time
	for _, l := range s.lines {
		if l == nil {
			continue
		}
		if since, lasting := l.unclaimedSince(now); lasting && (first.IsZero() || since.Before(first)) {
			first = since
		}
	}
	if first.IsZero() || s.own {
		return nil
	}
	r, err := s.open("", first)
	if err != nil {
		return err
	}
	r.warn("this media came while the metadata named no session for it")
	return s.arrange(&message{arrival: now})
}

// stopRecording ends one recording at the administrator's wish.
func (s *session) stopRecording(id string) {
	i := slices.IndexFunc(s.recordings, func(r *recording) bool { return r.id == id })
	switch {
	case i < 0:
	case len(s.recordings) == 1:
		s.end(store.StateComplete, "", time.Now())
		s.dialog.Hangup("recording stopped")
	default:
		r, now := s.recordings[i], time.Now()
		if r.session != "" {
			s.metadata.recorded[r.session] = true
		}
		for _, l := range s.lines {
			if l != nil && len(l.tracks) == 1 && l.tracks[0].owner == r {
				l.stopped = &stoppedStream{l.label, s.metadata.streams[l.label]}
			}
		}
		s.route([]*recording{r}, now)
		s.finish([]*recording{r}, store.StateComplete, "", now)
	}
}
