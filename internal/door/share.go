package door

import "time"

// Guess is a change to an origin's allowance, as the doors of several servers tell it to each other.
type Guess struct {
	Room   string `json:"room"`
	Origin string `json:"origin"`
	Right  bool   `json:"right,omitempty"` // it takes back the one before
}

// Share has tell called with every guess, so that other doors can count it too. Tell must not wait.
func (d *Door) Share(tell func(Guess)) {
	d.mu.Lock()
	defer d.mu.Unlock()
	d.tell = tell
}

// Hear counts a guess that was made at another door. It counts even past the allowance, so that
// guessing at all doors at once gains nothing in the end.
func (d *Door) Hear(g Guess) {
	d.mu.Lock()
	defer d.mu.Unlock()
	if g.Right {
		d.refund(g.Room, g.Origin)
		return
	}
	now := time.Now()
	d.sweep(now)
	if addr, ok := d.stranger(g.Origin); ok {
		d.roaming.Spend(addr)
	}
	for _, a := range d.allowances(g.Room, g.Origin) {
		d.healed[a.who] = now.Add(max(d.healed[a.who].Sub(now), 0) + a.heal)
	}
}

func (d *Door) share(g Guess) {
	if d.tell != nil {
		d.tell(g)
	}
}
