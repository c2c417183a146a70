package caller

import (
	"errors"

	"github.com/focus/focus/conf"
	"github.com/focus/focus/internal/sounds"
	"github.com/focus/focus/internal/stage"
)

// place is where a call sits, for the call that comes to replace it.
type place struct {
	room   conf.Room
	callID string
}

// phone is the call as the stage sees it during one stay.
func (c *call) phone() stage.Phone {
	stay := c.stays
	during := func(f func()) {
		c.dialog.Do(func() {
			if c.stays == stay {
				f()
			}
		})
	}
	phone := stage.Phone{
		Stream: c.stream, Camera: c.video[camera].stream, Slides: c.video[slides].stream,
		Secrecy: c.secrecy(), Confidential: c.confidential, Showing: c.shown,
		Travels: true,
		OnFault: func(err error) { c.dialog.Hangup(err.Error()) },
		OnDigit: func(digit byte) { c.dialog.Do(func() { c.press(digit) }) },
		OnDismissed: func(reason string) {
			c.ousted.Store(true)
			during(func() { c.dismissed(reason) })
		},
		Move: func(to conf.Room, done func(error)) {
			if !c.dialog.Do(func() { c.move(stay, to, done) }) {
				done(conf.ErrNoParticipant)
			}
		},
	}
	if c.aware {
		phone.Show = func(i stage.Indication) { during(func() { c.indicate(i) }) }
	}
	return phone
}

func (c *call) enter() error {
	c.leaveBooth()
	c.indication = c.shown
	seat, err := c.service.opts.House.Enter(c.room, c.caller, c.status, c.phone())
	if err != nil {
		return err
	}
	c.seat = seat
	c.place.Store(&place{c.room, c.caller.CallID})
	c.log.Info("caller joined", "room", c.room.Number, "aor", c.caller.AOR, "codec", c.status.Codec, "encrypted", c.status.Encrypted)
	return nil
}

func (c *call) leave(why stage.Farewell) {
	if seat := c.seat; seat != nil {
		c.seat = nil
		c.stays++
		c.place.Store(nil)
		seat.Leave(why)
	}
}

func (c *call) dismissed(reason string) {
	c.leave(stage.Farewell{Text: reason})
	var clip *sounds.Clip
	switch reason {
	case conf.ReasonRemoved:
		clip = c.sounds().Removed
	case conf.ReasonEnded, conf.ReasonModeratorLeft:
		clip = c.sounds().MeetingEnded
	}
	c.showOut(reason, clip)
}

// move goes to another room as a guest, or back if that room has filled up meanwhile.
func (c *call) move(stay int, to conf.Room, done func(error)) {
	if c.seat == nil || c.stays != stay {
		done(conf.ErrNoParticipant)
		return
	}
	from, was := c.room, c.seat.Participant()
	c.leave(stage.Farewell{Text: "moved to another room"})
	c.room, c.status.Preference = to, ""
	c.caller.Invited, c.caller.Moderator, c.caller.Replaces = true, false, ""
	c.caller.Carried = was.Controls
	c.caller.Carried.HandRaised = false
	c.enterThen(func(err error) {
		if err != nil && !c.ended {
			c.room, c.caller.Moderator, c.caller.Invited = from, was.Moderator, !was.Waiting
			c.enterThen(c.turnAway)
			err = errors.Join(conf.ErrConflict, err)
		}
		done(err)
	})
}
