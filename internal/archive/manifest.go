package archive

import (
	"encoding/json"
	"errors"
	"fmt"
	"time"

	"github.com/focus/focus/internal/keys"
)

const (
	manifestType    = "focus.manifest"
	manifestVersion = 1
)

// Manifest is what the server signs about a recording's file when it ends.
type Manifest struct {
	Version   int       `json:"version"`
	Type      string    `json:"type"`
	Recording string    `json:"recording"`
	Signed    time.Time `json:"signed"`
	Size      int64     `json:"size"`
	SHA256    string    `json:"sha256"` // of the whole file
	Segments  uint32    `json:"segments"`
	First     time.Time `json:"first,omitzero"` // when the first segment starts
	Last      time.Time `json:"last,omitzero"`  // and the last

	// Recovered says that it was signed after a crash or a failure of the disk, as it was found.
	Recovered bool      `json:"recovered,omitempty"`
	TornBytes int64     `json:"torn_bytes,omitempty"` // at the end, which the crash left unfinished
	Faults    []Problem `json:"faults,omitempty"`     // what was found that no crash explains

	// Links are those of the last segment and of some before it, by sequence number.
	Links map[uint32]string `json:"links"`
}

// Seal is a manifest as it was signed.
type Seal struct{ Manifest, Signature []byte }

// open believes a manifest only if the key signed it for this recording.
func (s Seal) open(id string, public keys.Public) (*Manifest, error) {
	if !public.Signed(s.Manifest, s.Signature) {
		return nil, errors.New("the manifest was changed, or was not signed with this key")
	}
	var m Manifest
	err := json.Unmarshal(s.Manifest, &m)
	switch {
	case m.Version > manifestVersion:
		return nil, fmt.Errorf("%w (manifest version %d)", ErrNewerFormat, m.Version)
	case err != nil || m.Type != manifestType:
		return nil, errors.New("what stands for the manifest is another kind of statement")
	case m.Recording != id:
		return nil, fmt.Errorf("the manifest is that of another recording, %s", m.Recording)
	}
	return &m, nil
}

// Kinds of Problem.
const (
	Changed   = "changed"
	Missing   = "missing"
	Reordered = "reordered"
	Cut       = "cut"
	Added     = "added"
	Replaced  = "replaced"
	Unsigned  = "unsigned"
)

// Problem is one thing that is wrong with a recording.
type Problem struct {
	Kind   string `json:"kind"`
	Part   string `json:"part"` // media, key or manifest; other packages add their own
	Detail string `json:"detail"`

	// Where in the media, if that is known.
	FirstSegment uint32    `json:"first_segment,omitempty"`
	LastSegment  uint32    `json:"last_segment,omitempty"`
	Offset       int64     `json:"offset,omitempty"`
	At           time.Time `json:"at,omitzero"` // the start of the last sound segment before it
}
