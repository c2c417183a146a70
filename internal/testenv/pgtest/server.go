// Package pgtest runs private PostgreSQL servers for tests, from the system's binaries.
package pgtest

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"net"
	"os"
	"os/exec"
	"os/user"
	"path/filepath"
	"runtime"
	"strconv"
	"strings"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	"github.com/jackc/pgx/v5/pgconn"
)

const patience = 2 * time.Minute

// Server is a PostgreSQL with its own temporary folder and loopback address.
type Server struct {
	Addr     string
	Password string // of the user focus
	Durable  bool   // from the next Resume, commits wait for the disk

	bin, dir  string
	owner     *syscall.Credential // nil unless the tests run as root, which PostgreSQL refuses
	databases atomic.Int64
	process   *os.Process
	ended     chan struct{}
}

// Start runs a server until the test ends.
func Start(t testing.TB) *Server {
	t.Helper()
	s, err := New()
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(s.Close)
	return s
}

// New runs a server until Close, for tests to share.
func New() (*Server, error) {
	s := &Server{Password: rand.Text()}
	for _, step := range []func() error{s.findBinaries, s.makeFolder, s.chooseAddress, s.initialise, s.run} {
		if err := step(); err != nil {
			s.Close()
			return nil, fmt.Errorf("cannot start PostgreSQL: %w", err)
		}
	}
	return s, nil
}

// Database makes an empty database, and gives its URL.
func (s *Server) Database(t testing.TB) string {
	t.Helper()
	name := "test" + strconv.FormatInt(s.databases.Add(1), 10)
	if err := s.Exec("CREATE DATABASE " + name); err != nil {
		t.Fatal(err)
	}
	return s.URL(name)
}

// URL names a database of this server.
func (s *Server) URL(database string) string {
	return "postgres://focus:" + s.Password + "@" + s.Addr + "/" + database + "?sslmode=disable"
}

// Exec runs a statement as the superuser, in the database postgres.
func (s *Server) Exec(statement string) error {
	ctx, cancel := context.WithTimeout(context.Background(), patience)
	defer cancel()
	conn, err := pgconn.Connect(ctx, s.URL("postgres"))
	if err != nil {
		return err
	}
	return errors.Join(conn.Exec(ctx, statement).Close(), conn.Close(ctx))
}

// Stop ends every connection and the server, and keeps the data.
func (s *Server) Stop(testing.TB) { s.end(syscall.SIGINT) }

// Resume starts a stopped server at the same address, and waits until it answers.
func (s *Server) Resume(t testing.TB) {
	t.Helper()
	if err := s.run(); err != nil {
		t.Fatal(err)
	}
}

// Close ends the server and removes its data.
func (s *Server) Close() {
	s.end(syscall.SIGQUIT)
	_ = os.RemoveAll(s.dir)
}

func (s *Server) end(signal syscall.Signal) {
	if s.process != nil {
		_ = s.process.Signal(signal)
		<-s.ended
		s.process = nil
	}
}

func (s *Server) findBinaries() error {
	found, _ := filepath.Glob("/usr/lib/postgresql/*/bin/initdb") // Debian keeps them off the path
	if path, err := exec.LookPath("initdb"); err == nil && len(found) == 0 {
		found = append(found, path)
	}
	if len(found) == 0 {
		return errors.New("initdb is not installed; run deploy/install-packages test")
	}
	s.bin = filepath.Dir(found[len(found)-1])
	return nil
}

func (s *Server) makeFolder() (err error) {
	if s.dir, err = os.MkdirTemp("", "focus-postgres-"); err != nil || os.Geteuid() != 0 {
		return err
	}
	nobody, err := user.Lookup("nobody")
	if err != nil {
		return err
	}
	uid, _ := strconv.Atoi(nobody.Uid)
	gid, _ := strconv.Atoi(nobody.Gid)
	s.owner = &syscall.Credential{Uid: uint32(uid), Gid: uint32(gid)}
	return os.Chown(s.dir, uid, gid)
}

// chooseAddress takes a loopback address of its own, so that nobody takes the port during a Stop.
func (s *Server) chooseAddress() error {
	var random [2]byte
	_, _ = rand.Read(random[:])
	listener, err := net.Listen("tcp", net.IPv4(127, 54, random[0], random[1]%254+1).String()+":0")
	if err != nil {
		return err
	}
	s.Addr = listener.Addr().String()
	return listener.Close()
}

func (s *Server) command(name string, args ...string) *exec.Cmd {
	cmd := exec.Command(filepath.Join(s.bin, name), append(args, "-D", filepath.Join(s.dir, "data"))...)
	cmd.Dir, cmd.Env = s.dir, []string{"LC_ALL=C", "TZ=UTC"}
	// In a group of its own, it outlasts a Ctrl-C for as long as its clients need to stop.
	cmd.SysProcAttr = &syscall.SysProcAttr{Credential: s.owner, Setpgid: true, Pdeathsig: syscall.SIGQUIT}
	return cmd
}

func (s *Server) initialise() error {
	password := filepath.Join(s.dir, "password")
	if err := os.WriteFile(password, []byte(s.Password), 0o644); err != nil {
		return err
	}
	out, err := s.command("initdb", "--no-sync", "--username=focus", "--pwfile="+password, "--auth=md5", // SCRAM is costly by design, and the tests connect often
		"--encoding=UTF8", "--locale=C", "--wal-segsize=1").CombinedOutput()
	if err != nil {
		return fmt.Errorf("initdb: %w\n%s", err, out)
	}
	return nil
}

func (s *Server) run() error {
	host, port, _ := strings.Cut(s.Addr, ":")
	cmd := s.command("postgres", "-h", host, "-p", port, "--unix_socket_directories=", "--fsync=off", "--full_page_writes=off",
		"--shared_buffers=16MB", "--max_connections=300", "--dynamic_shared_memory_type=mmap", "--jit=off")
	if s.Durable {
		cmd.Args = append(cmd.Args, "--fsync=on", "--full_page_writes=on")
	}
	log, err := os.Create(filepath.Join(s.dir, "log"))
	if err != nil {
		return err
	}
	defer log.Close()
	cmd.Stderr = log
	started, ended := make(chan error), make(chan struct{})
	go func() {
		// Pdeathsig follows the thread. It must outlive this goroutine too, for the other children that it has.
		runtime.LockOSThread()
		defer runtime.UnlockOSThread()
		defer close(ended)
		started <- cmd.Start()
		_ = cmd.Wait()
	}()
	if err := <-started; err != nil {
		return err
	}
	s.process, s.ended = cmd.Process, ended
	for timeout := time.After(patience); ; {
		if err = s.Exec("SELECT 1"); err == nil {
			return nil
		}
		select {
		case <-time.After(20 * time.Millisecond):
			continue
		case <-ended:
		case <-timeout:
		}
		out, _ := os.ReadFile(log.Name())
		return fmt.Errorf("%w\n%s", err, out)
	}
}
