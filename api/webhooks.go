package api

import (
	"context"
	"net/http"
	"time"

	"github.com/danielgtaylor/huma/v2"

	"github.com/focus/focus/internal/events"
	"github.com/focus/focus/internal/store"
	"github.com/focus/focus/internal/webhook"
)

func (s *service) addWebhooks() {
	s.Events.Tap(func(e *events.Event) {
		if n, ok := noticeOf(e); ok {
			s.Operations.Webhooks.Add(n)
		}
	})
	s.Operations.Webhooks.Start(s.missedEnds)
	const one = " /webhooks/{name}"
	add(s.routes, operation("POST /webhooks", "create-webhook", "Add a webhook, and give its secret this once", http.StatusCreated), s.createWebhook)
	add(s.routes, operation("GET /webhooks", "list-webhooks", "List webhooks by name", http.StatusOK), s.listWebhooks)
	add(s.routes, operation("GET"+one, "get-webhook", "Read a webhook", http.StatusOK), s.getWebhook)
	add(s.routes, operation("PATCH"+one, "change-webhook", "Change the settings that the body names", http.StatusOK), s.changeWebhook)
	add(s.routes, operation("DELETE"+one, "delete-webhook", "Delete a webhook and what waits for it", http.StatusNoContent), s.deleteWebhook)
	add(s.routes, operation("POST"+one+"/test", "test-webhook", "Send a webhook.test event, and give the result", http.StatusOK), s.testWebhook)
	add(s.routes, operation("POST"+one+"/retry", "retry-webhook", "Send again now whatever has failed", http.StatusOK), s.retryWebhook)
	add(s.routes, operation("GET"+one+"/deliveries", "list-deliveries", "List a webhook's deliveries, the latest first", http.StatusOK), s.listDeliveries)
}

type webhookEndpoint struct {
	Name    string    `json:"name"`
	URL     string    `json:"url"`
	Secret  string    `json:"secret,omitempty" doc:"Only in the answer to the request that had it made"`
	Events  []string  `json:"events" nullable:"false"`
	Rooms   []string  `json:"rooms" nullable:"false"`
	Enabled bool      `json:"enabled"`
	Created time.Time `json:"created"`
	Pending int       `json:"pending" doc:"Events that wait for an attempt"`
	Failed  int       `json:"failed" doc:"Events that were given up"`
}

func (s *service) showWebhook(ctx context.Context, w store.Webhook, withSecret bool) webhookEndpoint {
	backlog, _ := s.Store.WebhookBacklog(ctx, w.Name) // a new secret must be shown in any case
	if !withSecret {
		w.Secret = ""
	}
	return webhookEndpoint{w.Name, w.URL, w.Secret, orEmpty(w.Events), orEmpty(w.Rooms), w.Enabled, utc(w.Created), backlog.Pending, backlog.Failed}
}

type webhookSettings struct {
	Name    field[string]   `json:"name,omitempty" doc:"Cannot be changed"`
	URL     field[string]   `json:"url,omitempty" doc:"Where events are posted"`
	Secret  field[string]   `json:"secret,omitempty" doc:"whsec_ and 24 to 64 bytes in base64. Empty or null has a new one made"`
	Events  field[[]string] `json:"events,omitempty" doc:"Types of event, or meeting, participant or recording; without any, all"`
	Rooms   field[[]string] `json:"rooms,omitempty" doc:"Only these rooms' events; without any, all, and those of other clients' recordings"`
	Enabled field[bool]     `json:"enabled,omitempty" doc:"While it is false nothing is queued or sent"`
}

func (webhookSettings) TransformSchema(registry huma.Registry, s *huma.Schema) *huma.Schema {
	return ignoring[webhookEndpoint](registry, s)
}

type newWebhook webhookSettings

func (newWebhook) TransformSchema(registry huma.Registry, s *huma.Schema) *huma.Schema {
	return requiring(ignoring[webhookEndpoint](registry, s), "name", "url")
}

// apply reports whether it made a secret.
func (in webhookSettings) apply(w *store.Webhook) (made bool, err error) {
	in.Name.apply(&w.Name, w.Name)
	in.URL.apply(&w.URL, "")
	in.Secret.apply(&w.Secret, "")
	in.Events.apply(&w.Events, nil)
	in.Rooms.apply(&w.Rooms, nil)
	in.Enabled.apply(&w.Enabled, true)
	if made = w.Secret == ""; made {
		w.Secret = webhook.NewSecret()
	}
	return made, webhook.Check(w)
}

func (s *service) createWebhook(ctx context.Context, in *struct{ Body newWebhook }) (*created[webhookEndpoint], error) {
	w := store.Webhook{Enabled: true}
	made, err := webhookSettings(in.Body).apply(&w)
	if err == nil {
		w, err = s.Store.CreateWebhook(ctx, w)
	}
	if err != nil {
		return nil, err
	}
	return &created[webhookEndpoint]{prefix + "/webhooks/" + w.Name, s.showWebhook(ctx, w, made)}, nil
}

func (s *service) listWebhooks(ctx context.Context, in *paging) (*reply[list[webhookEndpoint]], error) {
	page, err := s.Store.ListWebhooks(ctx, store.Page(*in))
	return listOf(page, func(w store.Webhook) webhookEndpoint { return s.showWebhook(ctx, w, false) }), err
}

func (s *service) getWebhook(ctx context.Context, in *byName) (*reply[webhookEndpoint], error) {
	w, err := s.Store.Webhook(ctx, in.Name)
	if err != nil {
		return nil, err
	}
	return &reply[webhookEndpoint]{s.showWebhook(ctx, w, false)}, nil
}

type changeWebhookRequest struct {
	Name string `path:"name"`
	Body webhookSettings
}

func (s *service) changeWebhook(ctx context.Context, in *changeWebhookRequest) (*reply[webhookEndpoint], error) {
	var made bool
	w, err := s.Store.UpdateWebhook(ctx, in.Name, func(w *store.Webhook) (err error) {
		made, err = in.Body.apply(w)
		return err
	})
	if err != nil {
		return nil, err
	}
	return &reply[webhookEndpoint]{s.showWebhook(ctx, w, made)}, nil
}

func (s *service) deleteWebhook(ctx context.Context, in *byName) (*nothing, error) {
	return &nothing{}, s.Store.DeleteWebhook(ctx, in.Name)
}

type webhookTest struct {
	Delivered bool   `json:"delivered"`
	Status    int    `json:"status,omitempty" doc:"The receiver's, if it answered"`
	Problem   string `json:"problem,omitempty"`
}

func (s *service) testWebhook(ctx context.Context, in *byName) (*reply[webhookTest], error) {
	w, err := s.Store.Webhook(ctx, in.Name)
	if err != nil {
		return nil, err
	}
	result := s.Operations.Webhooks.Test(ctx, w)
	return &reply[webhookTest]{webhookTest{result.Problem == "", result.Status, result.Problem}}, nil
}

func (s *service) retryWebhook(ctx context.Context, in *byName) (*reply[webhookEndpoint], error) {
	if err := s.Store.RetryDeliveries(ctx, in.Name); err != nil {
		return nil, err
	}
	s.Operations.Webhooks.Wake()
	return s.getWebhook(ctx, in)
}

type webhookDelivery struct {
	ID       string    `json:"id" doc:"Its webhook-id header"`
	Type     string    `json:"type"`
	Room     string    `json:"room"`
	State    string    `json:"state" enum:"pending,delivered,failed"`
	Attempts int       `json:"attempts"`
	Queued   time.Time `json:"queued"`
	Due      time.Time `json:"due" doc:"The next attempt, or the last if there will be none"`
	Problem  string    `json:"problem,omitempty" doc:"Why the last attempt failed"`
}

type listDeliveriesRequest struct {
	Name   string `path:"name"`
	Cursor string `query:"cursor" maxLength:"512" doc:"The next of the page before"`
	Limit  int    `query:"limit" minimum:"1" maximum:"1000" default:"100"`
	State  string `query:"state" enum:"pending,delivered,failed"`
}

func (s *service) listDeliveries(ctx context.Context, in *listDeliveriesRequest) (*reply[list[webhookDelivery]], error) {
	if _, err := s.Store.Webhook(ctx, in.Name); err != nil {
		return nil, err
	}
	page, err := s.Store.ListDeliveries(ctx, in.Name, in.State, store.Page{Cursor: in.Cursor, Limit: in.Limit})
	return listOf(page, func(d store.Delivery) webhookDelivery {
		return webhookDelivery{d.EventID, d.Type, d.Room, d.State, d.Attempts, d.Started, d.Due, d.Problem}
	}), err
}
