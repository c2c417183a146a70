// Package caller answers SIP calls to rooms and keeps each call and its seat in step.
package caller

import (
	"context"
	"log/slog"
	"sync"
	"time"

	"github.com/focus/focus/conf"
	"github.com/focus/focus/internal/cluster"
	"github.com/focus/focus/internal/dialog"
	"github.com/focus/focus/internal/door"
	"github.com/focus/focus/internal/limit"
	"github.com/focus/focus/internal/media"
	"github.com/focus/focus/internal/recording"
	"github.com/focus/focus/internal/roster"
	"github.com/focus/focus/internal/sipauth"
	"github.com/focus/focus/internal/sounds"
	"github.com/focus/focus/internal/stage"
	"github.com/focus/focus/internal/store"
	"github.com/focus/focus/internal/trunk"
	"github.com/focus/focus/internal/video"
)

// RecordAware is the option tag of phones that display a=record (RFC 7866 section 6.3).
const RecordAware = "record-aware"

// Options configures a Service.
type Options struct {
	Store        *store.Store
	Engine       *media.Engine
	Video        *video.Engine
	Picture      video.Options // what the engine was started with
	House        *stage.House
	Recording    *recording.Client
	Gate         *sipauth.Gate
	Switchboard  *trunk.Switchboard
	Roster       *roster.Service
	Door         *door.Door
	Cluster      *cluster.Cluster // nil on one machine
	Agent        *dialog.Agent    // takes calls over from other nodes
	Sounds       *sounds.Set
	Lobby        string // the number that asks for a room; none if empty
	Factory      string // the user part that makes an ad-hoc room; none if empty
	Ports        []int  // on which the focus listens for SIP
	MediaTimeout time.Duration
	Known        limit.Known
	Calls        *limit.Quota // of strangers
	Failures     *limit.Failures
	Log          *slog.Logger

	// Stored, if set, reads a room in place of Store.
	Stored func(ctx context.Context, number string) (conf.Room, error)
}

// Service is the focus as SIP phones see it.
type Service struct {
	opts Options
	ctx  context.Context // ends with the service
	stop context.CancelFunc
	work sync.WaitGroup

	unproven *limit.Quota

	mu      sync.Mutex
	calls   map[*call]struct{}
	adHoc   map[string]conf.Room
	ringing map[*call]ring
	closed  bool
	live    sync.WaitGroup
}

// New returns a service that is ready for calls.
func New(opts Options) *Service {
	s := &Service{opts: opts, calls: map[*call]struct{}{}, adHoc: map[string]conf.Room{}, ringing: map[*call]ring{}}
	s.unproven = limit.NewQuota(opts.Known, maxUnprovenEach, maxUnproven)
	s.ctx, s.stop = context.WithCancel(context.Background())
	s.work.Go(s.watchMedia)
	cluster.Serve(opts.Cluster, adoptPath, s.adopt)
	return s
}

func (s *Service) enlist(c *call) bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	if !s.closed {
		s.calls[c] = struct{}{}
		s.live.Add(1)
	}
	return !s.closed
}

func (s *Service) forget(c *call) {
	c.share.release()
	if c.founded != "" && !c.arrived {
		s.shut(c.founded)
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	if _, known := s.calls[c]; known {
		delete(s.calls, c)
		s.live.Done()
	}
}

// spawn runs work in the background, unless the service is closing.
func (s *Service) spawn(work func()) bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	if !s.closed {
		s.work.Go(work)
	}
	return !s.closed
}

// Observe ends what lasts no longer than a meeting: an ad-hoc room, and the calls ringing for it.
func (s *Service) Observe(e conf.Event) {
	if e.Kind != conf.MeetingEnded {
		return
	}
	s.shut(e.Room.Number)
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, r := range s.ringing {
		if r.meetingID == e.MeetingID {
			r.cancel(errMeetingEnded)
		}
	}
}

func (s *Service) shut(number string) {
	s.mu.Lock()
	defer s.mu.Unlock()
	delete(s.adHoc, number)
}

// open lets an ad-hoc room be dialled.
func (s *Service) open(room conf.Room) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.adHoc[room.Number] = room
}

func (s *Service) each(f func(*call)) {
	s.mu.Lock()
	defer s.mu.Unlock()
	for c := range s.calls {
		f(c)
	}
}

// Calls is the number of calls that are up.
func (s *Service) Calls() int {
	s.mu.Lock()
	defer s.mu.Unlock()
	return len(s.calls)
}

// Unproven is how many calls were refused because too many before them had sent no ACK.
func (s *Service) Unproven() uint64 { return s.unproven.Refused() }

// Close hangs up every call and waits until each has left its meeting.
func (s *Service) Close() {
	s.mu.Lock()
	s.closed = true
	s.mu.Unlock()
	s.stop()
	s.work.Wait()
	s.each(func(c *call) { c.dialog.Hangup(conf.ErrClosed.Error()) })
	s.live.Wait()
}
