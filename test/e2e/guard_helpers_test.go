package e2e

import (
	"bufio"
	"crypto/rand"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/netip"
	"os/exec"
	"strings"
	"testing"
	"time"

	"github.com/focus/focus/internal/testenv"
	"github.com/focus/focus/test/internal/peer"
	"github.com/focus/focus/test/internal/rig"
)

// The server's addresses in a test's own internet.
const publicV4, publicV6 = "192.0.2.1", "2001:db8::1"

// onOwnInternet runs a test in a network namespace in which every IPv4 address of 198.18.0.0/15 and
// 10.0.0.0/8, and three of IPv6, can be bound. Nothing leaves it.
func onOwnInternet(t *testing.T, test func()) {
	ip := testenv.Program(t, "ip")
	rig.Isolated(t, func() {
		for _, command := range []string{
			"address add " + publicV4 + "/32 dev lo",
			"route add local 198.18.0.0/15 dev lo src " + publicV4,
			"route add local 10.0.0.0/8 dev lo src " + publicV4,
			"link set lo multicast on",
			"route add 224.0.0.0/4 dev lo",
			"address add " + publicV6 + "/128 dev lo nodad",
			"address add 2001:db8:a::1/128 dev lo nodad",
			"address add 2001:db8:a::2/128 dev lo nodad",
			"address add 2001:db8:b::1/128 dev lo nodad",
		} {
			if out, err := exec.Command(ip, strings.Fields(command)...).CombinedOutput(); err != nil {
				t.Fatalf("ip %s: %v: %s", command, err, out)
			}
		}
		test()
	})
}

// startAt starts an instance whose SIP is on a host's address.
func startAt(t *testing.T, host string, opts rig.Options) *rig.Focus {
	f := rig.Prepare(t, opts)
	f.SIP = onHost(host, f.SIP)
	f.Restart()
	return f
}

func onHost(host, hostPort string) string {
	_, port, _ := net.SplitHostPort(hostPort)
	return net.JoinHostPort(host, port)
}

// amongStrangers makes every loopback address but 127.0.0.1 a stranger.
func amongStrangers(args ...string) rig.Options {
	return rig.Options{Args: append([]string{"--unlimited", "127.0.0.1"}, args...)}
}

func connectFrom(network, source, to string) (net.Conn, error) {
	local := netip.AddrPortFrom(netip.MustParseAddr(source), 0)
	dialer := net.Dialer{Timeout: peer.Patience, LocalAddr: net.TCPAddrFromAddrPort(local)}
	if network == "udp" {
		dialer.LocalAddr = net.UDPAddrFromAddrPort(local)
	}
	return dialer.Dial(network, to)
}

// A visitor writes SIP by hand, from an address of its choice.
type visitor struct {
	net.Conn
	t       *testing.T
	reader  *bufio.Reader
	network string
}

func visit(t *testing.T, network, source, to string) *visitor {
	t.Helper()
	conn, err := connectFrom(network, source, to)
	if err != nil {
		t.Fatal(err)
	}
	return visitOn(t, network, conn)
}

func visitOn(t *testing.T, network string, conn net.Conn) *visitor {
	t.Cleanup(func() { _ = conn.Close() })
	return &visitor{conn, t, bufio.NewReaderSize(conn, 1<<16), network}
}

func (v *visitor) via() string {
	return fmt.Sprintf("Via: SIP/2.0/%s %s;branch=z9hG4bK%s", strings.ToUpper(v.network), v.LocalAddr(), rand.Text())
}

// request makes a first request, whose body is SDP.
func (v *visitor) request(method, user, body string, headers ...string) *peer.Message {
	uri := fmt.Sprintf("sip:%s@%s", user, v.RemoteAddr())
	if body != "" {
		headers = append(headers, "Content-Type: application/sdp")
	}
	return &peer.Message{Method: method, URI: uri, Body: []byte(body), Headers: append([]string{
		v.via(), "From: <sip:visitor@example.com>;tag=1", "To: <" + uri + ">", "Call-ID: " + rand.Text(), "CSeq: 1 " + method,
		fmt.Sprintf("Contact: <sip:visitor@%s;transport=%s>", v.LocalAddr(), v.network),
	}, headers...)}
}

// within makes a request in the dialog of a 2xx.
func (v *visitor) within(answer *peer.Message, method string, sequence int, headers ...string) *peer.Message {
	return &peer.Message{Method: method, URI: "sip:" + v.RemoteAddr().String(), Headers: append([]string{
		v.via(), "From: " + answer.Get("From"), "To: " + answer.Get("To"), "Call-ID: " + answer.Get("Call-ID"), fmt.Sprint("CSeq: ", sequence, " ", method),
	}, headers...)}
}

func (v *visitor) post(m *peer.Message) { _, _ = io.WriteString(v, m.String()) }

// try gives a request's final response, or an error if the connection ends first.
func (v *visitor) try(m *peer.Message) (*peer.Message, error) {
	v.post(m)
	_ = v.SetReadDeadline(time.Now().Add(peer.Patience))
	for {
		r, err := peer.ReadMessage(v.reader)
		if err != nil || r.Status >= 200 && r.Get("Call-ID") == m.Get("Call-ID") && r.Get("CSeq") == m.Get("CSeq") {
			return r, err
		}
	}
}

func (v *visitor) ask(m *peer.Message) *peer.Message {
	v.t.Helper()
	r, err := v.try(m)
	if err != nil {
		v.t.Fatalf("%s from %s: %v", m.Method, v.LocalAddr(), err)
	}
	return r
}

// call sends an INVITE, and acknowledges a 2xx.
func (v *visitor) call(room, sdp string, headers ...string) *peer.Message {
	v.t.Helper()
	r := v.ask(v.request("INVITE", room, sdp, headers...))
	if r.Status == 200 {
		v.post(v.within(r, "ACK", 1))
	}
	return r
}

func (v *visitor) hangUp(answer *peer.Message) {
	v.t.Helper()
	wantStatus(v.t, v.ask(v.within(answer, "BYE", 1000)), 200)
}

func (v *visitor) press(answer *peer.Message, sequence int, keys string) {
	v.t.Helper()
	for i, key := range keys {
		info := v.within(answer, "INFO", sequence+i, "Content-Type: application/dtmf-relay")
		info.Body = fmt.Appendf(nil, "Signal=%c\r\nDuration=100\r\n", key)
		wantStatus(v.t, v.ask(info), 200)
	}
}

// heldSDP offers a line to which nothing is to be sent.
const heldSDP = "v=0\r\no=- 1 1 IN IP4 0.0.0.0\r\ns=-\r\nc=IN IP4 0.0.0.0\r\nt=0 0\r\nm=audio 9 RTP/AVP 0\r\n"

func sdpAt(at netip.AddrPort, more ...string) string {
	return fmt.Sprintf("v=0\r\no=- 1 1 IN IP4 0.0.0.0\r\ns=-\r\nc=IN IP4 %s\r\nt=0 0\r\nm=audio %d RTP/AVP 0\r\n%s",
		at.Addr(), at.Port(), strings.Join(append(more, ""), "\r\n"))
}

// httpFrom sends one request from an address, and gives its status.
func httpFrom(t *testing.T, f *rig.Focus, source, method, path, body string, headers ...string) int {
	t.Helper()
	v := visit(t, "tcp", source, f.HTTP)
	defer func() { _ = v.Close() }()
	status, err := v.http(method, path, body, headers...)
	if err != nil {
		t.Fatal(err)
	}
	return status
}

func (v *visitor) http(method, path, body string, headers ...string) (int, error) {
	_, _ = fmt.Fprintf(v, "%s %s HTTP/1.1\r\nHost: localhost\r\nContent-Type: application/json\r\nContent-Length: %d\r\n%s\r\n%s",
		method, path, len(body), strings.Join(append(headers, ""), "\r\n"), body)
	_ = v.SetReadDeadline(time.Now().Add(peer.Patience))
	r, err := http.ReadResponse(v.reader, nil)
	if err != nil {
		return 0, err
	}
	_, _ = io.Copy(io.Discard, r.Body)
	return r.StatusCode, r.Body.Close()
}

func wantWarning(t *testing.T, r *peer.Message, status int, text string) {
	t.Helper()
	if r.Status != status || !strings.Contains(r.Get("Warning"), text) {
		t.Errorf("want %d with %q, got\n%.1000s", status, text, r)
	}
}

func awaitCount(f *rig.Focus, name string, wanted func(uint64) bool) uint64 {
	return rig.Poll(f, name+" is as wanted", func() uint64 { return f.Counters()[name] }, wanted)
}

func atLeast(least int) func(uint64) bool { return func(n uint64) bool { return n >= uint64(least) } }
