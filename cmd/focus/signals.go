package main

import (
	"context"
	"errors"
	"os"
	"os/signal"
	"syscall"

	"github.com/focus/focus/internal/server"
)

// stopSignals end a command in order. A server reloads on SIGHUP, and under nohup nothing hears it.
func stopSignals(args []string) []os.Signal {
	if len(args) == 0 || args[0] == "serve" || args[0] == "recorder" || signal.Ignored(syscall.SIGHUP) {
		return []os.Signal{os.Interrupt, syscall.SIGTERM}
	}
	return []os.Signal{os.Interrupt, syscall.SIGTERM, syscall.SIGHUP}
}

// catchSignals is called before the start, during which either signal would end the process.
func catchSignals() (signals <-chan os.Signal, release func()) {
	caught := make(chan os.Signal, 4)
	signal.Notify(caught, syscall.SIGHUP, syscall.SIGUSR1)
	return caught, func() { signal.Stop(caught) }
}

// attend reloads and drains as the signals ask, and returns why the server should stop.
func attend(ctx context.Context, running *server.Server, signals <-chan os.Signal) error {
	for {
		select {
		case <-ctx.Done():
			return context.Cause(ctx)
		case <-running.Drained():
			return errors.New("the drain is over")
		case caught := <-signals:
			if caught == syscall.SIGHUP {
				_, _, _ = running.Reload() // it logs what came of it
			} else {
				running.Drain()
			}
		}
	}
}
