package caller

import (
	"slices"
	"time"

	"github.com/focus/focus/conf"
	"github.com/focus/focus/internal/door"
	"github.com/focus/focus/internal/sounds"
	"github.com/focus/focus/internal/stage"
)

// keypad is what has been typed in a meeting and not yet acted on.
type keypad struct {
	star   bool
	digits []byte
	last   time.Time
}

// press takes a DTMF digit: the answer to a prompt, a key after *, or the moderator's PIN.
func (c *call) press(digit byte) {
	if (!c.arrived || c.leaving != nil) && len(c.early) < 2*maxDigits {
		c.early = append(c.early, digit)
	}
	if q := c.question; q != nil {
		c.typed(q, digit)
		return
	}
	if c.seat == nil {
		return
	}
	pad := c.keypad
	if time.Since(pad.last) > typingPatience {
		pad = keypad{}
	}
	c.keypad = keypad{last: time.Now()}
	switch {
	case digit == '*':
		c.keypad.star = true
	case pad.star:
		if p := c.seat.Participant(); !p.Waiting {
			if feedback := c.key(digit, p); len(feedback) > 0 {
				c.seat.Say(feedback...)
			}
		}
	case digit == '#':
		c.claimModerator(string(pad.digits))
	case len(pad.digits) < maxDigits:
		c.keypad.digits = append(pad.digits, digit)
	}
}

func (c *call) claimModerator(pin string) {
	if pin == "" || c.room.ModeratorPIN == "" || c.seat.Participant().Moderator {
		return
	}
	verdict := door.Throttled
	if c.tries < maxTries {
		verdict = c.checkPIN(pin)
	}
	switch verdict {
	case door.Moderator:
		waited := c.seat.Participant().Waiting
		if c.service.opts.House.Promote(c.room.Number, c.caller.CallID); !waited {
			c.seat.Say(c.sounds().ModeratorHelp)
		}
	case door.Throttled:
		c.seat.Say(c.sounds().NotAllowed)
	default:
		c.tries++
		c.seat.Say(c.sounds().WrongPIN)
	}
}

type clips = []*sounds.Clip

func either(first bool, a, b *sounds.Clip) clips {
	if first {
		return clips{a}
	}
	return clips{b}
}

// key acts on the digit after *, and gives what the caller is to hear.
func (c *call) key(digit byte, p conf.Participant) clips {
	house, number, set := c.service.opts.House, c.room.Number, c.sounds()
	switch digit {
	case '1':
		p, _ = house.Adjust(number, p.ID, func(to *conf.Controls) { to.Muted = !to.Muted })
		return clips{stage.MuteNotice(set, p.Muted)}
	case '2':
		p, _ = house.Adjust(number, p.ID, func(to *conf.Controls) { to.HandRaised = !to.HandRaised })
		return either(p.HandRaised, set.HandRaised, set.HandLowered)
	case '3':
		m, _ := house.Meeting(number)
		return set.Count(len(slices.DeleteFunc(m.Participants, func(p conf.Participant) bool { return p.Waiting })))
	case '4', '5':
		return c.moderatorKey(digit, p)
	case '7', '9':
		return c.recordingKey(digit, p)
	default:
		if p.Moderator {
			return clips{set.Help, set.ModeratorHelp}
		}
		return clips{set.Help}
	}
}

func (c *call) moderatorKey(digit byte, p conf.Participant) clips {
	house, number, set := c.service.opts.House, c.room.Number, c.sounds()
	switch {
	case !p.Moderator:
		return clips{set.NotAllowed}
	case digit == '4':
		m, _ := house.Arrange(number, func(to *conf.Arrangement) { to.Locked = !to.Locked })
		c.audit(map[bool]string{true: "meeting.locked", false: "meeting.unlocked"}[m.Locked], "key *4")
		return either(m.Locked, set.NowLocked, set.NowUnlocked)
	default:
		c.audit("meeting.muted", "key *5")
		return either(house.MuteAll(number, true) == nil, set.AllMuted, set.NotAllowed)
	}
}

func (c *call) recordingKey(digit byte, p conf.Participant) clips {
	client, set := c.service.opts.Recording, c.sounds()
	now, done := stage.Off, false
	switch {
	case !c.room.MayRecord(p):
	case digit == '7':
		now, done = client.Toggle(c.room.Number, c.room.MayPause(p))
	case !c.room.Recording.Required: // there a stop would silence the room
		done = client.StopAll(c.room.Number)
	}
	if done { // *7 starts or resumes, whichever is needed
		c.audit([]string{"recording.stopped", "recording.paused", "recording.started"}[now], "key *"+string(digit))
	}
	switch {
	case !done:
		return clips{set.NotAllowed}
	case c.room.Recording.Indication == conf.IndicationAnnounce && !c.aware:
		return nil // the whole room is told
	default:
		return clips{clips{set.RecordingStopped, set.RecordingPaused, set.RecordingStarted}[now]}
	}
}
