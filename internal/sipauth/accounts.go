package sipauth

import (
	"cmp"
	"iter"
	"net/netip"
	"slices"
	"strings"
	"time"

	"github.com/emiago/sipgo/sip"
	"github.com/icholy/digest"

	"github.com/focus/focus/internal/sipmsg"
)

// With returns a verifier for other accounts that honours the nonces of this one.
func (v *Verifier) With(accounts map[string]string) *Verifier {
	next := NewVerifier(v.realm, accounts)
	next.nonces = v.nonces
	return next
}

// Claim is a request's credentials, not yet checked.
type Claim struct {
	User      string
	Algorithm string // in upper case
	Proven    bool   // its source is not forged: it came on a connection, or with a nonce that was sent there

	credentials *digest.Credentials
	req         *sip.Request
}

// Claim finds the first credentials for the verifier's realm. Taking only those makes a request
// one guess at most.
func (v *Verifier) Claim(req *sip.Request) (Claim, bool) {
	for claim := range v.claims(req) {
		return claim, true
	}
	return Claim{}, false
}

func (v *Verifier) claims(req *sip.Request) iter.Seq[Claim] {
	return func(yield func(Claim) bool) {
		for _, h := range req.GetHeaders("Authorization") {
			c, err := digest.ParseCredentials(sipmsg.CleanDigest(h.Value()))
			// IMS phones name their user in a first request, with an empty response.
			if err != nil || c.Realm != v.realm || c.Response == "" {
				continue
			}
			claim := Claim{User: c.Username, Algorithm: strings.ToUpper(cmp.Or(c.Algorithm, "MD5")), credentials: c, req: req}
			claim.Proven = sip.IsReliable(req.Transport()) || v.nonces.sentTo(c.Nonce, sourceOf(req), time.Now())
			if !yield(claim) {
				return
			}
		}
	}
}

func sourceOf(req *sip.Request) netip.Addr {
	source, _ := netip.ParseAddrPort(req.Source())
	return source.Addr()
}

// Check reports whether a claim was made with the right password, and whether its nonce was
// still good. It counts only if both hold.
func (v *Verifier) Check(c Claim) (right, fresh bool) {
	right = v.proves(c.credentials, c.req)
	return right, right && v.nonces.spend(c.credentials.Nonce, c.credentials.Nc, time.Now())
}

// Challenge returns the headers for a 401: for one algorithm or, if that is empty, for all that
// req's sender can be offered.
func (v *Verifier) Challenge(req *sip.Request, stale bool, algorithm string) []sip.Header {
	// baresip gives up if any one challenge is not MD5.
	if algorithm == "" && strings.HasPrefix(strings.ToLower(sipmsg.Value(req, "User-Agent")), "baresip") {
		algorithm = "MD5"
	}
	return slices.DeleteFunc(v.challenge(sourceOf(req), stale), func(h sip.Header) bool { return !strings.Contains(h.Value(), "algorithm="+algorithm) })
}
