package caller

import (
	"errors"

	"github.com/focus/focus/conf"
	"github.com/focus/focus/internal/door"
	"github.com/focus/focus/internal/limit"
	"github.com/focus/focus/internal/sounds"
)

// maxTries is how many wrong answers one call may give to a question.
const maxTries = 3

// arrive leads a call that has just been set up towards its meeting.
func (c *call) arrive() {
	old := c.predecessor
	c.arrived, c.predecessor = true, nil
	switch {
	case old != nil && old.ousted.Load():
		c.showOut("the call to replace was put out of the meeting", c.sounds().Goodbye)
	case c.room.Number == "":
		c.ask(c.chooseRoom, c.sounds().EnterRoom)
	default:
		c.knock()
	}
	c.pressEarlyKeys()
}

func (c *call) pressEarlyKeys() {
	early := c.early
	c.early = nil
	for _, digit := range early {
		c.press(digit)
	}
}

func (c *call) sounds() *sounds.Set { return c.service.opts.Sounds }

func (c *call) chooseRoom(number string) {
	opts := c.service.opts
	if number != "" && !opts.Door.Spend(opts.Lobby, c.guesser) {
		c.throttled()
		return
	}
	room, err := c.service.Room(c.service.ctx, number)
	switch {
	case errors.Is(err, conf.ErrNoRoom):
		c.retry("no such room", c.chooseRoom, c.sounds().NoSuchRoom, c.sounds().EnterRoom, number == "")
	case err != nil:
		c.showOut(c.service.databaseFault(err).Warning, c.sounds().Goodbye)
	default:
		opts.Door.Refund(opts.Lobby, c.guesser)
		c.room, c.tries = room, 0
		c.knock()
	}
}

func (c *call) knock() {
	if c.room.PIN != "" && !c.caller.Invited && c.caller.Replaces == "" {
		c.ask(c.tryPIN, c.sounds().EnterPIN)
		return
	}
	c.enterThen(c.knocked)
}

func (c *call) knocked(err error) {
	if told := c.refusalNotice(err); told != nil && c.room.ModeratorPIN != "" && !c.caller.Invited {
		c.ask(func(pin string) {
			if pin == "" {
				c.showOut(err.Error(), c.sounds().Goodbye)
			} else {
				c.tryPIN(pin)
			}
		}, told, c.sounds().EnterModeratorPIN)
		return
	}
	c.turnAway(err)
}

func (c *call) tryPIN(pin string) {
	switch verdict := c.checkPIN(pin); verdict {
	case door.Throttled:
		c.throttled()
	case door.Wrong:
		c.retry("wrong PIN", c.tryPIN, c.sounds().WrongPIN, c.sounds().EnterPIN, pin == "")
	default:
		c.caller.Moderator = verdict == door.Moderator
		c.enterThen(c.turnAway)
	}
}

func (c *call) checkPIN(pin string) door.Verdict {
	if pin == "" {
		return door.Wrong
	}
	verdict := c.service.opts.Door.Check(c.room, c.guesser, pin)
	if verdict == door.Wrong {
		// Keys count only after the ACK, which repeats our tag. Someone whom we called never came to us.
		c.service.opts.Failures.Note(limit.Attempt{Kind: limit.SIPPIN, Source: c.source(), Proven: !c.caller.Invited, Target: c.room.Number})
		c.log.Warn("wrong PIN", "room", c.room.Number, "aor", c.caller.AOR)
	}
	return verdict
}

// retry asks again, with a complaint unless the caller typed nothing at all.
func (c *call) retry(reason string, answer func(string), complaint, prompt *sounds.Clip, silent bool) {
	switch c.tries++; {
	case c.tries >= maxTries && silent:
		c.showOut("nothing was typed", c.sounds().Goodbye)
	case c.tries >= maxTries:
		c.showOut(reason, c.sounds().TooManyTries)
	case silent:
		c.ask(answer, prompt)
	default:
		c.ask(answer, complaint, prompt)
	}
}

func (c *call) throttled() {
	c.log.Warn("too many wrong guesses", "room", c.room.Number, "aor", c.caller.AOR)
	c.showOut("too many wrong guesses", c.sounds().TooManyTries)
}

func (c *call) refusalNotice(err error) *sounds.Clip {
	switch {
	case errors.Is(err, conf.ErrLocked):
		return c.sounds().Locked
	case errors.Is(err, conf.ErrFull):
		return c.sounds().Full
	default:
		return nil
	}
}

// turnAway ends the call if entering failed.
func (c *call) turnAway(err error) {
	if err != nil {
		c.showOut(err.Error(), c.refusalNotice(err))
	}
}
