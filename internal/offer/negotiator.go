package offer

import (
	"cmp"
	"crypto/sha256"
	"fmt"
	"math/rand/v2"
	"net/netip"
	"slices"
	"time"

	"github.com/focus/focus/internal/codec"
)

// Local is what we want of one media line.
type Local struct {
	Kind        string // Audio or Video; when empty, that of the peer's or the open line, or else Audio
	Port        int    // 0 refuses or closes the line
	Direction   Direction
	Codecs      []codec.Codec // best first; when empty, codec.All(), or the video codecs in the peer's order
	Several     bool          // answer with every common codec, not just the best
	KeepUnknown bool          // answer with formats that we cannot decode, video too
	Events      bool          // telephone-event
	Label       string        // an answer echoes the offer's instead
	Secure      bool          // offer SRTP and take no less in the answer; our own answers follow the offer
	MinStrength Strength      // the weakest suite to offer or take; above Plain it implies Secure
	Feedback    bool          // offer AVPF on a new line
	Levels      bool          // the audio level extensions of RFC 6464 and RFC 6465
	Attributes  []Attribute

	Content   string // a=content, such as Slides; an answer echoes the offer's instead
	Bandwidth int    // b/s that we take on the line; 0 states no limit

	// Width, Height and FPS raise the H.264 level and VP8 limits that we state above the least:
	// 1280 by 720, or 1920 by 1080 for Slides, at 30 frames a second.
	Width, Height, FPS int
}

func (l Local) codecs() []codec.Codec {
	all := codec.All()
	if l.Kind == Video {
		all = codec.Video()
	}
	if len(l.Codecs) == 0 {
		return all
	}
	return slices.DeleteFunc(slices.Clone(l.Codecs), func(c codec.Codec) bool { return !slices.Contains(all, c) })
}

// Place is where a peer is, which decides where its media may be sent.
type Place uint8

// The places.
const (
	Loopback Place = iota // to any address but our own ports
	Distant               // nor to loopback
	Self                  // our own recorder, or our own client of it: to our own ports too
)

// PlaceOf gives the place of a peer.
func PlaceOf(distant, self bool) Place {
	switch {
	case self:
		return Self
	case distant:
		return Distant
	}
	return Loopback
}

// Agreed is the outcome for one media line.
type Agreed struct {
	Open    bool
	Refusal error // why a line that we wanted is not open

	// Both are invalid when the peer gave a host name, no address, 0.0.0.0 or a multicast group.
	// With Mux they are equal.
	Remote, RemoteRTCP netip.AddrPort

	Place Place // negotiation leaves it to the owner

	Mux, Send, Receive, Feedback bool

	Formats []codec.Format // to send: best first, with the peer's numbers and parameters
	Accepts []codec.Format // what may arrive, with telephone events, comfort noise and unknown formats
	Ptime   time.Duration  // the packet length that the peer prefers
	Label   string

	Kind, Content string
	Bandwidth     int // b/s that the peer takes; 0 when it states no limit

	// The feedback agreed by a=rtcp-fb on a video line, under any profile.
	NACK, PLI, FIR, TMMBR, REMB bool

	// The peer's parameters for the format of that codec in Formats. See Fit, and ParseH264 for Accepts.
	H264 H264
	VP8  VP8

	Keys     *Keys // nil on a plain line
	Strength Strength

	LevelID, MixerLevelID uint8 // header extension ids of RFC 6464 and RFC 6465; 0 when not agreed

	Version int // rises when the peer's SDP changed, which allows latching again
}

// Negotiator holds one dialog's SDP state: the o= version, the order of lines, payload numbers and
// keys. It is not safe for concurrent use.
type Negotiator struct {
	advertised netip.Addr
	origin     netip.Addr // for o=, which never changes
	id         uint32
	version    int
	timing     string            // the t= of the last offer answered
	sent       [sha256.Size]byte // of the SDP last written, without its o= line

	slots   []slot // as last agreed
	offered []slot // as last offered; kept after Rollback so that a retry repeats its keys
	pending bool

	peer        [sha256.Size]byte
	peerVersion int
}

// slot is our side of one m= line.
type slot struct {
	kind, proto, firstFormat string

	local             Local
	mid               string
	mux               bool
	formats           []codec.Format
	numbers           numbering
	feedback          []feedback
	level, mixerLevel extension
	cryptos           []crypto // several in an offer, one at most once agreed
	keys              *Keys
	remote            netip.AddrPort // the last real address, which holds leave in place
}

func (s slot) open() bool { return s.local.Port != 0 }

func (s slot) closed() slot { return slot{kind: s.kind, proto: s.proto, firstFormat: s.firstFormat} }

// continues tells whether the slot still carries the stream it did, and was not closed or reused.
func (s slot) continues(l Local) bool {
	return s.open() && s.kind == l.Kind && s.local.Port == l.Port && s.local.Label == l.Label
}

// New starts a dialog's negotiation. The address goes into o= and c=.
func New(advertised netip.Addr) *Negotiator {
	if !advertised.IsValid() {
		advertised = netip.IPv4Unspecified()
	}
	id := rand.Uint32N(1<<31-1) + 1 // no secret, and it fits peers that read 32 bits
	advertised = advertised.WithZone("").Unmap()
	return &Negotiator{advertised: advertised, origin: advertised, id: id}
}

// Format keeps fmt away from the keys.
func (n *Negotiator) Format(f fmt.State, _ rune) {
	fmt.Fprintf(f, "SDP version %d with %d lines", n.version, len(n.slots))
}

// Pending tells whether an offer of ours awaits Accept or Rollback.
func (n *Negotiator) Pending() bool { return n.pending }

// Lines is the number of media lines agreed so far, closed ones included.
func (n *Negotiator) Lines() int { return len(n.slots) }

func (n *Negotiator) settle(slots []slot, agreed []Agreed, peer *Description) {
	n.slots, n.offered, n.pending = slots, nil, false
	if peer.digest != n.peer {
		n.peer = peer.digest
		n.peerVersion++
	}
	for i := range agreed {
		agreed[i].Version = n.peerVersion
	}
}

// agree fills in what is worked out alike for offers and answers, and notes the peer's address.
func (s *slot) agree(peer *Line, toSend []codec.Format) Agreed {
	direction := s.local.Direction.facing(peer.Direction)
	a := Agreed{
		Open: true, Remote: addrPort(peer.Addr, peer.Port), RemoteRTCP: peer.rtcp, Mux: s.mux,
		Send: direction.Sends(), Receive: direction.Receives(),
		Feedback: hasFeedback(s.proto) && hasFeedback(peer.Proto), Ptime: peer.ptime, Label: s.local.Label,
		Keys: s.keys, LevelID: s.level.id, MixerLevelID: s.mixerLevel.id,
		Formats: toSend, Kind: s.kind, Content: cmp.Or(s.local.Content, peer.Content), Bandwidth: peer.Bandwidth,
	}
	if s.kind == Video {
		a.agreeFeedback(peer, cmp.Or(at(toSend, 0), at(filter(peer.Formats, IsMedia), 0)))
		s.agreeVideo(&a)
	}
	if a.Mux {
		a.RemoteRTCP = a.Remote
	}
	if a.Keys != nil {
		a.Strength = a.Keys.Suite
	}
	if a.Remote.IsValid() {
		s.remote = a.Remote
	}
	return a
}

func at[T any](list []T, i int) (value T) {
	if i < len(list) {
		value = list[i]
	}
	return value
}
