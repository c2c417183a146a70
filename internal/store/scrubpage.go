package store

import (
	"context"
	"encoding/binary"
	"errors"
	"slices"
)

// The offsets in this file are those of https://www.sqlite.org/fileformat2.html.

const (
	fileHeaderSize = 100
	// Below this many pages, one that starts with a page number cannot pass for a b-tree page.
	maxScrubbedPages = 2 << 24
)

var errPageLayout = errors.New("the database has a layout whose unused space cannot be cleared; stop the server and VACUUM it")

// pageLayout tells which bytes of a SQLite database's pages are in use.
type pageLayout struct {
	free map[uint32]int // for each page of the free list, how many of its first bytes are used
}

func readPage(ctx context.Context, q querier, number uint32) ([]byte, error) {
	pages, err := collect(ctx, q, oneColumn[[]byte], `SELECT data FROM sqlite_dbpage WHERE pgno = $1`, number)
	return only(pages, err, errPageLayout)
}

func readLayout(ctx context.Context, q querier, withFree bool) (pageLayout, error) {
	layout, be := pageLayout{free: map[uint32]int{}}, binary.BigEndian
	header, err := readPage(ctx, q, 1)
	if err != nil {
		return layout, err
	}
	reserved, pages, pointerMaps := header[20], be.Uint32(header[28:]), be.Uint32(header[52:])
	if reserved != 0 || pages >= maxScrubbedPages || pointerMaps != 0 {
		return layout, errPageLayout
	}
	for trunk := be.Uint32(header[32:]); withFree && trunk != 0; {
		page, err := readPage(ctx, q, trunk)
		if err != nil {
			return layout, err
		}
		end := 8 + 4*int(be.Uint32(page[4:]))
		if _, seen := layout.free[trunk]; seen || end > len(page) {
			return layout, errPageLayout
		}
		layout.free[trunk], trunk = end, be.Uint32(page)
		for leaf := range slices.Chunk(page[8:end], 4) {
			layout.free[be.Uint32(leaf)] = 0
		}
	}
	return layout, nil
}

// clearUnused zeroes a page's unused bytes, and reports whether that changed any.
func (l pageLayout) clearUnused(number uint32, page []byte) (changed bool) {
	unused := unusedInTree(page, number == 1)
	if used, free := l.free[number]; free {
		unused = [][]byte{page[used:]}
	}
	for _, part := range unused {
		changed = changed || slices.ContainsFunc(part, func(b byte) bool { return b != 0 })
		clear(part)
	}
	return changed
}

// unusedInTree gives the unallocated space of a b-tree page and the bodies of its freeblocks.
// It gives nothing for any other page, nor for one where a cell starts in those.
func unusedInTree(page []byte, first bool) (unused [][]byte) {
	at := func(offset int) int { return int(binary.BigEndian.Uint16(page[offset:])) }
	header := 0
	if first {
		header = fileHeaderSize
	}
	pointers := header + 8
	switch page[header] {
	case 2, 5: // interior
		pointers += 4
	case 10, 13: // leaf
	default:
		return nil
	}
	gap, content := pointers+2*at(header+3), at(header+5)
	if content == 0 {
		content = 1 << 16
	}
	if gap > content || content > len(page) {
		return nil
	}
	ranges := [][2]int{{gap, content}}
	for block, end := at(header+1), content; block != 0; block = at(block) {
		if block < end || block+4 > len(page) || at(block+2) < 4 || block+at(block+2) > len(page) {
			return nil
		}
		end = block + at(block+2)
		ranges = append(ranges, [2]int{block + 4, end})
	}
	for _, r := range ranges {
		for pointer := pointers; pointer < gap; pointer += 2 {
			if cell := at(pointer); cell >= r[0] && cell < r[1] {
				return nil
			}
		}
		unused = append(unused, page[r[0]:r[1]])
	}
	return unused
}
