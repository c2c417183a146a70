package archive_test

import (
	"bytes"
	"encoding/binary"
	"hash/crc32"
	"io"
	"io/fs"
	"maps"
	"slices"
	"sync"
	"testing"
	"time"

	"go.uber.org/goleak"

	"github.com/focus/focus/internal/archive"
	"github.com/focus/focus/internal/codec"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

// must is for set-up that cannot fail unless the product is broken.
func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// disk keeps files in memory, and knows how much of each a power cut would leave.
type disk struct {
	mu    sync.Mutex
	files map[string]*diskFile
	calls map[string]int
	// before runs ahead of each operation, and may block or fail it.
	before func(operation string) error
}

type diskFile struct {
	disk   *disk
	data   []byte
	synced int
}

func newDisk() *disk { return &disk{files: map[string]*diskFile{}, calls: map[string]int{}} }

func (d *disk) do(operation string, act func()) error {
	d.mu.Lock()
	before := d.before
	d.calls[operation]++
	d.mu.Unlock()
	if before != nil {
		if err := before(operation); err != nil {
			return err
		}
	}
	d.mu.Lock()
	defer d.mu.Unlock()
	act()
	return nil
}

func (d *disk) intercept(operation string, hook func() error) {
	d.mu.Lock()
	defer d.mu.Unlock()
	d.before = func(current string) error {
		if current != operation {
			return nil
		}
		return hook()
	}
}

func (d *disk) count(operation string) int {
	d.mu.Lock()
	defer d.mu.Unlock()
	return d.calls[operation]
}

// durable is what a power cut would leave of a recording.
func (d *disk) durable(id string) []byte {
	d.mu.Lock()
	defer d.mu.Unlock()
	f := d.files[id+".rec"]
	return bytes.Clone(f.data[:f.synced])
}

func (d *disk) Create(name string) (archive.File, error) {
	f := &diskFile{disk: d}
	return f, d.do("create", func() { d.files[name] = f })
}

func (d *disk) Open(name string) (archive.Source, int64, error) {
	d.mu.Lock()
	defer d.mu.Unlock()
	f := d.files[name]
	if f == nil {
		return nil, 0, fs.ErrNotExist
	}
	return struct {
		io.ReaderAt
		io.Closer
	}{bytes.NewReader(f.data), io.NopCloser(nil)}, int64(len(f.data)), nil
}

func (d *disk) Remove(name string) error { return d.do("remove", func() { delete(d.files, name) }) }

func (d *disk) Put(name string, data []byte) error {
	return d.do("put", func() { d.files[name] = &diskFile{disk: d, data: bytes.Clone(data), synced: len(data)} })
}

func (d *disk) List() (names []string, err error) {
	err = d.do("list", func() { names = slices.Collect(maps.Keys(d.files)) })
	return names, err
}

func (d *disk) SyncAll() error {
	return d.do("sync all", func() {
		for _, f := range d.files {
			f.synced = len(f.data)
		}
	})
}

func (f *diskFile) Write(p []byte) (n int, err error) {
	err = f.disk.do("write", func() { f.data, n = append(f.data, p...), len(p) })
	return n, err
}

func (f *diskFile) Sync() error  { return f.disk.do("sync", func() { f.synced = len(f.data) }) }
func (f *diskFile) Close() error { return f.disk.do("close", func() {}) }

func open(t testing.TB, options archive.Options) *archive.Archive {
	a := must(archive.Open(options))
	t.Cleanup(func() { a.Close() })
	return a
}

func audio(label string) archive.TrackInfo {
	return archive.TrackInfo{Label: label, Kind: "audio", Formats: []codec.Format{codec.PCMU.Format()}}
}

// packet is as large as 20 ms of G.711 in RTP, and starts with its number.
func packet(number int) []byte {
	return append(binary.BigEndian.AppendUint32(nil, uint32(number)), make([]byte, 168)...)
}

func reader(file []byte) (*archive.Reader, error) {
	return archive.NewReader(bytes.NewReader(file), int64(len(file)))
}

// numbers lists the packets that can be read, and the offset of each one's segment.
func numbers(r *archive.Reader) (packets []int, segments []int) {
	must(0, r.Scan(0, r.Size(), func(record *archive.Record) error {
		if record.Type == archive.TypeRTP && record.Info.Label != "" {
			packets, segments = append(packets, int(binary.BigEndian.Uint32(record.Data))), append(segments, int(record.Segment))
		}
		return nil
	}))
	return packets, segments
}

// sample is a closed recording of 20 short packets in several segments.
func sample(t testing.TB) []byte {
	d := newDisk()
	w := must(open(t, archive.Options{Files: d}).Create("r"))
	track, start := w.Track(audio("1")), time.Now()
	w.Document(start, "text/plain", []byte("hello"))
	for i := range 20 {
		track.Packet(start.Add(time.Duration(i)*200*time.Millisecond), false, packet(i)[:12])
	}
	must(0, w.Close())
	return d.durable("r")
}

func withChecksum(data []byte) []byte {
	return binary.BigEndian.AppendUint32(data, crc32.Checksum(data, crc32.MakeTable(crc32.Castagnoli)))
}

// The next two follow docs/archive-format.md and share no code with the writer.

func header(version byte) []byte { return withChecksum(append([]byte{version}, "FOCUSARmarker!!"...)) }

func segment(sequence uint32, kind, cipher byte, body, proof string) []byte {
	be := binary.BigEndian
	b := be.AppendUint16(append([]byte("marker!!"), kind, cipher), uint16(len(proof)))
	b = be.AppendUint64(be.AppendUint32(be.AppendUint32(b, sequence), uint32(len(body))), 1_700_000_000_000_000)
	return withChecksum(append(b, body+proof...))
}
