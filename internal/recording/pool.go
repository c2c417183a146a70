package recording

import (
	"maps"
	"slices"

	"github.com/google/uuid"

	"github.com/focus/focus/internal/store"
)

// A recorder on another node of the cluster shares a recording's row with its client, as the
// built-in one does. It finds the client's node at the end of the Call-ID, and asks.

func (c *Client) newCallID() string {
	if c.opts.Node == "" {
		return uuid.NewString()
	}
	return uuid.NewString() + "@" + c.opts.Node
}

// shared reports whether the recorder writes the attendance, tracks and metadata of the rows.
func (s *session) shared() bool { return s.builtin() || s.pooled }

// Pool notes that a session which is being set up has reached a node of the cluster. It reports
// false if there is no such session.
func (c *Client) Pool(callID string) (found bool) {
	c.inSession(callID, func(s *session) {
		found = s.phase == dialling
		s.pooled = s.pooled || found
	})
	return found
}

// Share gives the row of a meeting that such a session carries.
func (c *Client) Share(callID, sessionID string) (row store.Recording, found bool) {
	c.inSession(callID, func(s *session) {
		for _, capture := range s.link.queue {
			if t := capture.take; s.pooled && t != nil && t.row.CallID == callID && t.row.SessionID == sessionID && !found {
				t.journal.page.List()
				row, found = t.row, true
				row.Gaps, row.Warnings = slices.Clone(row.Gaps), slices.Clone(row.Warnings)
			}
		}
	})
	return row, found
}

func (c *Client) inSession(callID string, f func(*session)) {
	c.mu.Lock()
	rooms := slices.Collect(maps.Values(c.rooms))
	c.mu.Unlock()
	for _, r := range rooms {
		r.mu.Lock()
		for _, l := range r.links {
			if s := l.session; s != nil && s.callID == callID && !l.invited {
				f(s)
			}
		}
		r.mu.Unlock()
	}
}
