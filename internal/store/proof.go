package store

import (
	"context"
	"crypto/sha256"
	"encoding/base64"
	"encoding/hex"
	"encoding/json"
	"strings"
	"time"
	"unicode/utf8"
)

// The kind and the version of the statement that Recording.Record makes.
const (
	RecordType    = "focus.record"
	RecordVersion = 1
)

// Record is what the server signs about a recording each time it stores it. The bytes are made anew
// from the row for each check, so what this writes for an existing row must never change.
func (r Recording) Record() []byte {
	type object = map[string]any // written in the order of its keys
	gaps, participants, tracks, warnings := []object{}, []object{}, []object{}, storedTexts(r.Warnings)
	for _, g := range r.Gaps {
		gaps = append(gaps, object{"from": instant(g.From), "to": instant(g.To), "reason": storedText(g.Reason), "participant": storedText(g.Participant)})
	}
	for _, p := range r.Participants {
		intervals := []object{}
		for _, stay := range p.Intervals {
			intervals = append(intervals, object{"joined": instant(stay.Joined), "left": instant(stay.Left), "reason": storedText(stay.Reason)})
		}
		participants = append(participants, object{
			"id": storedText(p.ID), "aor": storedText(p.AOR), "name": storedText(p.Name), "cname": storedText(p.CNAME), "intervals": intervals,
		})
	}
	for _, t := range r.Tracks {
		tracks = append(tracks, object{
			"label": storedText(t.Label), "kind": storedText(t.Kind), "content": storedText(t.Content), "codec": storedText(t.Codec),
			"mix": t.Mix, "senders": storedTexts(t.Senders),
		})
	}
	metadata := sha256.Sum256(r.Metadata)
	record := object{
		"version": RecordVersion, "type": RecordType, "has_media": r.HasMedia, "started": instant(r.Started), "ended": instant(r.Ended),
		"gaps": gaps, "participants": participants, "tracks": tracks, "warnings": warnings, "metadata_sha256": hex.EncodeToString(metadata[:]),
	}
	for name, text := range map[string]string{
		"recording": r.ID, "meeting_id": r.MeetingID, "room": r.Room, "call_id": r.CallID, "session_id": r.SessionID, "group_id": r.GroupID,
		"previous_id": r.PreviousID, "recorder": r.Recorder, "mode": r.Mode, "state": r.State, "reason": r.Reason,
		"file_state": r.FileState,
	} {
		record[name] = storedText(text)
	}
	text, _ := json.Marshal(record) // strings, numbers and booleans cannot fail
	return text
}

// Signature is the signature over Record that was stored with the row. Lists leave it out, and a
// row from before signatures has none.
func (r Recording) Signature() []byte {
	signature, _ := base64.StdEncoding.DecodeString(r.proof) // a damaged one fails its check
	return signature
}

func instant(t time.Time) string {
	if t.IsZero() {
		return ""
	}
	return t.UTC().Format("2006-01-02T15:04:05.000Z")
}

// storedText is the same for a text and for what JSON or either database makes of it.
func storedText(text string) string {
	var out strings.Builder
	var last rune
	for _, r := range text {
		if r == 0 {
			r = utf8.RuneError
		}
		if r != utf8.RuneError || last != r {
			out.WriteRune(r)
		}
		last = r
	}
	return out.String()
}

func storedTexts(texts []string) []string {
	list := []string{}
	for _, text := range texts {
		list = append(list, storedText(text))
	}
	return list
}

// RecordingIDs lists the id of every recording, also of one whose row cannot be read.
func (s *Store) RecordingIDs(ctx context.Context) ([]string, error) {
	return collect(ctx, s.reader, oneColumn[string], `SELECT id FROM recordings ORDER BY id`)
}

// openMetadata keeps the rest of a row readable, for verifying and deleting it, if its document is not.
func (s *Store) openMetadata(r *Recording) {
	var document string
	if r.MetadataErr = s.secret("recordings.metadata", &r.ID, &document).open(r.sealed); r.MetadataErr != nil {
		return
	}
	if r.sealed = ""; document != "" {
		r.Metadata = []byte(document)
	}
}

// sealedFields gives the metadata and proof columns. A row that is not trusted keeps the proof that
// it had, so that no later write makes a change behind the server's back look like its own.
func (s *Store) sealedFields(r *Recording, trusted bool) []any {
	document, proof := string(r.Metadata), r.proof
	if ring := s.keys.Load(); ring != nil && trusted {
		proof = base64.StdEncoding.EncodeToString(ring.Sign(r.Record()))
	}
	if r.MetadataErr != nil && document == "" {
		return []any{r.sealed, proof}
	}
	return []any{s.secret("recordings.metadata", &r.ID, &document), proof}
}

func (s *Store) trusts(r Recording) bool {
	ring := s.keys.Load()
	return ring != nil && r.proof != "" && ring.Public().Signed(r.Record(), r.Signature())
}
