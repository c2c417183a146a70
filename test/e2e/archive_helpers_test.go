package e2e

import (
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"testing"
	"time"

	"github.com/pion/rtcp"
	"github.com/pion/rtp"

	"github.com/focus/focus/conf"
	"github.com/focus/focus/internal/archive"
	"github.com/focus/focus/internal/codec"
	"github.com/focus/focus/internal/store"
	"github.com/focus/focus/internal/testenv"
	"github.com/focus/focus/test/internal/audio"
	"github.com/focus/focus/test/internal/rig"
)

// A past is the data of an instance that has yet to start. Tests write into it what would take
// hours to record.
type past struct {
	t       testing.TB
	store   *store.Store
	archive *archive.Archive
}

func startWithPast(t testing.TB, write func(past)) *rig.Focus {
	t.Helper()
	return startAfter(t, rig.Prepare(t, rig.Options{}), write)
}

// startAfter is startWithPast for an instance with settings of its own.
func startAfter(t testing.TB, f *rig.Focus, write func(past)) *rig.Focus {
	t.Helper()
	p := past{t: t}
	var err error
	p.store, err = store.Open(t.Context(), store.Options{Dir: f.Data})
	p.check(err)
	p.archive, err = archive.Open(archive.Options{Dir: filepath.Join(f.Data, "archive")})
	p.check(err)
	write(p)
	p.check(p.archive.Close())
	p.check(p.store.Close())
	f.Restart()
	return f
}

func (p past) check(err error) {
	p.t.Helper()
	if err != nil {
		p.t.Fatal(err)
	}
}

// pastPerson stays from one share of a meeting to another.
type pastPerson struct {
	name, aor string
	from, to  float64
}

// meeting adds a meeting and gives the description of its recording, which it does not add.
func (p past) meeting(id, room, name string, started time.Time, length time.Duration, people ...pastPerson) store.Recording {
	r := store.Recording{
		ID: id, MeetingID: "meeting-" + id, Room: room, CallID: "call-" + id, Recorder: conf.BuiltinRecorder, Mode: conf.ModeBoth,
		State: store.StateComplete, Started: started, Ended: started.Add(length),
	}
	observe := func(kind conf.EventKind, share float64, who conf.Participant) time.Time {
		at := started.Add(time.Duration(share * float64(length)))
		p.store.Observe(conf.Event{Kind: kind, Time: at, MeetingID: r.MeetingID, Room: conf.Room{Number: room, Name: name}, Participant: who})
		return at
	}
	observe(conf.MeetingStarted, 0, conf.Participant{})
	for i, person := range people {
		who := conf.Participant{ID: strconv.Itoa(i + 1)}
		who.CallID, who.AOR, who.Name = who.ID, person.aor, person.name
		stay := store.Interval{Joined: observe(conf.ParticipantJoined, person.from, who), Left: observe(conf.ParticipantLeft, person.to, who)}
		r.Participants = append(r.Participants, store.RecordedParticipant{ID: who.ID, AOR: who.AOR, Name: who.Name, CNAME: who.ID, Intervals: []store.Interval{stay}})
	}
	observe(conf.MeetingEnded, 1, conf.Participant{})
	return r
}

func (p past) add(r store.Recording) { p.check(p.store.CreateRecording(p.t.Context(), r)) }

// spokenFrame is 20 ms of Opus and its level in -dBov.
type spokenFrame struct {
	payload []byte
	level   byte
}

// speech gives the demo's sentences, and a frame of silence.
func (p past) speech() (sentences [][]spokenFrame, silence spokenFrame) {
	encoder, err := codec.NewEncoder(codec.Opus, 16000)
	p.check(err)
	defer encoder.Close()
	encode := func(pcm []int16) spokenFrame {
		payload := make([]byte, 400)
		n, err := encoder.Encode(pcm, payload)
		p.check(err)
		power := 1e-12
		for _, sample := range pcm {
			power += math.Pow(float64(sample)/32768, 2) / float64(len(pcm))
		}
		return spokenFrame{payload[:n], byte(-10 * math.Log10(power))}
	}
	silence = encode(make([]int16, 320))
	files, _ := filepath.Glob("../../internal/demo/speech/*.g722")
	for _, file := range files {
		raw, err := exec.CommandContext(p.t.Context(), testenv.Program(p.t, "ffmpeg"), "-v", "error", "-f", "g722", "-i", file, "-f", "s16le", "-").Output()
		p.check(err)
		pcm := audio.Samples(raw)
		var frames []spokenFrame
		for part := range slices.Chunk(pcm[:len(pcm)/320*320], 320) {
			frames = append(frames, encode(part))
		}
		sentences = append(sentences, frames)
	}
	return sentences, silence
}

// record adds a recording in which those present take turns, stored as the built-in recorder would
// in mode both: an Opus track for each, and a mix that names who is heard.
func (p past) record(r store.Recording) {
	const frame, levelID, mixSource = 20 * time.Millisecond, 1, 1000
	sentences, silence := p.speech()
	w, err := p.archive.Create(r.ID)
	p.check(err)
	format := codec.Opus.Format()
	mix := w.Track(archive.TrackInfo{Label: "mix", Kind: "audio", Mix: true, Formats: []codec.Format{format}, MixerLevelID: levelID})
	r.HasMedia, r.Tracks = true, []store.Track{{Label: "mix", Kind: "audio", Codec: "opus", Mix: true}}
	var tracks []*archive.Track
	for i, person := range r.Participants {
		tracks = append(tracks, w.Track(archive.TrackInfo{Label: person.ID, Kind: "audio", Formats: []codec.Format{format}, LevelID: levelID}))
		r.Tracks = append(r.Tracks, store.Track{Label: person.ID, Kind: "audio", Codec: "opus", Senders: []string{person.ID}})
		name, err := rtcp.Marshal([]rtcp.Packet{&rtcp.ReceiverReport{SSRC: mixSource}, rtcp.NewCNAMESourceDescription(uint32(i+1), person.CNAME)})
		p.check(err)
		mix.Packet(r.Started, true, name)
	}
	random := rand.New(rand.NewPCG(4, 2))
	var speaker, rest int
	var saying []spokenFrame
	for n := 0; ; n++ {
		now := r.Started.Add(time.Duration(n+1) * frame)
		if now.After(r.Ended) {
			break
		}
		if slices.ContainsFunc(r.Gaps, func(g store.Gap) bool { return now.After(g.From) && !now.After(g.To) }) {
			continue
		}
		present := func(i int) bool {
			stay := r.Participants[i].Intervals[0]
			return now.After(stay.Joined) && !now.After(stay.Left)
		}
		if rest--; len(saying) == 0 && rest < 0 || !present(speaker) {
			if speaker, saying = (speaker+1+random.IntN(len(tracks)-1))%len(tracks), nil; present(speaker) {
				for range 1 + random.IntN(4) {
					saying = append(saying, sentences[random.IntN(len(sentences))]...)
				}
				rest = len(saying) + 30 + random.IntN(150)
			}
		}
		send := func(track *archive.Track, source uint32, f spokenFrame, contributors ...uint32) {
			packet := rtp.Packet{Payload: f.payload, Header: rtp.Header{
				Version: 2, PayloadType: format.PayloadType, SSRC: source, CSRC: contributors, SequenceNumber: uint16(n), Timestamp: uint32(n * 960),
			}}
			p.check(packet.SetExtension(levelID, []byte{f.level}))
			raw, err := packet.Marshal()
			p.check(err)
			track.Packet(now, false, raw)
		}
		for i, track := range tracks {
			if i == speaker && len(saying) > 0 {
				send(track, uint32(i+1), saying[0])
			} else if present(i) {
				send(track, uint32(i+1), silence)
			}
		}
		if len(saying) > 0 {
			send(mix, mixSource, saying[0], uint32(speaker+1))
			saying = saying[1:]
		} else {
			send(mix, mixSource, silence)
		}
		if n%5000 == 0 {
			p.check(w.Flush())
		}
	}
	p.check(w.Close())
	p.add(r)
}

// boardMeeting has five people, of whom one comes late and one leaves early, and a pause.
func (p past) boardMeeting(length time.Duration) store.Recording {
	r := p.meeting("board", "2040", "Quarterly board meeting", time.Date(2026, 3, 10, 14, 0, 0, 0, time.UTC), length,
		pastPerson{"Amara Okafor", "sip:amara.okafor@example.com", 0, 1},
		pastPerson{"Zoë Müller", "sip:zoe.mueller@example.com", 0, 1},
		pastPerson{"Daniel Reyes", "sip:daniel@example.com", 0.03, 0.72},
		pastPerson{"Hiro Tanaka", "sip:guest-4k2m9x7q@guest.invalid", 0.08, 1},
		pastPerson{"", "sip:+442079460123@carrier.example", 0.34, 0.97})
	r.Gaps = []store.Gap{{From: r.Started.Add(length * 55 / 100), To: r.Started.Add(length * 60 / 100), Reason: "paused"}}
	return r
}

// awaitDownload waits for the file whose name ends so, takes it out of the folder and gives its name and content.
func awaitDownload(t *testing.T, dir, ending string) (name string, content []byte) {
	t.Helper()
	testenv.Eventually(t, fmt.Sprintf("a file *%s is saved", ending), func() bool {
		saving, _ := filepath.Glob(filepath.Join(dir, "*.crdownload"))
		found, _ := filepath.Glob(filepath.Join(dir, "*"+ending))
		if len(found) == 0 || len(saving) > 0 {
			return false
		}
		name = found[0]
		content, _ = os.ReadFile(name)
		return len(content) > 0
	})
	if err := os.Remove(name); err != nil {
		t.Fatal(err)
	}
	return filepath.Base(name), content
}
