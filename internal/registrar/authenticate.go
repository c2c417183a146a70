package registrar

import (
	"cmp"
	"fmt"
	"net/netip"
	"net/url"
	"strconv"
	"time"

	"github.com/emiago/sipgo/sip"

	"github.com/focus/focus/internal/dialog"
	"github.com/focus/focus/internal/door"
	"github.com/focus/focus/internal/limit"
	"github.com/focus/focus/internal/store"
)

// Authenticate returns the account that sent a request, or else a challenge or a refusal.
func (r *Registrar) Authenticate(in *dialog.Incoming) (store.Account, dialog.Reply, bool) {
	r.mu.Lock()
	defer r.mu.Unlock()
	return r.authenticate(in.Request, in.Source)
}

func (r *Registrar) authenticate(req *sip.Request, source netip.AddrPort) (store.Account, dialog.Reply, bool) {
	if len(r.accounts) == 0 {
		return store.Account{}, dialog.Reply{Status: sip.StatusForbidden, Warning: "this server has no accounts"}, false
	}
	claim, claimed := r.verifier.Claim(req)
	if !claimed {
		return store.Account{}, r.challenge(req, false, ""), false
	}
	now, who := time.Now(), guesser{door.Origin(source.Addr()), fmt.Sprintf("%.65s", claim.User)}
	if !claim.Proven { // it may be forged, and must not shut the address's true owner out
		who.origin += "?"
	}
	if wait := r.guesses.wait(who, now); wait > 0 {
		if r.throttled++; !claim.Proven {
			return store.Account{}, r.challenge(req, true, ""), false
		}
		// Not 403, after which some phones never register again.
		return store.Account{}, dialog.Reply{
			Status: sip.StatusServiceUnavailable, Warning: "too many wrong passwords from this address",
			Headers: []sip.Header{sip.NewHeader("Retry-After", strconv.Itoa(seconds(wait)))},
		}, false
	}
	right, fresh := r.verifier.Check(claim)
	if only := r.accounts[claim.User].Algorithm; right && only != "" && only != claim.Algorithm {
		// The first challenge went by From, which need not be the account's name.
		return store.Account{}, r.challenge(req, true, only), false
	}
	if !right {
		r.wrong++
		r.guesses.charge(who, now)
		if r.opts.OnWrong != nil {
			r.opts.OnWrong(Guess{who.origin, who.user})
		}
		r.opts.Failures.Note(limit.Attempt{Kind: limit.SIPPassword, Source: source.Addr(), Proven: claim.Proven, Target: who.user})
		r.opts.Log.Warn("wrong SIP password", "source", source.Addr(), "account", who.user, "method", req.Method,
			"throttled", r.guesses.wait(who, now) > 0)
	}
	if !fresh {
		return store.Account{}, r.challenge(req, right, ""), false
	}
	return r.accounts[claim.User], dialog.Reply{}, true
}

func (r *Registrar) challenge(req *sip.Request, stale bool, algorithm string) dialog.Reply {
	user, _ := url.PathUnescape(req.From().Address.User)
	algorithm = cmp.Or(algorithm, r.accounts[user].Algorithm)
	return dialog.Reply{Status: sip.StatusUnauthorized, Headers: r.verifier.Challenge(req, stale, algorithm)}
}

// seconds rounds up.
func seconds(d time.Duration) int { return int((d + time.Second - 1) / time.Second) }
