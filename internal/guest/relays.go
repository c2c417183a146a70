package guest

import (
	"crypto/hmac"
	"crypto/sha1" //nolint:gosec // TURN servers' shared-secret scheme is HMAC-SHA1
	"encoding/base64"
	"fmt"
	"time"

	"github.com/focus/focus/internal/guest/visit"
)

// credentialLife outlasts a meeting, since a relay checks the time again at each refresh.
const credentialLife = 24 * time.Hour

// Relays are the STUN and TURN servers that browsers are told of. The server never contacts them.
type Relays struct {
	STUN, TURN     []string
	User, Password string
	Secret         string // shared with the TURN servers, in place of User and Password
}

func (r Relays) servers(now time.Time) (list []visit.ICEServer) {
	if len(r.STUN) > 0 {
		list = append(list, visit.ICEServer{URLs: r.STUN})
	}
	if len(r.TURN) == 0 {
		return list
	}
	turn := visit.ICEServer{URLs: r.TURN, Username: r.User, Credential: r.Password}
	if r.Secret != "" {
		// The "TURN REST API" credential: an expiry time, signed with the secret.
		turn.Username = fmt.Sprintf("%d:guest", now.Add(credentialLife).Unix())
		mac := hmac.New(sha1.New, []byte(r.Secret))
		mac.Write([]byte(turn.Username))
		turn.Credential = base64.StdEncoding.EncodeToString(mac.Sum(nil))
	}
	return append(list, turn)
}
