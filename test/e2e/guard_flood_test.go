package e2e

import (
	"cmp"
	"fmt"
	"io"
	"net"
	"os"
	"strings"
	"testing"
	"time"

	"github.com/focus/focus/test/internal/rig"
)

// scan sends what a scanner would from an address that has not been seen before.
func scan(t *testing.T, f *rig.Focus, n int) {
	source := fmt.Sprintf("198.%d.%d.%d", 18+n/62500%2, n/250%250, 1+n%250)
	conn, err := connectFrom("udp", source, f.SIP)
	if err != nil {
		t.Fatal(err)
	}
	defer func() { _ = conn.Close() }()
	v := &visitor{Conn: conn, t: t, network: "udp"}
	guess := fmt.Sprintf(`Authorization: Digest username="%d", realm="focus", nonce="1", uri="sip:a", response="1"`, n)
	_, _ = io.WriteString(v, "\x00\xffjunk\r\n\r\n")
	v.post(v.request("OPTIONS", "100", ""))
	v.post(v.request("REGISTER", "100", "", guess))
	v.post(v.request("SUBSCRIBE", "1", "", "Event: conference"))
	v.post(v.request("INVITE", fmt.Sprint("9", n), heldSDP, "Subject: "+strings.Repeat("x", 2000)))
	// Waiting for the last answer keeps the socket's queue from dropping the flood unread.
	v.post(v.request("INVITE", "2", heldSDP))
	_ = v.SetReadDeadline(time.Now().Add(time.Second))
	for buffer, answers := make([]byte, 4096), 0; answers < 5; answers++ {
		if _, err := v.Read(buffer); err != nil {
			break
		}
	}
	if n%10 != 0 {
		return
	}
	for address, text := range map[string]string{
		f.SIP: "INVITE sip:", f.SIPS: "GET / HTTP/1.1\r\n\r\n",
		f.HTTP: "GET /api/v1/rooms HTTP/1.1\r\nHost: a\r\nAuthorization: Bearer wrong\r\n\r\nGET /",
	} {
		half, err := connectFrom("tcp", source, address)
		if err != nil {
			t.Fatal(err)
		}
		_, _ = io.WriteString(half, text)
		time.AfterFunc(5*time.Second, func() { _ = half.(*net.TCPConn).SetLinger(0); _ = half.Close() })
	}
}

// With FLOOD=2m it is the measurement in docs/security.md, which it writes to the file FLOOD_REPORT.
func TestGuardHoldsUnderAScan(t *testing.T) {
	t.Parallel()
	onOwnInternet(t, func() {
		length, err := time.ParseDuration(cmp.Or(os.Getenv("FLOOD"), "0s"))
		if err != nil {
			t.Fatal(err)
		}
		f := rig.Prepare(t, rig.Options{TLS: rig.NewCertificates(t)})
		f.SIP, f.SIPS = onHost("0.0.0.0", f.SIP), onHost(publicV4, f.SIPS)
		f.RTPMin, f.RTPMax = 10000, 19999
		f.Restart()
		nearby := "sip:1@" + onHost("127.0.0.1", f.SIP)
		f.SIP = onHost(publicV4, f.SIP)
		f.Room("1", nil)
		f.Must("POST", "/rooms", rig.JSON{"number": "2", "pin": "4321"})
		f.Must("POST", "/accounts", rig.JSON{"username": "201", "password": "the-phone-secret"})
		alice, bob := pair(t, nearby, phone("Alice"))

		began, sources := time.Now(), 0
		var report strings.Builder
		var live []float64
		sample := func() {
			m, c := f.Metrics(), f.Counters()
			live = append(live, m["go_gc_heap_live_bytes"]/1e6)
			fmt.Fprintf(&report, "%4.0f s, %6d sources, %7d messages: resident %3.0f MB, live heap %3.0f MB, %4.0f goroutines, %4d transactions, %3d calls, %4d log lines\n",
				time.Since(began).Seconds(), sources, c["sip_received"]+c["sip_malformed"], m["process_resident_memory_bytes"]/1e6, live[len(live)-1],
				m["go_goroutines"], c["sip_transactions"], c["calls"], strings.Count(f.Log(), "\n"))
			// Calls that lapse for want of an ACK add their BYEs.
			if c["sip_transactions"] > 2500 || c["calls"] > 502 {
				t.Errorf("too much is held:\n%s", &report)
			}
		}
		sample()
		const rounds = 6
		pace := time.NewTicker(time.Second / 300)
		defer pace.Stop()
		for round := 1; round <= rounds; round++ {
			for ; sources < 120*round || time.Since(began) < length*time.Duration(round)/rounds; sources++ {
				<-pace.C
				scan(t, f, sources)
			}
			sample()
		}
		if grown := live[rounds] - live[rounds/2]; grown > 15 {
			t.Errorf("the live heap grew by %.0f MB in the second half:\n%s", grown, &report)
		}
		// Each kind of line has its burst and its pace, and lapsed calls come to 16 a second.
		if lines := strings.Count(f.Log(), "\n"); float64(lines) > 1500+45*time.Since(began).Seconds() {
			t.Errorf("%d lines were logged", lines)
		}
		if n := f.Counters()["sip_received"]; n < 4*uint64(sources) {
			t.Errorf("only %d requests of %d sources arrived", n, sources)
		}
		converse(t, alice, bob)
		wantStatus(t, visit(t, "tcp", "198.19.255.1", f.SIP).call("1", heldSDP), 200)
		humming(t, nearby, phone("Carol"), carolHz).Hears(aliceHz)
		if path := os.Getenv("FLOOD_REPORT"); path != "" {
			if err := os.WriteFile(path, []byte(report.String()), 0o600); err != nil {
				t.Error(err)
			}
		}
	})
}
