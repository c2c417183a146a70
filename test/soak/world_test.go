package soak

import (
	"fmt"
	"hash/fnv"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"syscall"
	"testing"
	"time"

	"github.com/focus/focus/test/internal/film"
	"github.com/focus/focus/test/internal/peer"
	"github.com/focus/focus/test/internal/rig"
)

const (
	mediaTimeout = 8 * time.Second
	heldTimeout  = 10 * mediaTimeout
	portsEach    = 1000
	// Malformed requests go to a room of their own, since some are still good enough to join it.
	junkRoom = "junkyard"
)

// The names of the instances. Only the last two are killed.
const (
	builtin   = "builtin"
	steady    = "steady"
	mortalUDP = "mortal-udp"
	mortalTLS = "mortal-tls"
)

var instanceNames = []string{builtin, steady, mortalUDP, mortalTLS}

func mortal(name string) bool { return name == mortalUDP || name == mortalTLS }

func roomNumber(i int) string { return fmt.Sprint(101 + i) }

// A world is the focus, its outside recorders, and the record of what was done to them.
type world struct {
	t            *testing.T
	seed         uint64
	focus        *rig.Focus
	instances    map[string]*rig.Focus // by recorder; builtin is the focus
	certificates *rig.Certificates
	clips        map[peer.Codec]*film.Clip
	tally        *tally
	record       record
	pastLogs     map[string]string
}

// hushed keeps the rig from printing the log of every process that was ever killed.
type hushed struct{ testing.TB }

func (hushed) Failed() bool { return false }

func newWorld(t *testing.T, seed uint64) *world {
	w := &world{
		t: t, seed: seed, instances: map[string]*rig.Focus{}, certificates: rig.NewCertificates(t),
		clips: map[peer.Codec]*film.Clip{}, tally: &tally{counts: map[string]int{}}, pastLogs: map[string]string{},
	}
	hooks := rig.NewReceiver(t)
	for i, name := range instanceNames {
		opts := rig.Options{Command: "recorder", TLS: w.certificates, Args: []string{"--trust", "127.0.0.1/32"}}
		if name == builtin {
			opts.Command, opts.Args = "serve", []string{"--video-size", "320x180", "--video-fps", "10"}
		}
		opts.Args = append(opts.Args, "--trust", trustedStranger+"/32", "--media-timeout", mediaTimeout.String(), "--dns", "127.0.0.1")
		f := rig.Prepare(hushed{t}, opts)
		f.RTPMin, f.RTPMax = 10000+i*portsEach, 10000+(i+1)*portsEach-1
		f.Restart()
		w.instances[name] = f
	}
	w.focus = w.instances[builtin]
	w.focus.AddRecorder(steady, w.instances[steady].URI("srs")+";transport=tcp", rig.JSON{"protected": true})
	w.focus.AddRecorder(mortalUDP, w.instances[mortalUDP].URI("srs"), rig.JSON{"protected": true})
	w.focus.AddRecorder(mortalTLS, w.instances[mortalTLS].SecureURI("srs"))
	w.focus.AddWebhook("all", hooks, nil)
	w.focus.Room(junkRoom, nil)
	for i := range rooms {
		w.focus.Room(roomNumber(i), nil)
	}
	for _, codec := range []peer.Codec{peer.VP8, peer.H264} {
		clip, err := film.Shoot(film.Script{Source: "testsrc=s=160x90:r=10", H264: codec == peer.H264, FPS: 10, Frames: 50, Bitrate: 60_000})
		if err != nil {
			t.Fatal(err)
		}
		w.clips[codec] = clip
	}
	return w
}

// dice gives each round of each actor numbers of its own, which the others' timing cannot change.
func (w *world) dice(label string) *rand.Rand {
	h := fnv.New64a()
	h.Write([]byte(label))
	return rand.New(rand.NewPCG(w.seed, h.Sum64()))
}

func pick[T any](dice *rand.Rand, from ...T) T { return from[dice.IntN(len(from))] }

func between(dice *rand.Rand, least, most time.Duration) time.Duration {
	return least + time.Duration(dice.Int64N(int64(most-least)))
}

// killRecorders kills one recorder or both, again and again.
func (w *world) killRecorders(dice *rand.Rand, end time.Time) {
	for {
		pause := between(dice, 15*time.Second, 45*time.Second)
		if time.Until(end) < pause {
			return
		}
		time.Sleep(pause)
		victims := pick(dice, []string{mortalUDP}, []string{mortalTLS}, []string{mortalUDP, mortalTLS})
		var outages []outage
		for _, name := range victims {
			outages = append(outages, outage{recorder: name, killed: during(w.instances[name].Crash)})
			w.pastLogs[name] += w.instances[name].Log()
			w.tally.add("recorders killed", 1)
		}
		// Some are back before the focus has noticed, and then know nothing of its session.
		time.Sleep(pick(dice, 0, between(dice, 0, 15*time.Second)))
		for _, o := range outages {
			w.instances[o.recorder].Restart()
			o.back = time.Now()
			w.record.addOutage(o)
		}
	}
}

func (w *world) progress(phase string, left time.Duration) {
	within(w.t, "progress", func(s *scope) {
		m := w.focus.For(s).Metrics()
		s.Logf("%s, %v left: %.0f calls, %.0f goroutines, %.0f descriptors, %.1f MiB live, %.0f MiB resident", phase, max(left, 0).Round(time.Second),
			m["focus_calls"], m["go_goroutines"], m["process_open_fds"], m["go_gc_heap_live_bytes"]/mebibyte, m["process_resident_memory_bytes"]/mebibyte)
	})
}

// cpu is the time used so far by the driver and by the instances that are never killed.
func (w *world) cpu() time.Duration {
	var own syscall.Rusage
	if err := syscall.Getrusage(syscall.RUSAGE_SELF, &own); err != nil {
		w.t.Fatal(err)
	}
	total := time.Duration(own.Utime.Nano() + own.Stime.Nano())
	for _, name := range slices.DeleteFunc(slices.Clone(instanceNames), mortal) {
		total += time.Duration(w.instances[name].Metrics()["process_cpu_seconds_total"] * float64(time.Second))
	}
	return total
}

// keepLogs saves what a failed run's instances printed.
func (w *world) keepLogs() {
	if !w.t.Failed() {
		return
	}
	dir, err := os.MkdirTemp("", "focus-soak")
	if err != nil {
		w.t.Fatal(err)
	}
	for name, f := range w.instances {
		if err := os.WriteFile(filepath.Join(dir, name+".log"), []byte(w.pastLogs[name]+f.Log()), 0o600); err != nil {
			w.t.Error(err)
		}
	}
	w.t.Logf("the logs are in %s", dir)
}
