package e2e

import (
	"bytes"
	"fmt"
	"net/url"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/focus/focus/test/internal/audio"
	"github.com/focus/focus/test/internal/peer"
	"github.com/focus/focus/test/internal/rig"
)

// serverStart runs `focus recorder` for clients on loopback.
func serverStart(t *testing.T, args ...string) *rig.Focus {
	t.Helper()
	t.Parallel()
	return rig.Start(t, rig.Options{Command: "recorder", Args: append([]string{"--trust", "127.0.0.1/32"}, args...)})
}

// serverCase is a parallel subtest on a shared instance.
func serverCase(t *testing.T, f *rig.Focus, name string, test func(t *testing.T, f *rig.Focus)) {
	t.Helper()
	t.Run(name, func(t *testing.T) {
		t.Parallel()
		test(t, f.For(t))
	})
}

// sbc is the options of a recording client with a PCMU line for each label.
func sbc(document string, labels ...string) peer.Options {
	opts := peer.Options{Contact: ";+sip.src", Headers: []string{"Require: siprec"}}
	if document != "" {
		opts.Parts = []peer.Part{peer.Metadata(document)}
	}
	for _, label := range labels {
		opts.More = append(opts.More, sbcLine(label))
	}
	opts.Media, opts.More = opts.More[0], opts.More[1:]
	return opts
}

func sbcLine(label string) peer.Media { return peer.Media{Label: label, Direction: "sendonly"} }

func sbcSnapshot(elements ...string) string { return sbcDocument("complete", elements) }
func sbcPartial(elements ...string) string  { return sbcDocument("partial", elements) }

func sbcDocument(mode string, elements []string) string {
	return `<?xml version="1.0" encoding="UTF-8"?>` + "\n" + `<recording xmlns="urn:ietf:params:xml:ns:recording:1">` +
		"<datamode>" + mode + "</datamode>\n" + strings.Join(elements, "\n") + "</recording>"
}

// sbcCall describes the session "call", in which Alice sends on label 1 and Bob on label 2.
func sbcCall() string {
	return sbcSnapshot(sbcSession("call", ""), sbcParty("call", "Alice", "1"), sbcParty("call", "Bob", "2"))
}

func sbcSession(id, inner string) string {
	return `<session session_id="` + id + `">` + inner + `</session>`
}

func sbcNow(element string) string {
	return "<" + element + ">" + time.Now().UTC().Format(time.RFC3339Nano) + "</" + element + ">"
}

// sbcParty is someone who joins a session now, with a stream of their own.
func sbcParty(session, name, label string) string {
	stream := session + "-" + name
	return sbcPerson(name) + sbcStay(session, name, "associate-time") + sbcSends(name, stream) +
		fmt.Sprintf(`<stream stream_id="%s" session_id="%s"><label>%s</label></stream>`, stream, session, label)
}

func sbcPerson(name string) string {
	return fmt.Sprintf(`<participant participant_id="id-%s"><nameID aor="%s"><name>%[1]s</name></nameID></participant>`, name, aor(name))
}

func sbcStay(session, name, element string) string {
	return fmt.Sprintf(`<participantsessionassoc participant_id="id-%s" session_id="%s">%s</participantsessionassoc>`, name, session, sbcNow(element))
}

func sbcSends(name, stream string) string {
	return fmt.Sprintf(`<participantstreamassoc participant_id="id-%s"><send>%s</send></participantstreamassoc>`, name, stream)
}

func sbcUpdate(c *peer.Call, document string) {
	c.Must(peer.Request{Method: "UPDATE", Parts: []peer.Part{peer.Metadata(document)}})
}

// sbcSay sends a tone on each line at once, and returns after the last packet. 0 leaves a line silent.
func sbcSay(lines []*peer.Line, length time.Duration, hz ...float64) {
	var said []<-chan struct{}
	for i, f := range hz {
		if f != 0 {
			said = append(said, lines[i].Say(audio.Tone(length, f)))
		}
	}
	for _, done := range said {
		<-done
	}
}

const sbcPhrase = 700 * time.Millisecond

// serverRecordings waits for exactly n recordings of a recording session, and returns them oldest first.
func serverRecordings(f *rig.Focus, callID string, n int) []rig.Recording {
	list := rig.Poll(f, fmt.Sprint(n, " recordings"),
		func() []rig.Recording {
			return rig.List[rig.Recording](f, "/recordings?call_id="+url.QueryEscape(callID))
		},
		func(list []rig.Recording) bool { return len(list) == n })
	slices.Reverse(list)
	return list
}

// serverFinish hangs up. The one recording must be complete when the BYE is answered.
func serverFinish(t *testing.T, f *rig.Focus, c *peer.Call, parts ...peer.Part) rig.Recording {
	t.Helper()
	c.Hangup(parts...)
	r := serverRecordings(f, c.ID, 1)[0]
	if r.State != "complete" {
		t.Fatalf("after BYE: %+v", r)
	}
	f.Metadata(r.ID)
	return r
}

// serverWantTracks compares labels and senders with a text such as "1=alice 2=bob+carol 3=".
func serverWantTracks(t *testing.T, r rig.Recording, want string) {
	t.Helper()
	var tracks []string
	for _, track := range r.Tracks {
		tracks = append(tracks, track.Label+"="+strings.Join(track.Senders, "+"))
	}
	slices.Sort(tracks)
	if got := strings.NewReplacer("sip:", "", "@example.com", "").Replace(strings.Join(tracks, " ")); got != want {
		t.Errorf("tracks are %q, want %q", got, want)
	}
}

func serverWantPeople(t *testing.T, r rig.Recording, names ...string) {
	t.Helper()
	if !slices.EqualFunc(r.Participants, names, func(p rig.Person, name string) bool { return p.AOR == aor(name) }) {
		t.Errorf("participants are %+v, want %q", r.Participants, names)
	}
}

// serverWantAlone checks that a track holds one of the four tones and no other.
func serverWantAlone(t *testing.T, f *rig.Focus, r rig.Recording, label string, hz float64) {
	t.Helper()
	others := slices.DeleteFunc(tones{aliceHz, bobHz, carolHz, daveHz}, func(other float64) bool { return other == hz })
	wantTones(t, "track "+label, f.TrackAudio(r.ID, label), tones{hz}, others)
}

func serverWantWarning(t *testing.T, r rig.Recording, part string) {
	t.Helper()
	if !strings.Contains(strings.Join(r.Warnings, "\n"), part) {
		t.Errorf("no warning says %q: %q", part, r.Warnings)
	}
}

// serverArchived reports whether any recording in the instance's archive holds the bytes, once decrypted.
func serverArchived(t *testing.T, f *rig.Focus, text string) bool {
	t.Helper()
	paths, _ := filepath.Glob(filepath.Join(f.Data, "archive", "*.rec"))
	return slices.ContainsFunc(paths, func(path string) bool { return bytes.Contains(vaultDecrypt(t, f, path), []byte(text)) })
}

// serverSendBody opens a recording session with a body written by the test. It points each media
// line at a socket of the test's own, and returns those in order.
func serverSendBody(t *testing.T, f *rig.Focus, contentType, body string) (*peer.Call, []*peer.Line) {
	t.Helper()
	agent := peer.New(t, peer.Options{Contact: ";+sip.src", Headers: []string{"Require: siprec"}})
	var lines []*peer.Line
	var text strings.Builder
	for line := range strings.Lines(body) {
		switch words := strings.SplitN(line, " ", 4); {
		case strings.HasPrefix(line, "c="):
			line = "c=IN IP4 127.0.0.1" + line[len(strings.TrimRight(line, "\r\n")):]
		case words[0] == "m=audio":
			codec := peer.PCMU
			if strings.HasPrefix(words[3], "8") {
				codec = peer.PCMA
			}
			l := agent.NewLine(peer.Media{Codecs: []peer.Codec{codec}})
			lines, words[1] = append(lines, l), fmt.Sprint(l.Addr().Port())
			line = strings.Join(words, " ")
		}
		text.WriteString(line)
	}
	c := agent.NewCall(f.URI("anything"))
	send := func(body string) {
		answer := c.Must(peer.Request{Method: "INVITE", Parts: []peer.Part{{Type: contentType, Data: []byte(body)}}}).SDP()
		if len(answer.Media) != len(lines) {
			t.Fatalf("%d lines were answered with\n%s", len(lines), answer.Text)
		}
		for i, l := range lines {
			l.Follow(answer.Media[i])
		}
	}
	if send(text.String()); strings.Contains(body, "a=inactive") {
		send(strings.ReplaceAll(text.String(), "a=inactive", "a=sendonly"))
	}
	return c, lines
}
