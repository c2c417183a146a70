package recording

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/emiago/sipgo/sip"

	"github.com/focus/focus/internal/dialog"
	"github.com/focus/focus/internal/offer"
	"github.com/focus/focus/internal/sipmsg"
	"github.com/focus/focus/internal/store"
)

// OptionTag marks a recording session (RFC 7866 section 6.1.1).
const OptionTag = "siprec"

const (
	dialLimit    = 12 * time.Second // for one recorder to answer the INVITE
	maxRedirects = 5
)

func (r *room) contact() dialog.Contact {
	return dialog.Contact{User: r.number, Params: []string{"isfocus", "+sip.src"}}
}

// dial sets the session up. It runs outside the lock.
func (s *session) dial(ctx context.Context) {
	if f := s.connect(ctx); f != nil {
		s.room.do(func() { s.fail(*f) })
	}
}

func (s *session) connect(ctx context.Context) *failure {
	opts := s.room.client.opts
	settings, err := s.room.client.recorder(ctx, s.name)
	if err != nil {
		return &failure{reason: err.Error(), status: sip.StatusInternalServerError}
	}
	s.room.do(func() { s.configure(settings) })
	agent, targets := opts.Agent, []string{settings.URI}
	if s.builtin() {
		agent, targets = opts.Builtin, []string{opts.BuiltinURI}
	} else {
		var cancel context.CancelFunc
		ctx, cancel = context.WithTimeout(ctx, dialLimit)
		defer cancel()
	}
	var last failure
	var refusal *dialog.Refusal
	for i := 0; i < len(targets) && ctx.Err() == nil; i++ {
		err := s.invite(ctx, agent, settings, targets[i], refusal)
		if err == nil {
			return nil
		}
		last = failureOf(ctx, err)
		if errors.As(err, &refusal) {
			targets = redirect(targets, refusal.Response, settings)
		}
	}
	if last.reason == "" {
		last = failureOf(ctx, ctx.Err())
	}
	return &last
}

// invite tries one address, again for as long as there is something to concede.
func (s *session) invite(ctx context.Context, agent *dialog.Agent, settings store.Recorder, target string, after *dialog.Refusal) error {
	call := dialog.Call{
		Target: target, From: sipmsg.Address{Name: "Focus"}, Contact: s.room.contact(), CallID: s.callID,
		Headers: requireSIPREC(), Username: settings.Username, Password: settings.Password,
		TLS: s.room.client.opts.TLS, After: after,
		Body: func(path dialog.Path) (body sipmsg.Body, err error) {
			s.room.do(func() { body, err = s.firstOffer(path, s.builtin() || sameHost(target, settings.URI)) })
			return body, err
		},
	}
	for {
		d, res, err := agent.Dial(ctx, call)
		if err == nil {
			s.established(d, res)
			return nil
		}
		again := false
		s.room.do(func() {
			p := s.pending
			s.rollBack(&s.pending)
			again = p != nil && errors.As(err, &call.After) && s.concede(p, call.After.Response)
		})
		if !again {
			return err
		}
	}
}

func (s *session) firstOffer(path dialog.Path, configuredHost bool) (sipmsg.Body, error) {
	if s.phase != dialling {
		return sipmsg.Body{}, context.Canceled
	}
	s.rollBack(&s.pending)
	// The administrator vouched for the path to one host, not for where a redirect leads.
	s.secure, s.vouched = path.Secure, s.settings.Protected && configuredHost
	if c := s.subject(); c != nil {
		c.restrict(s.clearance())
	}
	s.route, s.negotiator = path, offer.New(path.Advertised)
	p, err := s.propose(path, true)
	if err != nil {
		return sipmsg.Body{}, err
	}
	s.pending = p
	return p.body, nil
}

func (s *session) established(d *dialog.Dialog, res *sip.Response) {
	s.room.do(func() {
		d.Start(s, sipmsg.Body{})
		if s.phase != dialling {
			d.Hangup("no longer needed")
			return
		}
		s.begin(d)
		s.accepted(&s.pending, res)
	})
}

func (s *session) begin(d *dialog.Dialog) {
	s.dialog, s.phase, s.upSince, s.heard = d, up, time.Now(), time.Now()
}

// redirect adds the Contacts of a 3xx to the addresses to try. None may be less secure.
func redirect(targets []string, res *sip.Response, settings store.Recorder) []string {
	if !res.IsRedirection() || res.StatusCode > sip.StatusMovedTemporarily {
		return targets
	}
	for _, contact := range sipmsg.Addresses(res, "Contact") {
		fresh := !slices.ContainsFunc(targets, func(t string) bool { return sipmsg.SameURI(t, contact.URI) })
		safe := !settings.TLS() || store.Recorder{URI: contact.URI}.TLS()
		if fresh && safe && len(targets) <= maxRedirects && store.CheckPeer(contact.URI, "", "") == nil {
			targets = append(targets, contact.URI)
		}
	}
	return targets
}

func sameHost(a, b string) bool {
	first, errA := sipmsg.ParseURI(a)
	second, errB := sipmsg.ParseURI(b)
	return errA == nil && errB == nil && strings.EqualFold(first.Host, second.Host)
}

func failureOf(ctx context.Context, err error) failure {
	refusal := (*dialog.Refusal)(nil)
	switch {
	case errors.As(err, &refusal):
		res := refusal.Response
		f := failure{reason: "the recorder answered " + statusOf(res), status: res.StatusCode}
		switch {
		case res.StatusCode == sip.StatusBadExtension:
			f.reason += ": it does not support SIPREC"
		case res.StatusCode == sip.StatusUnauthorized || res.StatusCode == sip.StatusProxyAuthRequired:
			f.reason += ": check its username and password"
		case res.IsRedirection():
			f.reason += ", with no new address that is as secure"
		default:
			if warning := sipmsg.Value(res, "Warning"); warning != "" {
				f.reason += fmt.Sprintf(" (%.200s)", sipmsg.OneLine(warning))
			}
		}
		return f
	case errors.Is(ctx.Err(), context.DeadlineExceeded):
		return failure{reason: fmt.Sprintf("the recorder did not answer within %s", dialLimit), status: sip.StatusRequestTimeout}
	default:
		return unreachable("the recorder cannot be reached: " + err.Error())
	}
}
