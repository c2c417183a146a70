package archive

import (
	"bytes"
	"crypto/cipher"
	"io"
	"maps"
	"slices"
	"time"
)

// Reader reads a recording up to the size it had when opened. It is safe for concurrent use.
type Reader struct {
	source io.ReaderAt
	closer io.Closer
	size   int64
	marker marker

	version       int         // 0 for a file that ends within its header
	cipher        cipher.AEAD // nil for format 1
	headerDamaged bool
}

// Size is the length of the file in bytes.
func (r *Reader) Size() int64 { return r.size }

// Encrypted reports whether what is read has been checked with the recording's key.
func (r *Reader) Encrypted() bool { return r.cipher != nil }

// Close releases the file.
func (r *Reader) Close() error {
	if r.closer == nil {
		return nil
	}
	return r.closer.Close()
}

// Scan visits, in stored order, the records of the segments that start at offsets from..to, both
// included. It passes over damage. The record is reused, so visit must not keep it.
func (r *Reader) Scan(from, to int64, visit func(*Record) error) error {
	s := scanner{window: window{reader: r}, visit: visit}
	return s.run(from, to)
}

// Contents is what a recording holds, and what is wrong with it.
type Contents struct {
	Tracks   []TrackContents
	Segments int
	Closed   bool     // it was ended in order
	Lost     uint64   // records dropped because the disk was slow
	Damage   []Damage // stretches that fail their check; one that ends the file is a torn tail
	Missing  int      // segments absent from the sequence, damaged ones included
}

// TrackContents is a track as last described, with its totals.
type TrackContents struct {
	TrackInfo
	Packets     uint64 // of RTP
	First, Last time.Time
}

// Damage is a stretch of the file that cannot be read.
type Damage struct{ Offset, Size int64 }

// Contents reads and checks the whole recording.
func (r *Reader) Contents() (Contents, error) {
	var c Contents
	tracks := map[int]TrackContents{}
	s := scanner{window: window{reader: r}, visit: func(record *Record) error {
		c.Closed = c.Closed || record.Type == TypeEnd
		c.Lost += record.Lost
		if record.Info == nil {
			return nil
		}
		t := tracks[record.Track]
		t.TrackInfo = *record.Info
		if record.Type == TypeRTP {
			if t.Packets++; t.Packets == 1 {
				t.First = record.Arrival
			}
			t.Last = record.Arrival
		}
		tracks[record.Track] = t
		return nil
	}}
	if r.headerDamaged {
		s.damage = []Damage{{0, fileHeaderSize}}
	}
	err := s.run(0, r.size)
	for _, number := range slices.Sorted(maps.Keys(tracks)) {
		c.Tracks = append(c.Tracks, tracks[number])
	}
	c.Segments, c.Damage, c.Missing = s.segments, s.damage, s.missing
	return c, err
}

// Document is metadata or SDP as it was received.
type Document struct {
	Arrival     time.Time
	ContentType string
	Raw         []byte
}

// Documents lists the stored documents in order.
func (r *Reader) Documents() ([]Document, error) {
	var documents []Document
	err := r.Scan(0, r.size, func(record *Record) error {
		if record.Type == TypeDocument {
			documents = append(documents, Document{record.Arrival, record.ContentType, bytes.Clone(record.Data)})
		}
		return nil
	})
	return documents, err
}
