package main

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"os"

	"github.com/focus/focus/internal/config"
	"github.com/focus/focus/internal/logqueue"
	"github.com/focus/focus/internal/server"
)

func (c console) serve(ctx context.Context, command string, args []string) error {
	written, cfg, err := c.settings(args)
	if errors.Is(err, config.ErrHelp) {
		fmt.Fprint(c.stdout, serveHelp(command))
		return nil
	} else if err != nil {
		return usageError{err}
	}
	level := new(slog.LevelVar)
	level.Set(cfg.Level())
	queue := queueLog(cfg, c.stderr)
	defer queue.Flush()
	log := cfg.LoggerAt(queue, level)
	for _, warning := range config.Misspelt(os.Environ()) {
		log.Warn(warning)
	}
	signals, release := catchSignals()
	defer release()
	recorderOnly := command == "recorder"
	// A signal stops the server through Close, which finishes recordings, and not by cancelling.
	running, err := server.Start(context.WithoutCancel(ctx), server.Options{
		Config: cfg, RecorderOnly: recorderOnly, Version: version(), Log: log, LogDropped: queue.Dropped,
		Reloading: server.Reloading{Written: written, Level: level, Read: func() (config.Written, error) { return config.Read(args, c.getenv) }},
	})
	if err != nil {
		return written.Locate(err)
	}
	fmt.Fprint(c.stdout, welcome(cfg, recorderOnly, running.SIPAddr(), running.SIPSAddr(), running.HTTPAddr(), running.SetupToken()))
	if err := c.notifyReady(ctx); err != nil {
		log.Warn("cannot tell systemd that the server is ready", "error", err)
	}
	log.Info("stopping", "cause", attend(ctx, running, signals))
	if err := running.Close(); err != nil {
		return err
	}
	log.Info("stopped")
	return nil
}

func queueLog(cfg config.Config, out io.Writer) *logqueue.Queue {
	return logqueue.New(out, func(dropped uint64) []byte {
		var line bytes.Buffer
		cfg.LoggerAt(&line, slog.LevelError).Error("the log did not keep up, and lines were dropped", "lines", dropped)
		return line.Bytes()
	})
}
