package events

// Redact gives other data to each event in the history for which replace returns some.
func (b *Bus) Redact(replace func(*Event) any) {
	b.mu.Lock()
	defer b.mu.Unlock()
	for i, e := range b.history {
		if data := replace(e); data != nil {
			redacted := *e // readers may be holding the event itself
			redacted.Data = data
			b.history[i], b.weight = &redacted, b.weight+redacted.weight()-e.weight()
		}
	}
}
