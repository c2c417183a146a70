package caller

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/emiago/sipgo/sip"

	"github.com/focus/focus/conf"
	"github.com/focus/focus/internal/codec"
	"github.com/focus/focus/internal/dialog"
	"github.com/focus/focus/internal/offer"
)

// entryWait is how long the other node is kept waiting, so that a move that has succeeded shows.
const entryWait = 2 * time.Second

// adopt takes over another node's call, for a room that is here.
func (s *Service) adopt(ctx context.Context, t traveller) (reception, error) {
	_, release, err := s.opts.Cluster.Hold(ctx, t.Room)
	if err != nil {
		return reception{Again: true}, nil //nolint:nilerr // the sender looks the room up again
	}
	defer release()
	entered := make(chan struct{})
	if err := s.receive(ctx, t, entered); err != nil {
		return reception{Refusal: err.Error(), Again: errors.Is(err, conf.ErrClosed)}, nil //nolint:nilerr // it is in the answer
	}
	if t.Dialog != nil {
		select {
		case <-entered:
		case <-time.After(entryWait):
		}
	}
	return reception{Node: s.opts.Agent.Node()}, nil
}

func (s *Service) receive(ctx context.Context, t traveller, entered chan struct{}) error {
	room, err := s.Room(ctx, t.Room)
	if t.Founded {
		room, err = adHocRoom(t.Room), nil
	}
	switch {
	case errors.Is(err, conf.ErrNoRoom):
		return conf.ErrNoRoom
	case err != nil:
		return errors.New(s.databaseFault(err).Warning)
	case s.opts.Engine.Admit() != nil:
		return conf.ErrOverloaded
	}
	if err := s.opts.House.Refusal(t.Room, t.Caller); err != nil || t.Dialog == nil {
		return err
	}
	c, err := s.rebuild(t, room)
	if err != nil {
		return err
	}
	err = s.opts.Agent.Adopt(*t.Dialog, contactOf(room.Number), func(d *dialog.Dialog) dialog.Handler {
		c.dialog = d
		c.signalling.Store(d)
		if t.Founded {
			c.founded = room.Number
			s.open(room)
		}
		if s.enlist(c) {
			c.redirect(entered)
		} else {
			d.Hangup(conf.ErrClosed.Error())
		}
		return c
	})
	if err != nil {
		c.closeMedia()
		c.share.release()
	}
	return err
}

// rebuild makes the call as it was on the other node, with media ports of this one.
func (s *Service) rebuild(t traveller, room conf.Room) (*call, error) {
	_, path := s.opts.Agent.Borrow(t.Dialog.Flow)
	c := &call{
		service: s, room: room, caller: t.Caller, status: t.Status, confidential: t.Dialog.Secure, local: path.Local,
		distant: t.Distant, guesser: t.Guesser, early: t.Keys, aware: t.Aware, refusesInfo: t.NoInfo, line: t.Audio, indication: s.opts.House.Expect(room),
		arrival: arrival{host: t.Host, ips: append(t.IPs, path.Local, path.Advertised), ports: append(t.Ports, s.opts.Ports...)},
		log:     s.opts.Log.With("call_id", t.Dialog.CallID, "source", t.Caller.Source),
	}
	var err error
	if t.Counted {
		if c.share.call, err = s.opts.Calls.Take(c.source(), 1); err != nil {
			return nil, fmt.Errorf("calls: %w", err)
		}
	}
	if c.stream, err = s.opts.Engine.OpenStream(c.local); err != nil {
		c.share.release()
		return nil, err
	}
	c.agreed = offer.Agreed{Open: true, Formats: []codec.Format{t.Format}}
	c.video = c.videoAt(t.Video)
	ports := map[int]int{c.line: c.stream.Port()}
	for role, line := range c.video {
		if line.stream != nil {
			ports[line.index], c.video[role].agreed.Open = line.stream.Port(), true
		}
	}
	c.negotiator = offer.Resume(t.Session, path.Advertised, ports)
	return c, nil
}

// redirect has the phone send its media here, and then lets it in.
func (c *call) redirect(entered chan struct{}) {
	c.dialog.Send(dialog.Exchange{
		Prepare: func() (dialog.Outgoing, bool) {
			return dialog.Outgoing{Method: sip.INVITE, Headers: []sip.Header{allowEvents()}, Body: c.offer()}, true
		},
		Done: func(res *sip.Response, err error) {
			if err == nil && res.StatusCode == sip.StatusRequestPending {
				c.withdraw() // the dialog tries again
				return
			}
			defer close(entered)
			switch {
			case c.ended || err != nil:
			case !res.IsSuccess():
				c.dialog.Hangup("the phone refused the address of the node that has its room")
			default:
				if err := c.accept(res); err != nil {
					c.dialog.Hangup(err.Error())
				} else if !c.arrived {
					c.arrived = true
					c.enterThen(c.turnAway)
					c.pressEarlyKeys()
				}
			}
		},
	})
}
