package caller

import (
	"log/slog"
	"net/netip"
	"strconv"
	"sync/atomic"
	"time"

	"github.com/emiago/sipgo/sip"

	"github.com/focus/focus/conf"
	"github.com/focus/focus/internal/dialog"
	"github.com/focus/focus/internal/dtmf"
	"github.com/focus/focus/internal/media"
	"github.com/focus/focus/internal/offer"
	"github.com/focus/focus/internal/sipmsg"
	"github.com/focus/focus/internal/stage"
	"github.com/focus/focus/rtcpfb"
)

// call is one phone's dialog with the focus. Only the dialog's goroutine touches it.
type call struct {
	service      *Service
	log          *slog.Logger
	room         conf.Room
	caller       conf.Caller
	arrival      arrival
	confidential bool
	distant      bool // not on loopback
	share        share
	dialog       *dialog.Dialog
	signalling   atomic.Pointer[dialog.Dialog] // the same, for other goroutines
	local        netip.Addr
	stream       *media.Stream
	guesser      string      // whom wrong PINs are counted against
	predecessor  *call       // the call that this one replaces, until it arrives
	ousted       atomic.Bool // the meeting put this call out, so it has no place to hand on
	early        []byte      // keys pressed before the ACK, or on the way to another node
	founded      string      // the ad-hoc room that this call made

	arrived  bool // the ACK has come
	ended    bool
	booth    *stage.Booth // while outside a meeting
	seat     *stage.Seat  // while in one, or waiting for it
	place    atomic.Pointer[place]
	stays    int // that have ended; a callback from one of those is stale
	question *question
	tries    int
	leaving  func(error) // waits to hear how entering a room on another node went
	keypad   keypad

	negotiator  *offer.Negotiator
	line        int // which media line carries the audio
	agreed      offer.Agreed
	video       videoLines
	planned     videoLines // in our pending offer
	offerVideo  bool       // in our first offer
	refusesInfo bool
	agreedAt    time.Time
	status      conf.Status
	offerSRTP   bool // in our first offer
	answerDue   bool // our offer went in a 2xx, so the ACK has the answer

	aware      bool
	indication stage.Indication // what the phone should show
	offered    stage.Indication // what our pending offer says
	shown      stage.Indication

	refreshDue bool
	referrals  int
	probedAt   time.Time
}

// Request implements dialog.Handler.
func (c *call) Request(req *sip.Request) dialog.Reply {
	switch req.Method {
	case sip.INVITE, sip.UPDATE:
		return c.negotiate(req)
	case sip.REFER:
		return c.refer(req)
	case sip.INFO:
		return c.info(sipmsg.BodyOf(req))
	case sip.SUBSCRIBE:
		if !c.admitted() {
			return dialog.Reply{Status: sip.StatusForbidden, Warning: "the caller is not in the meeting"}
		}
		return c.service.opts.Roster.InCall(req, c.dialog, c.room, c.caller.CallID)
	default:
		return dialog.Reply{Status: sip.StatusMethodNotAllowed}
	}
}

func (c *call) info(body sipmsg.Body) dialog.Reply {
	if body.MediaType() == rtcpfb.MediaControlType {
		return c.mediaControl(body.Data)
	}
	if digit, ok := dtmf.ParseInfo(body.Type, body.Data); ok {
		c.stream.Press(digit)
	} else if len(body.Data) > 0 { // an empty INFO is how some phones keep a call alive
		return dialog.Reply{Status: sip.StatusUnsupportedMediaType}
	}
	return dialog.Reply{Status: sip.StatusOK}
}

func (c *call) admitted() bool { return c.seat != nil && !c.seat.Participant().Waiting }

// Acked implements dialog.Handler.
func (c *call) Acked(ack *sip.Request) {
	c.share.prove()
	if c.answerDue {
		c.answerDue = false
		if err := c.accept(ack); err != nil {
			c.dialog.Hangup(err.Error())
			return
		}
	}
	if !c.arrived {
		c.arrive()
	}
}

// Ended implements dialog.Handler.
func (c *call) Ended(cause dialog.Cause) {
	c.ended = true
	defer c.service.forget(c)
	defer c.closeMedia()
	why := farewell(cause)
	c.leaveBooth()
	c.leave(why)
	if c.leaving != nil {
		c.leaving(conf.ErrNoParticipant)
	}
	c.log.Info("call ended", "aor", c.caller.AOR, "reason", why.Text)
}

func (c *call) closeMedia() {
	if c.stream != nil {
		c.stream.Close()
	}
	c.withdraw()
	c.video.discard()
	c.video = videoLines{}
}

// farewell prefers the phone's own Reason header (RFC 3326).
func farewell(cause dialog.Cause) stage.Farewell {
	why := stage.Farewell{Text: cause.Reason}
	if cause.Bye == nil {
		return why
	}
	why.Text = "hung up"
	reasons := sipmsg.Tokens(cause.Bye, "Reason")
	if len(reasons) == 0 {
		return why
	}
	protocol, params := sipmsg.SplitParams(reasons[0])
	code, _ := params.Get("cause")
	if n, err := strconv.ParseUint(code, 10, 15); err == nil {
		why.Protocol, why.Cause = clip(protocol), int(n)
	}
	if text, _ := params.Get("text"); text != "" {
		why.Text = clip(text)
	}
	return why
}
