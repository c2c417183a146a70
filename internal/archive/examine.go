package archive

import (
	"context"
	"fmt"
	"slices"
	"time"
)

// maxProblems bounds a report on a file that is wrong throughout.
const maxProblems = 100

// examiner walks a chain and names where it is broken. With the recording's key it tells exactly
// which segments are true. Without, it goes by their links and by those in the manifest.
type examiner struct {
	window
	trail
	manifest *Manifest // nil before the recording is signed
	problems []Problem
	plain    []byte

	sound    int    // segments taken
	end      int64  // of the last of them
	start    int64  // and its start
	before   int64  // the time of the one before it
	rejected int64  // where the first segment starts that passes its checksum and is not believed
	trusted  uint32 // the last segment whose link the manifest confirmed
	strayed  bool   // since then something was reported
	astray   bool   // the links no longer meet the manifest's, which has been reported
}

func examine(ctx context.Context, id string, r *Reader, m *Manifest) (*examiner, error) {
	e := &examiner{window: window{reader: r}, manifest: m, end: min(fileHeaderSize, r.size)}
	e.head = firstLink(id, fileHeader(formatVersion, r.marker))
	if r.headerDamaged {
		e.problems = []Problem{{Kind: Changed, Part: "media", Detail: "the file's header was changed"}}
	}
	for offset := e.end; offset < r.size; {
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		header, body, err := e.segment(offset)
		if err != nil {
			return nil, err
		}
		if body != nil && e.believes(e.held(offset, header)) {
			e.take(offset, header, e.held(offset, header))
			offset += header.size()
			continue
		}
		if body != nil && e.rejected == 0 {
			e.rejected = offset
		}
		if offset, err = e.search(offset + 1); err != nil {
			return nil, err
		}
	}
	return e, nil
}

func (e *examiner) believes(segment []byte) (ok bool) {
	if e.reader.cipher == nil {
		header := readSegmentHeader(segment)
		return header.chained() && header.sequence > 0 && (e.manifest == nil || header.sequence <= e.manifest.Segments)
	}
	e.plain, ok = openSegment(e.reader.cipher, e.plain[:0], segment)
	return ok
}

func (e *examiner) take(offset int64, header segmentHeader, segment []byte) {
	n, next, junk := header.sequence, e.segments+1, offset-e.end
	switch {
	case n < next:
		e.misplaced(n, offset)
		e.end = offset + header.size()
		return
	case n > next && junk > 0:
		e.report(Changed, next, n-1, e.end, "%s changed")
	case n > next:
		e.report(Missing, next, n-1, e.end, "%s missing")
	case junk > 0:
		e.report(Added, 0, 0, e.end, fmt.Sprintf("%d bytes were added before segment %d", junk, n))
	case previousLink(segment) != e.head:
		e.brokenLink(n)
	}
	e.sound, e.start, e.end, e.before = e.sound+1, offset, offset+header.size(), e.last
	e.note(header, linkOf(segment))
	e.confirm(n)
}

// brokenLink blames the segment before n, which no longer has the hash that n recorded.
func (e *examiner) brokenLink(n uint32) {
	if n == 1 {
		e.report(Replaced, 0, 0, 0, "the file is that of another recording, or its first segment was changed")
		return
	}
	e.last = e.before
	e.report(Changed, n-1, n-1, e.start, "%s changed")
}

// confirm finds a change after which all links were computed anew.
func (e *examiner) confirm(n uint32) {
	if e.manifest == nil || e.manifest.Links[n] == "" {
		return
	}
	if e.manifest.Links[n] == e.head.String() {
		e.trusted, e.strayed, e.astray = n, false, false
	} else if !e.strayed && !e.astray {
		last := e.last
		if e.astray, e.last = true, 0; e.trusted+1 == n {
			e.last = e.before
			e.report(Changed, n, n, e.start, "%s changed")
		} else {
			e.report(Changed, e.trusted+1, n, 0, "%s changed, in whole or in part")
		}
		e.last = last
	}
}

// misplaced handles a segment that comes after a later one, and was taken for missing until now.
func (e *examiner) misplaced(n uint32, offset int64) {
	i := slices.IndexFunc(e.problems, func(p Problem) bool {
		return (p.Kind == Missing || p.Kind == Reordered) && p.FirstSegment <= n && n <= p.LastSegment
	})
	if i < 0 {
		e.report(Added, n, n, offset, "%s repeated")
		return
	}
	p := &e.problems[i]
	p.Kind, p.Detail = Reordered, fmt.Sprintf("%s out of order", span(p.FirstSegment, p.LastSegment))
}

// finish compares the end of the file with the manifest.
func (e *examiner) finish() {
	m, size := e.manifest, e.reader.size
	switch {
	case e.segments < m.Segments && size < m.Size-m.TornBytes:
		e.report(Cut, e.segments+1, m.Segments, e.end, fmt.Sprintf("the file was cut from %d bytes to %d: %%s lost", m.Size, size))
	case e.segments < m.Segments:
		e.report(Changed, e.segments+1, m.Segments, e.end, "%s changed")
	case e.segments > m.Segments:
		e.report(Added, m.Segments+1, e.segments, m.Size, "%s added after the recording was signed")
	case size-e.end > m.TornBytes:
		e.report(Added, 0, 0, e.end+m.TornBytes, fmt.Sprintf("%d bytes were added at the end", size-e.end-m.TornBytes))
	}
}

// report words a problem. If it is about segments, the text has a %s for them and their verb.
func (e *examiner) report(kind string, first, last uint32, offset int64, text string) {
	e.strayed = true
	if first > 0 {
		text = fmt.Sprintf(text, span(first, last))
	}
	p := Problem{Kind: kind, Part: "media", Detail: text, FirstSegment: first, LastSegment: last, Offset: offset}
	if e.last != 0 {
		p.At = time.UnixMicro(e.last).UTC()
	}
	repeats := func(other Problem) bool { return other.Kind == kind && other.Detail == text }
	if len(e.problems) < maxProblems && !slices.ContainsFunc(e.problems, repeats) {
		e.problems = append(e.problems, p)
	}
}

func span(first, last uint32) string {
	if first == last {
		return fmt.Sprintf("segment %d is", first)
	}
	return fmt.Sprintf("segments %d to %d are", first, last)
}
