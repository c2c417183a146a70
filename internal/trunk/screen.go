package trunk

import (
	"net/netip"
	"slices"

	"github.com/emiago/sipgo/sip"

	"github.com/focus/focus/internal/dialog"
)

// Origin is what is known of where a request comes from.
type Origin struct {
	Trunk     string // empty if it came directly
	Account   string // empty unless it proved one
	MayAssert bool   // its P-Asserted-Identity is believed
	Watcher   bool   // it may follow a roster without being in the meeting
}

type screen struct {
	allow        []netip.Prefix
	authenticate bool
}

// SetScreen replaces Options.Allow and Options.Authenticate. Calls that are up go on.
func (s *Switchboard) SetScreen(allow []netip.Prefix, authenticate bool) {
	s.screen.Store(&screen{slices.Clone(allow), authenticate})
}

// Screen decides whether a source may call or subscribe, and otherwise gives a refusal or a challenge.
func (s *Switchboard) Screen(in *dialog.Incoming) (Origin, dialog.Reply, bool) {
	origin, screened := attached(in)
	if screened {
		return origin, dialog.Reply{}, true
	}
	if l := s.recognise(in); l != nil {
		origin = Origin{Trunk: l.Name, MayAssert: true}
	} else if !s.admits(in.Source) {
		return origin, s.turnAway(), false
	}
	if needed := s.screen.Load().authenticate && origin.Trunk == ""; !needed && !s.claimsToWatch(in.Request) {
		return origin, dialog.Reply{}, true
	}
	account, refusal, ok := s.phones.Authenticate(in)
	if !ok {
		return Origin{}, refusal, false
	}
	origin.Account, origin.Watcher = account.Username, account.Watcher
	return origin, dialog.Reply{}, true
}

// Register answers a phone's REGISTER.
func (s *Switchboard) Register(in *dialog.Incoming) dialog.Reply {
	if !s.admits(in.Source) && s.recognise(in) == nil {
		return s.turnAway()
	}
	return s.phones.Register(in, in.Flow())
}

func (s *Switchboard) admits(source netip.AddrPort) bool {
	ip := source.Addr().Unmap().WithZone("")
	allow := s.screen.Load().allow
	return len(allow) == 0 || slices.ContainsFunc(allow, func(network netip.Prefix) bool { return network.Contains(ip) })
}

func (s *Switchboard) turnAway() dialog.Reply {
	s.refused.Add(1)
	return dialog.Reply{Status: sip.StatusForbidden, Warning: "this source may not call"}
}

// claimsToWatch picks the subscribers that are worth a challenge where callers need no account.
func (s *Switchboard) claimsToWatch(req *sip.Request) bool {
	if req.Method != sip.SUBSCRIBE {
		return false
	}
	account, _ := s.phones.Account(readCallee(req.From().Address).written)
	return account.Watcher
}

// recognise finds the trunk that a request came from. Where several share its source, as accounts
// at one carrier do, the user that was registered or the number that was called tells them apart.
func (s *Switchboard) recognise(in *dialog.Incoming) *line {
	var found *line
	var best []int
	for _, l := range *s.lines.Load() {
		closeness := l.closeness(in)
		if closeness < 0 {
			continue
		}
		rank := []int{0, 0, closeness}
		if l.isContact(readCallee(in.Request.Recipient)) {
			rank[0] = 1
		}
		for _, who := range l.callees(in.Request) {
			if _, ok := l.mapped(who.user); ok && who.number {
				rank[1] = 1
			}
		}
		if slices.Compare(rank, best) > 0 {
			found, best = l, rank
		}
	}
	return found
}
