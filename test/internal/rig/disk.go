package rig

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"sync"
	"syscall"
	"testing"

	"github.com/focus/focus/internal/testenv"
)

// Disk is a small file system that only an Isolated test sees.
type Disk struct {
	Dir string
	t   testing.TB
}

// SmallDisk mounts a tmpfs of a size in bytes.
func SmallDisk(t testing.TB, size int64) Disk {
	t.Helper()
	if os.Getenv(isolatedVariable) == "" {
		t.Fatal("a small disk needs the mount namespace of Isolated")
	}
	dir := t.TempDir()
	if err := syscall.Mount("tmpfs", dir, "tmpfs", 0, fmt.Sprint("size=", size)); err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = syscall.Unmount(dir, syscall.MNT_DETACH) })
	return Disk{dir, t}
}

// Leave fills or frees the disk until so many bytes are free.
func (d Disk) Leave(free int64) {
	d.t.Helper()
	ballast, err := os.OpenFile(filepath.Join(d.Dir, "ballast"), os.O_CREATE|os.O_WRONLY, 0o600)
	if err != nil {
		d.t.Fatal(err)
	}
	defer func() { _ = ballast.Close() }()
	for err = syscall.ENOSPC; errors.Is(err, syscall.ENOSPC); { // others write meanwhile
		var fs syscall.Statfs_t
		var file syscall.Stat_t
		if err = errors.Join(syscall.Statfs(d.Dir, &fs), syscall.Fstat(int(ballast.Fd()), &file)); err != nil {
			break
		}
		if size := file.Size + int64(fs.Bavail)*fs.Bsize - free; size > file.Size {
			err = syscall.Fallocate(int(ballast.Fd()), 0, 0, size)
		} else {
			err = ballast.Truncate(max(size, 0))
		}
	}
	if err != nil {
		d.t.Fatal(err)
	}
}

// StallSyncs has strace hold up every sync of the instance, its database's too, until release.
// The test must be Isolated, which gives it the right to trace its own processes.
func (f *Focus) StallSyncs() (release func()) {
	f.t.Helper()
	return f.stall("fsync,fdatasync,syncfs")
}

// StallDatabase is StallSyncs for every read and write of SQLite, as on a dead disk with nothing cached.
func (f *Focus) StallDatabase() (release func()) {
	f.t.Helper()
	file := filepath.Join(f.Data, "focus.db")
	return f.stall("pread64,pwrite64,fsync,fdatasync,fcntl", "-P", file, "-P", file+"-wal", "-P", file+"-shm")
}

func (f *Focus) stall(calls string, filter ...string) (release func()) {
	f.t.Helper()
	tracer := Spawn(f.t, f.t.TempDir(), nil, testenv.Program(f.t, "strace"), append(filter, "-f", "-o", os.DevNull,
		"-e", "trace="+calls, "-e", "inject="+calls+":delay_enter=120s", "-p", fmt.Sprint(f.cmd.Process.Pid))...)
	tracer.Await("attached")
	return tracer.Kill
}

// StallLog stops reading the instance's log and fills its pipe, until release.
func (f *Focus) StallLog() (release func()) {
	f.t.Helper()
	f.reading.Lock()
	release = sync.OnceFunc(f.reading.Unlock)
	f.t.Cleanup(release)
	pipe, err := syscall.Open(fmt.Sprintf("/proc/%d/fd/2", f.Pid()), syscall.O_WRONLY|syscall.O_NONBLOCK|syscall.O_CLOEXEC, 0)
	if err != nil {
		f.t.Fatal(err)
	}
	defer func() { _ = syscall.Close(pipe) }()
	testenv.Eventually(f.t, "the log's pipe is full", func() bool {
		stopped := f.unread.Load()
		for {
			if _, err := syscall.Write(pipe, []byte("\n")); err != nil {
				return stopped && errors.Is(err, syscall.EAGAIN)
			}
		}
	})
	return release
}
