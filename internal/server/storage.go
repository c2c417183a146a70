package server

import (
	"github.com/focus/focus/internal/ledger"
)

// guardStorage starts what keeps recordings going while the database is away.
func (s *Server) guardStorage() {
	s.book = ledger.OpenBook(ledger.BookOptions{Rows: s.store, Log: s.Log})
	s.onStop(s.book.Close)
}
