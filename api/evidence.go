package api

import (
	"context"
	"fmt"
	"io"
	"mime"
	"net/http"
	"strings"

	"github.com/danielgtaylor/huma/v2"
	"github.com/danielgtaylor/huma/v2/adapters/humago"

	"github.com/focus/focus/internal/evidence"
	"github.com/focus/focus/internal/playback"
)

const (
	pemType = "application/x-pem-file"
	zipType = "application/zip"
)

func (s *service) addEvidence() {
	add(s.routes, operation("POST /recordings/{id}/verify", "verify-recording", "Check a recording against its signatures", http.StatusOK), s.verifyRecording)
	bundle := operation("GET /recordings/{id}/bundle", "get-bundle", "Download a bundle that verifies with the public key alone", http.StatusOK)
	bundle.Responses = map[string]*huma.Response{"200": {Description: "The file", Content: map[string]*huma.MediaType{zipType: {}}}}
	add(s.routes, bundle, s.getBundle)
	add(s.routes, download("GET /public-key", "get-public-key", "Download the key that checks this server's signatures", pemType), s.getPublicKey)
}

func (s *service) vault() evidence.Vault {
	return evidence.Vault{Store: s.Store, Archive: s.Archive, Keys: s.Archive.Keys()}
}

type verification evidence.Report

func (s *service) verifyRecording(ctx context.Context, in *byID) (*reply[verification], error) {
	report, err := s.vault().Verify(ctx, in.ID)
	if a := auditOf(ctx); a != nil && err == nil {
		a.Detail = fmt.Sprintf("intact=%t", report.Intact)
	}
	if err == nil && !report.Intact {
		s.Log.Warn("a recording fails verification", "recording", in.ID, "problem", report.Problems[0].Detail)
	}
	return &reply[verification]{verification(report)}, mediaProblem(err)
}

func (s *service) getPublicKey(context.Context, *struct{}) (*huma.StreamResponse, error) {
	ring := s.Archive.Keys()
	if ring == nil {
		return nil, problem(http.StatusConflict, "this server signs nothing")
	}
	return &huma.StreamResponse{Body: func(c huma.Context) {
		delivery{"focus-public-key", true}.serve(c, "pem", pemType, strings.NewReader(string(ring.Public().PEM())))
	}}, nil
}

func (s *service) getBundle(ctx context.Context, in *byID) (*huma.StreamResponse, error) {
	r, err := s.Store.Recording(ctx, in.ID)
	if err != nil {
		return nil, err
	} else if r.Open() || s.Archive.Keys() == nil {
		return nil, problem(http.StatusConflict, "the recording is not signed yet; stop it first")
	}
	return &huma.StreamResponse{Body: func(c huma.Context) {
		_, w := humago.Unwrap(c)
		w.Header().Set("Content-Type", zipType)
		w.Header().Set("Content-Disposition", mime.FormatMediaType("attachment", map[string]string{"filename": r.ID + ".zip"}))
		if c.Method() == http.MethodHead {
			return
		}
		if err := s.writeBundle(c.Context(), w, r.ID); err != nil {
			s.Log.Warn("a bundle was not delivered", "recording", r.ID, "error", err)
			panic(http.ErrAbortHandler) // so that the client does not take a part for the whole
		}
	}}, nil
}

// writeBundle adds the sound and the picture, as far as they can be played.
func (s *service) writeBundle(ctx context.Context, w io.Writer, id string) error {
	var played []evidence.Attachment
	if m, err := s.openSurveyed(ctx, id); err == nil {
		defer m.stored.Close()
		for _, format := range []string{"wav", "ogg"} { // Ogg for one that is too long for WAV
			if audio, err := m.survey.Audio(m.stored, playback.Options{Format: format}); err == nil {
				defer audio.Close()
				played = append(played, evidence.Attachment{Name: "audio." + format, Content: audio})
				break
			}
		}
		options := playback.VideoOptions{From: m.Started, To: m.Ended, Names: m.SenderNames()}
		if plan, err := playback.PlanVideo(ctx, m.stored, options); err == nil {
			video := plan.Open(ctx, m.stored)
			defer video.Close()
			played = append(played, evidence.Attachment{Name: "video." + plan.Format(), Content: video})
		}
	}
	return s.vault().Bundle(ctx, w, id, played...)
}
