package recording

import (
	"context"
	"net/netip"
	"slices"
	"strings"
	"time"

	"github.com/emiago/sipgo/sip"

	"github.com/focus/focus/conf"
	"github.com/focus/focus/internal/dialog"
	"github.com/focus/focus/internal/offer"
	"github.com/focus/focus/internal/sipmsg"
	"github.com/focus/focus/internal/store"
)

const (
	maxInvited   = 16     // sessions that recorders may open to one room
	datagramBody = 56_000 // leaves room for headers in the largest datagram
)

// Wants reports whether an INVITE is a recorder asking for a session. Both marks are needed
// (RFC 7866 section 6.1.1).
func Wants(req *sip.Request) bool {
	contact := sipmsg.Addresses(req, "Contact")
	return len(contact) > 0 && contact[0].Has("+sip.srs") && sipmsg.HasToken(req, "Require", OptionTag)
}

// Serve answers a recorder that asks for a room, and has the right to. The session lasts for the
// running meeting. With none running, or in a persistent room, it lasts until the recorder ends it.
func (c *Client) Serve(in *dialog.Incoming, settings conf.Room) {
	if sdp, _ := sipmsg.SDP(sipmsg.BodyOf(in.Request)); sdp != nil {
		in.Reject(dialog.Reply{Status: sip.StatusNotAcceptableHere, Warning: "a recorder's INVITE must have no offer (RFC 7866 section 7.2)"})
		return
	}
	recorder := c.recognise(in.Request, in.Source.Addr())
	c.inRoom(settings.Number, func(r *room) {
		invited := slices.DeleteFunc(slices.Clone(r.links), func(l *link) bool { return !l.invited })
		if c.closed() || len(invited) >= maxInvited {
			in.Reject(dialog.Reply{Status: sip.StatusServiceUnavailable, Warning: "the room takes no more recorders now"})
			return
		}
		r.accept(in, recorder, r.meeting == nil || settings.Recording.Persistent)
	})
}

// recognise applies a configured recorder's settings to its own calls. Anyone can write its
// address in From, so the mark of a protected path holds only for calls that come from that host.
func (c *Client) recognise(req *sip.Request, source netip.Addr) store.Recorder {
	claimed := slices.Concat(sipmsg.Addresses(req, "From"), sipmsg.Addresses(req, "Contact"))
	recorders, err := c.recorders(context.Background())
	if err != nil {
		c.opts.Log.Error("cannot list the recorders", "err", err)
	}
	for _, r := range recorders {
		if slices.ContainsFunc(claimed, func(a sipmsg.Address) bool { return sipmsg.SameURI(a.URI, r.URI) }) {
			r.Protected = r.Protected && hostIs(r.URI, source)
			return r
		}
	}
	return store.Recorder{Name: claimed[0].URI}
}

func hostIs(address string, source netip.Addr) bool {
	uri, err := sipmsg.ParseURI(address)
	ip, _ := sipmsg.HostIP(uri.Host)
	return err == nil && ip.Unmap() == source.Unmap()
}

func (r *room) accept(in *dialog.Incoming, recorder store.Recorder, standing bool) {
	l := &link{room: r, recorders: []string{recorder.Name}, invited: true, standing: standing}
	s := newSession(l, recorder.Name)
	l.session = s
	r.links = append(r.links, l)
	path := dialog.Path{Local: in.Local, Advertised: in.Advertised, Secure: in.Secure, Limit: sipmsg.MaxBody}
	if strings.EqualFold(in.Request.Transport(), "UDP") {
		path.Limit = datagramBody
	}
	s.configure(recorder)
	s.callID, s.secure, s.negotiator = in.Request.CallID().Value(), path.Secure, offer.New(path.Advertised)
	s.phase, s.route = dialling, path
	if r.meeting != nil {
		l.carry(r.meeting, "", s.clearance()).advance(s, time.Now())
	}
	reply := s.offerInAnswer(path)
	if reply.Status != sip.StatusOK {
		in.Reject(reply)
		s.fail(unreachable(reply.Warning))
		return
	}
	reply.Headers = requireSIPREC()
	s.begin(in.Accept(reply, r.contact(), s))
}
