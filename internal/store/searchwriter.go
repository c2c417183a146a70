package store

import (
	"cmp"
	"context"
	"database/sql"
	"errors"
	"slices"
	"strings"
)

// indexWriter changes the index within a transaction. It prepares each statement once, and adds
// terms at the end, in the order of their table.
type indexWriter struct {
	tx         *sql.Tx
	statements map[string]*sql.Stmt // closed with the transaction
	added      []posting
}

const termsInStatement = 16

type posting struct {
	kind    entryKind
	term    string
	started int64
}

func (w *indexWriter) prepared(ctx context.Context, query string) (_ *sql.Stmt, err error) {
	if w.statements[query] == nil {
		w.statements[query], err = w.tx.PrepareContext(ctx, query) //nolint:sqlclosecheck // the transaction closes it
	}
	return w.statements[query], err
}

// QueryContext does not watch ctx, which would cost a goroutine each time. The transaction does.
func (w *indexWriter) QueryContext(ctx context.Context, query string, args ...any) (*sql.Rows, error) {
	statement, err := w.prepared(ctx, query) //nolint:sqlclosecheck // it is kept
	if err != nil {
		return nil, err
	}
	return statement.QueryContext(context.WithoutCancel(ctx), args...)
}

func (w *indexWriter) exec(ctx context.Context, query string, args ...any) error {
	statement, err := w.prepared(ctx, query) //nolint:sqlclosecheck // it is kept
	if err == nil {
		_, err = statement.ExecContext(context.WithoutCancel(ctx), args...)
	}
	return err
}

// reindex makes the index agree with meetings and recordings, which may have been deleted.
func reindex(ctx context.Context, tx *sql.Tx, keys ...entryKey) error {
	w := &indexWriter{tx: tx, statements: map[string]*sql.Stmt{}}
	for _, key := range keys {
		if err := w.update(ctx, key.kind, key.id); err != nil {
			return err
		}
	}
	slices.SortFunc(w.added, func(a, b posting) int {
		return cmp.Or(cmp.Compare(a.kind, b.kind), strings.Compare(a.term, b.term), cmp.Compare(a.started, b.started))
	})
	// Several in a statement save round trips to PostgreSQL.
	for some := range slices.Chunk(w.added, termsInStatement) {
		var rows []string
		var args []any
		for _, p := range some {
			rows, args = append(rows, "("+placeholders("kind, term, started", len(args)+1)+")"), append(args, int64(p.kind), p.term, p.started)
		}
		if err := w.exec(ctx, `INSERT INTO search_terms (kind, term, started) VALUES `+strings.Join(rows, ", ")+` ON CONFLICT DO NOTHING`, args...); err != nil {
			return err
		}
	}
	return nil
}

func (w *indexWriter) update(ctx context.Context, kind entryKind, id string) error {
	if err := w.exec(ctx, `DELETE FROM search_pending WHERE kind = $1 AND id = $2`, kind, id); err != nil {
		return err
	}
	describe := describeRecording
	if kind == meetingEntry {
		describe = describeMeeting
	}
	fresh, err := describe(ctx, w, id)
	if err != nil {
		return err
	}
	// The sum keeps SQLite from reading all entries of the kind.
	stale, err := collect(ctx, w, entryFields, `SELECT `+entryColumns+` FROM search_entries WHERE id = $1 AND kind + 0 = $2`, id, kind)
	if err != nil || slices.Equal(fresh, stale) {
		return err
	}
	for _, e := range stale {
		if err := w.remove(ctx, kind, e, fresh); err != nil {
			return err
		}
	}
	for _, e := range fresh {
		if err := w.exec(ctx, insertSQL("search_entries", `kind, `+entryColumns), append([]any{kind}, entryFields(&e)...)...); err != nil {
			return err
		}
		for _, term := range termsBeyond(e, stale) {
			w.added = append(w.added, posting{kind, term, e.started})
		}
	}
	return nil
}

// remove keeps the terms that an entry's successors, or others that started in the same millisecond, need.
func (w *indexWriter) remove(ctx context.Context, kind entryKind, e entry, successors []entry) error {
	if err := w.exec(ctx, `DELETE FROM search_entries WHERE kind = $1 AND started = $2 AND id = $3`, kind, e.started, e.id); err != nil {
		return err
	}
	others, err := collect(ctx, w, entryFields, `SELECT `+entryColumns+` FROM search_entries WHERE kind = $1 AND started = $2`, kind, e.started)
	if err != nil {
		return err
	}
	for _, term := range termsBeyond(e, append(others, successors...)) {
		if err := w.exec(ctx, `DELETE FROM search_terms WHERE kind = $1 AND term = $2 AND started = $3`, kind, term, e.started); err != nil {
			return err
		}
	}
	return nil
}

// termsBeyond lists the terms of e that none of the others with the same start has.
func termsBeyond(e entry, others []entry) (terms []string) {
	known := map[string]bool{}
	for _, other := range others {
		if other.started == e.started {
			for _, term := range other.terms() {
				known[term] = true
			}
		}
	}
	for _, term := range e.terms() {
		if !known[term] {
			terms, known[term] = append(terms, term), true
		}
	}
	return terms
}

// describeRecording gives one entry, or none for a recording that is gone or that this version cannot read.
func describeRecording(ctx context.Context, tx querier, id string) (entries []entry, err error) {
	found, err := selectSummaries(ctx, tx, `WHERE id = $1`, id)
	if errors.Is(err, errUnreadable) {
		return nil, nil
	}
	for _, r := range found {
		lines := []string{roomLine(r.Room, r.Name)}
		for _, p := range r.Participants {
			lines = append(lines, personLine(p.Name, p.AOR))
		}
		entries = append(entries, entry{r.Started.UnixMilli(), r.ID, r.Room, r.State, r.Recorder, strings.Join(lines, "\n")})
	}
	return entries, err
}

func describeMeeting(ctx context.Context, tx querier, id string) ([]entry, error) {
	found, err := collect(ctx, tx, meetingFields, `SELECT `+meetingColumns+` FROM meetings WHERE id = $1`, id)
	if len(found) == 0 {
		return nil, err
	}
	people, err := collect(ctx, tx, func(a *Attendee) []any { return []any{&a.Name, &a.AOR} },
		`SELECT DISTINCT name, aor FROM attendance WHERE meeting_id = $1 ORDER BY name, aor`, id)
	m := found[0]
	lines := []string{roomLine(m.Room, m.Name)}
	for _, p := range people {
		lines = append(lines, personLine(p.Name, p.AOR))
	}
	return []entry{{m.Started.UnixMilli(), m.ID, m.Room, m.State(), "", strings.Join(lines, "\n")}}, err
}
