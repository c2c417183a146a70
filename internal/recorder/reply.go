package recorder

import (
	"errors"
	"net/netip"
	"strings"

	"github.com/emiago/sipgo/sip"

	"github.com/focus/focus/internal/dialog"
	"github.com/focus/focus/internal/ledger"
	"github.com/focus/focus/internal/media"
	"github.com/focus/focus/internal/offer"
	"github.com/focus/focus/internal/sipmsg"
	"github.com/focus/focus/siprec"
)

var (
	errNoOffer = errors.New("a recording session needs an SDP offer from the client")
	errBadBody = errors.New("unreadable body")
	errStorage = errors.New(ledger.CannotStore)
)

func contact() dialog.Contact { return dialog.Contact{User: "recorder", Params: []string{"+sip.srs"}} }

func acceptHeader() sip.Header {
	types := []string{sipmsg.TypeSDP, "multipart/mixed", siprec.ContentType, siprec.LegacyContentType}
	return sip.NewHeader("Accept", strings.Join(types, ", "))
}

func success(body sipmsg.Body) dialog.Reply {
	return dialog.Reply{Status: sip.StatusOK, Headers: []sip.Header{acceptHeader()}, Body: body}
}

func refusal(err error) dialog.Reply {
	reply := dialog.Reply{Status: sip.StatusNotAcceptableHere, Warning: err.Error()}
	switch {
	case errors.Is(err, errStorage):
		reply.Status, reply.Warning = sip.StatusServiceUnavailable, publicReason(err)
	case errors.Is(err, media.ErrNoPort), errors.Is(err, media.ErrClosed):
		reply.Status = sip.StatusServiceUnavailable
	case errors.Is(err, offer.ErrTooLarge):
		reply.Status = sip.StatusRequestEntityTooLarge
	case errors.Is(err, offer.ErrMalformed), errors.Is(err, errBadBody):
		reply.Status = sip.StatusBadRequest
	}
	return reply
}

func sdpBody(sdp []byte) sipmsg.Body { return sipmsg.Body{Type: sipmsg.TypeSDP, Data: sdp} }

// refuseAll answers an offer that came in a response, and so cannot be rejected (RFC 3261 section 13.2.2.4).
func refuseAll(response *sip.Response, advertised netip.Addr) sipmsg.Body {
	m, err := readMessage(response)
	if err != nil || m.description == nil {
		return sipmsg.Body{}
	}
	answer, _, _ := offer.New(advertised).Answer(m.description, nil, nil)
	return sdpBody(answer)
}
