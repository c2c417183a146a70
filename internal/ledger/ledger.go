// Package ledger keeps recordings' rows. It fills them in from folded metadata, for the recording
// server and for the client's account of what it sent to outside recorders, and it copies them to
// the database and into the recordings' files.
package ledger

import (
	"maps"
	"slices"

	"github.com/focus/focus/internal/store"
	"github.com/focus/focus/siprec"
)

// Describe sets the row's participants, tracks, group and complete document from the part of the
// history that concerns row.SessionID. Each labelled stream is a track: of video if its label is
// in video, which gives its a=content, and otherwise of audio.
func Describe(row *store.Recording, history *siprec.Metadata, video map[string]string) {
	known := map[string]store.Track{}
	for _, t := range row.Tracks {
		known[t.Label] = t
	}
	var (
		tracks []Track
		labels Labels
	)
	for _, s := range partOf(history, siprec.ID(row.SessionID), nil).Streams {
		if s.Label != "" {
			label := labels.Claim(s.Label)
			t := Track{Label: label, Kind: "audio", Codec: known[label].Codec, Stream: s.ID}
			if content, ok := video[s.Label]; ok {
				t.Kind, t.Content = "video", content
			}
			tracks = append(tracks, t)
		}
	}
	Write(history, siprec.ID(row.SessionID), tracks).Fill(row)
}

// Entry is what a row says about one session. It shares no memory with the history, so it can be
// made where the history lives and stored from elsewhere.
type Entry struct {
	Group        string
	Participants []store.RecordedParticipant
	Tracks       []store.Track
	Document     []byte
}

// Write describes a session whose tracks are known from the media. An empty id stands for whatever
// belongs to no session. In the document, a stream bears its track's label.
func Write(history *siprec.Metadata, session siprec.ID, tracks []Track) Entry {
	labels := map[siprec.ID]string{}
	for _, t := range slices.Backward(tracks) {
		labels[t.Stream] = t.Label
	}
	part := partOf(history, session, slices.Collect(maps.Keys(labels)))
	for i, s := range part.Streams {
		if label, ok := labels[s.ID]; ok {
			part.Streams[i].Label = label
		}
	}
	entry := Entry{Participants: participants(part), Tracks: describeTracks(part, tracks), Document: siprec.Marshal(part)}
	if len(part.Sessions) > 0 {
		entry.Group = string(part.Sessions[0].Group)
	}
	return entry
}

// Fill copies the entry into a row.
func (e Entry) Fill(row *store.Recording) {
	row.GroupID, row.Participants, row.Tracks, row.Metadata = e.Group, e.Participants, e.Tracks, e.Document
}

func participants(part *siprec.Metadata) []store.RecordedParticipant {
	intervals := map[siprec.ID][]store.Interval{}
	for _, a := range part.ParticipantSessions {
		intervals[a.Participant] = append(intervals[a.Participant], store.Interval{Joined: a.Associated, Left: a.Disassociated})
	}
	var people []store.RecordedParticipant
	for _, p := range part.Participants {
		person := store.RecordedParticipant{ID: string(p.ID), CNAME: p.CNAME, Intervals: intervals[p.ID]}
		for _, n := range slices.Backward(p.Names) {
			if n.AOR != "" {
				person.AOR = n.AOR
			}
			if n.Name != "" {
				person.Name = n.Name
			}
		}
		slices.SortStableFunc(person.Intervals, func(a, b store.Interval) int { return a.Joined.Compare(b.Joined) })
		people = append(people, person)
	}
	return people
}
