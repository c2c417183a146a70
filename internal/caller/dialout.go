package caller

import (
	"context"
	"errors"
	"fmt"
	"net/netip"
	"time"

	"github.com/emiago/sipgo/sip"
	"github.com/google/uuid"

	"github.com/focus/focus/conf"
	"github.com/focus/focus/internal/dialog"
	"github.com/focus/focus/internal/offer"
	"github.com/focus/focus/internal/sipmsg"
)

// ringLimit is how long a phone that the focus calls may ring, unless the context sets a time.
const ringLimit = 60 * time.Second

var (
	errNoPickUp     = fmt.Errorf("nobody answered within %s", ringLimit)
	errMeetingEnded = fmt.Errorf("%w: the meeting ended before the answer", conf.ErrConflict)
)

// ring is a call of the focus that has not been answered.
type ring struct {
	meetingID string // empty if the call is to start one
	cancel    context.CancelCauseFunc
}

// Invitation is a call from the focus.
type Invitation struct {
	Room      conf.Room
	To, Name  string
	Moderator bool
	Headers   []sip.Header
}

// Dial calls someone, through a trunk or at a registered phone, and returns once they are in the
// meeting. If the far end refuses, the error wraps a *dialog.Refusal.
func (s *Service) Dial(ctx context.Context, inv Invitation) (conf.Participant, error) {
	c := &call{service: s, room: inv.Room, log: s.opts.Log.With("to", inv.To)}
	c.caller = conf.Caller{CallID: uuid.NewString(), Name: clip(inv.Name), Moderator: inv.Moderator, Invited: true}
	if err := s.opts.House.Refusal(inv.Room.Number, c.caller); err != nil {
		return conf.Participant{}, fmt.Errorf("%w: %w", conf.ErrConflict, err)
	}
	if s.opts.Engine.Admit() != nil {
		return conf.Participant{}, conf.ErrOverloaded
	}
	// The call's media is to be here, so its room must still be when it is answered.
	_, release, err := s.opts.Cluster.Hold(ctx, inv.Room.Number)
	if err != nil {
		return conf.Participant{}, err
	}
	defer release()
	if _, limited := ctx.Deadline(); !limited {
		var stop context.CancelFunc
		ctx, stop = context.WithTimeoutCause(ctx, ringLimit, errNoPickUp)
		defer stop()
	}
	ctx, cancel := context.WithCancelCause(ctx)
	defer cancel(nil)
	defer context.AfterFunc(s.ctx, func() { cancel(conf.ErrClosed) })()
	defer s.noteRinging(c, cancel)()
	d, res, err := c.ring(ctx, inv)
	if err != nil {
		c.closeMedia()
		if cause := context.Cause(ctx); errors.Is(cause, errNoPickUp) || errors.Is(cause, errMeetingEnded) {
			err = cause
		}
		c.log.Info("dial-out failed", "room", inv.Room.Number, "err", err)
		return conf.Participant{}, err
	}
	return c.connect(d, res)
}

func (s *Service) noteRinging(c *call, cancel context.CancelCauseFunc) (over func()) {
	m, _ := s.opts.House.Meeting(c.room.Number)
	s.mu.Lock()
	defer s.mu.Unlock()
	s.ringing[c] = ring{m.ID, cancel}
	return func() {
		s.mu.Lock()
		defer s.mu.Unlock()
		delete(s.ringing, c)
	}
}

// ring offers video, and SRTP where TLS keeps the keys secret. A far end that will not have that
// is offered plain audio.
func (c *call) ring(ctx context.Context, inv Invitation) (*dialog.Dialog, *sip.Response, error) {
	opts, plain := c.service.opts, false
	request := dialog.Call{
		From: sipmsg.Address{Name: inv.Room.Name}, Contact: contactOf(inv.Room.Number), Headers: append(inv.Headers, allowEvents()),
		SessionTimer: true,
		Body: func(path dialog.Path) (body sipmsg.Body, err error) {
			c.closeMedia()
			if c.stream, err = opts.Engine.OpenStream(path.Local); err != nil {
				return body, err
			}
			c.negotiator, c.confidential, c.offerSRTP = offer.New(path.Advertised), path.Secure, path.Secure && !plain
			c.local, c.offerVideo = path.Local, !plain && !inv.Room.AudioOnly
			c.arrival = arrival{ips: []netip.Addr{path.Local, path.Advertised}, ports: append([]int{0}, opts.Ports...)}
			return c.offer(), nil
		},
	}
	d, res, err := opts.Switchboard.Dial(ctx, inv.To, request)
	var refusal *dialog.Refusal
	if plain = (c.offerSRTP || c.offerVideo) && errors.As(err, &refusal) && refusal.Response.StatusCode == sip.StatusNotAcceptableHere; plain {
		return opts.Switchboard.Dial(ctx, inv.To, request)
	}
	return d, res, err
}

func (c *call) connect(d *dialog.Dialog, res *sip.Response) (conf.Participant, error) {
	c.dialog, c.aware, c.guesser = d, recordAware(res), c.caller.CallID
	c.distant = d.Distant()
	c.signalling.Store(d)
	c.log = c.log.With("call_id", d.CallID())
	identifyCallee(&c.caller, res)
	open := c.service.enlist(c)
	d.Start(c, sipmsg.Body{})
	if !open {
		d.Hangup(conf.ErrClosed.Error())
		return conf.Participant{}, conf.ErrClosed
	}
	var p conf.Participant
	outcome := make(chan error, 1)
	d.Do(func() {
		err := c.accept(res)
		if c.arrived = true; err == nil {
			err = c.enter()
		}
		if c.turnAway(err); err == nil {
			p = c.seat.Participant()
		}
		outcome <- err
	})
	select {
	case err := <-outcome:
		return p, err
	case <-d.Done():
		return conf.Participant{}, errors.New("the far end hung up at once")
	}
}

// statusOf is the outcome of a dial-out as a referral reports it.
func statusOf(err error) int {
	var refusal *dialog.Refusal
	switch {
	case err == nil:
		return sip.StatusOK
	case errors.As(err, &refusal):
		return refusal.Response.StatusCode
	case errors.Is(err, errNoPickUp):
		return sip.StatusRequestTimeout
	case errors.Is(err, conf.ErrFull):
		return sip.StatusBusyHere
	case errors.Is(err, conf.ErrConflict):
		return sip.StatusTemporarilyUnavailable
	default:
		return sip.StatusServiceUnavailable
	}
}
