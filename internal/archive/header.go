package archive

import (
	"fmt"
	"io"
	"strings"
)

// A sound segment must start this early in a file whose header is destroyed.
const recoveryReach = 1 << 20

// NewReader reads a recording that is not encrypted from anywhere, such as a copy of its file.
func NewReader(source io.ReaderAt, size int64) (*Reader, error) {
	r, err := readHeader(source, size)
	if err == nil && r.version == formatVersion {
		return nil, ErrNoKey
	}
	return r, err
}

func readHeader(source io.ReaderAt, size int64) (*Reader, error) {
	r := &Reader{source: source, size: size}
	w := window{reader: r}
	head, err := w.at(0, fileHeaderSize)
	if err != nil {
		return nil, err
	}
	version, whole := 0, len(head) == fileHeaderSize
	if len(head) >= 8 && string(head[1:8]) == magic {
		version = int(head[0])
	}
	sound := whole && checksumHolds(head)
	switch {
	case sound && (version == plainVersion || version == formatVersion):
		r.version, r.marker = version, marker(head[8:])
		return r, nil
	case !whole && (len(head) == 0 || head[0] >= plainVersion && head[0] <= formatVersion && strings.HasPrefix(magic, string(head[1:min(len(head), 8)]))):
		return r, nil // cut short as it was created
	case !sound:
		if r.headerDamaged, err = w.recoverMarker(); r.headerDamaged || err != nil {
			return r, err
		}
	}
	if version > formatVersion {
		return nil, fmt.Errorf("%w (format %d, and this release reads %d)", ErrNewerFormat, version, formatVersion)
	}
	return nil, ErrNotArchive
}

// recoverMarker takes the marker from the first segment that is sound and ends the file or is followed
// by the same marker, which a segment forged inside a packet is unlikely to be.
func (w *window) recoverMarker() (bool, error) {
	for offset, tries := int64(fileHeaderSize), 0; offset < recoveryReach && tries < 64; offset++ {
		head, err := w.at(offset, segmentHeaderSize)
		if len(head) < segmentHeaderSize {
			return false, err
		}
		h := readSegmentHeader(head)
		if h.kind != kindRecords || h.sequence == 0 || h.sequence > recoveryReach/segmentHeaderSize || h.bodySize > maxBodySize {
			continue
		}
		var next marker
		if end := offset + h.size(); end != w.reader.size {
			if n, _ := w.reader.source.ReadAt(next[:], end); n < len(next) || next != h.marker {
				continue
			}
		}
		tries++
		w.reader.marker, w.reader.version = h.marker, plainVersion
		if h.cipher == cipherGCM {
			w.reader.version = formatVersion
		}
		if _, body, err := w.segment(offset); body != nil || err != nil {
			return body != nil, err
		}
	}
	return false, nil
}
