package playback_test

import (
	"context"
	"io"
	"net/http"
	"net/http/httptest"
	"os"
	"os/exec"
	"syscall"
	"testing"
	"time"

	"github.com/focus/focus/internal/codec"
	"github.com/focus/focus/internal/playback"
	"github.com/focus/focus/internal/testenv"
)

// playerPage seeks back and forth in each file, to flashes and between them, and then plays to the end.
const playerPage = `<!doctype html><script type="module">
const lines = [];
for (const name of ["webm", "mp4", "grid"]) {
	const video = document.documentElement.appendChild(Object.assign(document.createElement("video"), {src: name, muted: true}));
	// Nothing promises a callback for a paused video. The picture is checked either way.
	const presented = () => new Promise(done => { video.requestVideoFrameCallback(done); setTimeout(done, 10000); });
	const until = event => new Promise((done, fail) => { video["on" + event] = done; video.onerror = () => fail(video.error.message); });
	try {
		await Promise.all([until("loadeddata"), presented()]);
		let line = name + " " + Math.round(video.seekable.end(0)) + "s";
		const canvas = new OffscreenCanvas(8, 8).getContext("2d");
		for (const time of [21.1, 8.1, 5, 15.1, 14.5, 1.1, 22.5]) {
			video.currentTime = time;
			await Promise.all([until("seeked"), presented()]);
			canvas.drawImage(video, 0, 0, 8, 8);
			line += canvas.getImageData(2, 4, 1, 1).data[1] > 150 ? " flash" : " dark";
		}
		video.play();
		await until("ended");
		video.remove();
		lines.push(line + (video.webkitAudioDecodedByteCount > 0 ? " sound" : " silent"));
	} catch (error) {
		lines.push(name + " " + error);
	}
}
fetch("result", {method: "POST", body: lines.join("\n")});
</script>`

func TestChromiumPlaysAndSeeks(t *testing.T) {
	chromium := testenv.Program(t, "chromium")
	vp8, voice := eventful(t, codec.VP8)
	h264, _ := eventful(t, codec.H264)
	other := newCamera(t, "o", codec.H264)
	other.step = sec
	other.film(dark, 23*sec)

	mux, result := http.NewServeMux(), make(chan string, 1)
	mux.HandleFunc("GET /{$}", func(w http.ResponseWriter, _ *http.Request) { _, _ = io.WriteString(w, playerPage) })
	mux.HandleFunc("POST /result", func(_ http.ResponseWriter, r *http.Request) { result <- string(must(io.ReadAll(r.Body))) })
	for name, streams := range map[string][]*stream{
		"webm": {vp8.stream, voice}, "mp4": {h264.stream, voice}, "grid": {vp8.stream, other.stream, voice},
	} {
		r := record(t, streams...)
		plan := must(playback.PlanVideo(t.Context(), r, playback.VideoOptions{From: epoch()}))
		mux.HandleFunc("GET /"+name, func(w http.ResponseWriter, request *http.Request) {
			file := plan.Open(request.Context(), r)
			defer file.Close()
			w.Header().Set("Content-Type", "video/"+plan.Format())
			http.ServeContent(w, request, "", time.Time{}, file)
		})
	}
	server := httptest.NewServer(mux)
	defer server.Close()

	profile := t.TempDir()
	ctx, cancel := context.WithTimeout(t.Context(), 2*time.Minute)
	browser := exec.CommandContext(ctx, chromium, "--headless", "--no-sandbox", "--disable-gpu", "--user-data-dir="+profile,
		"--no-first-run", "--disable-background-networking", "--disable-component-update", "--no-proxy-server",
		"--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1", "--autoplay-policy=no-user-gesture-required", server.URL)
	browser.SysProcAttr = &syscall.SysProcAttr{Setpgid: true}
	browser.Cancel = func() error { return syscall.Kill(-browser.Process.Pid, syscall.SIGKILL) }
	browser.Stderr = io.Discard // through a pipe, so that Wait lasts until the last child has gone
	browser.WaitDelay = 5 * time.Second
	if err := browser.Start(); err != nil {
		t.Fatal(err)
	}
	defer func() {
		cancel()
		_ = browser.Wait()
		testenv.Eventually(t, "Chromium's last write", func() bool { return os.RemoveAll(profile) == nil })
	}()

	const seeks = " 23s flash flash dark flash dark flash dark sound"
	select {
	case got := <-result:
		if want := "webm" + seeks + "\nmp4" + seeks + "\ngrid" + seeks; got != want {
			t.Errorf("got\n%s\nwant\n%s", got, want)
		}
	case <-ctx.Done():
		t.Error("Chromium did not finish")
	}
}
