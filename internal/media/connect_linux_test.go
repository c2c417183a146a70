//go:build (amd64 || arm64) && !portable

package media

import (
	"testing"
	"time"

	"github.com/focus/focus/internal/codec"
)

func TestAStrangersFloodCannotCrowdOutASettledCaller(t *testing.T) {
	r := newRig(t)
	alice, bob := r.caller("alice", codec.PCMU, aliceHz), r.caller("bob", codec.PCMU, bobHz)
	r.measure()
	r.forget()
	stranger := r.socket()
	for range 25 {
		for range 3 * callerLimit {
			alice.sendFrom(stranger, []byte("not RTP at all"), 0)
		}
		r.run(1)
	}
	bob.wantThroughout(aliceHz)
	r.wantCount("rtp_malformed", 0)
}

func TestASettledCallerIsFollowedToANewAddress(t *testing.T) {
	for name, before := range map[string]func(*peer){
		"after an offer": (*peer).reoffer,
		"after silence":  func(p *peer) { p.rig.ahead += time.Minute },
	} {
		t.Run(name, func(t *testing.T) {
			r := newRig(t)
			alice, bob := r.caller("alice", codec.PCMU, aliceHz), r.caller("bob", codec.PCMU, bobHz)
			r.measure()
			before(alice)
			alice.data = r.socket()
			r.measure()
			alice.wantThroughout(bobHz)
			bob.wantThroughout(aliceHz)
		})
	}
}
