package api

import (
	"bytes"
	"cmp"
	"context"
	"fmt"
	"net/http"
	"time"

	"github.com/danielgtaylor/huma/v2"
	"github.com/danielgtaylor/huma/v2/adapters/humago"

	"github.com/focus/focus/conf"
	"github.com/focus/focus/internal/access"
	"github.com/focus/focus/internal/events"
	"github.com/focus/focus/internal/store"
)

const (
	eventStreamType = "text/event-stream"
	keepAliveTime   = 15 * time.Second
	// stallTime is how long a client may take nothing before its connection is closed.
	stallTime = 30 * time.Second
)

func (s *service) addEvents() {
	s.Store.Watch(s.publishStored)
	op := operation("GET /events", "stream-events", "Follow every change, as server-sent events", http.StatusOK)
	op.Description = "Each event has an `id`, its type as the `event` name, and one line of JSON as `data`, which the schema describes. " +
		"A `reset` event comes in place of events that can no longer be resumed."
	op.Responses = map[string]*huma.Response{"200": {Description: "The stream", Content: map[string]*huma.MediaType{
		eventStreamType: {Schema: describeEvent(s.routes.OpenAPI().Components.Schemas)},
	}}}
	add(s.routes, op, s.streamEvents)
}

type eventsRequest struct {
	LastEventID string `header:"Last-Event-ID" doc:"Resume after this event; without it the stream begins now"`
	After       string `query:"last_event_id" doc:"The same, for a client that cannot set the header, which beats it"`
	Room        string `query:"room" doc:"Only the events of this room"`
	Talking     bool   `query:"talking" default:"true" doc:"False leaves participant.talking out"`

	rights store.Rights
}

func (in *eventsRequest) wants(e *events.Event) bool {
	if e.Kind == events.Reset {
		return true
	}
	return maySee(in.rights, e) && (in.Room == "" || e.Room == in.Room) && (in.Talking || e.Kind != string(conf.ParticipantTalking))
}

func (s *service) streamEvents(ctx context.Context, in *eventsRequest) (*huma.StreamResponse, error) {
	in.rights = access.From(ctx).Rights // the stream ends if they change
	return &huma.StreamResponse{Body: func(c huma.Context) {
		request, w := humago.Unwrap(c)
		w.Header().Set("Content-Type", eventStreamType)
		w.Header().Set("X-Accel-Buffering", "no") // or nginx holds events back
		if request.Method != http.MethodHead {
			_ = s.follow(c.Context(), w, in) // it fails only when the client has gone or stalled
		}
	}}, nil
}

func (s *service) follow(ctx context.Context, w http.ResponseWriter, in *eventsRequest) error {
	defer s.peers.feed.Watch(ctx)()
	lastID := cmp.Or(in.LastEventID, in.After)
	reader := s.Events.Follow(lastID)
	opening := "retry: 2000\n"
	if lastID == "" {
		// An id with no data moves a client's place, so it can resume before it has seen any event.
		opening += "id: " + reader.Place() + "\n"
	}
	keepAlive := time.NewTicker(keepAliveTime)
	defer keepAlive.Stop()
	err := send(w, []byte(opening+"\n"))
	for err == nil && ctx.Err() == nil {
		batch, news := reader.Next()
		switch {
		case len(batch) > 0:
			err = s.sendEvents(w, batch, in)
		case news == nil:
			return nil
		default:
			select {
			case <-news:
			case <-ctx.Done():
			case <-keepAlive.C:
				err = send(w, []byte(": keep-alive\nid: "+reader.Place()+"\n\n"))
			}
		}
	}
	return err
}

func (s *service) sendEvents(w http.ResponseWriter, batch []*events.Event, in *eventsRequest) error {
	const enough = 16 << 10
	var text bytes.Buffer
	for _, e := range batch {
		if !in.wants(e) {
			continue
		}
		data, err := encodeEvent(e)
		if err != nil {
			s.Log.Error("cannot encode an event", "type", e.Kind, "error", err)
			continue
		}
		fmt.Fprintf(&text, "id: %s\nevent: %s\ndata: %s\n\n", s.Events.ID(e), e.Kind, data)
		if text.Len() >= enough {
			if err := send(w, text.Next(text.Len())); err != nil {
				return err
			}
		}
	}
	return send(w, text.Bytes())
}

func send(w http.ResponseWriter, text []byte) error {
	if len(text) == 0 {
		return nil
	}
	connection := http.NewResponseController(w)
	// A writer without deadlines still works, and a broken one fails below.
	_ = connection.SetWriteDeadline(time.Now().Add(stallTime))
	defer connection.SetWriteDeadline(time.Time{}) //nolint:errcheck // as above
	if _, err := w.Write(text); err != nil {
		return err
	}
	return connection.Flush()
}
