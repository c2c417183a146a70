package webhook

import (
	"crypto/hmac"
	"crypto/rand"
	"crypto/sha256"
	"encoding/base64"
	"errors"
	"fmt"
	"net/netip"
	"net/url"
	"slices"
	"strconv"
	"strings"
	"unicode"

	"github.com/focus/focus/conf"
	"github.com/focus/focus/internal/store"
)

const (
	secretPrefix = "whsec_"
	maxURL       = 2000
)

var errAddress = errors.New("webhooks are not sent to link-local, multicast or unspecified addresses")

// Types lists the events that can be sent.
func Types() []string {
	return []string{
		"meeting.started", "meeting.changed", "meeting.ended",
		"participant.waiting", "participant.gave_up", "participant.joined", "participant.changed", "participant.left",
		"recording.started", "recording.changed", "recording.ended", "recording.deleted",
	}
}

// NewSecret makes a secret in the form that Standard Webhooks' libraries take.
func NewSecret() string {
	key := make([]byte, 32)
	_, _ = rand.Read(key) // it never fails
	return secretPrefix + base64.StdEncoding.EncodeToString(key)
}

func keyOf(secret string) ([]byte, error) {
	key, err := base64.StdEncoding.DecodeString(strings.TrimPrefix(secret, secretPrefix))
	if err != nil || len(key) < 24 || len(key) > 64 {
		return nil, invalid("secret", "must be whsec_ and 24 to 64 bytes in base64; leave it out to have one made")
	}
	return key, nil
}

// signature is the value of webhook-signature.
func signature(key []byte, id, timestamp, body string) string {
	mac := hmac.New(sha256.New, key)
	mac.Write([]byte(id + "." + timestamp + "." + body))
	return "v1," + base64.StdEncoding.EncodeToString(mac.Sum(nil))
}

// Check tidies a webhook's settings, and says which is wrong. It repeats no URL, which may hold a secret.
func Check(w *store.Webhook) error {
	w.URL, w.Secret = strings.TrimSpace(w.URL), strings.TrimSpace(w.Secret)
	address, err := url.Parse(w.URL)
	switch {
	case err != nil, address.Scheme != "http" && address.Scheme != "https", address.Hostname() == "", len(w.URL) > maxURL:
		return invalid("url", "must be an http:// or https:// address of up to 2,000 characters")
	case !validPort(address.Port()):
		return invalid("url", "its port must be from 1 to 65535")
	case address.User != nil:
		return invalid("url", "must hold no user or password; the signature proves who sends")
	}
	if ip, err := netip.ParseAddr(address.Hostname()); err == nil && !reachable(ip) {
		return invalid("url", errAddress.Error())
	}
	for i, name := range w.Events {
		w.Events[i] = strings.TrimSuffix(strings.ToLower(strings.TrimSpace(name)), ".*")
		if !slices.ContainsFunc(Types(), func(kind string) bool { return strings.HasPrefix(kind+".", w.Events[i]+".") }) {
			return invalid("events", fmt.Sprintf("%.40q is not meeting, participant, recording or one of %s", name, strings.Join(Types(), ", ")))
		}
	}
	for i, room := range w.Rooms {
		if w.Rooms[i] = strings.TrimSpace(room); w.Rooms[i] == "" || strings.ContainsFunc(w.Rooms[i], unicode.IsSpace) {
			return invalid("rooms", fmt.Sprintf("%.40q is not a room's number", room))
		}
	}
	_, err = keyOf(w.Secret)
	return err
}

func validPort(text string) bool {
	port, err := strconv.ParseUint(text, 10, 16)
	return text == "" || err == nil && port > 0
}

// reachable leaves out where cloud machines keep their credentials. Private networks are where most receivers are.
func reachable(ip netip.Addr) bool {
	ip = ip.Unmap()
	return !ip.IsLinkLocalUnicast() && !ip.IsMulticast() && !ip.IsUnspecified()
}

func invalid(field, problem string) error {
	return fmt.Errorf("%w %s: %s", conf.ErrInvalid, field, problem)
}
