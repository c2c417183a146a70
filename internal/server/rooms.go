package server

import (
	"context"
	"errors"
	"maps"
	"sync"
	"time"

	"github.com/focus/focus/conf"
	"github.com/focus/focus/internal/store"
)

const (
	roomChange = "room"
	// joinPatience is how long a caller waits for SQLite before a running meeting's last settings serve.
	joinPatience = time.Second
)

// roomMemory is what a server remembers of the stored rooms.
type roomMemory struct {
	mu         sync.Mutex
	running    map[string]conf.Room // the latest settings of those with a meeting here
	persistent map[string]bool      // by the number of every room; nil on one machine
}

// storedRoom reads a room. While the database is away, people can still join a meeting that runs here.
func (s *Server) storedRoom(ctx context.Context, number string) (conf.Room, error) {
	m := &s.rooms
	m.mu.Lock()
	last, running := m.running[number]
	m.mu.Unlock()
	if running && s.cluster == nil {
		var cancel context.CancelFunc
		ctx, cancel = context.WithTimeout(ctx, joinPatience)
		defer cancel()
	} else if running && !s.cluster.InTouch() {
		return last, nil
	}
	room, err := s.store.Room(ctx, number)
	m.mu.Lock()
	defer m.mu.Unlock()
	switch last, running = m.running[number]; {
	case running && errors.Is(err, store.ErrUnavailable):
		return last, nil
	case errors.Is(err, conf.ErrNoRoom):
		delete(m.running, number)
		delete(m.persistent, number)
	case err == nil:
		if m.persistent != nil {
			m.persistent[number] = room.Recording.Persistent
		}
		if running {
			m.running[number] = room
		}
	}
	return room, err
}

func (m *roomMemory) observe(e conf.Event) {
	if e.Kind != conf.MeetingStarted && e.Kind != conf.MeetingEnded {
		return
	}
	m.mu.Lock()
	defer m.mu.Unlock()
	if m.running == nil {
		m.running = map[string]conf.Room{}
	}
	if delete(m.running, e.Room.Number); e.Kind == conf.MeetingStarted {
		m.running[e.Room.Number] = e.Room
	}
}

// rememberRooms comes before the first call.
func (s *Server) rememberRooms(ctx context.Context) (err error) {
	s.rooms.persistent, err = s.listRooms(ctx)
	return err
}

func (s *Server) listRooms(ctx context.Context) (persistent map[string]bool, err error) {
	numbers, err := s.store.RoomNumbers(ctx)
	if err != nil {
		return nil, err
	}
	persistent = make(map[string]bool, len(numbers))
	for _, number := range numbers {
		persistent[number] = false
	}
	standing, err := s.store.PersistentRooms(ctx)
	for _, room := range standing {
		persistent[room.Number] = true
	}
	return persistent, err
}

// followRoom takes up a change to a room, or to any if the number is empty.
func (s *Server) followRoom(number string) {
	if number == "" {
		s.followAllRooms()
		return
	}
	_, _ = s.storedRoom(context.Background(), number) // only to remember it
	s.switchboard.RoomChanged(number)
	s.recording.RoomChanged(number)
}

// followAllRooms passes over the many rooms of which nothing is kept but that they exist.
func (s *Server) followAllRooms() {
	stale, err := s.listRooms(context.Background())
	if err != nil {
		s.Log.Warn("cannot read the rooms again", "error", err)
		return
	}
	s.rooms.mu.Lock()
	known := maps.Clone(s.rooms.persistent)
	for number := range s.rooms.running {
		known[number] = true
	}
	s.rooms.mu.Unlock()
	for number, kept := range known {
		if persistent, exists := stale[number]; exists && !persistent && !kept {
			delete(stale, number)
		} else {
			stale[number] = true
		}
	}
	for number := range stale {
		s.followRoom(number)
	}
}
