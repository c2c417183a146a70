package api

import (
	"bytes"
	"context"
	"encoding/json"
	"net/http"
	"net/url"
	"time"

	"github.com/focus/focus/conf"
	"github.com/focus/focus/internal/cluster"
	"github.com/focus/focus/internal/events"
)

const (
	peerEventsPath   = "/events"
	reasonOtherNodes = "events of other nodes were missed"
)

// peerEvent is an event on its way to another node, as one line of JSON. One with no kind only gives the place.
type peerEvent struct {
	ID      string          `json:"id"`
	Kind    string          `json:"kind,omitempty"`
	Room    string          `json:"room,omitempty"`
	Key     string          `json:"key,omitempty"`     // it replaces the last with this key
	Forgets string          `json:"forgets,omitempty"` // the last with this key is outdated
	Shown   json.RawMessage `json:"shown,omitempty"`
}

// foreign is the data of another node's event, as that node shows it.
type foreign json.RawMessage

// Weight makes it take about as much of the history as on its own node.
func (f foreign) Weight() int { return 1 + len(f)/1024 }

func encodeEvent(e *events.Event) ([]byte, error) {
	if shown, ok := e.Data.(foreign); ok {
		return shown, nil
	}
	return json.Marshal(showEvent(e))
}

// peerNews is what a node takes from the others, and tells them unasked.
type peerNews struct {
	feed    *cluster.Feed
	deleted func(recording)
}

func (s *service) sharePeerEvents() {
	s.peers.deleted = cluster.Rumours(s.Cluster, "deleted", s.forgetHere)
	s.Cluster.Handle("GET "+peerEventsPath, http.HandlerFunc(s.tellPeer))
	s.peers.feed = s.Cluster.NewFeed(func(peer cluster.Node, isNew bool) cluster.Follower {
		return &peerFollower{service: s, peer: peer, isNew: isNew, keys: map[string]bool{}}
	}, s.missedPeerEvents)
}

func (s *service) forgetEverywhere(remains recording) {
	s.forgetHere(remains)
	s.peers.deleted(remains)
}

// forgetHere is forgetRecording for other nodes' events too.
func (s *service) forgetHere(remains recording) {
	s.forgetRecording(remains)
	s.Events.Redact(func(e *events.Event) any {
		shown, _ := e.Data.(foreign)
		var members map[string]any
		if !bytes.Contains(shown, []byte(remains.ID)) || json.Unmarshal(shown, &members) != nil {
			return nil
		}
		if about, _ := members["recording"].(map[string]any); about["id"] != remains.ID {
			return nil
		}
		members["recording"] = remains
		shown, _ = json.Marshal(members) //nolint:errchkjson // it came from JSON
		return shown
	})
}

func (s *service) missedPeerEvents() { s.Events.Publish(events.Reset, "", reasonOtherNodes) }

// tellPeer streams this node's own events: after an ID, or since it joined, or from now on.
func (s *service) tellPeer(w http.ResponseWriter, r *http.Request) {
	reader := s.Events.Follow(r.URL.Query().Get("after"))
	var since time.Time
	if r.URL.Query().Has("joined") {
		reader, since = s.Events.Replay(), s.Cluster.Self().Joined
	}
	lines := json.NewEncoder(flushing{w})
	for err := lines.Encode(peerEvent{ID: reader.Place()}); err == nil; {
		batch, news := reader.Next()
		for _, e := range batch {
			if isOwn(e) && !e.Time.Before(since) && err == nil {
				shown, _ := encodeEvent(e) // its own watchers' streams log a failure
				err = lines.Encode(peerEvent{s.Events.ID(e), e.Kind, e.Room, e.Key, outdatedBy(e), shown})
			}
		}
		if len(batch) > 0 {
			continue
		} else if news == nil {
			return
		}
		select {
		case <-news:
		case <-r.Context().Done():
			return
		}
	}
}

func isOwn(e *events.Event) bool {
	_, others := e.Data.(foreign)
	reason, _ := e.Data.(string)
	return !others && reason != reasonOtherNodes
}

// outdatedBy gives the key that an event's publisher has its bus forget.
func outdatedBy(e *events.Event) string {
	switch data := e.Data.(type) {
	case *events.MeetingChange:
		if e.Kind == string(conf.ParticipantLeft) || e.Kind == string(conf.ParticipantGaveUp) {
			return data.MeetingID + data.Participant.ID
		}
	case subject:
		if r, ok := data.shown.(recording); ok && e.Key == "" {
			return r.ID
		}
	}
	return ""
}

// peerFollower puts one node's events on this node's bus.
type peerFollower struct {
	*service
	peer   cluster.Node
	isNew  bool
	place  string
	failed bool            // a connection has
	keys   map[string]bool // of the events that the bus keeps for it
}

func (f *peerFollower) Follow(ctx context.Context, connected func()) {
	query := "?after=" + url.QueryEscape(f.place)
	if f.place == "" && f.isNew {
		query = "?joined"
	}
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, peerEventsPath+query, nil)
	if err != nil {
		return
	}
	response, err := f.Cluster.Do(f.peer, request)
	if err != nil {
		connected() // no watcher should wait for a node that is away
		f.failed = true
		return
	}
	defer response.Body.Close()
	for lines := json.NewDecoder(response.Body); ; {
		var e peerEvent
		if lines.Decode(&e) != nil {
			f.failed = true
			return
		}
		if f.place == "" && f.failed && !f.isNew {
			f.missedPeerEvents()
		}
		f.place = e.ID
		f.take(e)
		connected()
	}
}

func (f *peerFollower) take(e peerEvent) {
	switch {
	case e.Kind == events.Reset:
		f.missedPeerEvents()
	case e.Shown == nil:
	case e.Key != "":
		f.keys[e.Key] = true
		f.Events.Revise(e.Key, e.Kind, e.Room, foreign(e.Shown))
	default:
		f.Events.Publish(e.Kind, e.Room, foreign(e.Shown))
	}
	if e.Forgets != "" {
		delete(f.keys, e.Forgets)
		f.Events.Forget(e.Forgets)
	}
}

func (f *peerFollower) Close() {
	for key := range f.keys {
		f.Events.Forget(key)
	}
}
