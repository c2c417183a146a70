package recorder

import (
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/google/uuid"

	"github.com/focus/focus/conf"
	"github.com/focus/focus/internal/archive"
	"github.com/focus/focus/internal/ledger"
	"github.com/focus/focus/internal/store"
	"github.com/focus/focus/siprec"
)

const maxWarnings = 32

// recording is one communication session, or the media that the client has named no session for.
type recording struct {
	id      string
	session siprec.ID
	file    *archive.Writer
	page    *ledger.Page
	started time.Time
	hasSDP  bool // in its file

	tracks  []*track
	current map[string]*track // by the client's label
	labels  ledger.Labels

	state, reason string
	ended         time.Time
	gaps          gaps
	warnings      []string
	dirty         bool
}

// open starts a recording. The focus's own client has begun the row already.
func (s *session) open(session siprec.ID, at time.Time) (*recording, error) {
	opts := &s.srv.opts
	// To refuse one call of a session that carries others would end them all.
	if len(s.recordings) == 0 {
		if err := s.srv.admit(); err != nil {
			return nil, err
		}
	}
	r := &recording{id: uuid.NewString(), session: session, started: at, current: map[string]*track{}, state: store.StateStarting}
	var err error
	if s.own {
		if r.page, err = opts.Book.Join(context.Background(), s.callID, string(session)); err != nil {
			return nil, fmt.Errorf("%w: %w", errStorage, err)
		}
		r.id = r.page.ID()
	}
	if r.file, err = s.srv.create(r.id); err != nil {
		return nil, fmt.Errorf("%w: %w", errStorage, err)
	}
	if !s.own {
		r.page = opts.Book.Begin(store.Recording{
			ID: r.id, CallID: s.callID, SessionID: string(session), Recorder: conf.BuiltinRecorder, State: r.state,
			PreviousID: s.previous, HasMedia: true, Started: at, Metadata: siprec.Marshal(&siprec.Metadata{}),
		})
		s.log.Info("recording starts", "recording", r.id)
	}
	r.page.Attach(r.file)
	r.page.Settle()
	s.recordings = append(s.recordings, r)
	s.srv.locked(func() { s.srv.recordings[r.id] = s })
	return r, nil
}

// finish closes recordings that no line feeds any longer. It returns when they are stored, unless
// the disk or the database is slow: then that goes on without the session.
func (s *session) finish(ending []*recording, state, reason string, at time.Time) {
	if len(ending) == 0 {
		return
	}
	s.resolveShared()
	var stored []chan struct{}
	for _, r := range ending {
		s.recordings = slices.DeleteFunc(s.recordings, func(other *recording) bool { return other == r })
		s.previous = r.id
		r.inspect(latest(at, r.started))
		r.state, r.reason, r.ended = state, reason, latest(at, r.started)
		entry, done := r.describe(s.metadata.endedAt(r.ended)), make(chan struct{})
		stored = append(stored, done)
		s.srv.running.Go(func() {
			defer close(done)
			s.closeFile(r, entry)
		})
	}
	s.srv.awaitDisk(stored)
}

// closeFile runs beside the session, which no longer touches the recording.
func (s *session) closeFile(r *recording, entry ledger.Entry) {
	defer s.srv.locked(func() { delete(s.srv.recordings, r.id) })
	for _, t := range r.current {
		t.file.Close(r.ended)
	}
	r.gaps.closeAll(r.ended)
	r.page.Detach(s.account(r, entry), r.state, r.reason, r.ended)
	err := r.file.Close()
	if err != nil {
		r.state, r.reason = store.StateInterrupted, err.Error()
		r.warn(r.reason)
	}
	r.inspect(r.ended) // closing may have lost more
	r.gaps.closeAll(r.ended)
	r.page.Filed(s.account(r, entry), err)
	r.page.Settle()
	if !s.own {
		s.log.Info("recording ends", "recording", r.id, "state", r.state, "reason", r.reason)
	}
}

// trackFor returns the track that a line feeds. A label that now names another stream gets a new
// track, unless the old one is empty or had no stream: then the metadata has only caught up.
func (r *recording) trackFor(l *line, stream siprec.ID, now time.Time) *track {
	t := r.current[l.label]
	if t != nil && (!t.suits(l) || stream != "" && t.Stream != "" && stream != t.Stream && t.everReceived) {
		t = nil // retire closes it, once the line has let go of it
	}
	if t == nil {
		t = &track{Track: ledger.Track{Label: r.labels.Claim(l.label), Kind: l.kind, Content: l.agreed.Content}, clientLabel: l.label, owner: r}
		t.file = r.file.Track(archive.TrackInfo{Label: t.Label, Kind: t.Kind, Content: t.Content, Formats: l.agreed.Accepts})
		r.tracks = append(r.tracks, t)
	}
	if stream != "" {
		t.Stream = stream
	}
	t.follow(l, now)
	return t
}

// retire closes the tracks that are not among those fed now.
func (r *recording) retire(fed map[string]*track, now time.Time) {
	for label, t := range r.current {
		if fed[label] != t {
			t.file.Close(now)
			t.receiving = false
			r.gaps.set(&t.pause, false, store.Gap{From: now})
		}
	}
	r.current = fed
}

// inspect notes what the media clock and the disk have done meanwhile.
func (r *recording) inspect(now time.Time) {
	for _, t := range r.tracks {
		r.dirty = t.noticePayloads() || r.dirty
	}
	if r.gaps.noteLoss(r.file.Dropped(), r.started, now) {
		r.dirty = true
		r.warn("the archive could not keep up, and some media was lost")
	}
}

func (r *recording) restart(now time.Time) {
	r.started, r.gaps = now, gaps{}
	for _, t := range r.tracks {
		t.pause = 0
	}
}

func (r *recording) hasPackets() bool { return slices.ContainsFunc(r.tracks, (*track).hasPackets) }

func (r *recording) everReceived() bool {
	return slices.ContainsFunc(r.tracks, func(t *track) bool { return t.everReceived })
}

func (r *recording) warn(texts ...string) { r.warnings = withWarnings(r.warnings, texts...) }

func withWarnings(list []string, texts ...string) []string {
	for _, text := range texts {
		if len(list) < maxWarnings && !slices.Contains(list, text) {
			list = append(list, text)
		}
	}
	return list
}
