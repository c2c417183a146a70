package sipnet

import (
	"crypto/tls"
	"maps"
)

// SetTLS replaces Options.TLS. Open connections go on, but none that we dialled is handed out again.
func (l *Layer) SetTLS(config *tls.Config) {
	l.config.Store(modern(config))
	l.mu.Lock()
	defer l.mu.Unlock()
	maps.DeleteFunc(l.dialled, func(key poolKey, _ *Flow) bool { return key.transport == TLS })
}
