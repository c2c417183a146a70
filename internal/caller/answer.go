package caller

import (
	"context"
	"errors"

	"github.com/emiago/sipgo/sip"
	"github.com/google/uuid"

	"github.com/focus/focus/conf"
	"github.com/focus/focus/internal/dialog"
	"github.com/focus/focus/internal/door"
	"github.com/focus/focus/internal/offer"
	"github.com/focus/focus/internal/sipmsg"
	"github.com/focus/focus/internal/store"
	"github.com/focus/focus/internal/trunk"
)

// Room finds a stored or ad-hoc room. The error wraps conf.ErrNoRoom if there is none.
func (s *Service) Room(ctx context.Context, number string) (conf.Room, error) {
	if room, ok := s.adHocRoom(number); ok {
		return room, nil
	}
	if s.runsElsewhere(ctx, number) {
		return adHocRoom(number), nil
	}
	if s.opts.Stored != nil {
		return s.opts.Stored(ctx, number)
	}
	return s.opts.Store.Room(ctx, number)
}

// Addressed finds the room that a request is for, or says how to refuse it.
func (s *Service) Addressed(in *dialog.Incoming, origin trunk.Origin) (conf.Room, dialog.Reply, bool) {
	return s.find(s.opts.Switchboard.Number(in, origin))
}

func (s *Service) find(number string) (conf.Room, dialog.Reply, bool) {
	room, err := s.Room(s.ctx, number)
	switch {
	case errors.Is(err, conf.ErrNoRoom):
		return room, dialog.Reply{Status: sip.StatusNotFound, Warning: conf.ErrNoRoom.Error()}, false
	case err != nil:
		return room, s.databaseFault(err), false
	}
	return room, dialog.Reply{}, true
}

func (s *Service) databaseFault(err error) dialog.Reply {
	s.opts.Log.Error("cannot read the database", "err", err)
	reply := dialog.Reply{Status: sip.StatusInternalServerError, Warning: "the database does not answer"}
	if errors.Is(err, store.ErrUnavailable) {
		reply.Status = sip.StatusServiceUnavailable
	}
	return reply
}

// Subscribe answers a SUBSCRIBE to a room that comes outside any call.
func (s *Service) Subscribe(in *dialog.Incoming) {
	origin, refusal, ok := s.opts.Switchboard.Screen(in)
	if !ok {
		in.Reject(refusal)
		return
	}
	room, refusal, ok := s.Addressed(in, origin)
	if !ok {
		in.Reject(refusal)
		return
	}
	s.opts.Roster.Serve(in, room, origin.Watcher || s.opts.Gate.Trusts(in.Source))
}

// Serve answers an INVITE to a room, the lobby or the factory. The caller is let in after the ACK.
func (s *Service) Serve(in *dialog.Incoming) {
	c, reply := s.answer(in)
	if c == nil {
		if reply.Status != sip.StatusUnauthorized { // every call with an account starts so
			s.opts.Log.Info("call refused", "to", in.Request.Recipient.User, "source", in.Source,
				"status", reply.Status, "reason", reply.Warning)
		}
		in.Reject(reply)
		return
	}
	reply.Headers = append(reply.Headers, allowEvents())
	user := c.room.Number
	if user == "" {
		user = s.opts.Lobby
	}
	if c.founded != "" {
		s.open(c.room)                              // before the answer names it
		_, _, _ = s.opts.Cluster.Claim(s.ctx, user) // and tried again when the caller enters
	} else if s.opts.Cluster != nil && c.room.Number != "" && len(in.Request.GetHeaders("Record-Route")) > 0 {
		reply.Headers = append(reply.Headers, sip.NewHeader(roomHeader, sipmsg.EscapeUser(user)))
	}
	in.SessionTimer = true
	c.dialog = in.Accept(reply, contactOf(user), c)
	c.signalling.Store(c.dialog)
	if c.room.Number == "" || c.room.PIN != "" && c.predecessor == nil {
		c.inBooth() // a phone may type as soon as it has the answer, and its ACK may be lost
	}
	if !s.enlist(c) {
		c.dialog.Hangup(conf.ErrClosed.Error())
	}
}

// roomHeader tells a proxy that further calls to this number belong at the Contact's address.
const roomHeader = "Focus-Room"

// contactOf marks the focus as one (RFC 4579 section 3.3) that can record (RFC 7866 section 6.1.2).
func contactOf(user string) dialog.Contact {
	return dialog.Contact{User: user, Params: []string{"isfocus", "+sip.src"}}
}

func allowEvents() sip.Header { return sip.NewHeader("Allow-Events", "conference") }

func recordAware(msg sip.Message) bool {
	return sipmsg.HasToken(msg, "Supported", RecordAware) || sipmsg.HasToken(msg, "Require", RecordAware)
}

func (s *Service) answer(in *dialog.Incoming) (*call, dialog.Reply) {
	origin, refusal, ok := s.opts.Switchboard.Screen(in)
	if !ok {
		return nil, refusal
	}
	relayed := origin.MayAssert || s.opts.Gate.MayAssert(in.Source)
	c := &call{
		service: s, offerVideo: true, local: in.Local, arrival: arrivalOf(in, s.opts.Ports), confidential: in.Secure, caller: identify(in.Request, relayed),
		aware: recordAware(in.Request), negotiator: offer.New(in.Advertised), guesser: door.Origin(in.Source.Addr()),
		log: s.opts.Log.With("call_id", clip(in.Request.CallID().Value()), "source", in.Source.Addr()), distant: in.Dialog().Distant(),
	}
	c.caller.CallID, c.caller.Source = uuid.NewString(), in.Source.Addr().String()
	if relayed || origin.Trunk != "" {
		// One bad caller must not use up the guesses of everyone behind the same trunk.
		c.guesser += " " + c.caller.AOR
	}
	if refusal, ok := c.direct(in, origin); !ok {
		return nil, refusal
	}
	if err := s.opts.House.Refusal(c.room.Number, c.caller); c.room.Number != "" && errors.Is(err, conf.ErrDraining) {
		return nil, dialog.Reply{Status: sip.StatusServiceUnavailable, Warning: err.Error()}
	}
	c.indication = s.opts.House.Expect(c.room)
	accepted := false
	defer func() {
		if !accepted {
			c.closeMedia()
			c.share.release()
		}
	}()
	if refusal, ok := c.takeShare(in, origin); !ok {
		return nil, refusal
	}
	stream, err := s.opts.Engine.OpenStream(in.Local)
	if err != nil {
		return nil, dialog.Reply{Status: sip.StatusServiceUnavailable, Warning: err.Error()}
	}
	c.stream = stream
	reply := c.negotiate(in.Request)
	if accepted = reply.Status == sip.StatusOK; !accepted {
		return nil, reply
	}
	return c, reply
}

// direct decides which room a call is for. For the lobby that is none yet.
func (c *call) direct(in *dialog.Incoming, origin trunk.Origin) (refusal dialog.Reply, ok bool) {
	opts := c.service.opts
	if in.Replaces != nil {
		old, isCall := in.Replaces.Handler().(*call)
		if !isCall {
			return dialog.Reply{Status: sip.StatusCallTransactionDoesNotExists, Warning: "only a call can be replaced"}, false
		}
		if at := old.place.Load(); at != nil {
			c.room, c.caller.Replaces, c.predecessor = at.room, at.callID, old
			return refusal, true
		}
	}
	switch number := opts.Switchboard.Number(in, origin); {
	case number != "" && number == opts.Lobby:
		return refusal, true
	case number != "" && number == opts.Factory:
		c.found()
		return refusal, true
	default:
		c.room, refusal, ok = c.service.find(number)
	}
	// Where a PIN could open the door, the caller is told by voice.
	if ok && c.room.PIN == "" && c.room.ModeratorPIN == "" {
		switch err := opts.House.Refusal(c.room.Number, c.caller); {
		case errors.Is(err, conf.ErrLocked):
			return forbid(err.Error()), false
		case err != nil && !errors.Is(err, conf.ErrDraining):
			return dialog.Reply{Status: sip.StatusBusyHere, Warning: err.Error()}, false
		}
	}
	return refusal, ok
}
