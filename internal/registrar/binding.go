package registrar

import (
	"cmp"
	"errors"
	"fmt"
	"net/netip"
	"strconv"
	"strings"
	"time"

	"github.com/emiago/sipgo/sip"

	"github.com/focus/focus/internal/dialog"
	"github.com/focus/focus/internal/sipmsg"
)

const (
	minExpires, maxExpires = 10 * time.Second, time.Hour
	maxBindings            = 10  // of one account
	maxField               = 512 // bytes of anything that is kept
	maxPath                = 4
)

// Flow is the way back to a phone, as *dialog.Flow has it.
type Flow interface {
	Remote() netip.AddrPort
	Transport() string
	Alive() bool
	Hold() (release func())
	KeepAlive() error
}

// Binding is one registered phone. Its exported fields never change.
type Binding struct {
	Contact    string // only names the phone: requests go over Flow, wherever this points
	Domain     string // that it registered under, in lower case
	Path       []string
	UserAgent  string
	Expires    time.Time
	Flow       Flow
	Local      netip.Addr // where it reached us
	Advertised netip.Addr

	instance  string // RFC 5626 section 4.1
	regID     string
	callID    string
	sequence  uint32
	life      time.Duration // zero asks for removal
	behindNAT bool
	lastSent  time.Time
	release   func()
}

func (b *Binding) lapsed() bool { return !time.Now().Before(b.Expires) || !b.Flow.Alive() }

func (b *Binding) samePhone(other *Binding) bool { return b.identity().same(other.identity()) }

func (b *Binding) header() sip.Header {
	contact := sipmsg.Address{URI: b.Contact, Params: sipmsg.Params{{Name: "expires", Value: strconv.Itoa(seconds(time.Until(b.Expires)))}}}
	if b.instance != "" {
		contact.Params = append(contact.Params, sipmsg.Param{Name: "+sip.instance", Value: b.instance})
	}
	return sip.NewHeader("Contact", contact.String())
}

// readBinding makes the binding that one Contact of a REGISTER asks for.
func readBinding(in *dialog.Incoming, flow Flow, text string) (*Binding, error) {
	req, now := in.Request, time.Now()
	contact, err := sipmsg.ParseAddress(text)
	if err != nil {
		return nil, errors.New("unreadable Contact")
	}
	address, _, _ := strings.Cut(contact.URI, "?")
	uri, err := sipmsg.ParseURI(address)
	if err != nil || uri.Scheme != "sip" && uri.Scheme != "sips" || len(address) > maxField {
		return nil, fmt.Errorf("a Contact must be a SIP URI of at most %d bytes", maxField)
	}
	expires, _ := contact.Get("expires")
	instance, _ := contact.Get("+sip.instance")
	regID, _ := contact.Get("reg-id")
	host, _ := sipmsg.HostIP(uri.Host)
	via, _ := sipmsg.HostIP(req.Via().Host)
	b := &Binding{
		Contact: strings.Clone(address), Domain: keep(strings.ToLower(req.To().Address.Host)), UserAgent: keep(sipmsg.Value(req, "User-Agent")),
		Flow: flow, Local: in.Local, Advertised: in.Advertised, instance: keep(instance), regID: keep(regID),
		callID: keep(req.CallID().Value()), sequence: req.CSeq().SeqNo, life: readExpires(cmp.Or(expires, sipmsg.Value(req, "Expires"))),
		behindNAT: host != in.Source.Addr() || via != in.Source.Addr(), lastSent: now,
	}
	b.Expires = now.Add(b.life)
	for _, hop := range sipmsg.Addresses(req, "Path") { // RFC 3327
		if b.Path = append(b.Path, hop.String()); len(b.Path) > maxPath || len(hop.String()) > maxField {
			return nil, errors.New("the Path is too long")
		}
	}
	return b, nil
}

// readExpires takes what is missing or malformed as an hour (RFC 3261 section 20.10).
func readExpires(text string) time.Duration {
	n, err := strconv.ParseUint(strings.TrimSpace(text), 10, 32)
	if err != nil {
		return maxExpires
	}
	return min(time.Duration(n)*time.Second, maxExpires)
}

// keep copies text, so that the message it came in can be freed.
func keep(text string) string { return sipmsg.OneLine(strings.Clone(text[:min(len(text), maxField)])) }
