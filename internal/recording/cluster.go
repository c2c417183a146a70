package recording

import "github.com/focus/focus/conf"

// Restand opens or closes a room's persistent sessions, after Options.Stands has changed its mind.
func (c *Client) Restand(number string) {
	c.mu.Lock()
	policy, known := c.persistent[number]
	c.mu.Unlock()
	if known && !c.closed() {
		c.inRoom(number, func(r *room) { r.stand(policy) })
	}
}

// stands reports whether this server is to keep a room's persistent sessions.
func (c *Client) stands(number string, policy conf.RecordingPolicy) bool {
	if c.opts.Stands == nil {
		return policy.Persistent
	}
	c.mu.Lock()
	if delete(c.persistent, number); policy.Persistent {
		c.persistent[number] = policy
	}
	c.mu.Unlock()
	return c.opts.Stands(number, policy.Persistent)
}
