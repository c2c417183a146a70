package offer

import (
	"net/netip"

	"github.com/focus/focus/internal/codec"
)

// Memory is what a dialog's next offer must keep of the last exchange (RFC 3264 section 8), for
// when another machine is to make that offer. It holds no keys.
type Memory struct {
	ID      uint32
	Version int
	Origin  netip.Addr
	Timing  string
	Lines   []LineMemory
}

// LineMemory is one m= line of a Memory.
type LineMemory struct {
	Kind, Proto, FirstFormat, MID, Label, Content string

	Mux               bool
	Formats, Numbers  []codec.Format
	Level, MixerLevel uint8
	Suite             Strength // Plain without SRTP
	Tag               int
}

// Memory describes the session as last agreed.
func (n *Negotiator) Memory() Memory {
	m := Memory{ID: n.id, Version: n.version, Origin: n.origin, Timing: n.timing}
	for _, s := range n.slots {
		line := LineMemory{
			Kind: s.kind, Proto: s.proto, FirstFormat: s.firstFormat, MID: s.mid, Label: s.local.Label, Content: s.local.Content,
			Mux: s.mux, Formats: s.formats, Numbers: s.numbers, Level: s.level.id, MixerLevel: s.mixerLevel.id,
		}
		if s.keys != nil {
			line.Suite, line.Tag = s.keys.Suite, at(s.cryptos, 0).tag
		}
		m.Lines = append(m.Lines, line)
	}
	return m
}

// Resume continues a session at a new address. Ports gives the port of each line that stays open.
// Encrypted lines get a new key of the same suite. The next step must be an Offer.
func Resume(m Memory, advertised netip.Addr, ports map[int]int) *Negotiator {
	n := New(advertised)
	n.id, n.version, n.origin, n.timing = m.ID, m.Version, m.Origin, m.Timing
	for i, line := range m.Lines {
		s := slot{kind: line.Kind, proto: line.Proto, firstFormat: line.FirstFormat, mid: line.MID}
		if ports[i] != 0 {
			s.local = Local{Kind: line.Kind, Port: ports[i], Label: line.Label, Content: line.Content}
			s.mux, s.formats, s.numbers, s.level.id, s.mixerLevel.id = line.Mux, line.Formats, line.Numbers, line.Level, line.MixerLevel
		}
		if s.open() && line.Suite != Plain {
			master := newMaster(line.Suite)
			s.cryptos, s.keys = []crypto{newCrypto(line.Tag, line.Suite, master)}, &Keys{Suite: line.Suite, Local: master}
		}
		n.slots = append(n.slots, s)
	}
	return n
}
