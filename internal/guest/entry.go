package guest

import (
	"context"
	"crypto/rand"
	"crypto/sha256"
	"errors"
	"fmt"
	"net/netip"
	"strings"
	"time"
	"unicode"
	"unicode/utf8"

	"github.com/focus/focus/conf"
	"github.com/focus/focus/internal/door"
	"github.com/focus/focus/internal/guest/visit"
	"github.com/focus/focus/internal/limit"
	"github.com/focus/focus/internal/stage"
)

const (
	maxNameLength = 64
	maxGuests     = 2000
	// Tickets cost their holders nothing, so those not yet used have limits of their own.
	maxArriving          = 500
	maxArrivingPerOrigin = 20
	// linkGuesses stands for a room at the door, where it counts links that led nowhere.
	linkGuesses = "/join"
)

// Preview tells what the page may show before a guest joins.
func (s *Service) Preview(ctx context.Context, number string, source netip.Addr) (visit.Preview, error) {
	room, err := s.find(ctx, number, door.Origin(source))
	switch {
	case err != nil:
		return visit.Preview{}, err
	case room.PIN != "":
		return visit.Preview{PINRequired: true}, nil
	}
	return visit.Preview{Name: room.Name, AudioOnly: room.AudioOnly, Recorded: s.opts.House.Expect(room) == stage.On}, nil
}

func (s *Service) find(ctx context.Context, number, origin string) (conf.Room, error) {
	if !s.knocks.allow(origin, time.Now()) || !s.opts.Door.Spend(linkGuesses, origin) {
		return conf.Room{}, visit.ErrThrottled
	}
	room, err := s.opts.Rooms(ctx, number)
	if errors.Is(err, conf.ErrNoRoom) || err == nil && room.NoGuestLink {
		return conf.Room{}, visit.ErrNoLink
	}
	s.opts.Door.Refund(linkGuesses, origin)
	return room, err
}

// Join gives a ticket to a guest whom the room would take. The seat comes with the connection.
func (s *Service) Join(ctx context.Context, req visit.Request) (visit.Ticket, error) {
	name, err := tidyName(req.Name)
	if err != nil {
		return visit.Ticket{}, err
	}
	origin := door.Origin(req.Source)
	room, err := s.find(ctx, req.Room, origin)
	if err != nil {
		return visit.Ticket{}, err
	}
	// Nothing vouches for the name, so the address is one that can belong to nobody (RFC 2606).
	id := strings.ToLower(rand.Text())
	caller := conf.Caller{CallID: "guest-" + id, AOR: "sip:guest-" + id[:8] + "@guest.invalid", Name: name, Source: req.Source.Unmap().String()}
	if caller.Moderator, err = s.checkPIN(room, req.Source, tidyPIN(req.PIN)); err != nil {
		return visit.Ticket{}, err
	}
	if err := s.opts.House.Refusal(room.Number, caller); err != nil {
		return visit.Ticket{}, err
	}
	if s.opts.Engine.Admit() != nil {
		return visit.Ticket{}, visit.ErrBusy
	}
	token := rand.Text()
	if err := s.enlist(newGuest(s, sha256.Sum256([]byte(token)), req, room, caller)); err != nil {
		return visit.Ticket{}, err
	}
	return visit.Ticket{Token: token, Grace: int(s.opts.Grace.Seconds()), ICEServers: s.opts.Relays.servers(time.Now())}, nil
}

func (s *Service) checkPIN(room conf.Room, source netip.Addr, pin string) (moderator bool, err error) {
	switch {
	case pin == "" && room.PIN == "":
		return false, nil
	case pin == "":
		return false, visit.ErrWrongPIN
	}
	switch verdict := s.opts.Door.Check(room, door.Origin(source), pin); verdict {
	case door.Wrong:
		s.opts.Failures.Note(limit.Attempt{Kind: limit.GuestPIN, Source: source, Proven: true, Target: room.Number})
		return false, visit.ErrWrongPIN
	case door.Throttled:
		return false, visit.ErrThrottled
	default:
		return verdict == door.Moderator, nil
	}
}

// tidyPIN takes a PIN as invitations print it, such as "123 456#".
func tidyPIN(typed string) string {
	return strings.Map(func(r rune) rune {
		switch {
		case r == '#' || r == '-' || unicode.IsSpace(r) || unicode.Is(unicode.Cf, r):
			return -1
		case r >= '０' && r <= '９':
			return r - '０' + '0'
		}
		return r
	}, typed)
}

// tidyName makes one line of a name, and drops what could reorder the text around it.
func tidyName(typed string) (string, error) {
	name := strings.Join(strings.Fields(strings.Map(func(r rune) rune {
		switch {
		case unicode.IsControl(r):
			return ' '
		case unicode.Is(unicode.Bidi_Control, r) || r == '\ufeff' || r == '\ufffe' || r == '\uffff':
			return -1
		}
		return r
	}, typed)), " ")
	switch {
	case !strings.ContainsFunc(name, func(r rune) bool { return unicode.In(r, unicode.L, unicode.N, unicode.P, unicode.S) }):
		return "", fmt.Errorf("%w name: say what the others should call you", conf.ErrInvalid)
	case utf8.RuneCountInString(name) > maxNameLength:
		return "", fmt.Errorf("%w name: must have at most %d characters", conf.ErrInvalid, maxNameLength)
	}
	return name, nil
}

func (s *Service) enlist(g *guest) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	neighbours := 0
	for other := range s.arriving {
		if other.origin == g.origin {
			neighbours++
		}
	}
	switch {
	case s.closed:
		return conf.ErrClosed
	case neighbours >= maxArrivingPerOrigin:
		return visit.ErrThrottled
	case len(s.guests) >= maxGuests || len(s.arriving) >= maxArriving:
		return visit.ErrBusy
	}
	release, err := s.opts.Calls.Take(g.source, 1)
	if err != nil {
		return visit.ErrThrottled
	}
	s.guests[g.token], s.arriving[g] = g, struct{}{}
	s.running.Go(func() {
		defer release()
		g.run()
	})
	return nil
}

func (s *Service) arrived(g *guest) {
	s.mu.Lock()
	defer s.mu.Unlock()
	delete(s.arriving, g)
}

func (s *Service) forget(g *guest) {
	s.mu.Lock()
	defer s.mu.Unlock()
	delete(s.arriving, g)
	delete(s.guests, g.token)
}
