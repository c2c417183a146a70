package rig

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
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
	const calls = "fsync,fdatasync,syncfs"
	tracer := Spawn(f.t, f.t.TempDir(), nil, testenv.Program(f.t, "strace"), "-f", "-o", os.DevNull,
		"-e", "trace="+calls, "-e", "inject="+calls+":delay_enter=120s", "-p", fmt.Sprint(f.cmd.Process.Pid))
	tracer.Await("attached")
	return tracer.Kill
}
