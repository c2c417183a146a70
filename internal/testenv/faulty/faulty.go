// Package faulty is an archive's files on a disk, in memory, that can fail an operation or lose power.
package faulty

import (
	"bytes"
	"errors"
	"io/fs"
	"maps"
	"math/rand/v2"
	"slices"
	"strings"
	"sync"

	"github.com/focus/focus/internal/archive"
)

// The errors of an operation that was chosen to fail, and of all that follow a power cut.
var (
	ErrInjected = errors.New("injected fault")
	ErrNoPower  = errors.New("the power is off")
)

// Disk implements archive.Files. It keeps no more than that interface promises.
type Disk struct {
	mu      sync.Mutex
	random  *rand.Rand
	files   map[string]*file
	removed map[string]*file // a removal is not durable
	log     []string
	failAt  int
	cutAt   int
	off     bool
}

type file struct {
	disk   *Disk
	name   string
	data   []byte
	synced int  // bytes
	named  bool // its name is durable
}

// New returns an empty disk. The seed decides what a failure or a power cut leaves.
func New(seed uint64) *Disk {
	return &Disk{random: rand.New(rand.NewPCG(seed, 1)), files: map[string]*file{}, removed: map[string]*file{}}
}

// FailAt makes the nth operation from now fail, counting from 1. It may have had part of its effect.
func (d *Disk) FailAt(n int) { d.locked(func() { d.failAt = len(d.log) + n }) }

// CutAt cuts the power during the nth operation from now.
func (d *Disk) CutAt(n int) { d.locked(func() { d.cutAt = len(d.log) + n }) }

// Cut cuts the power now.
func (d *Disk) Cut() { d.locked(func() { d.off = true }) }

// Off reports whether the power has been cut.
func (d *Disk) Off() (off bool) {
	d.locked(func() { off = d.off })
	return off
}

// Operations lists what has been asked of the disk, as in "write a.rec".
func (d *Disk) Operations() (log []string) {
	d.locked(func() { log = slices.Clone(d.log) })
	return log
}

// Reboot cuts the power and returns the disk as it is found afterwards. What was not synced is gone,
// torn, zeros or noise; a file that was never synced may be gone, and a removed one may be back.
func (d *Disk) Reboot() *Disk {
	d.mu.Lock()
	defer d.mu.Unlock()
	d.off = true
	next, all := New(d.random.Uint64()), maps.Clone(d.removed)
	maps.Copy(all, d.files)
	for _, name := range slices.Sorted(maps.Keys(all)) {
		f := all[name]
		if (!f.named || d.files[name] == nil) && d.random.IntN(2) == 0 {
			continue
		}
		data := bytes.Clone(f.data)
		torn := f.synced + d.random.IntN(len(data)-f.synced+1)
		switch d.random.IntN(5) {
		case 0:
			data = data[:f.synced]
		case 1:
			data = data[:torn]
		case 2: // the size reached the disk, and the last blocks did not
			clear(data[torn:])
		case 3: // the last blocks did, and earlier ones did not
			clear(data[f.synced:torn])
		case 4:
			for i := torn; i < len(data); i++ {
				data[i] = byte(d.random.Uint32())
			}
		}
		next.files[name] = &file{disk: next, name: name, data: data, synced: len(data), named: true}
	}
	return next
}

func (d *Disk) locked(f func()) {
	d.mu.Lock()
	defer d.mu.Unlock()
	f()
}

// do runs an operation. One that fails is told so, and chooses how much of its effect it has.
func (d *Disk) do(verb, name string, operation func(failing bool) error) error {
	d.mu.Lock()
	defer d.mu.Unlock()
	if d.off {
		return ErrNoPower
	}
	d.log = append(d.log, strings.TrimSpace(verb+" "+name))
	d.off = len(d.log) == d.cutAt
	failing := d.off || len(d.log) == d.failAt
	if err := operation(failing); !failing {
		return err
	}
	return &fs.PathError{Op: verb, Path: name, Err: ErrInjected}
}

// Create implements archive.Files.
func (d *Disk) Create(name string) (archive.File, error) {
	f := &file{disk: d, name: name}
	err := d.do("create", name, func(failing bool) error {
		if d.files[name] != nil {
			return fs.ErrExist
		} else if !failing {
			d.files[name] = f
		}
		return nil
	})
	if err != nil {
		return nil, err
	}
	return f, nil
}

// Put implements archive.Files.
func (d *Disk) Put(name string, data []byte) error {
	return d.do("put", name, func(failing bool) error {
		if !failing || d.random.IntN(2) == 0 {
			d.files[name] = &file{disk: d, name: name, data: bytes.Clone(data), synced: len(data), named: true}
		}
		for _, f := range d.files {
			f.named = f.named || !failing // it ends with a sync of the folder
		}
		return nil
	})
}

// Open implements archive.Files.
func (d *Disk) Open(name string) (archive.Source, int64, error) {
	s := source{disk: d, name: name}
	err := d.do("open", name, func(bool) error {
		if d.files[name] == nil {
			return fs.ErrNotExist
		}
		s.data = bytes.NewReader(bytes.Clone(d.files[name].data))
		return nil
	})
	if err != nil {
		return nil, 0, err
	}
	return s, s.data.Size(), nil
}

// List implements archive.Files.
func (d *Disk) List() (names []string, err error) {
	err = d.do("list", "", func(failing bool) error {
		if !failing {
			names = slices.DeleteFunc(slices.Sorted(maps.Keys(d.files)), func(name string) bool { return name[0] == '.' })
		}
		return nil
	})
	return names, err
}

// Remove implements archive.Files.
func (d *Disk) Remove(name string) error {
	return d.do("remove", name, func(failing bool) error {
		if d.files[name] == nil {
			return fs.ErrNotExist
		} else if !failing {
			d.removed[name] = d.files[name]
			delete(d.files, name)
		}
		return nil
	})
}

// SyncAll implements archive.Files.
func (d *Disk) SyncAll() error {
	return d.do("sync", "", func(failing bool) error {
		if !failing {
			for _, f := range d.files {
				f.synced, f.named = len(f.data), true
			}
			clear(d.removed)
		}
		return nil
	})
}

func (f *file) Write(data []byte) (n int, err error) {
	err = f.disk.do("write", f.name, func(failing bool) error {
		if n = len(data); failing && n > 0 {
			n = f.disk.random.IntN(n)
		}
		f.data = append(f.data, data[:n]...)
		return nil
	})
	return n, err
}

func (f *file) Sync() error {
	return f.disk.do("sync", f.name, func(failing bool) error {
		if !failing {
			f.synced, f.named = len(f.data), true
		}
		return nil
	})
}

func (f *file) Close() error { return f.disk.do("close", f.name, func(bool) error { return nil }) }

type source struct {
	disk *Disk
	name string
	data *bytes.Reader
}

func (s source) ReadAt(p []byte, offset int64) (n int, err error) {
	err = s.disk.do("read", s.name, func(failing bool) (err error) {
		if !failing {
			n, err = s.data.ReadAt(p, offset)
		}
		return err
	})
	return n, err
}

func (source) Close() error { return nil }
