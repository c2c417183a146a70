package caller

import (
	"fmt"
	"net/netip"

	"github.com/emiago/sipgo/sip"

	"github.com/focus/focus/internal/dialog"
	"github.com/focus/focus/internal/offer"
	"github.com/focus/focus/internal/trunk"
)

// A call keeps its SDP, and a room system's has about 8 lines in 8 KiB.
const maxSDP, maxMediaLines = 64 << 10, 32

// Until its ACK, a call over UDP may come from a forged address, and holds ports all the same.
const maxUnprovenEach, maxUnproven = 100, 500

func parseSDP(sdp []byte) (*offer.Description, error) {
	if len(sdp) > maxSDP {
		return nil, fmt.Errorf("%w: %d bytes, and a call's limit is %d", offer.ErrTooLarge, len(sdp), maxSDP)
	}
	d, err := offer.Parse(sdp)
	if err == nil && len(d.Lines) > maxMediaLines {
		return nil, fmt.Errorf("%w: more than %d media lines in a call", offer.ErrTooLarge, maxMediaLines)
	}
	return d, err
}

// share is what a call holds of the quotas for strangers.
type share struct{ call, unproven func() }

// takeShare counts a call against its source, unless a trunk or an account answers for it.
func (c *call) takeShare(in *dialog.Incoming, origin trunk.Origin) (refusal dialog.Reply, ok bool) {
	if origin.Trunk != "" || origin.Account != "" {
		return refusal, true
	}
	var err error
	if c.share.call, err = c.service.opts.Calls.Take(in.Source.Addr(), 1); err != nil {
		return tooMany("calls", err), false
	}
	if !in.Flow().Reliable() {
		if c.share.unproven, err = c.service.unproven.Take(in.Source.Addr(), 1); err != nil {
			return tooMany("calls without an ACK", err), false
		}
	}
	return refusal, true
}

func tooMany(what string, err error) dialog.Reply {
	return dialog.Reply{Status: sip.StatusServiceUnavailable, Warning: what + ": " + err.Error(), Headers: []sip.Header{sip.NewHeader("Retry-After", "5")}}
}

func (s share) prove() {
	if s.unproven != nil {
		s.unproven()
	}
}

func (s share) release() {
	if s.prove(); s.call != nil {
		s.call()
	}
}

// source is where the call's signalling came from.
func (c *call) source() netip.Addr {
	addr, _ := netip.ParseAddr(c.caller.Source)
	return addr
}
