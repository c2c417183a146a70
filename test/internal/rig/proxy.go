package rig

import (
	"fmt"
	"path/filepath"
	"strings"
	"testing"

	"github.com/focus/focus/internal/testenv"
)

// Proxy is Kamailio with the configuration in deploy/. It logs "node down: URI" and "node up: URI".
type Proxy struct {
	*Process
	Addr string // on UDP and TCP

	dir string
}

// URI is the address to dial for a room, or for any other user part.
func (p *Proxy) URI(user string) string { return "sip:" + user + "@" + p.Addr }

// StartProxy starts Kamailio in front of some nodes. Further arguments are Kamailio's.
func StartProxy(t testing.TB, nodes, recorders []*Focus, args ...string) *Proxy {
	t.Helper()
	program, port := testenv.Program(t, "kamailio"), Ports(t)
	p := &Proxy{Addr: loopback(port), dir: t.TempDir()}
	p.Process = Spawn(t, p.dir, nil, program, append([]string{
		"-f", filepath.Join(testenv.Root(t), "deploy/kamailio/kamailio.cfg"), "-DD", "-E", "-Y", p.dir, "-w", p.dir, "-m", "32", "-M", "8",
		"-A", fmt.Sprint("PORT=", port), "-A", "WORKERS=1", "-A", fmt.Sprintf("NODES=%q", p.list(t, nodes, recorders)),
	}, args...)...)
	awaitPort(p.Process, true, port)
	return p
}

// Relist gives a running Kamailio other nodes.
func (p *Proxy) Relist(nodes, recorders []*Focus) {
	p.t.Helper()
	p.list(p.t, nodes, recorders)
	command := Spawn(p.t, p.dir, nil, testenv.Program(p.t, "kamcmd"), "-s", "unix:kamailio_ctl", "dispatcher.reload")
	if command.Wait() != 0 || strings.Contains(command.Log(), "error") {
		p.t.Fatal("Kamailio did not read the list")
	}
}

func (p *Proxy) list(t testing.TB, nodes, recorders []*Focus) (path string) {
	var list strings.Builder
	for i, set := range [][]*Focus{nodes, recorders} {
		for _, f := range set {
			fmt.Fprintf(&list, "%d sip:%s;transport=tcp\n", i+1, f.SIP)
		}
	}
	return writeFile(t, p.dir, "dispatcher.list", []byte(list.String()))
}
