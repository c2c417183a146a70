package archive

import "encoding/binary"

const (
	segmentSpan = 750_000 // microseconds; the write loop usually ends a segment sooner
	segmentFull = 256 << 10
)

// queue is the segments that wait for the disk, laid out as they will be written.
type queue struct {
	bytes   []byte
	header  segmentHeader // of the latest segment; sequence numbers start at 1
	start   int           // where that segment begins
	open    bool
	records uint64
}

// reach makes sure that a segment is open and may take a record of this time.
func (q *queue) reach(time int64) {
	if q.open && (len(q.bytes)-q.start >= segmentFull || max(time-q.header.time, q.header.time-time) >= segmentSpan) {
		q.seal()
	}
	if !q.open {
		q.open, q.start, q.header.time = true, len(q.bytes), time
		q.header.sequence++
		q.bytes = append(q.bytes, make([]byte, segmentHeaderSize)...)
	}
}

func (q *queue) add(kind Type, track int, time int64, data []byte) {
	b := binary.AppendUvarint(append(q.bytes, byte(kind)), uint64(track))
	b = binary.AppendVarint(b, time-q.header.time)
	q.bytes = append(binary.AppendUvarint(b, uint64(len(data))), data...)
}

func (q *queue) seal() {
	if q.open {
		if q.header.cipher == cipherGCM {
			q.bytes = append(q.bytes, make([]byte, tagSize)...)
		}
		q.open, q.header.bodySize = false, uint32(len(q.bytes)-q.start-segmentHeaderSize)
		q.header.put(q.bytes[q.start:])
		q.bytes = append(q.bytes, make([]byte, int(q.header.proofSize)+checksumSize)...)
	}
}

// finishSegments does the work on sealed segments that must not hold up arriving packets.
func finishSegments(segments []byte, c *chain) {
	for len(segments) > 0 {
		size := readSegmentHeader(segments).size()
		if c != nil {
			c.add(segments[:size])
		} else {
			putChecksum(segments[:size])
		}
		segments = segments[size:]
	}
}
