package store

import (
	"context"
	"slices"
	"strconv"
	"strings"
	"time"
)

// Search is the filters that lists of meetings and of recordings share. Empty fields match all.
// Words match from their start, in any letter case and with or without accents.
type Search struct {
	Text        string    // words of the room or of anyone present, or a telephone number
	Participant string    // words of one person's name and address
	Number      string    // the start or the end of a person's or the room's number
	From, To    time.Time // when it started; To is not included
	Room, State string
	Rooms       []string // it was in one of these
}

// commonTerm is how many entries a word must be in before reading all entries, the latest first,
// is likely to fill a page sooner than looking them up.
const commonTerm = 12000

// within adds the filters on time and rooms, for the table of meetings, of recordings or of entries.
func (s Search) within(pick *selection) error {
	if !s.To.IsZero() && s.To.Before(s.From) {
		return invalid("to", "must not be before from")
	}
	if !s.From.IsZero() {
		pick.where(`started >= ?`, s.From.UnixMilli())
	}
	if !s.To.IsZero() {
		pick.where(`started < ?`, s.To.UnixMilli())
	}
	pick.match("room", s.Room)
	pick.among("room", s.Rooms)
	return nil
}

// lead is a query for the start times of the entries that may meet a condition.
type lead struct {
	query string
	args  []any
}

// leadBy selects by ranges of terms, each given as its first term and the first beyond it.
func leadBy(kind entryKind, s Search, ranges ...[2]string) lead {
	const forever = 1 << 62
	from, to := int64(-forever), int64(forever)
	if !s.From.IsZero() {
		from = s.From.UnixMilli()
	}
	if !s.To.IsZero() {
		to = s.To.UnixMilli()
	}
	var l lead
	for _, r := range ranges {
		l.query += ` UNION ALL SELECT started FROM search_terms WHERE kind = ? AND term >= ? AND term < ? AND started >= ? AND started < ?`
		l.args = append(l.args, kind, r[0], r[1], from, to)
	}
	l.query = strings.TrimPrefix(l.query, ` UNION ALL `)
	return l
}

func valueRanges(column string, values ...string) (ranges [][2]string) {
	for _, value := range values {
		if term := columnTerm(column, value); value != "" {
			ranges = append(ranges, [2]string{term, term + "\x01"})
		}
	}
	return ranges
}

// searching is one search of the index.
type searching struct {
	Search
	kind     entryKind
	recorder string
	wishes   []wish
	pick     *selection
	leads    []lead
}

// needsIndex is false for a single filter, which an index of the table itself serves. Among
// several, only the search index can tell which is the narrowest.
func (q *searching) needsIndex() bool {
	filters := len(q.leads)
	for _, value := range []string{q.Room, q.State, q.recorder} {
		if value != "" {
			filters++
		}
	}
	return filters > 1 || len(q.wishes) > 0 || len(q.Rooms) > 0
}

// search gives the positions of the entries on a page, and of the one after it.
func (s *Store) search(ctx context.Context, q searching, page Page) (found []position, err error) {
	// The archive stays readable on a full disk; the background writer reports and retries.
	_ = s.catchUp(ctx)
	pick := q.pick
	pick.where(`kind = ?`, q.kind)
	if err := q.within(pick); err != nil {
		return nil, err
	}
	pick.match("state", q.State)
	pick.match("recorder", q.recorder)
	q.addWishes(s.shared)
	const mostRooms = 100 // SQLite takes 500 parts in a UNION
	for _, ranges := range [][][2]string{
		valueRanges("room", q.Room), valueRanges("room", q.Rooms...), valueRanges("state", q.State), valueRanges("recorder", q.recorder),
	} {
		if len(ranges) > 0 && len(ranges) <= mostRooms {
			q.leads = append(q.leads, leadBy(q.kind, q.Search, ranges...))
		}
	}
	if best, err := s.rarest(ctx, q.leads); err != nil {
		return nil, err
	} else if best.query != "" {
		pick.where(`started IN (`+best.query+`)`, best.args...)
	}
	// PostgreSQL sends all that a query selects, read or not, so ask for a part at a time.
	for size := 0; ; {
		part := *pick
		clauses, err := part.ordered(page)
		if err != nil {
			return nil, err
		}
		pick.limit, size = part.limit, max(part.limit+1, size*8)
		var last position
		if found, last, err = s.sift(ctx, q, found, size, clauses, part.args); err != nil || last.key == "" {
			return found, err
		}
		page.Cursor = last.cursor(pick.table)
	}
}

// sift adds to found from some entries. It gives the last of them if the page needs more and there may be more.
func (s *Store) sift(ctx context.Context, q searching, found []position, size int, clauses string, args []any) ([]position, position, error) {
	rows, err := s.reader.QueryContext(ctx, `SELECT started, id, words FROM search_entries`+clauses+` LIMIT `+strconv.Itoa(size), args...) //nolint:gosec // values are arguments
	if err != nil {
		return nil, position{}, err
	}
	defer rows.Close()
	// SQL has found the words somewhere in the entry. Whether one person has them is decided here.
	var p position
	for ; len(found) <= q.pick.limit && rows.Next(); size-- {
		var words string
		if err := rows.Scan(millis{&p.time}, &p.key, &words); err != nil {
			return nil, p, err
		}
		if !slices.ContainsFunc(q.wishes, func(w wish) bool { return !w.metBy(words) }) {
			found = append(found, p)
		}
	}
	if size > 0 || len(found) > q.pick.limit {
		p = position{}
	}
	return found, p, rows.Err()
}

// addWishes does without LIKE, which is slow in this SQLite driver.
func (q *searching) addWishes(shared bool) {
	holds := `instr(words, ?) > 0`
	if shared {
		holds = `strpos(words, ?) > 0`
	}
	for _, w := range q.wishes {
		for _, prefixes := range w.wants {
			var patterns []any
			var ranges [][2]string
			for _, prefix := range prefixes {
				pattern := " " + prefix
				if len(prefix) >= 5 { // it is rarely inside another word, and its first letter is rarer than a space
					pattern = prefix
				}
				patterns, ranges = append(patterns, pattern), append(ranges, [2]string{prefix, prefix + "\U0010FFFF"})
			}
			q.pick.where(holds+strings.Repeat(` OR `+holds, len(patterns)-1), patterns...)
			q.leads = append(q.leads, leadBy(q.kind, q.Search, ranges...))
		}
	}
}

// rarest gives the lead to the fewest entries, or none if all are common.
func (s *Store) rarest(ctx context.Context, leads []lead) (best lead, err error) {
	fewest := commonTerm
	for _, l := range leads {
		var numbered selection
		numbered.where(l.query+` LIMIT `+strconv.Itoa(fewest), l.args...)
		var count int
		if err := s.reader.QueryRowContext(ctx, `SELECT COUNT(*) FROM `+numbered.conditions[0]+` AS led`, numbered.args...).Scan(&count); err != nil {
			return lead{}, err
		}
		if count < fewest {
			best, fewest = l, count
		}
	}
	return best, nil
}

// pageOfFound runs a search, and reads what it found through fetch.
func pageOfFound[T any](ctx context.Context, s *Store, q searching, page Page, fetch func(clauses string, args ...any) ([]T, error)) (list List[T], err error) {
	found, err := s.search(ctx, q, page)
	if err != nil || len(found) == 0 {
		return list, err
	}
	if limit := q.pick.limit; len(found) > limit {
		found, list.Next = found[:limit], found[limit-1].cursor(q.pick.table)
	}
	ids := make([]any, len(found))
	for i, p := range found {
		ids[i] = p.key
	}
	list.Items, err = fetch(`WHERE id IN (`+strings.Join(marks(len(ids), 1), ", ")+`) ORDER BY started DESC, id DESC`, ids...)
	return list, err
}
