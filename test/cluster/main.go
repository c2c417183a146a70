// Command cluster runs a cluster on loopback until it is interrupted: PostgreSQL, an S3 server, three
// nodes and Kamailio. It keeps nothing. Run it from the root of the repository, by `make cluster`.
package main

import (
	"context"
	"crypto/rand"
	"encoding/base64"
	"errors"
	"flag"
	"fmt"
	"net/http"
	"os"
	"os/exec"
	"os/signal"
	"path/filepath"
	"strings"
	"syscall"
	"time"

	"github.com/focus/focus/internal/testenv/pgtest"
	"github.com/focus/focus/internal/testenv/s3test"
)

const (
	nodes    = 3
	patience = time.Minute
)

func main() {
	var l layout
	binary := flag.String("focus", "bin/focus", "the program to run")
	flag.IntVar(&l.proxy, "sip", 5060, "Kamailio's port")
	flag.IntVar(&l.sip, "node-sip", 5070, "the first node's SIP port")
	flag.IntVar(&l.http, "http", 8080, "the first node's HTTP port")
	flag.IntVar(&l.rtp, "rtp", 10000, "the first media port")
	flag.IntVar(&l.rtpEach, "rtp-each", 3000, "media ports for each node")
	flag.Parse()
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM, syscall.SIGHUP)
	err := run(ctx, *binary, l, flag.Args())
	stop()
	if err != nil && !errors.Is(err, context.Canceled) {
		fmt.Fprintln(os.Stderr, "cluster:", err)
		os.Exit(1)
	}
}

func run(ctx context.Context, binary string, l layout, args []string) error {
	if err := l.check(ctx); err != nil {
		return err
	}
	dir, err := os.MkdirTemp("", "focus-cluster-")
	if err != nil {
		return err
	}
	defer os.RemoveAll(dir)
	database, err := pgtest.New()
	if err != nil {
		return err
	}
	defer database.Close()
	if err := database.Exec("CREATE DATABASE focus"); err != nil {
		return err
	}
	bucket, err := s3test.New()
	if err != nil {
		return err
	}
	defer bucket.Close()

	key, token := make([]byte, 32), os.Getenv("FOCUS_ADMIN_TOKEN")
	if _, _ = rand.Read(key); token == "" {
		token = rand.Text()
	}
	env := append(os.Environ(), "FOCUS_MASTER_KEY="+base64.StdEncoding.EncodeToString(key), "FOCUS_ADMIN_TOKEN="+token)
	var list, report strings.Builder
	for i := range nodes {
		name, sip, web, rtp := fmt.Sprint("node", i+1), loopback(l.sipOf(i)), loopback(l.http+i), l.rtp+i*l.rtpEach
		node, err := start(name, env, binary, append([]string{
			"serve", "--data", filepath.Join(dir, name), "--sip", sip, "--http", web, "--rtp-ports", fmt.Sprintf("%d-%d", rtp, rtp+l.rtpEach-1),
			"--proxy", "127.0.0.1/32",
		}, args...), "FOCUS_DATABASE="+database.URL("focus"), "FOCUS_ARCHIVE="+bucket.URL())
		if err != nil {
			return err
		}
		defer node.stop()
		if err := node.await(ctx, func() bool { return ready(ctx, web) }); err != nil {
			return err
		}
		fmt.Fprintf(&list, "1 sip:%s;transport=tcp\n", sip)
		fmt.Fprintf(&report, "  %s  SIP %s  http://%s  process %d\n", name, sip, web, node.cmd.Process.Pid)
	}
	proxy, err := startProxy(ctx, dir, l.proxy, list.String())
	if err != nil {
		return err
	}
	defer proxy.stop()
	fmt.Printf("\nThe cluster is up. Ctrl-C stops it and deletes its data.\n  Dial   sip:100@%s (Kamailio)\n%s  Token  %s\n\n",
		loopback(l.proxy), &report, token)
	<-ctx.Done()
	return nil
}

func startProxy(ctx context.Context, dir string, port int, nodes string) (*process, error) {
	program, err := exec.LookPath("kamailio")
	if err != nil {
		program = "/usr/sbin/kamailio" // which is not on a user's path
	}
	config, err := filepath.Abs("deploy/kamailio/kamailio.cfg")
	list := filepath.Join(dir, "dispatcher.list")
	if err = errors.Join(err, os.WriteFile(list, []byte(nodes), 0o600)); err != nil {
		return nil, err
	}
	p, err := start("kamailio", os.Environ(), program, []string{
		"-f", config, "-DD", "-E", "-Y", dir, "-w", dir, "-A", fmt.Sprint("PORT=", port), "-A", fmt.Sprintf("NODES=%q", list), "-A", "WORKERS=2",
	})
	if err == nil {
		if err = p.await(ctx, func() bool { return listening(ctx, loopback(port)) }); err != nil {
			p.stop()
		}
	}
	return p, err
}

func ready(ctx context.Context, addr string) bool {
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, "http://"+addr+"/readyz", nil)
	if err != nil {
		return false
	}
	response, err := (&http.Client{Timeout: time.Second}).Do(request)
	return err == nil && response.Body.Close() == nil && response.StatusCode == http.StatusOK
}
