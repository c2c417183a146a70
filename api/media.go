package api

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"mime"
	"net/http"
	"strings"
	"time"

	"github.com/danielgtaylor/huma/v2"
	"github.com/danielgtaylor/huma/v2/adapters/humago"

	"github.com/focus/focus/conf"
	"github.com/focus/focus/internal/archive"
	"github.com/focus/focus/internal/playback"
	"github.com/focus/focus/internal/store"
	"github.com/focus/focus/siprec"
)

const metadataType = "application/rs-metadata+xml"

// uploadPatience is how long a complete recording is withheld rather than given without its end.
// After it, the node that has the end may be gone for good.
const uploadPatience = 10 * time.Minute

func (s *service) addMedia() {
	audioTypes := []string{playback.ContentType("wav"), playback.ContentType("ogg")}
	add(s.routes, download("GET /recordings/{id}/audio", "get-audio", "Download everything, mixed", audioTypes...), s.getAudio)
	add(s.routes, download("GET /recordings/{id}/tracks/{label}", "get-track", "Download one stream", append(audioTypes, webmType, mp4Type)...), s.getTrack)
	add(s.routes, download("GET /recordings/{id}/metadata", "get-metadata", "Download one complete RFC 7865 document", metadataType), s.getMetadata)
	add(s.routes, operation("GET /recordings/{id}/speakers", "list-speakers", "List who spoke when", http.StatusOK), s.listSpeakers)
	add(s.routes, operation("GET /recordings/{id}/waveform", "get-waveform", "Measure how loud it is over time", http.StatusOK), s.getWaveform)
}

func download(route, id, summary string, contentTypes ...string) huma.Operation {
	content := map[string]*huma.MediaType{}
	for _, contentType := range contentTypes {
		content[contentType] = &huma.MediaType{}
	}
	op := operation(route, id, summary, http.StatusOK)
	op.Description = "Takes the Range header, and HEAD."
	op.Responses = map[string]*huma.Response{
		"200": {Description: "The file", Content: content},
		"206": {Description: "The part that Range asked for", Content: content},
	}
	return op
}

type audioRequest struct {
	ID       string   `path:"id"`
	Format   string   `query:"format" enum:"wav,ogg" default:"wav"`
	Channels int      `query:"channels" enum:"1,2" default:"1" doc:"2 gives each party of a two-party call a channel"`
	Tracks   []string `query:"track,explode" maxItems:"256" doc:"The labels of the tracks to mix, in place of everything"`
	Download bool     `query:"download" doc:"Have a browser save the file"`
}

func (s *service) getAudio(ctx context.Context, in *audioRequest) (*huma.StreamResponse, error) {
	return s.play(ctx, in.ID, delivery{in.ID, in.Download}, playback.Options{Format: in.Format, Labels: in.Tracks, Stereo: in.Channels == 2})
}

type trackRequest struct {
	ID       string `path:"id"`
	Label    string `path:"label"`
	Format   string `query:"format" enum:"wav,ogg,webm,mp4" doc:"By default wav for sound, and for video the one that holds its frames as they are"`
	Download bool   `query:"download" doc:"Have a browser save the file"`
}

func (s *service) getTrack(ctx context.Context, in *trackRequest) (*huma.StreamResponse, error) {
	file := delivery{in.ID + "-" + in.Label, in.Download}
	if s.wantsVideo(ctx, in) {
		return s.show(ctx, in.ID, file, playback.VideoOptions{Format: in.Format, Label: in.Label})
	}
	return s.play(ctx, in.ID, file, playback.Options{Format: cmp.Or(in.Format, "wav"), Labels: []string{in.Label}})
}

func (s *service) play(ctx context.Context, id string, file delivery, options playback.Options) (*huma.StreamResponse, error) {
	m, err := s.openSurveyed(ctx, id)
	if err != nil {
		return nil, err
	}
	audio, err := m.survey.Audio(m.stored, options)
	if err != nil {
		m.stored.Close()
		return nil, mediaProblem(err)
	}
	return &huma.StreamResponse{Body: func(c huma.Context) {
		defer m.stored.Close()
		defer audio.Close()
		file.serve(c, options.Format, playback.ContentType(options.Format), audio)
	}}, nil
}

// surveyed is a recording with its open file, which the caller closes, and that file's timeline.
type surveyed struct {
	store.Recording
	stored *archive.Reader
	survey *playback.Survey
}

// key names something that is derived from the file as it stands.
func (m surveyed) key(what string) planKey {
	return planKey{m.ID, what, m.stored.Size(), m.Ended.UnixMilli()}
}

func (s *service) openSurveyed(ctx context.Context, id string) (m surveyed, err error) {
	if m.Recording, m.stored, err = s.openMedia(ctx, id); err != nil {
		return m, err
	}
	m.survey, err = planned(ctx, &s.plans, m.key("survey"), func() (*playback.Survey, error) {
		return playback.NewSurvey(m.stored, m.Started, m.Ended)
	})
	if err != nil {
		m.stored.Close()
	}
	return m, mediaProblem(err)
}

func (s *service) openMedia(ctx context.Context, id string) (store.Recording, *archive.Reader, error) {
	r, err := s.Store.Recording(ctx, id)
	if err != nil {
		return r, nil, err
	}
	if !r.HasMedia && r.Recorder != conf.BuiltinRecorder {
		return r, nil, fmt.Errorf("%w: the media went to the recorder %q, not to this server", conf.ErrConflict, r.Recorder)
	}
	stored, err := s.Archive.Read(r.ID)
	if errors.Is(err, archive.ErrNotFound) {
		err = fmt.Errorf("%w: the archive has no media for this recording, whose state is %s", conf.ErrConflict, r.State)
	}
	if err == nil && stored.Partial() && r.State == store.StateComplete && time.Since(r.Ended) < uploadPatience {
		stored.Close()
		return r, nil, problem(http.StatusServiceUnavailable, "the end of this recording is still being uploaded; try again in a moment")
	}
	return r, stored, mediaProblem(err)
}

func mediaProblem(err error) error {
	if errors.Is(err, playback.ErrNoTrack) {
		return problem(http.StatusNotFound, err.Error())
	}
	for _, cause := range []error{
		playback.ErrUndecodable, playback.ErrNotTwoParties, playback.ErrTooLong, archive.ErrNotArchive, archive.ErrNewerFormat,
		archive.ErrNoKey, archive.ErrReplaced,
	} {
		if errors.Is(err, cause) {
			return problem(http.StatusConflict, err.Error())
		}
	}
	return err
}

type metadataRequest struct {
	ID       string `path:"id"`
	Download bool   `query:"download" doc:"Have a browser save the file"`
}

func (s *service) getMetadata(ctx context.Context, in *metadataRequest) (*huma.StreamResponse, error) {
	r, err := s.Store.Recording(ctx, in.ID)
	if err != nil {
		return nil, err
	}
	if r.MetadataErr != nil {
		return nil, problem(http.StatusConflict, r.MetadataErr.Error())
	} else if len(r.Metadata) == 0 {
		r.Metadata = siprec.Marshal(&siprec.Metadata{})
	}
	return &huma.StreamResponse{Body: func(c huma.Context) {
		delivery{r.ID, in.Download}.serve(c, "xml", metadataType, bytes.NewReader(r.Metadata))
	}}, nil
}

// delivery is how a file is handed to a browser.
type delivery struct {
	name string // without an extension
	save bool
}

func (d delivery) serve(c huma.Context, extension, contentType string, content io.ReadSeeker) {
	request, w := humago.Unwrap(c)
	// A label is another client's text, and must not steer where a browser saves the file.
	name := strings.Map(func(r rune) rune {
		if r <= ' ' || r > '~' || strings.ContainsRune(`/\:*?"<>|%`, r) {
			return '_'
		}
		return r
	}, d.name+"."+extension)
	disposition := "inline"
	if d.save {
		disposition = "attachment"
	}
	w.Header().Set("Content-Type", contentType)
	w.Header().Set("Content-Disposition", mime.FormatMediaType(disposition, map[string]string{"filename": name}))
	http.ServeContent(w, request, "", time.Time{}, content)
}
