package server

import (
	"crypto/rand"
	"encoding/hex"
)

// setupSecret is new at each start of one machine, which makes the earlier links worthless. In a
// cluster the link must work on whichever node the browser reaches.
func (s *Server) setupSecret() string {
	if s.store.Shared() {
		return hex.EncodeToString(s.keys.Derive("set-up link")[:16])
	}
	return rand.Text()
}
