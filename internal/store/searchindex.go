package store

import (
	"context"
	"database/sql"
	"errors"
	"strings"
)

// entryKind is stored.
type entryKind int

const (
	recordingEntry entryKind = 1
	meetingEntry   entryKind = 2

	indexBatch   = 200   // bounds how long indexing holds up other writers
	backlogBatch = 20000 // at the start there are none
)

type entryKey struct {
	kind entryKind
	id   string
}

// entry is what the index knows of a meeting or a recording.
type entry struct {
	started                          int64
	id, room, state, recorder, words string
}

const entryColumns = `started, id, room, state, recorder, words`

func entryFields(e *entry) []any {
	return []any{&e.started, &e.id, &e.room, &e.state, &e.recorder, &e.words}
}

// columnTerm stands in the index for a column's value. No word starts with =.
func columnTerm(column, value string) string { return "=" + column + " " + value }

func (e entry) terms() []string {
	terms := []string{columnTerm("room", e.room), columnTerm("state", e.state), columnTerm("recorder", e.recorder)}
	for word := range strings.FieldsSeq(e.words) {
		terms = append(terms, word+" ")
	}
	return terms
}

// touch notes that an entry is out of date. It is made anew within a second, or by the next search,
// so a rush of joins costs one pass over the meeting and not one each. The empty update locks a note
// that is there already, so another node's indexer waits for this transaction and sees its change.
func touch(ctx context.Context, tx *sql.Tx, kind entryKind, id string) error {
	_, err := tx.ExecContext(ctx, `INSERT INTO search_pending (kind, id) VALUES ($1, $2)
		ON CONFLICT (kind, id) DO UPDATE SET kind = excluded.kind WHERE FALSE`, kind, id)
	return err
}

// indexSome brings a batch of entries up to date, and reports whether more may be waiting.
func (s *Store) indexSome(ctx context.Context, most int) (more bool, err error) {
	batch, err := collect(ctx, s.reader, func(i *entryKey) []any { return []any{&i.kind, &i.id} },
		`SELECT kind, id FROM search_pending ORDER BY kind, id LIMIT $1`, most)
	if len(batch) == 0 {
		return false, err
	}
	return len(batch) == most, s.transactOn(ctx, "search", func(tx *sql.Tx) error { return reindex(ctx, tx, batch...) })
}

// indexOwn is the work of each second. An idle node asks PostgreSQL nothing; what a dead node left
// is indexed by the next search or write.
func (s *Store) indexOwn(ctx context.Context) error {
	if !s.unindexed.Swap(false) && s.shared {
		return nil
	}
	_, err := s.indexSome(ctx, indexBatch)
	if err != nil {
		s.unindexed.Store(true)
	}
	return err
}

// indexBacklog indexes what an upgrade left waiting, before anything else needs the database.
func (s *Store) indexBacklog(ctx context.Context) error {
	var waiting int
	if err := s.reader.QueryRowContext(ctx, `SELECT COUNT(*) FROM search_pending`).Scan(&waiting); err != nil || waiting <= indexBatch {
		return err
	}
	s.log.Info("indexing the archive for search", "items", waiting)
	restore, err := s.enlargeCache(ctx)
	if err != nil {
		return err
	}
	for more := true; more && err == nil; {
		more, err = s.indexSome(ctx, backlogBatch)
	}
	return errors.Join(err, restore())
}

// catchUp makes the index show all that was stored or observed before the call.
func (s *Store) catchUp(ctx context.Context) error {
	err := s.flushForReader(ctx)
	for more := err == nil; more && err == nil; {
		more, err = s.indexSome(ctx, indexBatch)
	}
	return err
}
