package rig

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/focus/focus/internal/testenv"
)

// SIPpOptions describes one run of SIPp, which handles one call.
type SIPpOptions struct {
	Scenario string            // the path of its XML file; none for its built-in caller
	Remote   string            // host:port to call; none makes it a server
	Service  string            // the scenario's [service]
	TCP      bool              // instead of UDP
	Keys     map[string]string // further [keywords]
	Files    map[string][]byte // put in its folder, for rtp_stream
	Args     []string
}

// SIPp is a running SIPp.
type SIPp struct {
	*Process
	Addr string // where it takes SIP
	dir  string
}

// StartSIPp starts SIPp. As a server, it is listening on return.
func StartSIPp(t testing.TB, opts SIPpOptions) *SIPp {
	t.Helper()
	program, port := testenv.Program(t, "sipp"), Ports(t)
	s := &SIPp{Addr: loopback(port), dir: t.TempDir()}
	scenario, err := filepath.Abs(opts.Scenario)
	if err != nil {
		t.Fatal(err)
	}
	args := strings.Fields(fmt.Sprintf("-i 127.0.0.1 -bind_local -p %d -ci 127.0.0.1 -cp %d -mi 127.0.0.1 -mp %d -m 1 -nostdin "+
		"-trace_msg -message_file messages.log -trace_err -error_file errors.log", port, port+2, port+10))
	if opts.Scenario == "" {
		args = append(args, "-sn", "uac")
	} else {
		args = append(args, "-sf", scenario)
	}
	if opts.TCP {
		args = append(args, "-t", "t1", "-max_socket", "100")
	}
	if opts.Remote != "" {
		args = append(args, opts.Remote, "-s", opts.Service)
	}
	for key, value := range opts.Keys {
		args = append(args, "-key", key, value)
	}
	for name, data := range opts.Files {
		writeFile(t, s.dir, name, data)
	}
	s.Process = Spawn(t, s.dir, nil, program, append(args, opts.Args...)...)
	t.Cleanup(func() {
		if t.Failed() {
			t.Logf("SIPp's errors:\n%s\nits messages:\n%s", s.read("errors.log"), s.Messages())
		}
	})
	if opts.Remote == "" {
		awaitPort(s.Process, opts.TCP, port)
	}
	return s
}

// Succeeds waits for the scenario's end, and fails the test unless all went as it says.
func (s *SIPp) Succeeds() {
	s.t.Helper()
	if code := s.Wait(); code != 0 {
		s.t.Fatalf("SIPp exited with %d", code)
	}
}

// Messages is SIPp's trace of what it sent and received.
func (s *SIPp) Messages() string { return s.read("messages.log") }

func (s *SIPp) read(name string) string {
	text, _ := os.ReadFile(filepath.Join(s.dir, name))
	return string(text)
}

// awaitPort asks the kernel, since a probe would count as SIPp's one call.
func awaitPort(p *Process, tcp bool, port int) {
	p.t.Helper()
	table, entry := "/proc/net/udp", fmt.Sprintf(" 0100007F:%04X 00000000:0000 ", port)
	if tcp {
		table = "/proc/net/tcp"
	}
	testenv.Eventually(p.t, p.name+" listens", func() bool {
		if p.Exited() {
			p.t.Fatalf("%s ended while starting", p.name)
		}
		sockets, _ := os.ReadFile(table)
		return strings.Contains(string(sockets), entry)
	})
}
