// Package sipauth decides who is believed: by source network, by TLS client
// certificate, or by digest account.
package sipauth

import (
	"crypto/subtle"
	"maps"
	"net/netip"
	"slices"
	"strings"
	"time"

	"github.com/emiago/sipgo/sip"
	"github.com/icholy/digest"
)

// Verifier checks digest credentials (RFC 3261 section 22, RFC 8760). It keeps
// nothing about a client until that client has proved its password, and is
// safe for concurrent use.
type Verifier struct {
	realm    string
	accounts map[string]string
	nonces   *nonces
}

// NewVerifier returns a verifier for accounts, which maps users to passwords.
func NewVerifier(realm string, accounts map[string]string) *Verifier {
	return &Verifier{realm: realm, accounts: maps.Clone(accounts), nonces: newNonces()}
}

// Verify returns the user that sent req, or the headers for a 401. Credentials
// are good for one request.
func (v *Verifier) Verify(req *sip.Request) (user string, challenge []sip.Header, ok bool) {
	user, ok, wrong := v.verify(req)
	if ok {
		return user, nil, true
	}
	_, claimed := v.Claim(req)
	return "", v.Challenge(req, claimed && wrong == nil, ""), false
}

// verify passes over credentials that are only stale, which some clients leave in. It stops at
// the first wrong ones, so that a request is one guess.
func (v *Verifier) verify(req *sip.Request) (user string, ok bool, wrong *Claim) {
	for claim := range v.claims(req) {
		switch right, fresh := v.Check(claim); {
		case !right:
			return "", false, &claim
		case fresh:
			return claim.User, true, nil
		}
	}
	return "", false, nil
}

// proves reports whether credentials were made from the account's password for
// this method. Their URI is not compared with the Request-URI, which proxies
// rewrite; a nonce that works only once does that job.
func (v *Verifier) proves(c *digest.Credentials, req *sip.Request) bool {
	password, known := v.accounts[c.Username]
	asked := &digest.Challenge{Realm: v.realm, Nonce: c.Nonce, Algorithm: c.Algorithm}
	switch {
	case !slices.Contains([]string{"", "MD5", "SHA-256"}, strings.ToUpper(c.Algorithm)):
		return false
	case c.QOP == "": // RFC 2069 signs no count, so it must not choose one
		c.Nc = 1
	case c.QOP == "auth" && c.Nc > 0 && c.Cnonce != "":
		asked.QOP = []string{"auth"}
	default:
		return false
	}
	expected, err := digest.Digest(asked, digest.Options{
		Method: string(req.Method), URI: c.URI, Count: c.Nc, Cnonce: c.Cnonce, Username: c.Username, Password: password,
	})
	return err == nil && subtle.ConstantTimeCompare([]byte(expected.Response), []byte(strings.ToLower(c.Response))) == 1 && known
}

// challenge offers MD5 first, because many devices read only the first header
// and know nothing else.
func (v *Verifier) challenge(to netip.Addr, stale bool) []sip.Header {
	nonce := v.nonces.issue(to, time.Now())
	var headers []sip.Header
	for _, algorithm := range [...]string{"MD5", "SHA-256"} {
		c := digest.Challenge{Realm: v.realm, Nonce: nonce, Algorithm: algorithm, QOP: []string{"auth"}, Stale: stale}
		headers = append(headers, sip.NewHeader("WWW-Authenticate", c.String()))
	}
	return headers
}
