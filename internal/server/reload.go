package server

import "github.com/focus/focus/internal/config"

func (s *Server) current() config.Config { return s.Config }
