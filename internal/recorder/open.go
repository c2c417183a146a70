package recorder

// Recordings is the number of recordings that are being received.
func (srv *Server) Recordings() int {
	srv.mu.Lock()
	defer srv.mu.Unlock()
	return len(srv.recordings)
}
