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
func (s *Store) TakeLease(ctx context.Context, room, term string, serial int64) (Lease, error) {
	taken, err := collect(ctx, s.writer, oneColumn[string], `INSERT INTO leases (room, term, serial)
		SELECT CAST($1 AS TEXT), token, CAST($3 AS BIGINT) FROM terms WHERE token = $2 AND beat >= 0
		ON CONFLICT (room) DO NOTHING RETURNING room`, room, term, serial)
	if err != nil || len(taken) > 0 {
		return Lease{room, term, s.node}, err
	}
	found, err := s.Lease(ctx, room)
	if err != nil || found.Term != term {
		return found, err
	}
	// ON CONFLICT DO UPDATE would lock another node's row, and so cost every passed-on call a commit.
	taken, err = collect(ctx, s.writer, oneColumn[string],
		`UPDATE leases SET serial = $3 WHERE room = $1 AND term = $2 AND serial <= $3 RETURNING room`, room, term, serial)
	_, err = only(taken, err, notFound("lease", room))
	return found, err
}

// DropLeases frees those of the rooms that a term took with a serial number up to this one.
func (s *Store) DropLeases(ctx context.Context, term string, serial int64, rooms []string) error {
	args := []any{term, serial}
	for _, room := range rooms {
		args = append(args, room)
	}
	_, err := s.writer.ExecContext(ctx, `DELETE FROM leases WHERE term = $1 AND serial <= $2 AND room IN (`+strings.Join(marks(len(rooms), 3), ", ")+`)`, args...) //nolint:gosec // only placeholders
	return err
}
