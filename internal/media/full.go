package media

// Full reports whether a new call would be refused now, for want of time or of ports. Unlike Admit,
// it counts no refusal.
func (e *Engine) Full() bool {
	if limit := e.gauge.limit.Load(); limit > 0 {
		e.mu.Lock()
		streams := len(e.streams)
		e.mu.Unlock()
		if int64(streams) >= limit {
			return true
		}
	}
	for i := range e.ports.bound {
		if e.ports.bound[i].Load() == nil {
			return false
		}
	}
	return true
}
