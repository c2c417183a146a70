package bucket

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"slices"
)

// headSize is how much the request that finds a file also reads: a key, or a recording's first segments.
const headSize = 64 << 10

// extent is an object that holds the bytes from..to of a file.
type extent struct {
	key, etag string
	from, to  int64
}

// layout is where a file's bytes are.
type layout struct {
	extents []extent // by offset, from 0 and without holes; they may overlap
	whole   bool     // it is finished, and one object
	head    []byte
}

func (l layout) size() int64 {
	if len(l.extents) == 0 {
		return 0
	}
	return l.extents[len(l.extents)-1].to
}

func (l layout) at(offset int64) (extent, bool) {
	i, _ := slices.BinarySearchFunc(l.extents, offset+1, func(e extent, end int64) int { return cmp.Compare(e.to, end) })
	if i == len(l.extents) {
		return extent{}, false
	}
	return l.extents[i], true
}

func pieceName(from, to int64) string { return fmt.Sprintf("%015d-%015d", from, to) }

func pieceKey(name string, from, to int64) string {
	return liveFolder + name + "/" + pieceName(from, to)
}

func (r *remote) locate(ctx context.Context, name string) (layout, error) {
	l, err := r.whole(ctx, name)
	if _, p, _ := split(name); p != mediaPart || !errors.Is(err, fs.ErrNotExist) {
		return l, err
	}
	pieces, holed, err := r.pieces(ctx, name)
	if holed { // a listing of several pages can miss pieces that were merged meanwhile
		pieces, _, err = r.pieces(ctx, name)
	}
	if err != nil {
		return layout{}, err
	}
	// Pieces go once the file is whole, so the listing counts only if it still is not.
	if l, err = r.whole(ctx, name); errors.Is(err, fs.ErrNotExist) && len(pieces) > 0 {
		return layout{extents: pieces}, nil
	}
	return l, err
}

func (r *remote) whole(ctx context.Context, name string) (layout, error) {
	got, err := r.Get(ctx, name, 0, headSize)
	return layout{[]extent{{name, got.ETag, 0, got.Size}}, true, got.Data}, err
}

// pieces gives the longest pieces that reach furthest from the start, and whether others lie past a hole.
func (r *remote) pieces(ctx context.Context, name string) (cover []extent, holed bool, err error) {
	entries, err := r.List(ctx, liveFolder+name+"/")
	var end int64
	for _, entry := range entries { // by name, so by start and then by end
		e := extent{key: liveFolder + name + "/" + entry.Name, etag: entry.ETag}
		if _, err := fmt.Sscanf(entry.Name, "%d-%d", &e.from, &e.to); err != nil || entry.Name != pieceName(e.from, e.to) ||
			e.from < 0 || entry.Size != e.to-e.from || e.to <= end {
			continue
		}
		if e.from > end {
			return cover, true, nil
		}
		if n := len(cover); n > 0 && cover[n-1].from == e.from {
			cover = cover[:n-1]
		}
		cover, end = append(cover, e), e.to
	}
	return cover, false, err
}
