package store

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"strings"

	"github.com/focus/focus/conf"
)

const recorderColumns = `name, uri, username, password, protected, srtp, feedback,
	legacy_content_type, snapshots_only, withhold`

func (s *Store) recorderFields(r *Recorder) []any {
	return []any{&r.Name, &r.URI, &r.Username, s.secret("recorders.password", &r.Name, &r.Password), &r.Protected, &r.SRTP, &r.Feedback,
		&r.LegacyContentType, &r.SnapshotsOnly, words{&r.Withhold}}
}

func (s *Store) selectRecorders(ctx context.Context, q querier, clauses string, args ...any) ([]Recorder, error) {
	return collect(ctx, q, s.recorderFields, `SELECT `+recorderColumns+` FROM recorders `+clauses, args...)
}

func (s *Store) selectRecorder(ctx context.Context, q querier, name string) (Recorder, error) {
	list, err := s.selectRecorders(ctx, q, `WHERE name = $1`, name)
	return only(list, err, notFound("recorder", name))
}

// Recorder finds a recorder by name.
func (s *Store) Recorder(ctx context.Context, name string) (Recorder, error) {
	return s.selectRecorder(ctx, s.reader, name)
}

// Recorders lists every recorder, the built-in one too, by name.
func (s *Store) Recorders(ctx context.Context) ([]Recorder, error) {
	return promptly(ctx, s, func(ctx context.Context) ([]Recorder, error) {
		return s.selectRecorders(ctx, s.reader, `ORDER BY name`)
	})
}

// ListRecorders gives a page of recorders, by name.
func (s *Store) ListRecorders(ctx context.Context, page Page) (List[Recorder], error) {
	return paged(&selection{table: "recorders", key: "name"}, page,
		func(r Recorder) position { return position{key: r.Name} },
		func(clauses string, args ...any) ([]Recorder, error) {
			return s.selectRecorders(ctx, s.reader, clauses, args...)
		})
}

// CreateRecorder adds a recorder, and gives it as stored.
func (s *Store) CreateRecorder(ctx context.Context, r Recorder) (Recorder, error) {
	err := s.announce(ctx, Created, &r, func(tx *sql.Tx) error {
		switch _, err := s.selectRecorder(ctx, tx, r.Name); {
		case err == nil:
			return fmt.Errorf("%w: recorder %q already exists", conf.ErrConflict, r.Name)
		case !errors.Is(err, ErrNotFound):
			return err
		}
		return s.saveRecorder(ctx, tx, insertSQL("recorders", recorderColumns), &r)
	})
	return r, err
}

// UpdateRecorder changes an outside recorder in one transaction, and gives the result.
func (s *Store) UpdateRecorder(ctx context.Context, name string, change func(*Recorder)) (r Recorder, err error) {
	if name == conf.BuiltinRecorder {
		return r, fmt.Errorf("%w: the built-in recorder cannot be changed", conf.ErrConflict)
	}
	err = s.announce(ctx, Changed, &r, func(tx *sql.Tx) error {
		if r, err = s.selectRecorder(ctx, tx, name); err != nil {
			return err
		}
		if change(&r); r.Name != name {
			return invalid("name", "cannot be changed; add another recorder")
		}
		return s.saveRecorder(ctx, tx, updateSQL("recorders", recorderColumns), &r)
	})
	return r, err
}

// DeleteRecorder removes a recorder that no room names and no open recording goes to.
func (s *Store) DeleteRecorder(ctx context.Context, name string) error {
	if name == conf.BuiltinRecorder {
		return fmt.Errorf("%w: the built-in recorder cannot be deleted", conf.ErrConflict)
	}
	var r Recorder
	return s.announce(ctx, Deleted, &r, func(tx *sql.Tx) (err error) {
		if r, err = s.selectRecorder(ctx, tx, name); err != nil {
			return err
		}
		users, err := collect(ctx, tx, oneColumn[string], `SELECT 'room ' || room FROM room_recorders WHERE recorder = $1
			UNION ALL SELECT 'recording ' || id FROM recordings WHERE `+openStates+` AND recorder = $1 LIMIT 5`, name)
		if err != nil {
			return err
		}
		if len(users) > 0 {
			return fmt.Errorf("%w: recorder %q is in use by %s", conf.ErrConflict, name, strings.Join(users, ", "))
		}
		_, err = tx.ExecContext(ctx, `DELETE FROM recorders WHERE name = $1`, name)
		return err
	})
}

// RoomsUsing lists the numbers of the rooms that name a recorder.
func (s *Store) RoomsUsing(ctx context.Context, recorder string) ([]string, error) {
	return collect(ctx, s.reader, oneColumn[string], `SELECT room FROM room_recorders WHERE recorder = $1 ORDER BY room`, recorder)
}

func (s *Store) saveRecorder(ctx context.Context, tx *sql.Tx, statement string, r *Recorder) error {
	if err := r.validate(); err != nil {
		return err
	}
	r.SRTP = r.SRTP || r.TLS()
	_, err := tx.ExecContext(ctx, statement, s.recorderFields(r)...)
	return err
}
