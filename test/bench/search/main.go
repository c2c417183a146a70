// Command search times searches of a large archive through the API of a real Focus, and checks every answer.
package main

import (
	"cmp"
	"context"
	"crypto/rand"
	"encoding/json"
	"errors"
	"flag"
	"fmt"
	"net"
	"net/http"
	"os"
	"os/exec"
	"os/signal"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"time"

	"github.com/focus/focus/internal/store"
)

const (
	target   = 100 * time.Millisecond
	pageSize = 100
	runs     = 9
)

func main() {
	count := flag.Int("count", 100_000, "how many meetings, each with one recording")
	program := flag.String("focus", "bin/focus", "the program to measure")
	data := flag.String("data", "", "a folder to keep the archive in for further runs with the same count")
	flag.Parse()
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	err := run(ctx, *program, *data, *count)
	stop()
	if err != nil {
		fmt.Fprintln(os.Stderr, "search:", err)
		os.Exit(1)
	}
}

func run(ctx context.Context, program, dir string, count int) (err error) {
	if dir == "" {
		if dir, err = os.MkdirTemp("", "focus-search"); err != nil {
			return err
		}
		defer os.RemoveAll(dir)
	}
	if _, err := os.Stat(filepath.Join(dir, "focus.db")); err != nil {
		fmt.Printf("Writing %d meetings and recordings.\n", count)
		if err := fill(ctx, dir, count); err != nil {
			return err
		}
	}
	// Opening the store indexes the rows, as it does after an upgrade.
	began := time.Now()
	s, err := store.Open(ctx, store.Options{Dir: dir})
	if err == nil {
		err = s.Close()
	}
	if err != nil {
		return err
	}
	fmt.Printf("Indexing them took %.0f s.\n\n", time.Since(began).Seconds())
	admin, stop, err := start(ctx, program, dir)
	if err != nil {
		return err
	}
	defer stop()
	var made struct{ Token string }
	if err := admin.ask(ctx, "POST", "/tokens", `{"name": "`+rand.Text()+`", "role": "auditor", "rooms": ["101", "102"]}`, &made); err != nil {
		return err
	}
	return measure(ctx, admin, client{admin.base, made.Token, admin.pid}, count)
}

func measure(ctx context.Context, admin, limited client, count int) error {
	all := searches()
	answers := make([][]store.Recording, len(all))
	for i := count - 1; i >= 0; i-- {
		r := invent(i)
		for j, s := range all {
			if len(answers[j]) < pageSize && s.matches(r) {
				answers[j] = append(answers[j], r)
			}
		}
	}
	fmt.Printf("| Search (median of %d, pages of %d) | Found | Recordings, ms (CPU) | Meetings, ms (CPU) |\n|---|---|---|---|\n", runs, pageSize)
	var slowest time.Duration
	for i, s := range all {
		who := admin
		if s.limited {
			who = limited
		}
		recordings, err := who.time(ctx, "/recordings?"+s.query.Encode(), answers[i])
		meetings, also := who.time(ctx, "/meetings?"+s.query.Encode(), answers[i])
		if err := cmp.Or(err, also); err != nil {
			return fmt.Errorf("%s: %w", s.name, err)
		}
		fmt.Printf("| %s | %d | %v | %v |\n", s.name, len(answers[i]), recordings, meetings)
		slowest = max(slowest, recordings.wall, meetings.wall)
	}
	if slowest >= target {
		return fmt.Errorf("the slowest search took %v, and the target is %v", slowest.Round(time.Millisecond), target)
	}
	return nil
}

type client struct {
	base, token string
	pid         int // the server's
}

// cost is what a request took. On a busy machine only the processor time says much.
type cost struct{ wall, processor time.Duration }

func (c cost) String() string {
	return fmt.Sprintf("%.0f (%.0f)", c.wall.Seconds()*1000, c.processor.Seconds()*1000)
}

// processorTime is how long the server's threads have run.
func (c client) processorTime() (sum time.Duration) {
	threads, _ := filepath.Glob(fmt.Sprintf("/proc/%d/task/*/schedstat", c.pid))
	for _, thread := range threads {
		var ran time.Duration
		if text, err := os.ReadFile(thread); err == nil {
			_, _ = fmt.Sscan(string(text), &ran) // a thread that has just ended counts as none
		}
		sum += ran
	}
	return sum
}

func start(ctx context.Context, program, dir string) (c client, stop func(), err error) {
	free, err := new(net.ListenConfig).Listen(ctx, "tcp", "127.0.0.1:0")
	if err != nil {
		return c, nil, err
	}
	web := free.Addr().String()
	free.Close()
	c = client{base: "http://" + web + "/api/v1", token: rand.Text()}
	focus := exec.CommandContext(ctx, program, "serve", "--data", dir, "--sip", "127.0.0.1:0", "--http", web, "--log-level", "error")
	focus.Env, focus.Stderr = []string{"FOCUS_ADMIN_TOKEN=" + c.token}, os.Stderr
	if err := focus.Start(); err != nil {
		return c, nil, err
	}
	c.pid = focus.Process.Pid
	stop = func() {
		_ = focus.Process.Signal(syscall.SIGTERM) // it may have ended already
		_ = focus.Wait()
	}
	// The first start encrypts every row's metadata.
	for deadline := time.Now().Add(5 * time.Minute); time.Now().Before(deadline); time.Sleep(50 * time.Millisecond) {
		if err = c.ask(ctx, "GET", "/status", "", new(any)); err == nil {
			return c, stop, nil
		}
	}
	stop()
	return c, nil, err
}

func (c client) ask(ctx context.Context, method, path, body string, reply any) error {
	request, err := http.NewRequestWithContext(ctx, method, c.base+path, strings.NewReader(body))
	if err != nil {
		return err
	}
	request.Header.Set("Authorization", "Bearer "+c.token)
	response, err := http.DefaultClient.Do(request)
	if err != nil {
		return err
	}
	defer response.Body.Close()
	if response.StatusCode >= http.StatusMultipleChoices {
		return fmt.Errorf("%s %s: %s", method, path, response.Status)
	}
	return json.NewDecoder(response.Body).Decode(reply)
}

// time gives the median time until the answer is read and parsed, and the server's mean processor time.
func (c client) time(ctx context.Context, path string, want []store.Recording) (cost, error) {
	before := c.processorTime()
	type item struct{ ID string }
	times := make([]time.Duration, runs)
	for i := range times {
		var page struct{ Items []item }
		began := time.Now()
		if err := c.ask(ctx, "GET", path, "", &page); err != nil {
			return cost{}, err
		}
		times[i] = time.Since(began)
		if !slices.EqualFunc(page.Items, want, func(got item, r store.Recording) bool { return got.ID == r.ID || got.ID == r.MeetingID }) {
			return cost{}, errors.New("the answer is wrong")
		}
	}
	slices.Sort(times)
	return cost{times[runs/2], (c.processorTime() - before) / runs}, nil
}
