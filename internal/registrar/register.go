package registrar

import (
	"fmt"
	"net/url"
	"slices"
	"strconv"
	"time"

	"github.com/emiago/sipgo/sip"

	"github.com/focus/focus/internal/dialog"
	"github.com/focus/focus/internal/sipmsg"
)

// Register answers a REGISTER that came over flow.
func (r *Registrar) Register(in *dialog.Incoming, flow Flow) dialog.Reply {
	reply, changed, news := r.register(in, flow)
	if news != nil && r.opts.OnRegister != nil {
		r.opts.OnRegister(*news)
	}
	if changed != "" {
		r.opts.Log.Info("an account's phones have changed", "account", changed, "source", in.Source, "phones", len(r.Bindings(changed)))
		r.opts.OnChange(changed)
	}
	return reply
}

// register follows the steps of RFC 3261 section 10.3. It names the account if a phone came or went.
func (r *Registrar) register(in *dialog.Incoming, flow Flow) (reply dialog.Reply, changed string, news *Change) {
	r.mu.Lock()
	defer r.mu.Unlock()
	account, reply, ok := r.authenticate(in.Request, in.Source)
	if !ok {
		return reply, "", nil
	}
	user := account.Username
	if to, _ := url.PathUnescape(in.Request.To().Address.User); to != user {
		return dialog.Reply{Status: sip.StatusForbidden, Warning: "an account can register only its own user name"}, "", nil
	}
	wanted, reply, ok := r.wishes(in, flow, user)
	if !ok {
		return reply, "", nil
	}
	if r.apply(user, wanted) {
		changed = user
	}
	reply.Headers = []sip.Header{sip.NewHeader("Date", time.Now().UTC().Format("Mon, 02 Jan 2006 15:04:05 GMT"))}
	for _, b := range r.bindings[user] {
		reply.Headers = append(reply.Headers, b.header())
	}
	if len(wanted) > 0 {
		// Some phones read only this header.
		reply.Headers = append(reply.Headers, sip.NewHeader("Expires", strconv.Itoa(seconds(wanted[0].life))))
		for _, hop := range wanted[0].Path {
			reply.Headers = append(reply.Headers, sip.NewHeader("Path", hop))
		}
	}
	return reply, changed, changeOf(user, wanted, slices.Contains(sipmsg.Tokens(in.Request, "Contact"), "*"), changed != "")
}

// wishes reads the changes that a request asks for. One that is wrong refuses them all.
func (r *Registrar) wishes(in *dialog.Incoming, flow Flow, user string) ([]*Binding, dialog.Reply, bool) {
	req := in.Request
	contacts := sipmsg.Tokens(req, "Contact")
	everything := slices.Contains(contacts, "*")
	var wanted []*Binding
	switch {
	case everything && (len(contacts) > 1 || readExpires(sipmsg.Value(req, "Expires")) != 0):
		return nil, dialog.Reply{Status: sip.StatusBadRequest, Warning: "Contact: * must stand alone, with Expires: 0"}, false
	case everything:
		for _, b := range r.bindings[user] {
			removal := *b
			removal.life, removal.Path, removal.callID, removal.sequence = 0, nil, keep(req.CallID().Value()), req.CSeq().SeqNo
			wanted = append(wanted, &removal)
		}
		contacts = nil
	case len(contacts) > maxBindings:
		return nil, dialog.Reply{Status: sip.StatusForbidden, Warning: fmt.Sprintf("an account has at most %d contacts", maxBindings)}, false
	}
	for _, contact := range contacts {
		b, err := readBinding(in, flow, contact)
		if err != nil {
			return nil, dialog.Reply{Status: sip.StatusBadRequest, Warning: err.Error()}, false
		}
		if b.life > 0 && b.life < minExpires {
			least := sip.NewHeader("Min-Expires", strconv.Itoa(seconds(minExpires)))
			return nil, dialog.Reply{Status: sip.StatusIntervalToBrief, Headers: []sip.Header{least}}, false
		}
		wanted = append(wanted, b)
	}
	for _, b := range wanted {
		newer := func(old *Binding) bool {
			return old.samePhone(b) && old.callID == b.callID && old.sequence >= b.sequence
		}
		if slices.ContainsFunc(r.bindings[user], newer) {
			return nil, dialog.Reply{Status: sip.StatusInternalServerError, Warning: "the CSeq is not higher than the last"}, false
		}
	}
	return wanted, dialog.Reply{}, true
}

// apply reports whether more happened than a refresh.
func (r *Registrar) apply(user string, wanted []*Binding) bool {
	changed := r.drop(user, (*Binding).lapsed)
	for _, b := range wanted {
		stays := slices.ContainsFunc(r.bindings[user], func(old *Binding) bool {
			return old.samePhone(b) && old.Contact == b.Contact && old.Flow.Remote() == b.Flow.Remote()
		})
		removed := r.drop(user, b.samePhone)
		if b.life == 0 {
			changed = changed || removed
			continue
		}
		changed, b.release = changed || !stays, b.Flow.Hold()
		r.bindings[user] = append(r.bindings[user], b)
		// A phone that restarts on a new port leaves its old binding behind, so the oldest gives way.
		if list := r.bindings[user]; len(list) > maxBindings {
			oldest := list[0]
			r.drop(user, func(old *Binding) bool { return old == oldest })
		}
	}
	return changed
}
