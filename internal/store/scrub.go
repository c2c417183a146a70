package store

import (
	"context"
	"database/sql"
	"errors"
	"slices"
)

const scrubBatch = 256 // pages in one transaction

// errLogInUse means that a long read, such as a backup, still needs the write-ahead log.
var errLogInUse = errors.New("the database's log is being read, and cannot be emptied yet")

// Scrub clears what SQLite's files still hold of deleted rows. On PostgreSQL it does nothing.
//
// secure_delete overwrites a row where it stands, but not the copies that it left in unused space
// when it moved between pages, nor those in the log. VACUUM would clear the first too, but stops
// all writers for as long as it takes to copy the database, and needs as much disk again.
func (s *Store) Scrub(ctx context.Context) error {
	if s.Shared() {
		return nil
	}
	used, free, err := s.pagesWithResidue(ctx)
	if err != nil {
		return err
	}
	for batch := range slices.Chunk(append(used, free...), scrubBatch) {
		if err := s.transact(ctx, func(tx *sql.Tx) error { return scrubPages(ctx, tx, batch, len(free) > 0) }); err != nil {
			return err
		}
	}
	return s.emptyLog(ctx)
}

// pagesWithResidue reads the whole database, and holds up no writer.
func (s *Store) pagesWithResidue(ctx context.Context) (used, free []uint32, err error) {
	tx, err := s.reader.BeginTx(ctx, nil)
	if err != nil {
		return nil, nil, err
	}
	defer tx.Rollback() //nolint:errcheck // it only read
	layout, err := readLayout(ctx, tx, true)
	if err != nil {
		return nil, nil, err
	}
	rows, err := tx.QueryContext(ctx, `SELECT pgno, data FROM sqlite_dbpage`)
	if err != nil {
		return nil, nil, err
	}
	defer rows.Close()
	for rows.Next() {
		var number uint32
		var page []byte
		if err := rows.Scan(&number, &page); err != nil {
			return nil, nil, err
		}
		if _, isFree := layout.free[number]; layout.clearUnused(number, page) {
			if isFree {
				free = append(free, number)
			} else {
				used = append(used, number)
			}
		}
	}
	return used, free, rows.Err()
}

// scrubPages judges each page anew, since it may have been put to another use meanwhile.
func scrubPages(ctx context.Context, tx *sql.Tx, numbers []uint32, withFree bool) error {
	layout, err := readLayout(ctx, tx, withFree)
	if err != nil {
		return err
	}
	for _, number := range numbers {
		page, err := readPage(ctx, tx, number)
		if err == nil && layout.clearUnused(number, page) {
			_, err = tx.ExecContext(ctx, `UPDATE sqlite_dbpage SET data = $1 WHERE pgno = $2`, page, number)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// emptyLog waits only briefly for readers, because writers wait with it.
func (s *Store) emptyLog(ctx context.Context) error {
	conn, err := s.writer.Conn(ctx)
	if err != nil {
		return err
	}
	defer conn.Close()
	ctx = context.WithoutCancel(ctx)
	if _, err := conn.ExecContext(ctx, `PRAGMA busy_timeout = 200`); err != nil {
		return err
	}
	var busy, frames, copied int
	if err = conn.QueryRowContext(ctx, `PRAGMA wal_checkpoint(TRUNCATE)`).Scan(&busy, &frames, &copied); err == nil && busy != 0 {
		err = errLogInUse
	}
	_, restoring := conn.ExecContext(ctx, `PRAGMA busy_timeout = 10000`)
	return errors.Join(err, restoring)
}
