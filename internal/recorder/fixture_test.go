package recorder

import (
	"context"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/emiago/sipgo/sip"
	"go.uber.org/goleak"

	"github.com/focus/focus/internal/archive"
	"github.com/focus/focus/internal/dialog"
	"github.com/focus/focus/internal/keys"
	"github.com/focus/focus/internal/ledger"
	"github.com/focus/focus/internal/media"
	"github.com/focus/focus/internal/offer"
	"github.com/focus/focus/internal/sipauth"
	"github.com/focus/focus/internal/sipmsg"
	"github.com/focus/focus/internal/store"
	"github.com/focus/focus/siprec"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

// faultyDisk is a folder that can be made to stall or fail.
type faultyDisk struct {
	archive.Files
	stall sync.RWMutex
	full  atomic.Bool
}

type diskFile struct {
	archive.File
	disk *faultyDisk
}

var errFull = errors.New("no space left")

func (d *faultyDisk) Create(name string) (archive.File, error) {
	if d.full.Load() {
		return nil, errFull
	}
	file, err := d.Files.Create(name)
	return diskFile{file, d}, err
}

func (f diskFile) Write(data []byte) (int, error) {
	f.disk.stall.RLock()
	defer f.disk.stall.RUnlock()
	if f.disk.full.Load() {
		return 0, errFull
	}
	return f.File.Write(data)
}

// fixture is a server with everything beneath it, and an agent that plays its client.
type fixture struct {
	*Server
	t      *testing.T
	disk   *faultyDisk
	agent  *dialog.Agent
	target string
}

const queueBytes = 256 << 10

func newFixture(t *testing.T, builtin bool) *fixture {
	t.Helper()
	folder, err := archive.Folder(t.TempDir())
	if err != nil {
		t.Fatal(err)
	}
	return newFixtureOn(t, builtin, folder)
}

func newFixtureOn(t *testing.T, builtin bool, folder archive.Files) *fixture {
	t.Helper()
	must := func(err error) {
		t.Helper()
		if err != nil {
			t.Fatal(err)
		}
	}
	db, err := store.Open(t.Context(), store.Options{Dir: t.TempDir()})
	must(err)
	t.Cleanup(func() { must(db.Close()) })
	f := &fixture{t: t, disk: &faultyDisk{Files: folder}}
	files, err := archive.Open(archive.Options{Files: f.disk, QueueBytes: queueBytes, Keys: keys.Ephemeral()})
	must(err)
	t.Cleanup(func() { _ = files.Close() })
	engine, err := media.NewEngine(media.Options{})
	must(err)
	t.Cleanup(engine.Close)
	gate := sipauth.NewGate([]netip.Prefix{netip.MustParsePrefix("127.0.0.1/32")}, nil, nil)
	book := ledger.OpenBook(ledger.BookOptions{Rows: db})
	t.Cleanup(book.Close)
	f.Server = New(Options{Store: db, Book: book, Archive: files, Engine: engine, Gate: gate, Builtin: builtin})
	listener, err := dialog.Listen(dialog.Options{Addr: "127.0.0.1:0", OnInvite: f.Serve})
	must(err)
	f.agent, err = dialog.Listen(dialog.Options{Addr: "127.0.0.1:0"})
	must(err)
	t.Cleanup(func() {
		f.Close()
		listener.Close()
		f.agent.Close()
	})
	f.target = "sip:recorder@" + listener.Addr().String()
	return f
}

// client is one recording session with one PCMU line, labelled "mix".
type client struct {
	unwanted
	t        *testing.T
	dialog   *dialog.Dialog
	socket   *net.UDPConn
	to       netip.AddrPort
	sequence int
	causes   chan dialog.Cause
}

func (c *client) Ended(cause dialog.Cause) { c.causes <- cause }

func bodyOf(m *siprec.Metadata) sipmsg.Body {
	return sipmsg.Body{Type: siprec.ContentType, Disposition: siprec.Disposition, Data: siprec.Marshal(m)}
}

func (f *fixture) dial(callID string, m *siprec.Metadata) (*client, error) {
	socket, err := net.ListenUDP("udp", &net.UDPAddr{IP: net.IPv4(127, 0, 0, 1)})
	if err != nil {
		return nil, err
	}
	f.t.Cleanup(func() { _ = socket.Close() })
	sdp := fmt.Appendf(nil, "v=0\r\no=- 1 1 IN IP4 127.0.0.1\r\ns=-\r\nc=IN IP4 127.0.0.1\r\nt=0 0\r\n"+
		"m=audio %d RTP/AVP 0\r\na=rtcp-mux\r\na=sendonly\r\na=label:mix\r\n", netip.MustParseAddrPort(socket.LocalAddr().String()).Port())
	d, response, err := f.agent.Dial(f.t.Context(), dialog.Call{
		Target: f.target, CallID: callID, Contact: dialog.Contact{Params: []string{"+sip.src"}},
		Body: func(dialog.Path) (sipmsg.Body, error) { return sipmsg.Multipart(sdpBody(sdp), bodyOf(m)), nil },
	})
	if err != nil {
		return nil, err
	}
	c := &client{t: f.t, dialog: d, socket: socket, causes: make(chan dialog.Cause, 1)}
	d.Start(c, sipmsg.Body{})
	answer, err := offer.Parse(response.Body())
	if err != nil {
		return nil, err
	}
	c.to = netip.AddrPortFrom(netip.MustParseAddr("127.0.0.1"), uint16(answer.Lines[0].Port))
	return c, nil
}

func (f *fixture) mustDial(callID string, m *siprec.Metadata) *client {
	f.t.Helper()
	c, err := f.dial(callID, m)
	if err != nil {
		f.t.Fatal(err)
	}
	return c
}

func (f *fixture) row(callID string, session siprec.ID) store.Recording {
	f.t.Helper()
	row, err := f.opts.Store.FindRecording(context.Background(), callID, string(session))
	if err != nil {
		f.t.Fatal(err)
	}
	return row
}

func (f *fixture) contents(id string) archive.Contents {
	f.t.Helper()
	reader, err := f.opts.Archive.Read(id)
	if err != nil {
		f.t.Fatal(err)
	}
	defer func() { _ = reader.Close() }()
	contents, err := reader.Contents()
	if err != nil {
		f.t.Fatal(err)
	}
	return contents
}

func (c *client) send(packets int) {
	for range packets {
		c.sequence++
		packet := make([]byte, 12+800)
		packet[0], packet[2], packet[3], packet[11] = 0x80, byte(c.sequence>>8), byte(c.sequence), 1
		if _, err := c.socket.WriteToUDPAddrPort(packet, c.to); err != nil {
			c.t.Fatal(err)
		}
	}
}

func (c *client) update(m *siprec.Metadata) {
	c.t.Helper()
	answered := make(chan bool, 1)
	c.dialog.Send(dialog.Exchange{
		Prepare: func() (dialog.Outgoing, bool) { return dialog.Outgoing{Method: sip.UPDATE, Body: bodyOf(m)}, true },
		Done:    func(response *sip.Response, err error) { answered <- err == nil && response.IsSuccess() },
	})
	if !<-answered {
		c.t.Fatal("the UPDATE failed")
	}
}

// meeting is a snapshot of a session with n people on one stream.
func meeting(session siprec.ID, n int) *siprec.Metadata {
	stream := "strm" + session
	m := &siprec.Metadata{Sessions: []siprec.Session{{ID: session}}, Streams: []siprec.Stream{{ID: stream, Session: session, Label: "mix"}}}
	for i := range n {
		id := siprec.ID(fmt.Sprintf("%s%04d", session, i))
		m.Participants = append(m.Participants, siprec.Participant{ID: id, Names: []siprec.NameID{{AOR: "sip:" + string(id)}}})
		m.ParticipantSessions = append(m.ParticipantSessions, siprec.ParticipantSession{Participant: id, Session: session})
		m.ParticipantStreams = append(m.ParticipantStreams, siprec.ParticipantStream{Participant: id, Send: []siprec.ID{stream}})
	}
	return m
}
