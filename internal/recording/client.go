// Package recording is the SIPREC client (RFC 7866): it sends meetings to recorders.
//
// A room has links. A link is a list of recorders, with a session (the SIP dialog) to one of them,
// and it carries captures. A capture is the wish to record one meeting: it owns the feeds that
// buffer audio, and so outlives a session that fails. What one session gets of one capture is a
// take, which users know as a recording.
//
// Everything in a room is guarded by the room's lock. Events only change what is wanted; after
// each, advance compares that with what is so and takes the next step.
package recording

import (
	"context"
	"crypto/tls"
	"errors"
	"log/slog"
	"maps"
	"slices"
	"sync"
	"time"

	"github.com/focus/focus/conf"
	"github.com/focus/focus/internal/dialog"
	"github.com/focus/focus/internal/ledger"
	"github.com/focus/focus/internal/media"
	"github.com/focus/focus/internal/stage"
	"github.com/focus/focus/internal/store"
	"github.com/focus/focus/internal/video"
)

// closeGrace is how long recordings get to finish when the server stops.
const closeGrace = 5 * time.Second

// Options configures a Client.
type Options struct {
	Agent      *dialog.Agent // calls outside recorders
	TLS        *tls.Config
	Builtin    *dialog.Agent // calls the built-in recorder, over loopback whatever Agent is bound to
	BuiltinURI string
	Engine     *media.Engine
	Video      *video.Engine
	Picture    video.Options // what the engine was started with
	Store      *store.Store
	Book       *ledger.Book // shared with the built-in recorder
	Node       string       // its name in a cluster
	// Stands, in a cluster, is told whether a room wants persistent sessions, and reports whether
	// this node is to keep them. It must not call the client.
	Stands func(room string, wanted bool) bool
	Log    *slog.Logger
}

// Client records the meetings of one server. It is safe for concurrent use.
type Client struct {
	opts  Options
	busy  sync.WaitGroup // rooms, and the goroutines that they start
	known knownRecorders

	mu      sync.Mutex
	rooms   map[string]*room
	closing bool

	persistent map[string]conf.RecordingPolicy // by room, with Options.Stands
}

// New returns a client that records nothing yet.
func New(opts Options) *Client {
	return &Client{opts: opts, rooms: map[string]*room{}, persistent: map[string]conf.RecordingPolicy{}}
}

// Observe follows a meeting's event.
func (c *Client) Observe(e stage.Event) {
	if concerns(e) {
		c.inRoom(e.Room.Number, func(r *room) { r.observe(e) })
	}
}

// OpenPersistent sets up the sessions that stay up between meetings (RFC 7866 section 10).
func (c *Client) OpenPersistent(ctx context.Context) error {
	if _, err := c.recorders(ctx); err != nil {
		return err
	}
	rooms, err := c.opts.Store.PersistentRooms(ctx)
	for _, settings := range rooms {
		c.inRoom(settings.Number, func(r *room) { r.stand(settings.Recording) })
	}
	return err
}

// RoomChanged brings a room's persistent sessions into line with its settings.
func (c *Client) RoomChanged(number string) {
	settings, err := c.opts.Store.Room(context.Background(), number)
	var recorders []store.Recorder
	// A room that is gone has no settings, and so no persistent session.
	if err == nil || errors.Is(err, conf.ErrNoRoom) {
		recorders, err = c.recorders(context.Background())
	}
	if err != nil {
		c.opts.Log.Error("cannot follow a change of settings", "room", number, "err", err)
		return
	}
	if c.closed() {
		return
	}
	c.inRoom(number, func(r *room) {
		r.retireOutdated(recorders)
		r.stand(settings.Recording)
	})
}

// Close finishes every recording and waits until it is stored. End the meetings first.
func (c *Client) Close() {
	c.mu.Lock()
	c.closing = true
	rooms := slices.Collect(maps.Values(c.rooms))
	c.mu.Unlock()
	deadline := time.Now().Add(closeGrace)
	for _, r := range rooms {
		r.do(func() {
			for _, l := range r.links {
				l.standing = false
				for _, capture := range l.queue {
					capture.stop(time.Now())
					capture.deadline = deadline
				}
			}
		})
	}
	c.busy.Wait()
}

// inRoom runs f under the lock of a room, which exists only while it has work.
func (c *Client) inRoom(number string, f func(*room)) {
	for ran := false; !ran; {
		c.mu.Lock()
		r := c.rooms[number]
		if r == nil {
			r = &room{client: c, number: number, log: c.opts.Log.With("room", number)}
			c.rooms[number] = r
			c.busy.Add(1)
		}
		c.mu.Unlock()
		r.do(func() {
			if ran = !r.retired; ran {
				f(r)
			}
		})
	}
}

func (c *Client) retire(r *room) {
	c.mu.Lock()
	defer c.mu.Unlock()
	delete(c.rooms, r.number)
	c.busy.Done()
}

func (c *Client) closed() bool {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.closing
}

// groups divides a policy's recorders into the lists that each get one link.
func groups(policy conf.RecordingPolicy) [][]string {
	if policy.Strategy == conf.StrategyParallel {
		return slices.Collect(slices.Chunk(policy.Recorders, 1))
	}
	return [][]string{policy.Recorders}
}
