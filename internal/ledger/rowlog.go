package ledger

import (
	"bytes"
	"encoding/json"
	"fmt"
	"time"

	"github.com/focus/focus/internal/archive"
	"github.com/focus/focus/internal/store"
)

// RowType is the content type of the documents in which a recording's file logs its row.
// docs/archive-format.md describes them.
const RowType = "application/vnd.focus.row"

// Sink is a recording's file.
type Sink interface {
	Document(arrival time.Time, contentType string, raw []byte)
	Dropped() uint64
}

type rowLog struct {
	sink Sink
	text []byte // as last logged; nil if that may have been dropped
}

func (l *rowLog) add(row store.Recording) {
	text := rowText(row)
	if bytes.Equal(text, l.text) {
		return
	}
	dropped := l.sink.Dropped()
	l.sink.Document(time.Now(), RowType, diff(l.text, text))
	if l.text = text; l.sink.Dropped() != dropped {
		l.text = nil
	}
}

// rowHead is the first line of a row's text.
type rowHead struct {
	ID         string    `json:"id"`
	MeetingID  string    `json:"meeting_id,omitempty"`
	Room       string    `json:"room,omitempty"`
	CallID     string    `json:"call_id"`
	SessionID  string    `json:"session_id,omitempty"`
	GroupID    string    `json:"group_id,omitempty"`
	PreviousID string    `json:"previous_id,omitempty"`
	Recorder   string    `json:"recorder"`
	Node       string    `json:"node,omitempty"`
	Mode       string    `json:"mode,omitempty"`
	State      string    `json:"state"`
	Reason     string    `json:"reason,omitempty"`
	Started    time.Time `json:"started"`
	Ended      time.Time `json:"ended,omitzero"`
}

// rowText gives each thing that changes by itself a line, so that a change costs a line.
func rowText(r store.Recording) []byte {
	text := appendLines(nil, "recording", []rowHead{{
		r.ID, r.MeetingID, r.Room, r.CallID, r.SessionID, r.GroupID, r.PreviousID, r.Recorder, r.FileNode,
		r.Mode, r.State, r.Reason, r.Started.UTC(), r.Ended.UTC(),
	}})
	text = appendLines(appendLines(text, "participant", r.Participants), "track", r.Tracks)
	text = appendLines(appendLines(text, "gap", r.Gaps), "warning", r.Warnings)
	return append(append(append(text, '\n'), r.Metadata...), '\n')
}

func appendLines[T any](text []byte, name string, items []T) []byte {
	for _, item := range items {
		// Only a year past 9999 fails, and the database would refuse that too.
		if value, err := json.Marshal(item); err == nil {
			text = append(append(append(append(text, name...), ' '), value...), '\n')
		}
	}
	return text
}

// Replay rebuilds a row from the documents that logged it. The zero value is ready.
type Replay struct {
	text    []byte
	version int // the highest seen
}

// Add takes a file's next document. It passes over other types, and over changes to a row that is missing.
func (r *Replay) Add(contentType string, raw []byte) {
	if contentType == RowType {
		r.version = max(r.version, versionOf(raw))
		if text, ok := patch(r.text, raw); ok {
			r.text = text
		}
	}
}

// Row is the row as last logged. It is not found in a file that logs none.
func (r *Replay) Row() (row store.Recording, found bool, err error) {
	if r.version > diffVersion {
		return row, false, fmt.Errorf("%w (row format %d)", archive.ErrNewerFormat, r.version)
	} else if r.text == nil {
		return row, false, nil
	}
	lists, document, _ := bytes.Cut(r.text, []byte("\n\n"))
	var heads []rowHead
	for line := range bytes.Lines(lists) {
		switch name, value, _ := bytes.Cut(line, []byte(" ")); string(name) {
		case "recording":
			err = readLine(&heads, value)
		case "participant":
			err = readLine(&row.Participants, value)
		case "track":
			err = readLine(&row.Tracks, value)
		case "gap":
			err = readLine(&row.Gaps, value)
		case "warning":
			err = readLine(&row.Warnings, value)
		}
		if err != nil {
			return store.Recording{}, false, fmt.Errorf("the row in the file cannot be read: %w", err)
		}
	}
	if len(heads) != 1 {
		return store.Recording{}, false, fmt.Errorf("the row in the file describes %d recordings", len(heads))
	}
	h := heads[0]
	row.ID, row.MeetingID, row.Room, row.CallID, row.SessionID = h.ID, h.MeetingID, h.Room, h.CallID, h.SessionID
	row.GroupID, row.PreviousID, row.Recorder, row.FileNode, row.Mode = h.GroupID, h.PreviousID, h.Recorder, h.Node, h.Mode
	row.State, row.Reason, row.Started, row.Ended, row.HasMedia = h.State, h.Reason, h.Started, h.Ended, true
	if document = bytes.TrimSuffix(document, []byte("\n")); len(document) > 0 {
		row.Metadata = document
	}
	return row, true, nil
}

func readLine[T any](list *[]T, value []byte) error {
	var item T
	err := json.Unmarshal(value, &item)
	*list = append(*list, item)
	return err
}
