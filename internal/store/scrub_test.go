package store

import (
	"bytes"
	"crypto/sha256"
	"database/sql"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
)

// marksOnDisk gives the numbers of the marks that the database's files hold.
func marksOnDisk(t *testing.T, s *Store) (numbers []string) {
	t.Helper()
	for _, name := range []string{"focus.db", "focus.db-wal"} {
		data, err := os.ReadFile(filepath.Join(s.dir, name))
		check(t, err)
		for _, mark := range regexp.MustCompile(`mark\d{4}`).FindAll(data, -1) {
			numbers = append(numbers, string(mark[4:]))
		}
	}
	slices.Sort(numbers)
	return slices.Compact(numbers)
}

func TestScrubbingLeavesTheRowsAndNothingElse(t *testing.T) {
	sqliteOnly(t)
	// Releases before this one did not set secure_delete.
	for _, secureDelete := range []string{"ON", "OFF"} {
		s, ctx, random := openIn(t, t.TempDir()), t.Context(), rand.New(rand.NewPCG(1, 2))
		const rows = 1500
		var kept []string
		check(t, s.transact(ctx, func(tx *sql.Tx) error {
			run := func(query string, args ...any) {
				_, err := tx.ExecContext(ctx, query, args...)
				check(t, err)
			}
			run(`PRAGMA secure_delete = ` + secureDelete + `; CREATE TABLE words (word TEXT PRIMARY KEY, rest TEXT)`)
			for _, i := range random.Perm(rows) {
				word := fmt.Sprintf("mark%04d", i)
				run(`INSERT INTO words VALUES ($1, $2)`, word, strings.Repeat(word, []int{1, 5, 20, 1200}[min(random.IntN(40)/13, 3)]))
			}
			for _, i := range random.Perm(rows) {
				if i%3 == 0 {
					kept = append(kept, fmt.Sprintf("%04d", i))
				} else {
					run(`DELETE FROM words WHERE word = $1`, fmt.Sprintf("mark%04d", i))
				}
			}
			return nil
		}))
		slices.Sort(kept)
		content := func() [sha256.Size]byte {
			all, err := collect(ctx, s.reader, oneColumn[string], `SELECT word || rest FROM words ORDER BY word`)
			check(t, err)
			return sha256.Sum256([]byte(strings.Join(all, " ")))
		}
		before := content()
		check(t, s.emptyLog(ctx))
		residue := len(marksOnDisk(t, s)) - len(kept)
		if t.Logf("secure_delete %s leaves %d of %d deleted rows", secureDelete, residue, rows-len(kept)); residue == 0 {
			t.Fatal("there is nothing to scrub")
		}
		check(t, s.Scrub(ctx))
		same(t, marksOnDisk(t, s), kept)
		same(t, content(), before)
		faults, err := collect(ctx, s.reader, oneColumn[string], `PRAGMA integrity_check`)
		check(t, err)
		same(t, faults, []string{"ok"})
	}
}

func TestScrubbingSaysWhenAReaderKeepsTheLog(t *testing.T) {
	sqliteOnly(t)
	s, ctx := openIn(t, t.TempDir()), t.Context()
	endedAt(t, s, "r", "100", at(0))
	reading, err := s.reader.BeginTx(ctx, nil)
	check(t, err)
	_, err = selectSummary(ctx, reading, "r")
	check(t, err)
	check(t, s.DeleteRecording(ctx, "r", Author{}))
	mentions(t, s.Scrub(ctx), errLogInUse.Error())
	check(t, reading.Rollback())
	check(t, s.Scrub(ctx))
}

func FuzzScrubbingKeepsHeaderAndCellPointers(f *testing.F) {
	f.Add([]byte{13, 0, 40, 0, 1, 0, 32, 0, 0, 32, 40: 0, 0, 0, 8, 1, 2, 3, 4})
	f.Add([]byte{2, 0, 0, 255, 255, 0, 0})
	f.Fuzz(func(t *testing.T, start []byte) {
		page := bytes.Repeat([]byte{0xaa}, 512)
		copy(page, start)
		before := bytes.Clone(page)
		pageLayout{}.clearUnused(2, page)
		used := min(8+2*(int(before[3])<<8|int(before[4])), len(page))
		if !bytes.Equal(page[:used], before[:used]) || (pageLayout{}).clearUnused(2, page) {
			t.Errorf("%x became %x", before, page)
		}
	})
}

// BenchmarkUpkeep times the two passes that grow with the archive, on 100,000 recordings that are kept.
func BenchmarkUpkeep(b *testing.B) {
	sqliteOnly(b)
	s, ctx := openIn(b, b.TempDir()), b.Context()
	_, err := s.writer.ExecContext(ctx, `UPDATE rooms SET retention_days = -1;
		WITH RECURSIVE n (i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < 100000)
		INSERT INTO recordings (id, meeting_id, room, call_id, session_id, group_id, previous_id, recorder, mode, state, reason,
			has_media, started, ended, detail, metadata)
		SELECT hex(randomblob(18)), i, '100', i, i, '', '', 'builtin', 'mixed', 'complete', '', TRUE, i, i, hex(zeroblob(400)), hex(zeroblob(1000)) FROM n`)
	check(b, err)
	check(b, s.Scrub(ctx))
	file, err := os.Stat(filepath.Join(s.dir, "focus.db"))
	check(b, err)
	b.Run("expire", func(b *testing.B) {
		for b.Loop() {
			check(b, s.Expire(ctx, Expiry{Now: at(0), Standard: 1}))
		}
	})
	b.Run("scrub", func(b *testing.B) {
		b.SetBytes(file.Size())
		for b.Loop() {
			check(b, s.Scrub(ctx))
		}
	})
}
