package e2e

import (
	"errors"
	"fmt"
	"io"
	"net"
	"os"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/focus/focus/internal/testenv"
	"github.com/focus/focus/test/internal/peer"
	"github.com/focus/focus/test/internal/rig"
)

func TestGuardRefusesWhatIsTooLarge(t *testing.T) {
	t.Parallel()
	f := rig.Start(t, amongStrangers("--trust", "127.0.0.9"))
	f.Room("1", nil)
	lines := func(n int) string { return heldSDP + strings.Repeat("m=image 0 udptl t38\r\n", n-1) }
	padding := func(n int) []string { return strings.Fields(strings.Repeat("X:y ", n)) }
	long := func(n int) string { return "X: " + strings.Repeat("y", n) }
	ask := func(source, method, body string, headers ...string) *peer.Message {
		v := visit(t, "tcp", source, f.SIP)
		return v.ask(v.request(method, "1", body, headers...))
	}
	const stranger, client = "127.0.0.2", "127.0.0.9"
	wantStatus(t, ask(stranger, "OPTIONS", "", long(60<<10)), 200)
	wantWarning(t, ask(stranger, "OPTIONS", "", long(70<<10)), 513, "over 65536 bytes")
	wantStatus(t, ask(stranger, "OPTIONS", "", padding(500)...), 200)
	wantWarning(t, ask(stranger, "OPTIONS", "", padding(520)...), 400, "512")
	wantStatus(t, ask(stranger, "INVITE", lines(32)), 200)
	wantWarning(t, ask(stranger, "INVITE", lines(33)), 413, "more than 32 media lines")
	wantWarning(t, ask(stranger, "INVITE", heldSDP+"a="+strings.Repeat("x", 64<<10)), 413, "limit is 65536")

	v := visit(t, "tcp", client, f.SIP)
	session := v.request("INVITE", "recorder", lines(2049), "Require: siprec")
	session.Headers[5] += ";+sip.src"
	wantWarning(t, v.ask(session), 413, "more than 2048 media lines")

	// The refusal does not wait for the body.
	v = visit(t, "tcp", stranger, f.SIP)
	_, _ = io.WriteString(v, strings.Replace(v.request("INVITE", "1", "").String(), "Content-Length: 0", "Content-Length: 4194305", 1))
	_ = v.SetReadDeadline(time.Now().Add(peer.Patience))
	if r, err := peer.ReadMessage(v.reader); err != nil || r.Status != 413 {
		t.Errorf("an announced body past the limit got %v, %v", r, err)
	}

	for size, want := range map[int]int{60 << 10: 200, 80 << 10: 431} {
		if got := httpFrom(t, f, stranger, "GET", "/healthz", "", long(size)); got != want {
			t.Errorf("HTTP headers of %d bytes got %d", size, got)
		}
	}
}

func TestGuardLimitsCallsOfStrangersOnly(t *testing.T) {
	t.Parallel()
	onOwnInternet(t, func() {
		f := startAt(t, "::", rig.Options{Args: []string{"--calls-per-source", "2", "--trust", "198.18.1.1", "--proxy", "198.18.1.2"}})
		f.Room("1", nil)
		f.Must("POST", "/trunks", rig.JSON{"name": "carrier", "uri": "sip:198.18.1.3", "networks": []string{"198.18.1.3/32"}})
		from := func(source string) *visitor {
			if strings.Contains(source, ":") {
				return visit(t, "tcp", source, onHost(publicV6, f.SIP))
			} else if strings.HasPrefix(source, "127.") {
				return visit(t, "udp", source, onHost("127.0.0.1", f.SIP))
			}
			return visit(t, "udp", source, onHost(publicV4, f.SIP))
		}
		calls := func(source string, statuses ...int) (first *peer.Message) {
			t.Helper()
			for i, status := range statuses {
				r := from(source).call("1", heldSDP)
				if r.Status != status || status == 503 && !strings.Contains(r.Get("Warning"), "too many from this address") {
					t.Errorf("call %d from %s: want %d, got\n%s", i+1, source, status, r)
				}
				if i == 0 {
					first = r
				}
			}
			return first
		}
		first := calls("198.18.0.1", 200, 200, 503)
		calls("198.18.0.2", 200)
		from("198.18.0.1").hangUp(first)
		calls("198.18.0.1", 200, 503)
		calls("2001:db8:a::1", 200, 200)
		calls("2001:db8:a::2", 503)
		calls("2001:db8:b::1", 200)
		for _, known := range []string{"198.18.1.1", "198.18.1.2", "198.18.1.3", "127.0.0.1", "10.1.2.3"} {
			calls(known, 200, 200, 200, 200)
		}

		// A refused call holds nothing, and a guest counts as a call.
		for range 3 {
			wantStatus(t, from("198.18.0.2").call("1", "v=0\r\nm=audio 9 RTP/AVP 3\r\n"), 488)
		}
		for _, want := range []int{200, 429} {
			if got := httpFrom(t, f, "198.18.0.2", "POST", "/api/v1/join/1", `{"name":"Guest"}`); got != want {
				t.Errorf("a guest got %d, want %d", got, want)
			}
		}
		if n := f.Counters()["calls_limited"]; n != 4 {
			t.Errorf("calls_limited is %d", n)
		}
	})
}

func TestGuardLimitsCallsThatSendNoAck(t *testing.T) {
	t.Parallel()
	onOwnInternet(t, func() { // for a wide range of ports
		f := rig.Prepare(t, amongStrangers())
		f.RTPMin, f.RTPMax = 10000, 19999
		f.Restart()
		f.Room("1", nil)
		v := visit(t, "udp", "127.0.0.2", f.SIP)
		var last *peer.Message
		for range 100 {
			last = v.ask(v.request("INVITE", "1", heldSDP))
			wantStatus(t, last, 200)
		}
		wantWarning(t, v.ask(v.request("INVITE", "1", heldSDP)), 503, "without an ACK")
		wantStatus(t, visit(t, "tcp", "127.0.0.2", f.SIP).call("1", heldSDP), 200)
		v.post(v.within(last, "ACK", 1))
		f.Present("1", 2)
		wantStatus(t, v.call("1", heldSDP), 200)
	})
}

func TestGuardLimitsConnectionsOfStrangersOnly(t *testing.T) {
	t.Parallel()
	file := t.TempDir() + "/focus.yaml"
	write := func(text string) {
		if err := os.WriteFile(file, []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	write("connections-per-source: 3\nunlimited: [127.0.0.1]\n")
	f := rig.Start(t, rig.Options{Args: []string{"--config", file}})
	for round, c := range []struct {
		address, counter string
		use              func(*visitor) error
	}{
		{f.SIP, "sip_connections_refused", func(v *visitor) error { _, err := v.try(v.request("OPTIONS", "1", "")); return err }},
		{f.HTTP, "http_connections_refused", func(v *visitor) error { _, err := v.http("GET", "/healthz", ""); return err }},
	} {
		// served gives a connection that has been answered on, or nil if it was closed instead.
		served := func(source string) *visitor {
			conn, err := connectFrom("tcp", source, c.address)
			if err != nil {
				return nil
			}
			v := visitOn(t, "tcp", conn)
			if err := c.use(v); errors.Is(err, os.ErrDeadlineExceeded) {
				t.Fatal("a connection was neither served nor closed")
			} else if err != nil {
				return nil
			}
			return v
		}
		stranger := fmt.Sprint("127.0.1.", round+1)
		first := served(stranger)
		if first == nil || served(stranger) == nil || served(stranger) == nil || served(stranger) != nil || served("127.0.0.3") == nil {
			t.Fatalf("%s: the fourth connection of a stranger, and only that, is to be closed", c.counter)
		}
		for range 5 {
			if served("127.0.0.1") == nil {
				t.Errorf("%s: an unlimited source was refused", c.counter)
			}
		}
		if n := f.Counters()[c.counter]; n != 1 {
			t.Errorf("%s is %d", c.counter, n)
		}
		_ = first.Close()
		testenv.Eventually(t, "a closed connection makes room", func() bool { return served(stranger) != nil })
	}
	write("connections-per-source: 3\nunlimited: [127.0.0.1, 127.0.1.2]\n")
	f.Must("POST", "/reload", nil)
	if got := httpFrom(t, f, "127.0.1.2", "GET", "/healthz", ""); got != 200 {
		t.Errorf("after a reload, an unlimited source got %d", got)
	}
}

// It waits out the real deadlines, at almost no cost in CPU.
func TestGuardClosesSlowSenders(t *testing.T) {
	t.Parallel()
	opts := amongStrangers()
	opts.TLS = rig.NewCertificates(t)
	f := rig.Start(t, opts)
	f.Room("1", nil)
	events := f.Listen("", "")
	settled, known := visit(t, "tcp", "127.0.0.2", f.SIP), visit(t, "tcp", "127.0.0.1", f.SIP)
	wantStatus(t, settled.ask(settled.request("OPTIONS", "1", "")), 200)
	var slow sync.WaitGroup
	for name, c := range map[string]struct{ address, start, drip string }{
		"SIP silence":             {f.SIP, "", ""},
		"SIP keep-alives alone":   {f.SIP, "", "\r\n\r\n"},
		"SIP headers":             {f.SIP, settled.request("OPTIONS", "1", "").String() + "OPTIONS sip:1@localhost SIP/2.0\r\n", "X: y\r\n"},
		"a TLS handshake":         {f.SIPS, "\x16\x03\x01\x10\x00", "\x01"},
		"HTTP headers":            {f.HTTP, "GET / HTTP/1.1\r\n", "X: y\r\n"},
		"an HTTP body":            {f.HTTP, "POST /api/v1/session HTTP/1.1\r\nHost: localhost\r\nContent-Length: 9000\r\n\r\n", " "},
		"a body that is not read": {f.HTTP, "POST /api/v1/rooms HTTP/1.1\r\nHost: localhost\r\nContent-Length: 9000\r\n\r\n", " "},
	} {
		v := visit(t, "tcp", "127.0.0.2", c.address)
		slow.Go(func() {
			_, _ = io.WriteString(v, c.start)
			for giveUp := time.Now().Add(75 * time.Second); time.Now().Before(giveUp); {
				_, _ = io.WriteString(v, c.drip)
				_ = v.SetReadDeadline(time.Now().Add(time.Second))
				if _, err := io.Copy(io.Discard, v.reader); !errors.Is(err, os.ErrDeadlineExceeded) {
					return
				}
			}
			t.Errorf("%s: the connection is still open", name)
		})
	}
	slow.Wait()
	wantStatus(t, known.ask(known.request("OPTIONS", "1", "")), 200)
	wantStatus(t, settled.call("1", heldSDP), 200)
	events.Await("participant.joined") // a stream outlasts the deadline for requests
}

func TestGuardStopsReadingFromOneWhoDoesNotRead(t *testing.T) {
	t.Parallel()
	f := rig.Start(t, amongStrangers())
	v := visit(t, "tcp", "127.0.0.2", f.SIP)
	_ = v.Conn.(*net.TCPConn).SetReadBuffer(64 << 10)
	// Its answer repeats the Via. Were the answers queued, the connection would be closed at 8 MiB.
	request := v.request("OPTIONS", "1", "", "Via: SIP/2.0/UDP "+strings.Repeat("x", 30<<10)).String()
	for sent := 0; ; sent += len(request) {
		_ = v.SetWriteDeadline(time.Now().Add(3 * time.Second))
		if _, err := io.WriteString(v, request); errors.Is(err, os.ErrDeadlineExceeded) {
			break
		} else if err != nil || sent > 200<<20 {
			t.Fatalf("after %d bytes: %v", sent, err)
		}
	}
	if n := f.Counters()["sip_connections"]; n != 1 {
		t.Errorf("%d connections", n)
	}
}

func TestGuardLimitsPINsOverAllRooms(t *testing.T) {
	t.Parallel()
	f := rig.Start(t, amongStrangers())
	const rooms = 16
	for room := range rooms {
		f.Must("POST", "/rooms", rig.JSON{"number": fmt.Sprint(room), "pin": "4321"})
	}
	knock := func(source string, room int, pin string) int {
		return httpFrom(t, f, source, "POST", fmt.Sprint("/api/v1/join/", room), `{"name":"Guest","pin":"`+pin+`"}`)
	}
	// Nine a room stay under each room's own limit.
	guesses := func(source string) (checked int) {
		for checked < 9*rooms && knock(source, checked/9, "1111") == 403 {
			checked++
		}
		return checked
	}
	if n := guesses("127.0.0.2"); n < 100 || n == 9*rooms {
		t.Errorf("a stranger had %d guesses", n)
	}
	if n := guesses("127.0.0.1"); n != 9*rooms {
		t.Errorf("an unlimited source had %d guesses", n)
	}
	if got := knock("127.0.0.3", 0, "4321"); got != 200 {
		t.Errorf("another stranger with the right PIN got %d", got)
	}
}
