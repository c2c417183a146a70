// Package api serves Focus's REST API, its health checks and its front page.
package api

import (
	"cmp"
	"context"
	"log/slog"
	"net/http"
	"net/netip"

	"github.com/focus/focus/conf"
	"github.com/focus/focus/internal/access"
	"github.com/focus/focus/internal/archive"
	"github.com/focus/focus/internal/cluster"
	"github.com/focus/focus/internal/events"
	"github.com/focus/focus/internal/limit"
	"github.com/focus/focus/internal/retention"
	"github.com/focus/focus/internal/store"
	"github.com/focus/focus/web"
)

// Control is the running server, as the API steers it. An error that wraps one of conf's becomes
// the matching status, with the error's text as the detail.
type Control interface {
	// Participants lists who is in a room now.
	Participants(room string) []conf.Participant
	// StartRecording returns once the recording is stored, without waiting for the recorder.
	// An empty recorder or mode stands for the room's own.
	StartRecording(ctx context.Context, room, recorder, mode string) (id string, err error)
	// Pause returns once no more audio can leave for the recorder.
	Pause(ctx context.Context, id string) error
	// Resume undoes Pause.
	Resume(ctx context.Context, id string) error
	// Stop returns once the recording is complete.
	Stop(ctx context.Context, id string) error
	// InviteClient asks a recording client for a session, and gives the recording that results.
	InviteClient(ctx context.Context, uri, username, password string) (id string, err error)
	// RoomChanged tells that a room was created or deleted, or that it or one of its recorders changed.
	RoomChanged(number string)
}

// Meetings is the running meetings, as the API steers them. Errors are treated as Control's are.
// A method returns once its change is in force.
type Meetings interface {
	// Meeting describes a room's meeting, with each participant's quality.
	Meeting(room string) (conf.Meeting, error)
	// Arrange changes the lock, the layout or who is pinned.
	Arrange(room string, change func(*conf.Arrangement)) (conf.Meeting, error)
	// MuteAll mutes or unmutes everyone but the moderators.
	MuteAll(room string, muted bool) error
	// End hangs up on everyone.
	End(room string) error
	// Play starts a WAV file for one participant, or for all if the ID is empty. It does not keep wav.
	Play(room, participantID string, wav []byte) error
	// Adjust changes a participant's controls.
	Adjust(room, participantID string, change func(*conf.Controls)) (conf.Participant, error)
	// Kick hangs up on a participant.
	Kick(room, participantID string) error
	// Admit lets in someone who is waiting.
	Admit(room, participantID string) error
	// Move puts a participant's call in another room's meeting, where it keeps its CallID.
	Move(ctx context.Context, room, participantID, to string) error
	// DialOut calls someone and waits for the answer. An error that is not one of conf's gives
	// the far end's reason.
	DialOut(ctx context.Context, room, to, name string, moderator bool) (conf.Participant, error)
}

// Options configures the API. Only Store, Archive and Control are required.
type Options struct {
	Store    *store.Store
	Archive  *archive.Archive
	Keeper   *retention.Keeper // deletes; without it, nothing finishes a deletion that fails
	Token    string            // the administrator's bearer token; if it is empty, there is none
	Control  Control
	Meetings Meetings                                    // nil on a server that holds none
	Trunks   Trunks                                      // likewise; it then has no routes for trunks and accounts
	Guests   Guests                                      // likewise; it then has none under /join
	Events   *events.Bus                                 // the API adds the store's changes to it
	Probe    func(context.Context, store.Recorder) error // tests a recorder; without it their health stays unknown
	Counters func() map[string]uint64
	Log      *slog.Logger

	Operations *Operations // without it there are no routes for draining, reloading, tracing, metrics or webhooks

	Cluster    *cluster.Cluster // nil on a single machine
	Server     Server
	SetupToken string          // lets its holder create the first administrator
	Proxies    []netip.Prefix  // reverse proxies, whose X-Forwarded-For and X-Forwarded-Proto are believed
	Failures   *limit.Failures // is told of wrong passwords and tokens
}

type service struct {
	Options
	access  *access.Service
	routes  *routes
	plans   plans
	healths healths
	peers   peerNews
}

// New returns the handler for everything that Focus serves over HTTP.
func New(opts Options) http.Handler {
	mux := http.NewServeMux()
	s := newService(opts, mux)
	s.addNodes()
	s.addSession()
	s.addUsers()
	s.addTokens()
	s.addAudit()
	s.addServer()
	s.addRooms()
	s.addParticipants()
	s.addRunningMeeting()
	s.addRecorders()
	s.addTelephony()
	s.addRecordings()
	s.addRetention()
	s.addRecordingControls()
	s.addMedia()
	s.addVideo()
	s.addExports()
	s.addEvidence()
	s.addMeetings()
	s.addJoining()
	s.addEvents()
	s.addStatus()
	s.addOperations(mux)
	mux.HandleFunc("GET /healthz", alive)
	mux.HandleFunc("GET /readyz", s.ready)
	pages := web.Handler()
	for _, route := range []string{"GET /{$}", "GET /join/{number}", "GET /assets/"} {
		mux.Handle(route, pages)
	}
	return s.servePeers(mux, withProblems(s.Log, s.authenticate(mux)))
}

func newService(opts Options, mux *http.ServeMux) *service {
	opts.Log = cmp.Or(opts.Log, slog.New(slog.DiscardHandler))
	if opts.Meetings == nil {
		opts.Meetings = noMeetings{}
	}
	opts.Events = cmp.Or(opts.Events, events.New())
	opts.Keeper = cmp.Or(opts.Keeper, retention.New(retention.Options{Store: opts.Store, Archive: opts.Archive}))
	s := &service{Options: opts, routes: newRoutes(mux, opts.Log, opts.Store.DiskFull)}
	s.access = access.New(access.Options{Store: opts.Store, AdminToken: opts.Token, SetupToken: opts.SetupToken, Log: opts.Log})
	s.routes.protect = s.protect(policy())
	return s
}
