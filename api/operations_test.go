package api

import "github.com/focus/focus/internal/webhook"

// operations is enough to have the routes described.
func (f *fixture) operations() *Operations {
	webhooks := webhook.New(webhook.Options{Store: f.store})
	f.t.Cleanup(webhooks.Close)
	return &Operations{Webhooks: webhooks}
}
