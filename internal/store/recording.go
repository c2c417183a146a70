package store

import (
	"database/sql"
	"database/sql/driver"
	"encoding/json"
	"errors"
	"fmt"
	"time"
)

// Values of Recording.State.
const (
	StateStarting    = "starting"
	StateRecording   = "recording"
	StatePaused      = "paused"
	StateComplete    = "complete"
	StateInterrupted = "interrupted"
	StateFailed      = "failed"
)

// Values of Recording.FileState.
const (
	FileClosed  = ""     // it was finished, or there is none to expect
	FileOpen    = "open" // it is being written, or needs repair
	FileMissing = "missing"
	// FileOpenMissing is kept apart from FileMissing so that only this one is repaired if it comes back.
	FileOpenMissing = "open, missing"
)

const openStates = `state IN ('starting', 'recording', 'paused')`

// Recording is one communication session at one recorder.
type Recording struct {
	ID         string
	MeetingID  string // empty for another client's recording
	Room       string
	Name       string // the room's, as its meeting has it; it is read and never written
	CallID     string // of the recording session
	SessionID  string // the communication session's id in the metadata
	GroupID    string
	Recorder   string
	Mode       string
	State      string
	Reason     string // why it failed or was interrupted
	PreviousID string // the recording that this one continues
	Held       bool   // it is on legal hold; this too is read and never written
	HasMedia   bool   // this server's archive holds it, under ID
	FileState  string // one of the File constants
	FileNode   string // the node that writes the file; empty on one machine
	Node       string // the one that keeps the row; empty on one machine
	Started    time.Time
	Ended      time.Time // zero while it is open

	Gaps         []Gap
	Warnings     []string
	Participants []RecordedParticipant
	Tracks       []Track
	Metadata     []byte // one complete RFC 7865 document; lists leave it out
	MetadataErr  error  // why it could not be decrypted

	sealed, proof string // the document that could not be, and the row's signature
}

// Open reports whether the recording has yet to end.
func (r Recording) Open() bool {
	return r.State == StateStarting || r.State == StateRecording || r.State == StatePaused
}

// Described reports whether a recorder has given the recording its metadata. A row from a list never is.
func (r Recording) Described() bool { return len(r.Metadata) > 0 || r.MetadataErr != nil }

// HasFile reports whether the archive should hold a file of the recording. HasMedia is set ahead of
// the built-in recorder, which may never take it. The row must not come from a list.
func (r Recording) HasFile() bool {
	return r.HasMedia && (r.Described() || r.State != StateFailed && r.State != StateStarting)
}

// Gap is a time when the meeting, or one participant, was not recorded.
type Gap struct {
	From        time.Time `json:"from"`
	To          time.Time `json:"to,omitzero"` // zero while it lasts
	Reason      string    `json:"reason"`
	Participant string    `json:"participant,omitempty"` // a RecordedParticipant's ID, or an address
}

// RecordedParticipant is a person as the metadata describes them.
type RecordedParticipant struct {
	ID        string     `json:"id"`
	AOR       string     `json:"aor"`
	Name      string     `json:"name,omitempty"`
	CNAME     string     `json:"cname,omitempty"`
	Intervals []Interval `json:"intervals,omitempty"`
}

// Interval is one stay in a meeting.
type Interval struct {
	Joined time.Time `json:"joined,omitzero"`
	Left   time.Time `json:"left,omitzero"`    // zero while it lasts
	Reason string    `json:"reason,omitempty"` // why it ended
}

// Track is one recorded stream.
type Track struct {
	Label   string   `json:"label"`
	Kind    string   `json:"kind"`
	Content string   `json:"content,omitempty"` // its a=content, such as slides
	Codec   string   `json:"codec,omitempty"`
	Mix     bool     `json:"mix,omitempty"`
	Senders []string `json:"senders,omitempty"` // IDs of RecordedParticipants, or addresses
}

const detailVersion = 1

var errUnreadable = errors.New("the recording cannot be read")

// detail stores the lists of a Recording as one JSON document.
type detail struct {
	Version      int                    `json:"version"`
	Gaps         *[]Gap                 `json:"gaps"`
	Warnings     *[]string              `json:"warnings"`
	Participants *[]RecordedParticipant `json:"participants"`
	Tracks       *[]Track               `json:"tracks"`
}

func detailOf(r *Recording) detail {
	return detail{detailVersion, &r.Gaps, &r.Warnings, &r.Participants, &r.Tracks}
}

func (d detail) Value() (driver.Value, error) {
	text, err := json.Marshal(d)
	return string(text), err
}

func (d detail) Scan(source any) error {
	var text sql.Null[[]byte]
	if err := text.Scan(source); err != nil {
		return err
	}
	err := json.Unmarshal(text.V, &d)
	if d.Version > detailVersion {
		err = fmt.Errorf("it needs a newer Focus (its format is version %d)", d.Version)
	}
	if err != nil {
		return fmt.Errorf("%w: %w", errUnreadable, err)
	}
	return nil
}
