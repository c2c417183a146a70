package events

// Tap has take called with each event that this server publishes, but none that it revises. Unlike
// a reader, a tap misses nothing. It runs on the publisher's goroutine, and must be quick.
func (b *Bus) Tap(take func(*Event)) {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.taps = append(b.taps, take)
}

func (b *Bus) publish(e *Event) {
	b.add(e)
	b.mu.Lock()
	taps := b.taps
	b.mu.Unlock()
	for _, take := range taps {
		take(e)
	}
}
