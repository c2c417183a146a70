// Package guest seats browsers in meetings, by WebRTC. A guest's media passes through the same
// streams as a phone's, and those outlive each of the browser's connections.
package guest

import (
	"context"
	"crypto/sha256"
	"log/slog"
	"net/netip"
	"sync"
	"time"

	"github.com/focus/focus/conf"
	"github.com/focus/focus/internal/door"
	"github.com/focus/focus/internal/guest/visit"
	"github.com/focus/focus/internal/limit"
	"github.com/focus/focus/internal/media"
	"github.com/focus/focus/internal/stage"
	"github.com/focus/focus/internal/video"
)

// Options configures a Service.
type Options struct {
	Rooms    func(ctx context.Context, number string) (conf.Room, error)
	House    *stage.House
	Engine   *media.Engine
	Video    *video.Engine
	Door     *door.Door
	Network  Network
	Relays   Relays
	Grace    time.Duration // for which a seat outlasts its connection
	Calls    *limit.Quota  // of strangers; a guest counts from the ticket on
	Failures *limit.Failures
	Log      *slog.Logger
}

// Service is the focus as browsers see it. It runs nothing until the first guest connects.
type Service struct {
	opts    Options
	port    *port
	knocks  throttle
	closing chan struct{}
	running sync.WaitGroup

	mu        sync.Mutex
	closed    bool
	guests    map[tokenDigest]*guest
	arriving  map[*guest]struct{}  // those with a ticket and no seat yet
	audiences map[string]*audience // by room number
}

// Looking a digest up takes no longer for a guess that is nearly right.
type tokenDigest = [sha256.Size]byte

// New returns a service that is ready for guests. It fails if a port that was named is taken.
func New(opts Options) (*Service, error) {
	port, err := newPort(opts.Network, opts.Log)
	if err != nil {
		return nil, err
	}
	return &Service{
		opts: opts, port: port, closing: make(chan struct{}),
		guests: map[tokenDigest]*guest{}, arriving: map[*guest]struct{}{}, audiences: map[string]*audience{},
	}, nil
}

// Seat finds a guest by the number in the link and the ticket's token.
func (s *Service) Seat(number, token string) (visit.Seat, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if g := s.guests[sha256.Sum256([]byte(token))]; g != nil && g.link == number {
		return g, nil
	}
	return nil, visit.ErrGone
}

// Guests is the number of guests who hold a ticket or a seat.
func (s *Service) Guests() int {
	s.mu.Lock()
	defer s.mu.Unlock()
	return len(s.guests)
}

// Addr is where browsers send media. Unless it was named, it is invalid until the first connects.
func (s *Service) Addr() netip.AddrPort { return s.port.addr() }

// Close takes every guest out of their meeting, and frees the port.
func (s *Service) Close() {
	s.mu.Lock()
	s.closed = true
	s.mu.Unlock()
	close(s.closing)
	s.running.Wait()
	s.port.close()
}
