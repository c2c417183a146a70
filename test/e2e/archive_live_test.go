package e2e

import (
	"encoding/base64"
	"encoding/json"
	"fmt"
	"net/http"
	"path/filepath"
	"regexp"
	"slices"
	"testing"
	"time"

	"github.com/focus/focus/test/internal/audio"
	"github.com/focus/focus/test/internal/browser"
	"github.com/focus/focus/test/internal/film"
	"github.com/focus/focus/test/internal/peer"
	"github.com/focus/focus/test/internal/rig"
)

// hearsJS gives the level in dB of some frequencies in what a media element plays.
const hearsJS = `((element, frequencies) => {
	window.context ??= new AudioContext();
	const media = document.querySelector(element);
	if (!media.analyser) context.createMediaElementSource(media).connect(media.analyser = new AnalyserNode(context, {smoothingTimeConstant: 0}));
	const bins = new Float32Array(1024);
	media.analyser.getFloatFrequencyData(bins);
	return frequencies.map(hz => bins[Math.round(hz * 2048 / context.sampleRate)]);
})(%s, %s)`

// A meeting with cameras is held over SIP, and then found, watched, downloaded and deleted.
func TestArchiveOfARealMeeting(t *testing.T) {
	c := newCinema(t, "10")
	b := browser.Start(t, browser.Options{Flags: []string{"mute-audio"}})
	p := consoleAs(t, b, c.Focus, "auditor")
	p.Sees("No recordings yet")
	p.Inspect("archive-empty")
	c.Room("7000", nil)
	alice, bob := c.showing(t, "7000", "Alice", peer.VP8, film.Red), c.showing(t, "7000", "Bob", peer.VP8, film.Green)
	alice.Hum(aliceHz)
	bob.Hum(bobHz)
	opts := phone("Carol")
	opts.From = `"=1+1" <sip:+15555550123@example.com>`
	carol := peer.Dial(t, c.URI("7000"), opts)
	c.Present("7000", 3)
	film.Sees(t, alice.video, film.Red, film.Green)
	id := c.Record("7000", rig.JSON{"mode": "both"})
	c.Recording(id, "recording")
	p.SeesIn("tbody tr", "Room 7000", "Recording") // it appears without a reload
	p.Fill("Search", "ALÎCE 555-0123")
	p.Until("the search is done", `location.hash.includes("555")`)
	p.Click("Room 7000")
	p.Sees("This recording has not ended yet")
	flowing(t, alice.Line, 100)
	if status := c.Do("DELETE", "/recordings/"+id, nil).Status; status != http.StatusConflict {
		t.Errorf("deleting an open recording gives %d", status)
	}
	carol.Hangup()
	flowing(t, alice.Line, 150)
	c.Control(id, "stop")
	alice.Hangup()
	bob.Hangup()
	p.SeesIn(".page-head", "Complete")

	watchAndSolo(p)
	saveEachKind(t, p)

	events := c.Listen("", "")
	c.Must("DELETE", "/recordings/"+id, nil)
	events.Await("recording.deleted")
	p.Sees("This recording was deleted")
	if left, _ := filepath.Glob(filepath.Join(c.Data, "archive", "*.*")); len(left) > 0 {
		t.Errorf("the archive still holds %v", left)
	}
	if found := rig.List[rig.Recording](c.Focus, "/recordings?q=alice"); len(found) > 0 {
		t.Errorf("a search still finds %v", found)
	}
}

func watchAndSolo(p *browser.Page) {
	p.Until("the whole video is loaded", `document.querySelector("video").duration > 5`)
	clickTimeline(p, ".wave", 0.5)
	p.Until("both cameras are shown", `(video => {
		if (video.readyState < 2 || video.seeking || video.currentTime < 2) return false;
		const canvas = new OffscreenCanvas(32, 18).getContext("2d");
		canvas.drawImage(video, 0, 0, 32, 18);
		const {data} = canvas.getImageData(0, 0, 32, 18);
		const share = (on, off) => data.filter((value, i) => (i & 3) === on && value > 100 && data[i - on + off] < 70).length / 576;
		return share(0, 1) > 0.1 && share(1, 0) > 0.1;
	})(document.querySelector("video"))`)
	p.SeesIn(".lanes li", "Alice", "Spoke")
	p.SeesIn(".lanes li", "=1+1", "Did not speak")
	p.Inspect("archive-video")
	// Looping keeps a slow machine from missing the few seconds that there are.
	browser.Eval[bool](p, `[...document.querySelectorAll("audio, video")].every(media => media.loop = true)`)
	p.Click("Play")
	p.Until("both are heard", hearsJS+".every(level => level > -50)", "video", tones{aliceHz, bobHz})
	p.Click("Solo Bob")
	p.Until("Bob alone is heard", "(([alice, bob]) => bob > -50 && alice < bob - 40)("+hearsJS+")", "audio", tones{aliceHz, bobHz})
	p.Until("the picture follows in silence", `((video, audio) => video.muted && !video.paused && Math.abs(video.currentTime - audio.currentTime) < 0.3)
		(document.querySelector("video"), document.querySelector("audio"))`)
	p.Click("Solo Bob")
	p.Until("both are heard again", hearsJS+".every(level => level > -50)", "video", tones{aliceHz, bobHz})
	p.Click("Pause")
}

func saveEachKind(t *testing.T, p *browser.Page) {
	save := func(button, ending string) []byte {
		t.Helper()
		_, file := clickToSave(t, p, "Download "+button, ending)
		return file
	}
	both := tones{aliceHz, bobHz}
	wantTones(t, "the WAV file", audio.Decode(t, save("Audio as WAV", ".wav")), both, nil)
	wantTones(t, "the Ogg file", audio.Decode(t, save("Audio as Ogg", ".ogg")), both, nil)
	if pictures, _ := film.Play(t, save("Video", ".webm")); !pictures[len(pictures)/2].Shows(film.Red, film.Green) {
		t.Errorf("the video shows\n%s", pictures[len(pictures)/2])
	}
	browser.Eval[bool](p, `document.querySelector("details").open = true`)
	track := func(pattern string) string {
		return browser.Eval[string](p, `[...document.querySelectorAll(".tracks button")].map(b => b.ariaLabel).find(name => name.match(%s)).slice("Download ".length)`, pattern)
	}
	wantTones(t, "Alice's track", audio.Decode(t, save(track("Alice.*WAV"), "Alice.wav")), tones{aliceHz}, tones{bobHz})
	if pictures, _ := film.Play(t, save(track("Bob, video"), "Bob.webm")); film.Last(pictures).Share(film.Green) < 0.9 {
		t.Errorf("Bob's camera shows\n%s", film.Last(pictures))
	}
	if m := rig.Fold(t, save("Metadata as XML", ".xml")); len(m.Participants) != 3 {
		t.Errorf("the metadata has %d participants", len(m.Participants))
	}
	if sheet := save("Attendance as CSV", ".csv"); !regexp.MustCompile(`\r\n"'=1\+1","sip:\+15555550123@example.com",20\d\d-`).Match(sheet) {
		t.Errorf("the attendance is\n%s", sheet)
	}
	var vcon struct {
		Parties []struct{ Name, Tel string }
		Dialog  []struct {
			Body    string
			History []struct {
				Party int
				Event string
				Time  time.Time
			} `json:"party_history"`
		}
	}
	if err := json.Unmarshal(save("Conversation as vCon", ".vcon"), &vcon); err != nil {
		t.Fatal(err)
	}
	var history []string
	for _, e := range vcon.Dialog[0].History {
		history = append(history, fmt.Sprint(vcon.Parties[e.Party], e.Event))
	}
	if slices.Index(history, "{=1+1 tel:+15555550123}drop") != 3 {
		t.Errorf("after three joins the first to leave should be Carol: %q", history)
	}
	sound, err := base64.RawURLEncoding.DecodeString(vcon.Dialog[0].Body)
	if err != nil {
		t.Fatal(err)
	}
	wantTones(t, "the vCon's sound", audio.Decode(t, sound), both, nil)
}
