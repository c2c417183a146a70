package api

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"slices"

	"github.com/danielgtaylor/huma/v2"

	"github.com/focus/focus/internal/playback"
	"github.com/focus/focus/internal/store"
)

const webmType, mp4Type = "video/webm", "video/mp4"

func (s *service) addVideo() {
	add(s.routes, download("GET /recordings/{id}/video", "get-video", "Download the picture with the sound", webmType, mp4Type), s.getVideo)
}

type videoRequest struct {
	ID       string `path:"id"`
	Format   string `query:"format" enum:"webm,mp4" doc:"By default, the one that holds the recorded frames as they are"`
	Download bool   `query:"download" doc:"Have a browser save the file"`
}

func (s *service) getVideo(ctx context.Context, in *videoRequest) (*huma.StreamResponse, error) {
	return s.show(ctx, in.ID, delivery{in.ID, in.Download}, playback.VideoOptions{Format: in.Format})
}

// wantsVideo tells whether a request for a track is for pictures.
func (s *service) wantsVideo(ctx context.Context, in *trackRequest) bool {
	if in.Format != "" {
		return in.Format == "webm" || in.Format == "mp4"
	}
	r, err := s.Store.Recording(ctx, in.ID)
	return err == nil && slices.ContainsFunc(r.Tracks, func(t store.Track) bool { return t.Label == in.Label && t.Kind == "video" })
}

func (s *service) show(ctx context.Context, id string, file delivery, options playback.VideoOptions) (*huma.StreamResponse, error) {
	r, stored, err := s.openMedia(ctx, id)
	if err != nil {
		return nil, err
	}
	options.From, options.To, options.Names = r.Started, r.Ended, r.SenderNames()
	key := planKey{id, "video " + options.Format + " " + options.Label, stored.Size(), r.Ended.UnixMilli()}
	plan, err := planned(ctx, &s.plans, key, func() (*playback.Video, error) { return playback.PlanVideo(ctx, stored, options) })
	if err != nil {
		stored.Close()
		if errors.Is(err, playback.ErrNoVideo) || errors.Is(err, playback.ErrVideoFormat) {
			return nil, problem(http.StatusConflict, err.Error())
		}
		return nil, mediaProblem(err)
	}
	return &huma.StreamResponse{Body: func(c huma.Context) {
		defer stored.Close()
		video := plan.Open(ctx, stored)
		defer video.Close()
		// The file's first bytes change while the recording grows, so ranges of two versions do not join.
		c.SetHeader("ETag", fmt.Sprintf(`"%x-%x"`, key.size, uint64(key.ended)))
		file.serve(c, plan.Format(), "video/"+plan.Format(), video)
	}}, nil
}
