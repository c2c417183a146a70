package api

import (
	"context"
	"net/http"
	"strings"
	"time"

	"github.com/focus/focus/internal/drain"
	"github.com/focus/focus/internal/metrics"
	"github.com/focus/focus/internal/siptrace"
	"github.com/focus/focus/internal/store"
	"github.com/focus/focus/internal/webhook"
)

// Operations is what an administrator watches and steers of the process. All its fields are required.
type Operations struct {
	Drain    *drain.Drain
	Tracer   *siptrace.Tracer
	Webhooks *webhook.Service // the API starts it
	// Reload names the keys that changed, and those whose change needs a restart.
	Reload       func() (changed, waiting []string, err error)
	Measure      func(*metrics.Page) // adds what only the server knows
	MetricsToken func() string       // opens /metrics alone; empty if there is none
}

func (s *service) addOperations(mux *http.ServeMux) {
	if s.Operations == nil {
		return
	}
	add(s.routes, operation("GET /drain", "get-drain", "Read whether this server drains, and what still runs", http.StatusOK), s.getDrain)
	add(s.routes, operation("POST /drain", "drain", "Refuse new meetings and recording sessions, and let running ones finish", http.StatusOK), s.beginDrain)
	add(s.routes, operation("DELETE /drain", "cancel-drain", "Take new meetings again", http.StatusOK), s.cancelDrain)
	add(s.routes, operation("POST /reload", "reload", "Read the settings and the certificates again", http.StatusOK), s.reload)
	s.addTrace()
	s.addWebhooks()
	s.addMetrics(mux)
}

func (s *service) draining() bool { return s.Operations != nil && s.Operations.Drain.Active() }

type drainStatus struct {
	State      string    `json:"state" enum:"serving,draining,drained"`
	Meetings   int       `json:"meetings" doc:"Those running on this server"`
	Recordings int       `json:"recordings" doc:"Those that this server is receiving"`
	Calls      int       `json:"calls,omitempty" doc:"Those in other nodes' meetings whose phones only this node can reach"`
	Since      time.Time `json:"since,omitzero"`
	Stop       bool      `json:"stop" doc:"The process exits once it is drained"`
	Deadline   time.Time `json:"deadline,omitzero" doc:"When it exits whatever still runs"`
}

func (s *service) getDrain(context.Context, *nothing) (*reply[drainStatus], error) {
	now := s.Operations.Drain.Status()
	shown := drainStatus{"draining", now.Meetings, now.Recordings, now.Calls, utc(now.Since), now.Stop, utc(now.Deadline)}
	if now.Since.IsZero() {
		shown.State = "serving"
	} else if now.Load == (drain.Load{}) {
		shown.State = "drained"
	}
	return &reply[drainStatus]{shown}, nil
}

type drainPlan struct {
	Stop    bool `json:"stop,omitempty" doc:"Exit once nothing runs"`
	Timeout int  `json:"timeout,omitempty" minimum:"0" maximum:"2592000" doc:"Seconds after which to end what still runs and exit. It implies stop"`
}

func (s *service) beginDrain(ctx context.Context, in *struct{ Body *drainPlan }) (*reply[drainStatus], error) {
	var plan drain.Plan
	if in.Body != nil {
		plan = drain.Plan{Stop: in.Body.Stop, Timeout: time.Duration(in.Body.Timeout) * time.Second}
	}
	s.Operations.Drain.Begin(plan)
	return s.getDrain(ctx, nil)
}

func (s *service) cancelDrain(ctx context.Context, _ *nothing) (*reply[drainStatus], error) {
	if !s.Operations.Drain.Cancel() {
		return nil, problem(http.StatusConflict, "the server is already stopping")
	}
	return s.getDrain(ctx, nil)
}

type reloaded struct {
	Changed      []string `json:"changed" nullable:"false" doc:"The keys whose new values are in force"`
	NeedsRestart []string `json:"needs_restart" nullable:"false" doc:"The keys whose new values are not"`
}

func (s *service) reload(ctx context.Context, _ *nothing) (*reply[reloaded], error) {
	changed, waiting, err := s.Operations.Reload()
	if err != nil {
		auditOf(ctx).Outcome = store.OutcomeFailed
		return nil, problem(http.StatusUnprocessableEntity, "the earlier settings stay in force: "+err.Error())
	}
	auditOf(ctx).Detail = strings.Join(changed, " ")
	return &reply[reloaded]{reloaded{orEmpty(changed), orEmpty(waiting)}}, nil
}
