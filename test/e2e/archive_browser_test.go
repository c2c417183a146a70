package e2e

import (
	"fmt"
	"math"
	"testing"
	"time"

	"github.com/chromedp/chromedp/kb"

	"github.com/focus/focus/internal/store"
	"github.com/focus/focus/test/internal/audio"
	"github.com/focus/focus/test/internal/browser"
	"github.com/focus/focus/test/internal/rig"
)

const scriptName = "<script>alert(1)</script>"

func writeOfficePast(p past) {
	board := p.boardMeeting(200 * time.Second)
	p.record(board)
	copied := board
	copied.ID, copied.Recorder, copied.CallID = "board-copy", "compliance", "call-copy"
	copied.Started, copied.Gaps = board.Started.Add(time.Second), nil
	p.add(copied)
	staff := []pastPerson{
		{"Priya Raman", "sip:priya@example.com", 0, 1}, {"Tomás Novak", "sip:tomas@example.com", 0, 1}, {"Grace Mensah", "sip:grace@example.com", 0, 1},
		{"Lars Berg", "sip:lars@example.com", 0, 1}, {"Amara Okafor", "sip:amara.okafor@example.com", 0, 1},
	}
	for i := range 27 {
		room := [][2]string{{"1100", "Trading desk"}, {"1200", "Client advice"}, {"100", ""}}[i%3]
		r := p.meeting(fmt.Sprint("old", i), room[0], room[1], board.Started.Add(-time.Duration(1+i)*21*time.Hour), time.Duration(7+i*37%80)*time.Minute, staff[i%2:3+i%3]...)
		if r.HasMedia = true; i == 2 {
			r.State, r.Reason = store.StateInterrupted, "the server stopped unexpectedly"
		}
		p.add(r)
	}
	p.add(p.meeting("odd", "666", scriptName, board.Started.AddDate(0, -2, 0), time.Minute, pastPerson{scriptName, "sip:x@example.com", 0, 1}, pastPerson{"=1+1", "sip:y@example.com", 0, 1}))
}

func TestArchiveInABrowser(t *testing.T) {
	t.Parallel()
	b := browser.Start(t, browser.Options{Flags: []string{"mute-audio"}})
	f := startWithPast(t, writeOfficePast)
	p := consoleAs(t, b, f, "auditor")
	p.Call("Emulation.setTimezoneOverride", rig.JSON{"timezoneId": "Asia/Tokyo"}, nil)
	p.Call("Page.reload", rig.JSON{}, nil)
	searchTheArchive(t, p)
	playTheBoardMeeting(t, p)
	showNamesAsText(t, f, p)
	deleteInTheConsole(t, f, consoleAs(t, b, f, "administrator"))
}

func wantRows(p *browser.Page, n int) {
	p.Until(fmt.Sprint("there are ", n, " rows"), `document.querySelectorAll("tbody tr").length === %s`, n)
}

func searchTheArchive(t *testing.T, p *browser.Page) {
	p.Sees("Times are in Asia/Tokyo")
	p.SeesIn("tbody tr", "Quarterly board meeting", "Mar 10, 2026", "11:00 PM", "3 min", "Amara Okafor", "Complete", "1 gap")
	wantRows(p, 25)
	p.Inspect("archive-search")
	p.Click("Show more")
	wantRows(p, 30)

	p.Fill("Number", "call me")
	p.Press(kb.Enter)
	p.Faults("Number", "Must be digits")
	p.Fill("Number", "020 7946 0123")
	wantRows(p, 2)
	p.Fill("Room", "1100")
	p.Sees("No recordings match")
	p.Inspect("archive-nothing")
	p.Click("Clear the search")
	wantRows(p, 25)

	// 17:00 UTC on the 9th is the 10th in Tokyo.
	p.Focus("From")
	p.Press("03102026")
	wantRows(p, 3)
	p.Click("Clear the search")
	p.Choose("State", "Interrupted")
	wantRows(p, 1)
	p.Click("Clear the search")

	p.Fill("Participant", "MULLER zoe")
	wantRows(p, 2)
	p.Click("Meetings")
	p.SeesIn("tbody tr", "Quarterly board meeting", "2 recordings")
	wantRows(p, 1)
	p.Click("Quarterly board meeting")
	p.SeesIn("tbody tr", "Daniel Reyes", "daniel@example.com", "11:00:06 PM", "11:02:24 PM")
	p.Inspect("archive-meeting")
	if name, _ := clickToSave(t, p, "Download CSV", ".csv"); name != "2026-03-10 23.00 Quarterly board meeting attendance.csv" {
		t.Errorf("the file is named %q", name)
	}
	p.Click("Quarterly board meeting")
}

func clickToSave(t *testing.T, p *browser.Page, button, ending string) (name string, content []byte) {
	t.Helper()
	dir := p.Downloads()
	p.Click(button)
	return awaitDownload(t, dir, ending)
}

// wantAt waits until a paused media element has arrived at a time.
func wantAt(p *browser.Page, element string, seconds float64) {
	p.Until(fmt.Sprintf("the %s is at %g s", element, seconds),
		`(m => m.readyState > 1 && !m.seeking && Math.abs(m.currentTime - %s) < 0.6)(document.querySelector(%s))`, seconds, element)
}

func clickTimeline(p *browser.Page, strip string, share float64) {
	at := browser.Eval[[]float64](p, `(strip => {
		strip.scrollIntoView({block: "center"});
		const box = strip.getBoundingClientRect();
		return [box.x + box.width * %s, box.y + box.height / 2];
	})(document.querySelector(%s))`, share, strip)
	p.ClickAt(at[0], at[1])
}

func playTheBoardMeeting(t *testing.T, p *browser.Page) {
	// The person who was searched for has the first lane, and the list starts with only their turns.
	p.SeesIn(".lanes li:first-child", "Zoë Müller", "Spoke")
	p.SeesIn(".speech-list", "Zoë Müller")
	p.Lacks(".speech-list", "Amara")
	p.SeesIn(".lanes li", "Daniel Reyes", "Present from 0:06 to 2:24")
	p.Sees("Related recordings", "Same meeting", "at compliance")
	if p.Offers("Delete") {
		t.Error("an auditor is offered to delete")
	}
	first := browser.Eval[string](p, `document.querySelector(".speech-list li button").innerText.replace(/\s+/g, " ").trim()`)
	p.Click(first)
	p.SeesIn(".readout", "Zoë Müller")
	p.Until("the sound plays", `(a => !a.paused && a.played.length > 0 && a.played.end(0) - a.played.start(0) > 0.5)(document.querySelector("audio"))`)
	p.Choose("Speed", "2×")
	p.Click("Pause")
	p.Choose("Speaker", "Everyone")

	clickTimeline(p, ".wave", 0.575)
	wantAt(p, "audio", 115)
	p.SeesIn(".readout", "/ 3:20", "Paused")
	shares := browser.Eval[[]float64](p, `(h => [h.offsetLeft, h.offsetWidth].map(x => x / h.parentNode.clientWidth))(document.querySelector(".wave .hole"))`)
	if math.Abs(shares[0]-0.55) > 0.005 || math.Abs(shares[1]-0.05) > 0.005 {
		t.Errorf("the pause is marked from and for %v of the waveform", shares)
	}
	p.Focus("Position")
	p.Press(kb.Home + kb.PageUp + kb.ArrowRight + kb.ArrowRight + kb.ArrowRight + kb.ArrowLeft)
	wantAt(p, "audio", 70)
	// Twenty presses in one task all come before the first seek can end.
	if at := browser.Eval[float64](p, `(press => {
		for (let i = 0; i < 20; i++) press(i < 10 ? "ArrowRight" : "ArrowLeft");
		return document.querySelector("audio").currentTime;
	})(key => document.activeElement.dispatchEvent(new KeyboardEvent("keydown", {key, bubbles: true})))`); math.Abs(at-75) > 0.6 {
		t.Errorf("a held key sent the element to %g s while it was seeking 75 s", at)
	}
	wantAt(p, "audio", 70)
	p.Until("the slider says where it is", `document.activeElement.ariaValueText.startsWith("1:10 of 3:20")`)
	p.Until("the waveform is drawn", `document.querySelector(".wave path").getBBox().height > 50`)
	p.Click("Forward 10 seconds")
	browser.Eval[bool](p, "(document.activeElement.blur(), scrollTo(0, 0), true)")
	p.Inspect("archive-player")

	p.Click("Zoom in") // to 50 s around 1:20
	clickTimeline(p, ".lanes .strip", 0.2)
	wantAt(p, "audio", 65)
	p.Click("Solo Daniel Reyes")
	p.Until("only Daniel's track is loaded", `document.querySelector("audio").currentSrc.includes("track=3&")`)
	wantAt(p, "audio", 65)
	p.Inspect("archive-solo")
	p.Click("Next time Daniel Reyes speaks")
	p.SeesIn(".readout", "Daniel Reyes")
	p.Until("it plays at twice the speed", `(a => !a.paused && a.playbackRate === 2)(document.querySelector("audio"))`)
	p.Focus("Position")
	p.Press(" ")
	p.Until("it has paused", `document.querySelector("audio").paused`)

	dir := p.Downloads()
	throttle := func(rate int) {
		p.Call("Network.emulateNetworkConditions", rig.JSON{"offline": false, "latency": 0, "downloadThroughput": rate, "uploadThroughput": -1}, nil)
	}
	throttle(200_000)
	p.Click("Download Audio as WAV")
	p.SeesIn(".transfer", "Quarterly board meeting", "of 19.2 MB")
	p.Inspect("archive-download")
	throttle(-1)
	if _, file := awaitDownload(t, dir, ".wav"); audio.Decode(t, file).Length().Round(time.Second) != 200*time.Second {
		t.Error("the download is not whole")
	}
	p.Lacks(".transfer")
}

func showNamesAsText(t *testing.T, f *rig.Focus, p *browser.Page) {
	p.Go(consoleURL(f, "/archive?q=%3Cscript%3E"))
	p.SeesIn("tbody tr", scriptName, "=1+1")
	p.Click(scriptName)
	p.SeesIn("h1", scriptName)
	p.SeesIn("tbody tr", "=1+1")
	if n := browser.Eval[int](p, `document.querySelectorAll("main script").length`); n != 0 {
		t.Errorf("names made %d elements", n)
	}
	p.Go(consoleURL(f, "/archive/recordings/board-copy"))
	p.Sees("The sound went to the recorder compliance")
	p.Inspect("archive-elsewhere")
	p.Go(consoleURL(f, "/archive/recordings/old2"))
	p.Sees("This recording was interrupted", "The archive has no media for this recording")
	p.Inspect("archive-no-media")
}

func deleteInTheConsole(t *testing.T, f *rig.Focus, p *browser.Page) {
	p.Go(consoleURL(f, "/archive/recordings/board?t=42"))
	wantAt(p, "audio", 42)
	p.Click("Delete")
	p.Click("Delete recording")
	p.SeesIn("tbody tr:first-child", "At compliance")
	if status := f.Do("GET", "/recordings/board", nil).Status; status != 404 {
		t.Errorf("the deleted recording gives %d", status)
	}
}

// BenchmarkOpeningTwoHours times a first visit after a restart, from the click to each part of the page.
func BenchmarkOpeningTwoHours(b *testing.B) {
	f := startWithPast(b, func(p past) { p.record(p.boardMeeting(2 * time.Hour)) })
	f.Must("POST", "/users", rig.JSON{"username": "reader", "role": "auditor", "password": consolePassword})
	p := browser.Start(b, browser.Options{Flags: []string{"mute-audio"}}).Page(b)
	p.Go(consoleURL(f, "/"))
	consoleSignIn(p, "reader", consolePassword)
	sums := map[string]float64{}
	for b.Loop() {
		p.Sees("Archive")
		f.Restart()
		p.Go(consoleURL(f, "/archive"))
		p.Click("Recordings")
		p.Sees("Quarterly board meeting")
		for part, ms := range browser.Eval[map[string]float64](p, `(async () => {
			const $ = selector => document.querySelector(selector), times = {};
			const time = (name, done, from) => new Promise(resolve => {
				const look = () => done() ? resolve(times[name] = performance.now() - from) : setTimeout(look, 5);
				look();
			});
			const plays = after => () => $("audio").currentTime > after + 0.02 && !$("audio").seeking;
			const clicked = performance.now();
			$("tbody a").click();
			await time("page", () => $(".lanes li"), clicked);
			$(".play").click();
			await Promise.all([
				time("sound", plays(0), clicked),
				time("waveform", () => $(".wave path").getBBox().height > 50, clicked),
				time("speakers", () => $(".speech-list li"), clicked),
			]);
			$(".position").value = 6000;
			$(".position").dispatchEvent(new Event("input"));
			await time("seek", plays(6000), performance.now());
			return times;
		})()`) {
			sums[part] += ms
		}
	}
	for part, sum := range sums {
		b.ReportMetric(sum/float64(b.N), "ms/"+part)
	}
	b.ReportMetric(0, "ns/op")
	p.Inspect("archive-two-hours")
}
