package export

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"slices"
	"time"

	"github.com/focus/focus/internal/archive"
	"github.com/focus/focus/internal/evidence"
	"github.com/focus/focus/internal/playback"
	"github.com/focus/focus/internal/store"
)

// rendering is the files that are derived from one recording. Each is made as it is read.
type rendering struct {
	Exporter
	result     *Result
	row        store.Recording
	stored     *archive.Reader
	audioStart time.Time
	files      []evidence.Attachment
	opened     []io.Closer
}

func (r *rendering) add(name string, content io.Reader) {
	r.files = append(r.files, evidence.Attachment{Name: name, Content: content})
	if closer, ok := content.(io.Closer); ok {
		r.opened = append(r.opened, closer)
	}
}

func (r *rendering) lacks(what string, err error) {
	r.result.Lacking = append(r.result.Lacking, fmt.Errorf("no %s: %w", what, err))
}

func (r *rendering) close() {
	for _, closer := range slices.Backward(r.opened) {
		_ = closer.Close() // it was only read
	}
}

func (r *rendering) prepare(ctx context.Context) (err error) {
	if r.row.Open() {
		r.result.Notes = append(r.result.Notes, errors.New("it had not ended: it is still being recorded, or awaits the server's next start"))
	}
	if r.stored, err = r.Archive.Read(r.row.ID); err == nil {
		r.opened = append(r.opened, r.stored)
		r.addMedia(ctx)
	} else if r.row.HasFile() || !errors.Is(err, archive.ErrNotFound) {
		r.lacks("media", err)
	} else {
		r.result.Notes = append(r.result.Notes, fmt.Errorf("this server has none of its media; its recorder was %q", r.row.Recorder))
	}
	text, err := json.MarshalIndent(r.describe(), "", "  ")
	r.add("recording.json", bytes.NewReader(append(text, '\n')))
	return cmp.Or(err, ctx.Err())
}

func (r *rendering) addMedia(ctx context.Context) {
	survey, err := playback.NewSurvey(r.stored, r.row.Started, r.row.Ended)
	if err != nil {
		r.lacks("media", err)
		return
	}
	r.audioStart = survey.Start()
	addSound := func(name string, labels ...string) {
		if sound, err := survey.Audio(r.stored, playback.Options{Format: r.Format, Labels: labels}); err != nil {
			r.lacks(name, err)
		} else {
			r.add(name+"."+r.Format, sound)
		}
	}
	addSound("audio")
	if slices.ContainsFunc(r.row.Tracks, func(t store.Track) bool { return t.Kind == "video" }) {
		r.addVideo(ctx, "video", "")
	}
	for _, t := range r.row.Tracks {
		if name := "track-" + fileName(t.Label); r.Tracks && t.Kind == "video" {
			r.addVideo(ctx, name, t.Label)
		} else if r.Tracks && t.Kind == "audio" {
			addSound(name, t.Label)
		}
	}
}

func (r *rendering) addVideo(ctx context.Context, name, label string) {
	options := playback.VideoOptions{Label: label, From: r.row.Started, To: r.row.Ended, Names: r.row.SenderNames()}
	if plan, err := playback.PlanVideo(ctx, r.stored, options); err == nil {
		r.add(name+"."+plan.Format(), plan.Open(ctx, r.stored))
	} else if !errors.Is(err, playback.ErrNoVideo) { // a camera that was offered and never sent
		r.lacks(name, err)
	}
}

// description is recording.json. Its members have the names that the API gives them.
type description struct {
	Version      int                         `json:"version"`
	ID           string                      `json:"id"`
	MeetingID    string                      `json:"meeting_id"`
	Room         string                      `json:"room"`
	Name         string                      `json:"name"`
	CallID       string                      `json:"call_id"`
	PreviousID   string                      `json:"previous_id"`
	Recorder     string                      `json:"recorder"`
	State        string                      `json:"state"`
	Reason       string                      `json:"reason"`
	Held         bool                        `json:"held"`
	Started      time.Time                   `json:"started,omitzero"`
	Ended        time.Time                   `json:"ended,omitzero"`
	AudioStart   time.Time                   `json:"audio_start,omitzero"` // of the sound files' first sample
	Gaps         []store.Gap                 `json:"gaps,omitempty"`
	Warnings     []string                    `json:"warnings,omitempty"`
	Participants []store.RecordedParticipant `json:"participants,omitempty"`
	Tracks       []store.Track               `json:"tracks,omitempty"`
}

func (r *rendering) describe() description {
	row := r.row
	return description{
		1, row.ID, row.MeetingID, row.Room, row.Name, row.CallID, row.PreviousID, row.Recorder, row.State, row.Reason, row.Held,
		row.Started.UTC(), row.Ended.UTC(), r.audioStart.UTC(), row.Gaps, row.Warnings, row.Participants, row.Tracks,
	}
}
