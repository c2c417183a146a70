package api

import (
	"context"
	"crypto/subtle"
	"maps"
	"net/http"
	"sync"
	"time"

	"github.com/danielgtaylor/huma/v2"

	"github.com/focus/focus/conf"
	"github.com/focus/focus/internal/events"
	"github.com/focus/focus/internal/metrics"
	"github.com/focus/focus/internal/store"
)

// scrapeQueryTime and a recorder's test together stay under Prometheus's default limit of 10 s.
const scrapeQueryTime = 2 * time.Second

type scraped struct {
	ContentType string `header:"Content-Type"`
	Body        []byte
}

func (s *service) addMetrics(mux *http.ServeMux) {
	started, happened := time.Now(), &tally{counts: map[string]int{}}
	s.Events.Tap(happened.note)
	scrape := func(ctx context.Context) []byte {
		var page metrics.Page
		page.AddProcess(started)
		happened.add(&page)
		s.measure(ctx, &page)
		return page.Bytes()
	}
	op := operation("GET /metrics", "get-metrics", "Read this server's metrics in Prometheus's text format", http.StatusOK)
	op.Responses = map[string]*huma.Response{"200": {Description: "The metrics", Content: map[string]*huma.MediaType{"text/plain": {}}}}
	add(s.routes, op, func(ctx context.Context, _ *nothing) (*scraped, error) {
		return &scraped{metrics.ContentType, scrape(ctx)}, nil
	})

	// Where Prometheus looks by default. The metrics token needs no database, and any other is the API's business.
	api := s.authenticate(mux)
	mux.HandleFunc("GET /metrics", func(w http.ResponseWriter, r *http.Request) {
		x, r := s.newExchange(w, r)
		if token := s.Operations.MetricsToken(); token == "" || subtle.ConstantTimeCompare([]byte(credentials(x, r).Token), []byte(token)) != 1 {
			r = r.Clone(r.Context())
			r.URL.Path, r.URL.RawPath = prefix+"/metrics", ""
			api.ServeHTTP(w, r)
			return
		}
		protectResponse(w.Header())
		w.Header().Set("Content-Type", metrics.ContentType)
		_, _ = w.Write(scrape(r.Context())) // it fails only when the client has gone
	})
}

func (s *service) measure(ctx context.Context, page *metrics.Page) {
	counters := s.Store.Counters()
	if s.Counters != nil {
		maps.Copy(counters, s.Counters())
	}
	page.AddCounters(counters)
	page.Add("focus_build_info", "Always 1; its label is the version.", 1, "version", s.Server.Version)
	s.Operations.Measure(page)

	querying, cancel := context.WithTimeout(ctx, scrapeQueryTime)
	defer cancel()
	recorders, err := s.Store.Recorders(querying)
	if page.Flag("focus_database_up", "Whether the database answers.", err == nil); err != nil {
		return
	}
	hooks, _ := s.Store.Webhooks(querying) // their metrics are then absent
	for _, hook := range hooks {
		page.Flag("focus_webhook_enabled", "Whether a webhook is enabled.", hook.Enabled, "webhook", hook.Name)
		if backlog, err := s.Store.WebhookBacklog(querying, hook.Name); err == nil {
			age := 0.0
			if backlog.Pending > 0 {
				age = time.Since(backlog.Oldest).Round(time.Second).Seconds()
			}
			page.Add("focus_webhook_pending", "Events that wait for a webhook.", float64(backlog.Pending), "webhook", hook.Name)
			page.Add("focus_webhook_pending_age_seconds", "How long the oldest of them has waited.", age, "webhook", hook.Name)
		}
	}
	if s.Server.RecorderOnly {
		recorders = []store.Recorder{{Name: conf.BuiltinRecorder}}
	}
	probing, cancel := context.WithTimeout(ctx, probeTimeout+scrapeQueryTime/2)
	defer cancel()
	s.checkStale(probing, recorders)
	for _, r := range recorders {
		if state := s.healths.of(r).State; state != "unknown" {
			page.Flag("focus_recorder_up", "Whether a recorder passed its last test.", state == "up", "recorder", r.Name)
		}
	}
}

// tally counts this server's events by type, and recordings' ends by state.
type tally struct {
	mu     sync.Mutex
	counts map[string]int
}

func (t *tally) note(e *events.Event) {
	key := e.Kind
	if about, _ := e.Data.(subject); key == "recording.ended" {
		r, _ := about.shown.(recording)
		key = r.State
	}
	t.mu.Lock()
	defer t.mu.Unlock()
	t.counts[key]++
}

func (t *tally) add(page *metrics.Page) {
	t.mu.Lock()
	defer t.mu.Unlock()
	page.Add("focus_meetings_started_total", "Meetings that started.", float64(t.counts[string(conf.MeetingStarted)]))
	page.Add("focus_participants_joined_total", "Times that someone joined a meeting.", float64(t.counts[string(conf.ParticipantJoined)]))
	for _, state := range []string{store.StateComplete, store.StateInterrupted, store.StateFailed} {
		page.Add("focus_recordings_ended_total", "Recordings that ended.", float64(t.counts[state]), "state", state)
	}
}
