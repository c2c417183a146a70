package trunk

import (
	"context"
	"fmt"
	"slices"
	"sync"
	"time"

	"github.com/emiago/sipgo/sip"

	"github.com/focus/focus/conf"
	"github.com/focus/focus/internal/dialog"
	"github.com/focus/focus/internal/registrar"
	"github.com/focus/focus/internal/sipmsg"
)

// turnTime is how long some of an account's phones ring while others wait their turn.
const turnTime = 20 * time.Second

// ring calls an account's phones. Those that one offer suits ring together; an offer has one
// address, and keys only over TLS, so any others get the next turn.
func (s *Switchboard) ring(ctx context.Context, r route, call dialog.Call) (*dialog.Dialog, *sip.Response, error) {
	waiting := slices.DeleteFunc(s.bindings(r.account), func(b *registrar.Binding) bool { return r.secure && !overTLS(b) })
	last := attempt{err: fmt.Errorf("%w: no phone of account %q is registered", conf.ErrConflict, r.account)}
	for len(waiting) > 0 {
		var now, later []*registrar.Binding
		for _, b := range waiting {
			if first := waiting[0]; overTLS(b) == overTLS(first) && b.Local == first.Local && b.Advertised == first.Advertised {
				now = append(now, b)
			} else {
				later = append(later, b)
			}
		}
		last, waiting = s.ringTogether(ctx, r.account, now, call, len(later) > 0), later
		if last.final() || ctx.Err() != nil {
			break
		}
	}
	return last.dialog, last.res, last.err
}

func overTLS(b *registrar.Binding) bool { return b.Flow.Transport() == "TLS" }

// final reports an answer, or a refusal that speaks for every phone (RFC 3261 section 16.7).
func (a attempt) final() bool { return a.err == nil || a.res != nil && a.res.StatusCode >= 600 }

// ringTogether gives the call to the first phone that answers, and cancels the others.
func (s *Switchboard) ringTogether(ctx context.Context, account string, phones []*registrar.Binding, call dialog.Call, othersWait bool) attempt {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	if othersWait {
		defer time.AfterFunc(turnTime, cancel).Stop()
	}
	call = shared(call)
	attempts := make(chan attempt, len(phones))
	for _, b := range phones {
		go func() { attempts <- s.try(ctx, toPhone(call, account, b), fmt.Sprintf("phone %q", account)) }()
	}
	var best attempt
	for i := range phones {
		switch a := <-attempts; {
		case a.err == nil && best.dialog != nil:
			a.dialog.Hangup("answered elsewhere")
		case i == 0, a.err == nil, !best.final() && (a.final() || best.res == nil && a.res != nil):
			best = a
		}
		if best.final() {
			cancel()
		}
	}
	return best
}

// shared lets several INVITEs carry one offer.
func shared(call dialog.Call) dialog.Call {
	var mu sync.Mutex
	var offer *sipmsg.Body
	if makeBody := call.Body; makeBody != nil {
		call.Body = func(path dialog.Path) (sipmsg.Body, error) {
			mu.Lock()
			defer mu.Unlock()
			if offer != nil {
				return *offer, nil
			}
			body, err := makeBody(path)
			if err == nil {
				offer = &body
			}
			return body, err
		}
	}
	if progress := call.OnProgress; progress != nil {
		call.OnProgress = func(res *sip.Response) {
			mu.Lock()
			defer mu.Unlock()
			progress(res)
		}
	}
	return call
}

func toPhone(call dialog.Call, account string, b *registrar.Binding) dialog.Call {
	call.Target, call.Flow = b.Contact, b.Flow.(*dialog.Flow) // Register gave it nothing else
	call.To = addressOf(sip.Uri{Scheme: "sip", Host: b.Domain}, account)
	call.Headers = slices.Clone(call.Headers)
	for _, hop := range b.Path {
		call.Headers = append(call.Headers, sip.NewHeader("Route", hop))
	}
	return call
}
