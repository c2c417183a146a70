package siptrace

import (
	"bytes"
	"io"
	"log/slog"
	"strings"
	"testing"
	"unicode/utf8"

	"go.uber.org/goleak"

	"github.com/focus/focus/internal/sipnet"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

func message(header, body string) string {
	return "INVITE sip:100@127.0.0.1:5060 SIP/2.0\r\n" + header + "\r\n\r\n" + body
}

func TestSecretsAreRemoved(t *testing.T) {
	const sdp, parts = "Content-Type: application/sdp", "c: multipart/mixed;boundary=b"
	r := newRedactor()
	for _, c := range []struct{ header, body, kept string }{
		{header: `Authorization: Digest username="alice",realm="focus", nonce="HIDE", response="HIDE", algorithm=MD5`,
			kept: `Authorization: Digest username="alice", realm="focus", algorithm=MD5, [removed]`},
		{header: "proxy-authorization : DIGEST username=\"a\",\r\n\tresponse=HIDE\r\nTo: <sip:b@c>", kept: "\nTo: <sip:b@c>"},
		{header: "Authorization: Bearer HIDE", kept: "Authorization: [removed]"},
		{header: `Authentication-Info: rspauth="HIDE"`},
		{header: "X-Focus-Own: HIDE\r\nX-Api-Key: HIDE\r\nX-Conference-PIN: HIDE\r\nPin: HIDE"},
		{header: "X-ConfPin: HIDE\r\nTo: <tel:+15550100;postd=ppHIDE#>\r\nX-Ping: 1", kept: "X-Ping: 1"},
		{header: "From: <sips:alice:HIDE@[::1]:5061>;tag=7", kept: "<sips:alice:[removed]@[::1]:5061>;tag=7"},
		{header: "Call-Info: <https://a:HIDE@example.com/x?access_token=HIDE&b=1>", kept: "&b=1>"},
		{header: "Refer-To: <sip:100;pin=HIDE@example.com;PWD=HIDE?Authorization=Basic%20HIDE>", kept: "@example.com"},
		{sdp, "a=crypto:1 AES_CM_128_HMAC_SHA1_80 inline:HIDE+/|2^20|1:4;INLINE: HIDE==\r\n", "AES_CM_128_HMAC_SHA1_80 inline:[removed]|2^20|1:4;"},
		{sdp, "k=clear:HIDE\na=key-mgmt:mikey HIDE\na=ice-pwd:HIDE\na=sendonly\n", "a=sendonly"},
		{"Content-Type: application/dtmf-relay", "signal = HIDE\r\nDuration=100", "Duration=100"},
		{"Content-Type: application/dtmf", "HIDE", "[a body of 4 bytes removed]"},
		{"Content-Type: application/kpml-response+xml", `<kpml-response digits="HIDE"/>`, ""},
		{"Subject: no type", "HIDE", ""},
		{"Content-Type: message/sipfrag", "SIP/2.0 200 OK\r\nAuthorization: Digest\r\n response=HIDE\r\n", "200 OK"},
		{parts, "--b\r\nContent-Type: application/sdp\r\nContent-Transfer-Encoding: BASE64\r\n\r\nHIDE\r\n--b--", ""},
		{parts, "--b\r\nContent-Type: application/dtmf\r\n\r\nHIDE\r\n--b--", ""},
		{parts, "--b\r\n\r\n<name>Al</name><x:pin a='1'>HIDE</x:pin><sdp>inline:HIDE</sdp>", "<name>Al</name>"},
		{header: "X-PinCode: HIDE\r\nX-Access-Code: HIDE\r\nX-PWD: HIDE\r\nCall-Info: <https://x/?apikey=HIDE&accessToken=HIDE>"},
		{parts, `<a pin="HIDE" id="7"><apiKey>HIDE</apiKey><password><![CDATA[<HIDE]]></password></a>`, ` id="7">`},
		{parts, "--b\r\nContent-Type: application/json\r\n\r\nHIDE\r\n--x\r\nHIDE\r\n--b\r\n" + sdp + "\r\n\r\nv=0\r\n--b--", "v=0"},
		{parts, "i\x00n\x00HIDE", ""},
	} {
		if got := r.redact(message(c.header, c.body)); strings.Contains(got, "HIDE") || !strings.Contains(got, c.kept) {
			t.Errorf("%q %q became\n%s", c.header, c.body, got)
		}
	}
}

func TestTheRestIsKept(t *testing.T) {
	text := message("Via: SIP/2.0/UDP 127.0.0.1:5060;branch=z9hG4bK1;keep\r\nContact: <sip:127.0.0.1:5062>, <sip:zoë@[::1]:5060>\r\n"+
		"X-Mapping: 1\r\nContent-Type: application/sdp", "v=0\r\nm=audio 4000 RTP/AVP 0\r\na=fmtp:97 packetization-mode=1;profile-level-id=42e01f\r\n")
	if got := newRedactor().redact(text); got != strings.ReplaceAll(text, "\r", "") {
		t.Errorf("got\n%s", got)
	}
}

func FuzzRedact(f *testing.F) {
	f.Add("To: <sip:a:b@c>\x1b[2J", "a=crypto:1 X inline:abc")
	r := newRedactor()
	f.Fuzz(func(t *testing.T, header, body string) {
		const key = "d0RmdmcmVCspeEc3QGZiNWpVLFJhQX1cfHAwJSoj"
		got := r.redact(message(header, body+"\r\na=crypto:1 AES_CM_128_HMAC_SHA1_80 inline:"+key+"\r\n"))
		if strings.Contains(got, key) && !strings.Contains(header+body, key) || strings.ContainsAny(got, "\x1b\x00\r") || !utf8.ValidString(got) {
			t.Errorf("got %q", got)
		}
	})
}

func TestAStuckLogBlocksNobodyAndMemoryIsBounded(t *testing.T) {
	reader, writer := io.Pipe()
	tracer := New(slog.New(slog.NewTextHandler(writer, nil)))
	const sent = 200
	for range sent {
		tracer.Record(&sipnet.Flow{}, true, []byte(message("Subject: large", strings.Repeat("x", 60000))))
	}
	logged := make(chan int)
	go func() {
		text, _ := io.ReadAll(reader)
		logged <- bytes.Count(text, []byte("msg=sip"))
	}()
	tracer.Close()
	_ = writer.Close()
	counters, n := tracer.Counters(), uint64(<-logged)
	if n == 0 || n > maxQueued/60000+1 || counters["sip_traced"] != n || counters["sip_trace_dropped"] != sent-n {
		t.Errorf("%d were logged, with %v", n, counters)
	}
	for range 3 {
		tracer.keep(Message{Text: strings.Repeat("x", maxKept/3)})
	}
	if kept := len(tracer.Messages()); kept != 2 {
		t.Errorf("%d messages are kept", kept)
	}
}
