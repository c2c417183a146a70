package archive

import (
	"encoding/binary"
	"hash/crc32"
)

const (
	plainVersion  = 1
	formatVersion = 2 // encrypted and chained
	magic         = "FOCUSAR"

	fileHeaderSize    = 20
	segmentHeaderSize = 28
	checksumSize      = 4
	maxBodySize       = 16 << 20

	kindRecords = 1
	cipherNone  = 0
	cipherGCM   = 1
)

// marker starts every segment of one file. It is random, so that no packet or document can pose as a
// segment when a reader searches for the next one after damage.
type marker [8]byte

func checksum(data []byte) uint32 { return crc32.Checksum(data, crc32.MakeTable(crc32.Castagnoli)) }

// putChecksum fills the last four bytes with the checksum of those before them.
func putChecksum(data []byte) {
	end := len(data) - checksumSize
	binary.BigEndian.PutUint32(data[end:], checksum(data[:end]))
}

func checksumHolds(data []byte) bool {
	end := len(data) - checksumSize
	return binary.BigEndian.Uint32(data[end:]) == checksum(data[:end])
}

func fileHeader(version byte, m marker) []byte {
	header := make([]byte, fileHeaderSize)
	header[0] = version
	copy(header[1:], magic)
	copy(header[8:], m[:])
	putChecksum(header)
	return header
}

type segmentHeader struct {
	marker       marker
	kind, cipher uint8
	proofSize    uint16
	sequence     uint32
	bodySize     uint32
	time         int64 // microseconds since 1970
}

func (h segmentHeader) size() int64 {
	return segmentHeaderSize + int64(h.bodySize) + int64(h.proofSize) + checksumSize
}

func (h segmentHeader) put(b []byte) {
	copy(b, h.marker[:])
	b[8], b[9] = h.kind, h.cipher
	binary.BigEndian.PutUint16(b[10:], h.proofSize)
	binary.BigEndian.PutUint32(b[12:], h.sequence)
	binary.BigEndian.PutUint32(b[16:], h.bodySize)
	binary.BigEndian.PutUint64(b[20:], uint64(h.time))
}

func readSegmentHeader(b []byte) segmentHeader {
	return segmentHeader{
		marker: marker(b), kind: b[8], cipher: b[9], proofSize: binary.BigEndian.Uint16(b[10:]),
		sequence: binary.BigEndian.Uint32(b[12:]), bodySize: binary.BigEndian.Uint32(b[16:]),
		time: int64(binary.BigEndian.Uint64(b[20:])),
	}
}
