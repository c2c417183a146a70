package conf

import (
	"fmt"
	"maps"
	"slices"
)

// ErrDraining refuses a caller who would start a meeting on a draining hub. It wraps ErrClosed.
var ErrDraining = fmt.Errorf("%w, and starts no new meeting", ErrClosed)

// SetDraining turns the refusal of new meetings on or off. Running meetings still take callers.
func (h *Hub) SetDraining(on bool) {
	h.mu.Lock()
	defer h.mu.Unlock()
	h.draining = on
}

// Running is the number of meetings. On a draining hub it never grows.
func (h *Hub) Running() int {
	h.mu.Lock()
	defer h.mu.Unlock()
	return len(h.meetings)
}

// Rooms lists the numbers of the rooms that have a meeting.
func (h *Hub) Rooms() []string {
	h.mu.Lock()
	defer h.mu.Unlock()
	return slices.Collect(maps.Keys(h.meetings))
}

// startRefusal is why no meeting may start now, or nil.
func (h *Hub) startRefusal() error {
	h.mu.Lock()
	defer h.mu.Unlock()
	if h.draining {
		return ErrDraining
	}
	return nil
}
