package offer

import (
	"bytes"
	"cmp"
	"crypto/sha256"
	"fmt"
	"net/netip"
	"strings"
	"unicode"
)

// write raises the version only when the text differs from the last one sent (RFC 3264 section 8).
func (n *Negotiator) write(slots []slot, session []Attribute) []byte {
	var body writer
	fmt.Fprintf(&body, "s=-\r\nc=%s\r\nt=%s\r\n", addressOf(n.advertised), cmp.Or(n.timing, "0 0"))
	body.attributes(session)
	for i := range slots {
		body.line(&slots[i])
	}
	if digest := sha256.Sum256(body.Bytes()); digest != n.sent {
		n.sent = digest
		n.version++
	}
	return fmt.Appendf(nil, "v=0\r\no=focus %d %d %s\r\n%s", n.id, n.version, addressOf(n.origin), body.Bytes())
}

func addressOf(ip netip.Addr) string {
	if ip.Is6() {
		return "IN IP6 " + ip.String()
	}
	return "IN IP4 " + ip.String()
}

type writer struct{ bytes.Buffer }

func (w *writer) line(s *slot) {
	fmt.Fprintf(w, "m=%s %d %s", oneLine(s.kind), s.local.Port, oneLine(s.proto))
	if len(s.formats) == 0 {
		w.WriteString(" " + oneLine(s.firstFormat))
	}
	for _, f := range s.formats {
		fmt.Fprintf(w, " %d", f.PayloadType)
	}
	w.WriteString("\r\n")
	if s.open() {
		w.media(s)
	}
	if s.mid != "" {
		w.attribute("mid", s.mid)
	}
	if s.local.Label != "" {
		w.attribute("label", s.local.Label)
	}
	w.attributes(s.local.Attributes)
}

func (w *writer) media(s *slot) {
	w.bandwidth(s.local.Bandwidth)
	for _, f := range s.formats {
		rtpmap := fmt.Sprintf("%d %s/%d", f.PayloadType, f.Name, f.ClockRate)
		if f.Channels > 1 {
			rtpmap += fmt.Sprintf("/%d", f.Channels)
		}
		w.attribute("rtpmap", rtpmap)
		if f.Params != "" {
			w.attribute("fmtp", fmt.Sprintf("%d %s", f.PayloadType, f.Params))
		}
	}
	for _, f := range s.feedback {
		w.attribute("rtcp-fb", f.format+" "+f.kind)
	}
	if s.local.Content != "" {
		w.attribute("content", s.local.Content)
	}
	if s.kind == Audio {
		w.attribute("ptime", "20")
	}
	for _, c := range s.cryptos {
		w.attribute("crypto", c.value())
	}
	if s.level.id != 0 {
		w.attribute("extmap", s.level.value(levelURI))
	}
	if s.mixerLevel.id != 0 {
		w.attribute("extmap", s.mixerLevel.value(mixerLevelURI))
	}
	if s.mux {
		w.attribute("rtcp-mux", "")
	}
	w.attribute(s.local.Direction.String(), "")
}

func (w *writer) attributes(list []Attribute) {
	for _, a := range list {
		w.attribute(a.Key, a.Value)
	}
}

func (w *writer) attribute(key, value string) {
	if value != "" {
		key += ":" + value
	}
	w.WriteString("a=" + oneLine(key) + "\r\n")
}

// oneLine keeps text from starting a line of its own.
func oneLine(text string) string {
	if !strings.ContainsFunc(text, unicode.IsControl) {
		return text
	}
	return strings.Map(func(r rune) rune {
		if unicode.IsControl(r) {
			return '_'
		}
		return r
	}, text)
}
