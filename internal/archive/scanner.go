package archive

import (
	"bytes"
	"fmt"
	"math"
	"time"
)

// scanner is one pass over a file.
type scanner struct {
	window
	visit  func(*Record) error
	record Record
	tracks map[int]described
	plain  []byte

	sequence          uint32
	segments, missing int
	damage            []Damage
}

type described struct {
	raw  []byte
	info *TrackInfo
}

func (s *scanner) run(from, to int64) error {
	s.tracks = map[int]described{}
	for offset := max(from, fileHeaderSize); offset <= to && offset < s.reader.size; {
		header, body, err := s.segment(offset)
		if err != nil {
			return err
		}
		if body != nil && s.reader.cipher != nil {
			body = s.decrypt(offset, header)
		} else if body != nil && header.cipher != cipherNone {
			return fmt.Errorf("%w (cipher %d)", ErrNewerFormat, header.cipher)
		}
		// A segment that repeats or goes back is as wrong as one that fails its checksum.
		if body == nil || header.sequence <= s.sequence {
			next, err := s.search(offset + 1)
			if err != nil {
				return err
			}
			s.damaged(offset, next)
			offset = next
			continue
		}
		s.segments++
		s.missing += int(header.sequence - s.sequence - 1)
		s.sequence = header.sequence
		if header.kind == kindRecords {
			if err := s.records(offset, header, body); err != nil {
				return err
			}
		}
		offset += header.size()
	}
	return nil
}

// decrypt gives nil unless the segment, which the window holds, was made with the recording's key.
func (s *scanner) decrypt(offset int64, header segmentHeader) []byte {
	plain, ok := openSegment(s.reader.cipher, s.plain[:0], s.held(offset, header))
	if !ok {
		return nil
	}
	s.plain = plain
	return plain
}

func (s *scanner) damaged(from, to int64) {
	if n := len(s.damage); n > 0 && s.damage[n-1].Offset+s.damage[n-1].Size == from {
		s.damage[n-1].Size += to - from
	} else {
		s.damage = append(s.damage, Damage{from, to - from})
	}
}

// segment gives a nil body unless a whole, sound segment starts at offset.
func (w *window) segment(offset int64) (header segmentHeader, body []byte, err error) {
	head, err := w.at(offset, segmentHeaderSize)
	if len(head) < segmentHeaderSize {
		return header, nil, err
	}
	header = readSegmentHeader(head)
	if header.marker != w.reader.marker || header.bodySize > maxBodySize || offset+header.size() > w.reader.size {
		return header, nil, nil
	}
	whole, err := w.at(offset, int(header.size()))
	if err != nil || !checksumHolds(whole) {
		return header, nil, err
	}
	return header, whole[segmentHeaderSize:][:header.bodySize], nil
}

// held is the whole of the segment that was just read.
func (w *window) held(offset int64, header segmentHeader) []byte {
	return w.bytes[offset-w.offset:][:header.size()]
}

// search finds the next marker, or else the end of the file.
func (w *window) search(offset int64) (int64, error) {
	const step = 4096
	for ; offset < w.reader.size; offset += step {
		data, err := w.at(offset, step+len(marker{})-1)
		if err != nil {
			return 0, err
		}
		if i := bytes.Index(data, w.reader.marker[:]); i >= 0 {
			return offset + int64(i), nil
		}
	}
	return w.reader.size, nil
}

func (s *scanner) records(offset int64, header segmentHeader, body []byte) error {
	for c := (cursor{data: body}); len(c.data) > 0; {
		r := &s.record
		*r = Record{Segment: offset, Position: offset + int64(len(body)-len(c.data))}
		r.Type, r.Track = Type(c.byte()), int(min(c.number(), math.MaxInt32))
		r.Arrival, r.Data = time.UnixMicro(header.time+c.signed()), c.bytes()
		if c.bad {
			s.damaged(offset, offset+header.size())
		} else if s.interpret(r) {
			if err := s.visit(r); err != nil {
				return err
			}
		}
	}
	return nil
}

// interpret fills in the rest of the record, and reports false for one to pass over.
func (s *scanner) interpret(r *Record) bool {
	c := cursor{data: r.Data}
	switch r.Type {
	case TypeTrack:
		if known, ok := s.tracks[r.Track]; !ok || !bytes.Equal(known.raw, r.Data) {
			info, ok := decodeTrackInfo(r.Data)
			if !ok {
				return false
			}
			s.tracks[r.Track] = described{bytes.Clone(r.Data), info}
		}
		r.Info, r.Data = s.tracks[r.Track].info, nil
	case TypeRTP, TypeRTCP, TypeTrackEnd:
		r.Info = s.tracks[r.Track].info
		return r.Info != nil
	case TypeDocument:
		r.ContentType = string(c.bytes())
		r.Data = c.data
	case TypeLoss:
		r.Lost, r.Data = c.number(), nil
	case TypeEnd:
	default:
		return false
	}
	return !c.bad
}
