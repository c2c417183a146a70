package caller

import (
	"context"
	"errors"
	"fmt"
	"net/netip"
	"time"

	"github.com/focus/focus/conf"
	"github.com/focus/focus/internal/cluster"
	"github.com/focus/focus/internal/codec"
	"github.com/focus/focus/internal/dialog"
	"github.com/focus/focus/internal/offer"
)

// A call that was answered before its room was known, or that is moved, may be on the wrong node of
// a cluster. It then goes to the right one whole, and that node sends the phone a new offer.

const (
	adoptPath = "/caller/adopt"
	adoptTime = 5 * time.Second
	// ownerWait outlasts the lease of a node that has died.
	ownerWait = 12 * time.Second
	ownerRest = 200 * time.Millisecond
)

var errInDoubt = errors.New("the node that has the room did not say whether it took the call")

// traveller is a call on its way to another node.
type traveller struct {
	Room    string
	Founded bool
	Caller  conf.Caller
	// Dialog is nil to ask only whether the room would take the caller.
	Dialog *dialog.State

	Status        conf.Status
	Session       offer.Memory
	Audio         int
	Video         [2]int // the m= lines; -1 for none
	Format        codec.Format
	Aware, NoInfo bool
	Distant       bool
	Counted       bool // against its source
	Guesser       string
	Keys          []byte // typed ahead
	Host          string // with IPs and Ports, what the caller takes for the focus's address
	IPs           []netip.Addr
	Ports         []int
}

// reception is a node's answer to a traveller.
type reception struct {
	Node    string // its name in SIP, if it took the call
	Refusal string
	Again   bool // the room is not there after all
}

func (r reception) err() error {
	if r.Refusal == "" {
		return nil
	}
	for _, known := range []error{conf.ErrLocked, conf.ErrFull, conf.ErrNoRoom, conf.ErrOverloaded} {
		if r.Refusal == known.Error() {
			return known
		}
	}
	return errors.New(r.Refusal)
}

// enterThen enters the room's meeting on whichever node that is, and then tells how that went. If the
// call has left for another node, it has ended here by then.
func (c *call) enterThen(then func(error)) {
	s := c.service
	_, local, err := s.opts.Cluster.Claim(s.ctx, c.room.Number)
	switch {
	case err != nil:
		then(err)
	case local:
		then(c.enter())
	default:
		c.dropQuestion()
		c.leaving = then
		c.dialog.AtRest(func() {
			c.leaving = nil
			then(c.emigrate())
			c.pressEarlyKeys()
		})
	}
}

func (c *call) emigrate() error {
	t := traveller{
		Room: c.room.Number, Founded: c.founded == c.room.Number, Caller: c.caller, Dialog: new(c.dialog.State()),
		Status: c.status, Session: c.negotiator.Memory(), Audio: c.line, Video: [2]int{-1, -1}, Format: c.agreed.Formats[0],
		Aware: c.aware, NoInfo: c.refusesInfo, Distant: c.distant, Counted: c.share.call != nil, Guesser: c.guesser, Keys: c.early,
		Host: c.arrival.host, IPs: c.arrival.ips, Ports: c.arrival.ports,
	}
	for role, line := range c.video {
		if line.stream != nil {
			t.Video[role] = line.index
		}
	}
	if _, known := c.service.adHocRoom(t.Room); !known {
		t.Founded = false // it has been opened on the other node before
	}
	node, local, err := c.service.send(c.service.ctx, t)
	switch {
	case local:
		return c.enter()
	case errors.Is(err, errInDoubt): // two nodes must not both go on with the dialog
		c.dialog.Hangup(err.Error())
	case err == nil:
		if t.Founded {
			c.service.shut(t.Room)
		}
		c.dialog.Depart(node, "handed to the node that has room "+t.Room)
	}
	return err
}

// send offers a traveller to its room's node, unless that turns out to be this one.
func (s *Service) send(ctx context.Context, t traveller) (node string, local bool, err error) {
	for limit := time.Now().Add(ownerWait); ; {
		owner, local, err := s.opts.Cluster.Claim(ctx, t.Room)
		if local || err != nil {
			return "", local, err
		}
		answer, err := s.offer(ctx, owner, t)
		switch {
		case errors.Is(err, context.DeadlineExceeded) && t.Dialog != nil:
			return "", false, errInDoubt
		case err == nil && !answer.Again:
			return answer.Node, false, answer.err()
		case time.Now().After(limit):
			return "", false, fmt.Errorf("%w: the node that has the room does not answer", conf.ErrConflict)
		}
		select {
		case <-ctx.Done():
			return "", false, conf.ErrClosed
		case <-time.After(ownerRest):
		}
	}
}

func (s *Service) offer(ctx context.Context, owner cluster.Node, t traveller) (answer reception, err error) {
	ctx, cancel := context.WithTimeout(ctx, adoptTime)
	defer cancel()
	err = s.opts.Cluster.Call(ctx, owner, adoptPath, t, &answer)
	return answer, err
}

// Refusal is the error with which a room, on whichever node, would refuse an invited caller now.
// Only one who travels can go to another node.
func (s *Service) Refusal(ctx context.Context, number string, travels bool) error {
	if _, local, err := s.opts.Cluster.Claim(ctx, number); err == nil && !local && !travels {
		return errors.New("the room is on another node, where a browser cannot be moved")
	}
	guest := conf.Caller{Invited: true}
	_, local, err := s.send(ctx, traveller{Room: number, Caller: guest})
	if local {
		return s.opts.House.Refusal(number, guest)
	}
	return err
}
