package soak

import (
	"fmt"
	"net"
	"net/netip"
	"slices"
	"strings"
	"time"

	"github.com/focus/focus/test/internal/audio"
	"github.com/focus/focus/test/internal/film"
	"github.com/focus/focus/test/internal/peer"
	"github.com/focus/focus/test/internal/rig"
)

const guestHz = 2500

func hostHz(room int) float64 { return float64(500 + 300*room) }

var (
	audioCodecs = []peer.Codec{peer.PCMU, peer.PCMA, peer.G722, peer.Opus}
	transports  = []string{"udp", "tcp", "tls"}
)

func callsIn(codec peer.Codec) string { return "calls in " + strings.Split(codec.Name(), "/")[0] }

func kindsOfCall() []string {
	kinds := []string{"calls with SRTP", callsIn(peer.VP8), callsIn(peer.H264)}
	for _, codec := range audioCodecs {
		kinds = append(kinds, callsIn(codec))
	}
	for _, transport := range transports {
		kinds = append(kinds, "calls over "+transport)
	}
	return kinds
}

// A phone is a call that is up.
type phone struct {
	*peer.Call
	*visit
	path        string // of its participant
	camera      *film.Camera
	clip        *film.Clip
	held, muted bool
}

func (d *director) dial(name string, mayShow bool) *phone {
	v := &visit{name: name, aor: "sip:" + strings.ToLower(name) + "@soak.example"}
	opts := peer.Options{From: fmt.Sprintf("%q <%s>", name, v.aor), Transport: pick(d.dice, transports...)}
	opts.Codecs = []peer.Codec{pick(d.dice, audioCodecs...), peer.Events}
	kinds, uri := []string{"calls", "calls over " + opts.Transport, callsIn(opts.Codecs[0])}, d.f.URI(d.number)
	if opts.Transport == "tls" {
		opts.TLS, uri = d.w.certificates.Config(), d.f.SecureURI(d.number)
	}
	if opts.Suite = pick(d.dice, "", "", "", "", peer.AES80, peer.GCM128); opts.Suite != "" {
		kinds = append(kinds, "calls with SRTP")
	}
	if d.dice.IntN(3) == 0 {
		opts.Headers = []string{"Supported: record-aware"}
	}
	picture := pick(d.dice, peer.VP8, peer.H264)
	if mayShow && d.dice.IntN(5) == 0 {
		video := peer.Video(picture)
		video.Suite = opts.Suite
		opts.More, kinds = []peer.Media{video.WithFeedback()}, append(kinds, callsIn(picture))
		opts.OnRequest = refuseOffers // the peer cannot answer with video
	}

	p := &phone{visit: v}
	v.joined = during(func() {
		p.Call = peer.Dial(d.s, uri, opts)
		d.s.await(name+" is in the room", func() bool {
			for _, seen := range rig.List[rig.Attendee](d.f, "/rooms/"+d.number+"/participants") {
				if seen.AOR == v.aor {
					p.path = "/rooms/" + d.number + "/participants/" + seen.ID
				}
			}
			return p.path != ""
		})
	})
	if opts.More != nil {
		p.clip = d.w.clips[picture]
		p.camera = film.Roll(d.s, p.Lines()[1], p.clip, 0)
	}
	d.visits = append(d.visits, v)
	for _, kind := range kinds {
		d.w.tally.add(kind, 1)
	}
	return p
}

func refuseOffers(_ *peer.Call, m *peer.Message) *peer.Reply {
	if m.SDP() != nil {
		return &peer.Reply{Status: 488}
	}
	return nil
}

func (d *director) admitGuest() {
	if len(d.guests) == mostGuests {
		return
	}
	name := fmt.Sprintf("Guest%s-%d", d.number, len(d.visits))
	if len(d.gone) > 0 && d.dice.IntN(2) == 0 {
		name, d.gone = d.gone[0], d.gone[1:]
		d.w.tally.add("rejoins", 1)
	}
	p := d.dial(name, true)
	p.Loop(audio.Tone(600*time.Millisecond, guestHz).Scaled(pick(d.dice, 0, 0.3))) // softer than the host, who stays in the mix
	if d.dice.IntN(4) == 0 {
		p.Must(peer.Request{Method: "SUBSCRIBE", Headers: []string{"Event: conference", "Expires: 3600"}})
		d.w.tally.add("roster subscriptions", 1)
	}
	d.guests = append(d.guests, p)
}

// withGuest acts on one of the guests, if there is any.
func (d *director) withGuest(act func(*phone)) {
	if len(d.guests) > 0 {
		act(pick(d.dice, d.guests...))
	}
}

func (d *director) forget(p *phone) {
	d.guests = slices.DeleteFunc(d.guests, func(other *phone) bool { return other == p })
	if p.camera != nil {
		p.camera.Stop()
	}
}

func (d *director) awaitGone(p *phone) {
	d.s.await(p.name+" is out of the room", func() bool { return d.f.Do("GET", p.path, nil).Status == 404 })
}

func (d *director) dismissGuest() {
	d.withGuest(func(p *phone) {
		d.hangUp(p, d.dice.IntN(4) == 0)
		d.gone = append(d.gone, p.name)
	})
}

func (d *director) hangUp(p *phone, kicked bool) {
	d.forget(p)
	p.left = during(func() {
		if kicked {
			d.f.Must("DELETE", p.path, nil)
			d.s.await(p.name+" gets BYE", p.Ended)
		} else {
			p.Hangup()
		}
		d.awaitGone(p)
	})
	p.Stop()
}

// loseGuest has a phone hang, or lose its power, and goes on while the focus finds that out.
func (d *director) loseGuest() {
	d.withGuest(func(p *phone) {
		hangs, inTime := d.dice.IntN(2) == 0, time.Until(d.end) > heldTimeout
		if p.held && (hangs || !inTime) {
			return
		}
		d.forget(p)
		p.left.from = time.Now()
		if hangs {
			p.Agent().SetSilent(true)
			p.Stop()
		} else {
			d.unplug(p)
		}
		if d.w.tally.add("phones vanished", 1); p.held {
			d.w.tally.add("phones vanished on hold", 1)
		}
		d.vanished.Go(func() {
			d.awaitGone(p)
			p.left.to = time.Now()
		})
	})
}

// unplug closes a phone's sockets. Its ports stay taken, so that no other phone is sent its media,
// but by sockets that accept nothing, so that the focus is still told that they are closed.
func (d *director) unplug(p *phone) {
	ports := []netip.AddrPort{p.Agent().Addr()}
	for _, line := range p.Lines() {
		ports = append(ports, line.Addr(), netip.AddrPortFrom(line.Addr().Addr(), line.Addr().Port()+1))
	}
	p.Agent().Die()
	for _, port := range ports {
		if plug, err := net.DialUDP("udp", net.UDPAddrFromAddrPort(port), &net.UDPAddr{IP: net.IPv4(127, 0, 0, 1), Port: 9}); err == nil {
			d.s.Cleanup(func() { _ = plug.Close() })
		}
	}
}

func (d *director) toggleHold() {
	d.withGuest(func(p *phone) {
		if p.held = !p.held; p.held {
			p.Direct(pick(d.dice, "sendonly", "inactive"))
			d.w.tally.add("holds", 1)
		} else {
			p.Direct("sendrecv")
		}
	})
}

func (d *director) renegotiate() {
	d.withGuest(func(p *phone) {
		codec := pick(d.dice, audioCodecs...)
		p.Edit(func(m *peer.Media) { m.Codecs = []peer.Codec{codec, peer.Events} })
		p.Reinvite()
		d.w.tally.add("changes of codec", 1)
	})
}

func (d *director) toggleMute() {
	d.withGuest(func(p *phone) {
		p.muted = !p.muted
		d.f.Must("PATCH", p.path, rig.JSON{"muted": p.muted})
	})
}
