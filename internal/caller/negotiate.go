package caller

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/emiago/sipgo/sip"

	"github.com/focus/focus/internal/codec"
	"github.com/focus/focus/internal/dialog"
	"github.com/focus/focus/internal/offer"
	"github.com/focus/focus/internal/sipmsg"
	"github.com/focus/focus/internal/stage"
)

var errNoAnswer = errors.New("the offer got no SDP answer")

// negotiate answers an INVITE or UPDATE, with or without an offer. A refusal changes nothing.
func (c *call) negotiate(req *sip.Request) dialog.Reply {
	body := sipmsg.BodyOf(req)
	remote, err := describedBy(body)
	switch {
	case errors.Is(err, offer.ErrTooLarge):
		return dialog.Reply{Status: sip.StatusRequestEntityTooLarge, Warning: err.Error()}
	case err != nil:
		return dialog.Reply{Status: sip.StatusBadRequest, Warning: err.Error()}
	case remote != nil:
		return c.answer(remote)
	case unknownType(body):
		return dialog.Reply{Status: sip.StatusUnsupportedMediaType, Warning: "the body holds no SDP",
			Headers: []sip.Header{sip.NewHeader("Accept", sipmsg.TypeSDP+", multipart/mixed")}}
	case req.Method == sip.UPDATE:
		return dialog.Reply{Status: sip.StatusOK}
	default:
		c.answerDue = true
		return dialog.Reply{Status: sip.StatusOK, Body: c.offer()}
	}
}

func unknownType(body sipmsg.Body) bool {
	kind := body.MediaType()
	return len(body.Data) > 0 && kind != sipmsg.TypeSDP && !strings.HasPrefix(kind, "multipart/")
}

// describedBy gives nil for a body with no SDP.
func describedBy(body sipmsg.Body) (*offer.Description, error) {
	sdp, err := sipmsg.SDP(body)
	if err != nil || sdp == nil {
		return nil, err
	}
	return parseSDP(sdp)
}

func (c *call) answer(remote *offer.Description) dialog.Reply {
	refuse := func(err error) dialog.Reply {
		return dialog.Reply{Status: sip.StatusNotAcceptableHere, Warning: err.Error()}
	}
	line, err := remote.BestAudio()
	if err != nil {
		return refuse(err)
	}
	cameraAt, slidesAt := remote.BestVideo()
	c.planned = c.videoAt([2]int{cameraAt, slidesAt})
	sdp, agreed, err := c.negotiator.Answer(remote, c.lines(line, false), nil)
	if err == nil && !agreed[line].Open {
		err = agreed[line].Refusal
	}
	if err != nil {
		c.withdraw()
		return refuse(err)
	}
	c.line = line
	if err := c.apply(remote, agreed, c.indication); err != nil {
		return refuse(err)
	}
	return dialog.Reply{Status: sip.StatusOK, Body: sipmsg.Body{Type: sipmsg.TypeSDP, Data: sdp}}
}

func (c *call) offer() sipmsg.Body {
	c.offered, c.planned = c.indication, c.video
	if c.offerVideo && !c.agreed.Open {
		c.planned = c.videoAt([2]int{c.line + 1, -1})
	}
	return sipmsg.Body{Type: sipmsg.TypeSDP, Data: c.negotiator.Offer(c.lines(c.line, true), nil)}
}

// accept takes the answer to our offer from a 2xx or an ACK.
func (c *call) accept(msg sip.Message) error {
	remote, err := describedBy(sipmsg.BodyOf(msg))
	if remote == nil {
		c.withdraw()
		return errors.Join(errNoAnswer, err)
	}
	agreed, err := c.negotiator.Accept(remote)
	if err != nil {
		return err
	}
	if !agreed[c.line].Open {
		return fmt.Errorf("the answer leaves no audio: %w", agreed[c.line].Refusal)
	}
	return c.apply(remote, agreed, c.offered)
}

func (c *call) lines(audio int, offering bool) []offer.Local {
	local := offer.Local{Port: c.stream.Port(), Events: true, Levels: true}
	if offering {
		// An offer of ours keeps the codec and the encryption that are in use.
		local.Secure = c.agreed.Keys != nil || !c.agreed.Open && c.offerSRTP
		if c.agreed.Open {
			local.Codecs = append(local.Codecs, c.agreed.Formats[0].Codec)
		}
		if c.agreed.Open && c.answerDue { // which may be for another device (RFC 3261 section 14.2)
			others := slices.DeleteFunc(codec.All(), func(other codec.Codec) bool { return other == local.Codecs[0] })
			local.Codecs = append(local.Codecs, others...)
		}
		if c.refreshDue { // which must not look like a change (RFC 4028 section 7.4)
			local.Events = slices.ContainsFunc(c.agreed.Accepts, func(f codec.Format) bool { return strings.EqualFold(f.Name, "telephone-event") })
		}
	}
	if c.aware {
		// At media level, which the early draft's phones read too.
		local.Attributes = []offer.Attribute{{Key: "record", Value: c.indication.String()}}
	}
	lines := make([]offer.Local, audio+1)
	lines[audio] = local
	return c.planned.addTo(lines, local, c.service.opts.Picture)
}

// withdraw forgets an exchange that came to nothing.
func (c *call) withdraw() {
	if c.negotiator != nil {
		c.negotiator.Rollback()
	}
	c.planned.discard(c.video)
	c.planned = videoLines{}
}

// apply puts a finished exchange into effect.
func (c *call) apply(remote *offer.Description, lines []offer.Agreed, shown stage.Indication) error {
	for i := range lines {
		lines[i].Place = offer.PlaceOf(c.distant, false)
	}
	before, pictures, agreed := c.secrecy(), c.video, lines[c.line]
	c.video = c.planned.settled(lines)
	c.planned.discard(c.video, pictures)
	c.planned = videoLines{}
	c.agreed, c.agreedAt, c.shown = agreed, time.Now(), shown
	if c.seat != nil && c.secrecy() != before {
		c.seat.SetSecrecy(c.secrecy())
	}
	if err := errors.Join(c.stream.Configure(agreed), c.applyVideo(pictures)); err != nil {
		return err
	}
	c.status.Codec = agreed.Formats[0].Codec.String()
	c.status.Encrypted, c.status.Cipher = agreed.Keys != nil, ""
	if c.status.Encrypted {
		c.status.Cipher = agreed.Strength.String()
	}
	c.status.Held = remote.Lines[c.line].Direction != offer.SendRecv
	c.status.Deaf = !agreed.Send
	// Phones leave these attributes out of later SDP, which neither ends their recording nor undoes a pause.
	if record := attribute(remote, c.line, "record"); record == "on" || record == "paused" || record == "off" {
		c.status.Recording = record
	}
	switch wish := attribute(remote, c.line, "recordpref"); wish {
	case "on", "off", "pause":
		c.status.Preference = wish
	case "nopreference":
		c.status.Preference = ""
	}
	if c.seat != nil {
		c.seat.Shown(shown)
		c.seat.Update(c.status)
	}
	return nil
}

func attribute(d *offer.Description, line int, key string) string {
	value, _ := d.Attribute(line, key)
	return strings.ToLower(strings.TrimSpace(value))
}

// secrecy counts a call on TLS as encrypted even if its media is not (RFC 7866 section 12).
func (c *call) secrecy() offer.Strength {
	strongest := max(c.agreed.Strength, c.video[camera].agreed.Strength, c.video[slides].agreed.Strength)
	if c.confidential {
		return max(strongest, offer.AES128SHA32)
	}
	return strongest
}
