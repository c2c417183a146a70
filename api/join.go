package api

import (
	"context"
	"errors"
	"net/http"
	"net/netip"

	"github.com/danielgtaylor/huma/v2"

	"github.com/focus/focus/internal/guest/visit"
)

// Guests lets browsers into meetings. Errors are those of visit, or are treated as Control's are.
type Guests interface {
	// Preview tells what anyone with a room's link may know.
	Preview(ctx context.Context, number string, source netip.Addr) (visit.Preview, error)
	// Join checks the PIN, and gives a ticket to a guest whom the room would take.
	Join(ctx context.Context, request visit.Request) (visit.Ticket, error)
	// Seat finds a guest by the number in the link and the ticket's token.
	Seat(number, token string) (visit.Seat, error)
}

type guestPreview struct {
	PINRequired bool   `json:"pin_required" doc:"If so, the other members are left out"`
	Name        string `json:"name,omitempty"`
	AudioOnly   bool   `json:"audio_only,omitempty"`
	Recorded    bool   `json:"recorded,omitempty" doc:"Someone who joined now would be recorded"`
}

type guestKnock struct {
	Name  string `json:"name" doc:"Up to 64 characters"`
	PIN   string `json:"pin,omitempty" doc:"The room's or the moderator's"`
	Muted bool   `json:"muted,omitempty"`
}

type guestTicket struct {
	Token      string      `json:"token" doc:"The bearer token of the other routes under /join/{number}. Connect within 30 seconds"`
	Grace      int         `json:"grace_seconds" doc:"For how long the seat outlasts a lost connection"`
	ICEServers []iceServer `json:"ice_servers" nullable:"false"`
}

type iceServer struct {
	URLs       []string `json:"urls" nullable:"false"`
	Username   string   `json:"username,omitempty"`
	Credential string   `json:"credential,omitempty"`
}

type guestSDP struct {
	SDP string `json:"sdp"`
}

type guestChange struct {
	Muted      *bool   `json:"muted,omitempty"`
	HandRaised *bool   `json:"hand_raised,omitempty"`
	Camera     *bool   `json:"camera,omitempty" doc:"The second media line carries a camera's picture"`
	Screen     *bool   `json:"screen,omitempty" doc:"The third carries a presentation"`
	Shown      *string `json:"shown,omitempty" enum:"off,paused,on" doc:"The recording indication that is on display. A guest who joins a recorded meeting is not heard until this is on"`
}

type previewRequest struct {
	Number string `path:"number"`
}

type knockRequest struct {
	Number string `path:"number"`
	Body   guestKnock
}

type seatRequest struct {
	Number string `path:"number"`
	Token  string `header:"Authorization" doc:"Bearer, and the ticket's token"`
}

type seatRequestWith[T any] struct {
	Number string `path:"number"`
	Token  string `header:"Authorization" doc:"Bearer, and the ticket's token"`
	Body   T
}

func (s *service) addJoining() {
	if s.Guests == nil {
		return
	}
	add(s.routes, guestOperation("GET /join/{number}", "preview-room", "Learn what a guest needs to join", http.StatusOK), s.previewRoom)
	add(s.routes, guestOperation("POST /join/{number}", "join-room", "Ask to join as a guest", http.StatusOK), s.joinRoom)
	connect := guestOperation("POST /join/{number}/connection", "connect-guest", "Exchange a WebRTC offer for its answer", http.StatusOK)
	connect.Description = "The offer has three bundled media lines: Opus audio, the camera in VP8, and the screen in VP8. " +
		"It needs no candidates. The guest takes a seat when the first connection is up, and each later one replaces the last."
	add(s.routes, connect, s.connectGuest)
	add(s.routes, s.guestEventsOperation(), s.streamGuestEvents)
	add(s.routes, guestOperation("PATCH /join/{number}/seat", "change-seat", "Mute, raise a hand, or say what is sent and shown", http.StatusNoContent), s.changeSeat)
	add(s.routes, guestOperation("DELETE /join/{number}/seat", "leave-seat", "Leave the meeting", http.StatusNoContent), s.leaveSeat)
}

func guestOperation(route, id, summary string, status int) huma.Operation {
	op := operation(route, id, summary, status)
	op.Security = []map[string][]string{}
	return op
}

// guestProblem never gives 401, which would tell a page to sign in.
func guestProblem(err error) error {
	for known, status := range map[error]int{
		visit.ErrNoLink: http.StatusNotFound, visit.ErrWrongPIN: http.StatusForbidden, visit.ErrGone: http.StatusGone,
		visit.ErrThrottled: http.StatusTooManyRequests, visit.ErrBusy: http.StatusServiceUnavailable,
	} {
		if errors.Is(err, known) {
			return problem(status, known.Error())
		}
	}
	return err
}

func (s *service) previewRoom(ctx context.Context, in *previewRequest) (*reply[guestPreview], error) {
	preview, err := s.Guests.Preview(ctx, in.Number, exchangeOf(ctx).source)
	return &reply[guestPreview]{guestPreview(preview)}, guestProblem(err)
}

func (s *service) joinRoom(ctx context.Context, in *knockRequest) (*reply[guestTicket], error) {
	from := exchangeOf(ctx)
	ticket, err := s.Guests.Join(ctx, visit.Request{
		Room: in.Number, Name: in.Body.Name, PIN: in.Body.PIN, Muted: in.Body.Muted, Source: from.source, Secure: from.secure,
	})
	if err == nil {
		s.Cluster.Keep(in.Number, ticketTime)
	} else if errors.Is(err, visit.ErrBusy) {
		from.Header().Set("Retry-After", "10")
	}
	shown := guestTicket{Token: ticket.Token, Grace: ticket.Grace, ICEServers: []iceServer{}}
	if s.Cluster != nil {
		shown.Token = s.Store.Node() + "." + ticket.Token
	}
	for _, server := range ticket.ICEServers {
		shown.ICEServers = append(shown.ICEServers, iceServer(server))
	}
	return &reply[guestTicket]{shown}, guestProblem(err)
}

// atSeat runs f on the seat that an Authorization header names.
func (s *service) atSeat(number, authorization string, f func(visit.Seat) error) error {
	_, secret := splitGuestToken(authorization)
	seat, err := s.Guests.Seat(number, secret)
	if err == nil {
		err = f(seat)
	}
	return guestProblem(err)
}

func (s *service) connectGuest(_ context.Context, in *seatRequestWith[guestSDP]) (*reply[guestSDP], error) {
	answer := &reply[guestSDP]{}
	return answer, s.atSeat(in.Number, in.Token, func(seat visit.Seat) (err error) {
		answer.Body.SDP, err = seat.Connect(in.Body.SDP)
		return err
	})
}

func (s *service) changeSeat(_ context.Context, in *seatRequestWith[guestChange]) (*nothing, error) {
	return &nothing{}, s.atSeat(in.Number, in.Token, func(seat visit.Seat) error { return seat.Change(visit.Change(in.Body)) })
}

func (s *service) leaveSeat(_ context.Context, in *seatRequest) (*nothing, error) {
	return &nothing{}, s.atSeat(in.Number, in.Token, func(seat visit.Seat) error { seat.Leave(); return nil })
}
