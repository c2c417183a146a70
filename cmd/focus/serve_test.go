package main

import (
	"encoding/json"
	"io"
	"strings"
	"testing"

	"github.com/focus/focus/internal/config"
)

func TestDroppedLinesAreReportedInTheLogsOwnFormat(t *testing.T) {
	cfg := config.Config{LogFormat: "json"}
	reader, writer := io.Pipe()
	defer reader.Close()
	queue := queueLog(cfg, writer)
	for queue.Dropped() < 3 {
		cfg.Logger(queue).Info(strings.Repeat("x", 1<<20))
	}
	var line struct {
		Level, Msg string
		Lines      int
	}
	for lines := json.NewDecoder(reader); line.Level != "ERROR"; {
		if err := lines.Decode(&line); err != nil {
			t.Fatal(err)
		}
	}
	if line.Lines != 3 || !strings.Contains(line.Msg, "dropped") {
		t.Errorf("it says %+v", line)
	}
}
