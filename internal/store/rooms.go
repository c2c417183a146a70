package store

import (
	"context"
	"database/sql"
	"errors"
	"fmt"

	"github.com/focus/focus/conf"
)

const roomColumns = `number, name, pin, moderator_pin, quiet, auto, required, persistent,
	strategy, mode, indication, honor_preferences, who_may_record,
	wait_for_moderator, end_with_moderator, join_muted, max_participants, audio_only, layout, no_guest_link, retention_days`

func (s *Store) roomFields(r *conf.Room) []any {
	p := &r.Recording
	return []any{&r.Number, &r.Name, s.secret("rooms.pin", &r.Number, &r.PIN), s.secret("rooms.moderator_pin", &r.Number, &r.ModeratorPIN),
		&r.Quiet, &p.Auto, &p.Required, &p.Persistent,
		&p.Strategy, &p.Mode, &p.Indication, &p.HonorPreferences, &p.WhoMayRecord,
		&r.WaitForModerator, &r.EndWithModerator, &r.JoinMuted, &r.MaxParticipants, &r.AudioOnly, &r.Layout, &r.NoGuestLink, &p.RetentionDays}
}

func (s *Store) selectRooms(ctx context.Context, q querier, clauses string, args ...any) ([]conf.Room, error) {
	fields := func(r *conf.Room) []any { return append(s.roomFields(r), words{&r.Recording.Recorders}) }
	return collect(ctx, q, fields, `SELECT `+roomColumns+`,
		(SELECT string_agg(recorder, ' ' ORDER BY place) FROM room_recorders WHERE room = number)
		FROM rooms `+clauses, args...)
}

func (s *Store) selectRoom(ctx context.Context, q querier, number string) (conf.Room, error) {
	rooms, err := s.selectRooms(ctx, q, `WHERE number = $1`, number)
	return only(rooms, err, fmt.Errorf("%w: %q", conf.ErrNoRoom, number))
}

// Room finds a room. The error wraps conf.ErrNoRoom if there is none.
func (s *Store) Room(ctx context.Context, number string) (conf.Room, error) {
	return promptly(ctx, s, func(ctx context.Context) (conf.Room, error) { return s.selectRoom(ctx, s.reader, number) })
}

// PersistentRooms lists the rooms whose recording session stays up between meetings.
func (s *Store) PersistentRooms(ctx context.Context) ([]conf.Room, error) {
	return s.selectRooms(ctx, s.reader, `WHERE persistent ORDER BY number`)
}

// ListRooms gives a page of rooms, ordered by number as text: of all, or of those that are named.
func (s *Store) ListRooms(ctx context.Context, page Page, among ...string) (List[conf.Room], error) {
	pick := &selection{table: "rooms", key: "number"}
	pick.among("number", among)
	return paged(pick, page,
		func(r conf.Room) position { return position{key: r.Number} },
		func(clauses string, args ...any) ([]conf.Room, error) {
			return s.selectRooms(ctx, s.reader, clauses, args...)
		})
}

// CreateRoom adds a valid room whose recorders all exist.
func (s *Store) CreateRoom(ctx context.Context, room conf.Room) error {
	return s.announce(ctx, Created, &room, func(tx *sql.Tx) error {
		switch _, err := s.selectRoom(ctx, tx, room.Number); {
		case err == nil:
			return fmt.Errorf("%w: room %q already exists", conf.ErrConflict, room.Number)
		case !errors.Is(err, conf.ErrNoRoom):
			return err
		}
		return s.saveRoom(ctx, tx, insertSQL("rooms", roomColumns), room)
	})
}

// UpdateRoom changes a room in one transaction, and gives the result.
func (s *Store) UpdateRoom(ctx context.Context, number string, change func(*conf.Room)) (room conf.Room, err error) {
	err = s.announce(ctx, Changed, &room, func(tx *sql.Tx) error {
		if room, err = s.selectRoom(ctx, tx, number); err != nil {
			return err
		}
		if change(&room); room.Number != number {
			return invalid("number", "cannot be changed; create another room")
		}
		return s.saveRoom(ctx, tx, updateSQL("rooms", roomColumns), room)
	})
	return room, err
}

// DeleteRoom removes a room. Its meetings and recordings stay.
func (s *Store) DeleteRoom(ctx context.Context, number string) error {
	var room conf.Room
	return s.announce(ctx, Deleted, &room, func(tx *sql.Tx) (err error) {
		if room, err = s.selectRoom(ctx, tx, number); err != nil {
			return err
		}
		if err := retireRoom(ctx, tx, room); err != nil {
			return err
		}
		_, err = tx.ExecContext(ctx, `DELETE FROM rooms WHERE number = $1`, number)
		return err
	})
}

func (s *Store) saveRoom(ctx context.Context, tx *sql.Tx, statement string, room conf.Room) error {
	if err := room.Validate(); err != nil {
		return err
	}
	if _, err := tx.ExecContext(ctx, statement, s.roomFields(&room)...); err != nil {
		return err
	}
	if _, err := tx.ExecContext(ctx, `DELETE FROM room_recorders WHERE room = $1`, room.Number); err != nil {
		return err
	}
	for place, name := range room.Recording.Recorders {
		if _, err := s.selectRecorder(ctx, tx, name); errors.Is(err, ErrNotFound) {
			return invalid("recording.recorders", fmt.Sprintf("there is no recorder %q; add it first", name))
		} else if err != nil {
			return err
		}
		_, err := tx.ExecContext(ctx, `INSERT INTO room_recorders (room, place, recorder) VALUES ($1, $2, $3)`, room.Number, place, name)
		if err != nil {
			return err
		}
	}
	return nil
}
