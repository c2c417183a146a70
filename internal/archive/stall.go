package archive

import (
	"sync/atomic"
	"time"
)

// pass is when a loop began its present round over the recordings; nil between rounds.
type pass struct{ began atomic.Pointer[time.Time] }

func (p *pass) run(round func()) {
	now := time.Now()
	p.began.Store(&now)
	defer p.began.Store(nil)
	round()
}

func (p *pass) length() time.Duration {
	if began := p.began.Load(); began != nil {
		return time.Since(*began)
	}
	return 0
}

// Stalled tells for how long the disk has been at the present round of writes or of syncs.
func (a *Archive) Stalled() time.Duration { return max(a.writing.length(), a.syncing.length()) }
