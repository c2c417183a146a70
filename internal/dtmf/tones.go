package dtmf

// Audio is examined at 8 kHz, in windows of one frame that overlap by half.
const (
	rate   = 8000
	window = 160
	hop    = window / 2

	// In windows. Together they meet ITU-T Q.24: tones and pauses of 40 ms count,
	// while a tone of 23 ms and a break of 10 ms do not.
	hitsToPress     = 3
	exactToPress    = 2 // of those; the windows at a short tone's ends are only near
	missesToRelease = 3
	maxWander       = 24 // Hz between windows; a voice glides, and a key does not

	releaseDrop = 20 // in power: what rings on after a key is no longer the key

	// In frames.
	hangover    = 2  // cut after a tone, for what a codec smears
	lostLimit   = 2  // missing in the middle of a press
	resumeLimit = 25 // missing after Interrupt
)

// Tones finds keys in one caller's audio, and tells which samples to keep from the room.
// It needs no look-ahead, so it adds no delay. The zero value is ready, and a copy carries
// on where the original stood.
type Tones struct {
	candidate           reading
	hits, exact, misses int
	held                byte
	strength            float64 // the greatest power of the held key

	cutting    int  // frames still to cut
	suspect    bool // the last frame ended in what may be a key
	lost, wait int  // frames missing in a row, and how many more than lostLimit may be

	recent recent // last, since silence leaves it alone
}

// A Verdict is what Tones makes of one frame.
type Verdict struct {
	Keep  int  // how many samples from the start are free of a key's tone
	Digit byte // the key that is down, or 0
	Fresh bool // this is the first frame to tell of the press
}

// Hear examines the next 20 ms, at a multiple of 8 kHz. Nil stands for a frame that is
// silent or missing, and madeUp marks one that hides a loss.
func (t *Tones) Hear(frame []int16, madeUp bool) Verdict {
	if len(frame) < window || madeUp && (t.suspect || t.cutting > 0) {
		return t.miss()
	}
	t.recent.add(frame)
	// The first window after a gap straddles it, and says nothing.
	first := reading{}
	if t.lost == 0 {
		first = t.recent.read(hop)
	}
	second := t.recent.read(window)
	fresh := t.lost == 0 && t.count(first)
	fresh = t.count(second) || fresh
	t.lost, t.wait = 0, 0

	keep := 0
	switch {
	case first.exact || second.exact || t.held != 0 && second.digit == t.held:
		t.cutting = 1
		if t.held != 0 {
			t.cutting = hangover
		}
	case t.cutting > 0:
		t.cutting--
	case second.near && t.suspect:
	default:
		keep = t.recent.toneStart(second.near) - window
	}
	t.suspect = keep < window
	return Verdict{Keep: max(keep, 0) * len(frame) / window, Digit: t.held, Fresh: fresh}
}

// Interrupt warns that some audio will be skipped, so that a key held across the gap counts once.
func (t *Tones) Interrupt() { t.recent, t.lost, t.wait = recent{}, 1, resumeLimit }

func (t *Tones) miss() Verdict {
	if t.lost == 0 {
		t.recent = recent{}
	}
	if t.lost <= lostLimit+t.wait {
		t.lost++
	}
	if t.lost > lostLimit+t.wait {
		t.held, t.candidate = 0, reading{}
	}
	if t.lost > resumeLimit || t.held == 0 && t.cutting > 0 {
		t.cutting, t.suspect = 0, true // concealment may still echo the tone
	}
	return Verdict{Digit: t.held}
}

// count takes one window, and reports whether it completes a new press.
func (t *Tones) count(r reading) bool {
	if r.digit == t.held && r.power*releaseDrop < t.strength {
		r = reading{}
	}
	if r.near && r.digit == t.held {
		t.misses, t.strength = 0, max(t.strength, r.power)
	} else if t.misses = min(t.misses+1, missesToRelease); t.misses == missesToRelease {
		t.held = 0
	}
	if !r.near || !r.continues(t.candidate) {
		t.hits, t.exact = 0, 0
	}
	if r.near {
		t.hits = min(t.hits+1, hitsToPress)
	}
	if r.exact {
		t.exact = min(t.exact+1, exactToPress)
	}
	t.candidate = r
	if t.hits < hitsToPress || t.exact < exactToPress || r.digit == t.held {
		return false
	}
	t.held, t.misses, t.strength = r.digit, 0, r.power
	return true
}
