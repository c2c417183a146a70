package recorder

import (
	"context"
	"errors"
	"fmt"

	"github.com/emiago/sipgo/sip"

	"github.com/focus/focus/conf"
	"github.com/focus/focus/internal/dialog"
	"github.com/focus/focus/internal/sipmsg"
)

// Invite starts a recording session towards a client, and returns its first recording. The INVITE
// has no offer, so that the client chooses the streams (RFC 7866 section 7.2). Of call, it sets
// Contact and Body, and adds to Headers.
func (srv *Server) Invite(ctx context.Context, agent *dialog.Agent, call dialog.Call) (recordingID string, err error) {
	if err := srv.admit(); err != nil {
		return "", err
	}
	var path dialog.Path
	call.Contact = contact()
	call.Headers = append([]sip.Header{sip.NewHeader("Require", optionTag), acceptHeader()}, call.Headers...)
	call.Body = func(p dialog.Path) (sipmsg.Body, error) {
		path = p
		return sipmsg.Body{}, nil
	}
	d, response, err := agent.Dial(ctx, call)
	if err != nil {
		return "", fmt.Errorf("invite the recording client: %w", err)
	}
	s := srv.newSession(d.CallID(), path.Local, path.Advertised)
	if s == nil {
		d.Start(unwanted{}, refuseAll(response, path.Advertised))
		d.Hangup(conf.ErrClosed.Error())
		return "", conf.ErrClosed
	}
	defer s.abandonUnlessStarted()
	s.requiresTag, s.confirmed, s.distant = true, true, d.Distant()

	var answer sipmsg.Body
	if hasFeature(response, "+sip.src") || !srv.opts.Strict && markedAsInDraft(response) {
		answer, err = s.begin(response)
	} else {
		err = errors.New("its Contact lacks +sip.src, so it is no recording client")
	}
	if err != nil {
		d.Start(unwanted{}, refuseAll(response, path.Advertised))
		d.Hangup(err.Error())
		return "", fmt.Errorf("the recording client's answer cannot be used: %w", err)
	}
	recordingID = s.recordings[0].id
	s.started(d)
	d.Start(s, answer)
	return recordingID, nil
}

// unwanted handles a dialog between its ACK and its BYE.
type unwanted struct{}

func (unwanted) Request(*sip.Request) dialog.Reply {
	return dialog.Reply{Status: sip.StatusNotAcceptableHere}
}
func (unwanted) Acked(*sip.Request) {}
func (unwanted) Ended(dialog.Cause) {}
