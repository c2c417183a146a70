package store

import (
	"context"
	"strings"
)

// Lease says which node holds a room.
type Lease struct{ Room, Term, Node string }

func (s *Store) selectLeases(ctx context.Context, where string, args ...any) ([]Lease, error) {
	fields := func(l *Lease) []any { return []any{&l.Room, &l.Term, &l.Node} }
	return collect(ctx, s.writer, fields, `SELECT room, term, node FROM leases JOIN terms ON token = term `+where, args...)
}

// Lease finds a room's lease, or gives ErrNotFound.
func (s *Store) Lease(ctx context.Context, room string) (Lease, error) {
	list, err := s.selectLeases(ctx, `WHERE room = $1`, room)
	return only(list, err, notFound("lease", room))
}

// Leases lists every lease.
func (s *Store) Leases(ctx context.Context) ([]Lease, error) {
	return s.selectLeases(ctx, `ORDER BY room`)
}

// TakeLease gives a room to a term if it is free, and tells who has it then. It gives ErrNotFound
// if nobody has: the term has ended, or the room was given up just now.
func (s *Store) TakeLease(ctx context.Context, room, term string) (Lease, error) {
	taken, err := collect(ctx, s.writer, oneColumn[string], `INSERT INTO leases (room, term)
		SELECT CAST($1 AS TEXT), token FROM terms WHERE token = $2 ON CONFLICT (room) DO NOTHING RETURNING room`, room, term)
	if err != nil || len(taken) > 0 {
		return Lease{room, term, s.node}, err
	}
	return s.Lease(ctx, room)
}

// DropLeases frees those of the rooms that a term holds.
func (s *Store) DropLeases(ctx context.Context, term string, rooms []string) error {
	args := []any{term}
	for _, room := range rooms {
		args = append(args, room)
	}
	_, err := s.writer.ExecContext(ctx, `DELETE FROM leases WHERE term = $1 AND room IN (`+strings.Join(marks(len(rooms), 2), ", ")+`)`, args...)
	return err
}
