package webhook

import (
	"context"
	"math/rand/v2"
	"net/http"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/focus/focus/internal/store"
)

const (
	pollTime   = time.Second
	missedTime = 5 * time.Second
	pruneTime  = 10 * time.Minute
	claimTime  = 3 * postTimeout

	roundSize = 64 // deliveries read at once
	lanes     = 8  // requests to one receiver at once

	keepDelivered = 24 * time.Hour
	keepOthers    = 7 * 24 * time.Hour
)

// pauseAfter gives the wait after a number of failed attempts, or false if they were the last.
func pauseAfter(attempts int) (time.Duration, bool) {
	pauses := [...]time.Duration{
		2 * time.Second, 10 * time.Second, time.Minute, 5 * time.Minute, 30 * time.Minute,
		2 * time.Hour, 5 * time.Hour, 10 * time.Hour, 14 * time.Hour, 20 * time.Hour, 24 * time.Hour,
	}
	if attempts > len(pauses) {
		return 0, false
	}
	pause := pauses[attempts-1]
	return pause + rand.N(pause/10), true
}

func (s *Service) keepSending() {
	poll := time.NewTicker(pollTime)
	defer poll.Stop()
	var swept, pruned time.Time
	for {
		// What fails here is tried again, and the store reports a database that is away.
		if now := time.Now(); s.opts.Leader() {
			if now.Sub(swept) >= missedTime {
				swept = now
				s.sweep()
			}
			if now.Sub(pruned) >= pruneTime && s.opts.Store.PruneDeliveries(s.ctx, now.Add(-keepDelivered), now.Add(-keepOthers)) == nil {
				pruned = now
			}
			s.dispatch()
		}
		select {
		case <-poll.C:
		case <-s.due:
		case <-s.closing:
			return
		}
	}
}

func (s *Service) sweep() {
	missed, err := s.missed(s.ctx)
	if err == nil && len(missed) > 0 {
		notices := make([]*Notice, len(missed))
		for i := range missed {
			notices[i] = &missed[i]
		}
		err = s.enqueue(s.ctx, notices, true)
	}
	if err != nil {
		s.opts.Log.Debug("cannot look for missed events", "error", err)
	}
}

// dispatch gives each webhook a sender of its own, so that a slow receiver holds up no other.
func (s *Service) dispatch() {
	names, _ := s.opts.Store.DueWebhooks(s.ctx, time.Now()) // the next poll asks again
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, name := range names {
		if s.sending[name] {
			continue
		}
		s.sending[name] = true
		s.senders.Go(func() {
			worked := false
			for s.opts.Leader() && s.round(name) {
				worked = true
			}
			s.mu.Lock()
			defer s.mu.Unlock()
			if delete(s.sending, name); worked {
				s.Wake() // for what arrived since the last look
			}
		})
	}
}

// round sends what is due: each room's events in order, and rooms side by side. It reports whether to go on.
func (s *Service) round(name string) bool {
	due, err := s.opts.Store.DueDeliveries(s.ctx, name, time.Now(), roundSize)
	if err != nil || len(due) == 0 {
		return false
	}
	byRoom := map[string][]store.Delivery{}
	for _, d := range due {
		lane := "room " + d.Room
		if d.Room == "" { // another client's recording
			lane = d.Subject
		}
		byRoom[lane] = append(byRoom[lane], d)
	}
	var group errgroup.Group
	group.SetLimit(lanes)
	for _, lane := range byRoom {
		group.Go(func() error {
			for _, d := range lane {
				if err := s.attempt(d); err != nil {
					return err
				}
			}
			return nil
		})
	}
	return group.Wait() == nil
}

// attempt gives an error if the round should end, not if the receiver refused.
func (s *Service) attempt(d store.Delivery) error {
	db := s.opts.Store
	hook, err := db.Webhook(s.ctx, d.Webhook)
	if err == nil && !hook.Enabled {
		err = errDisabled
	}
	if err != nil {
		return err
	}
	// For a moment two nodes may both take themselves for the leader.
	if db.Shared() {
		if claimed, err := db.ClaimDelivery(s.ctx, d, time.Now().Add(claimTime)); err != nil {
			return err
		} else if !claimed {
			return errClaimed
		}
	}
	result := s.post(s.ctx, hook, d.EventID, d.Payload)
	saving := context.WithoutCancel(s.ctx)
	if result.Problem != "" && s.ctx.Err() != nil { // the stop cut it short, which is not the receiver's fault
		_ = db.SaveAttempt(saving, d) // else the claim runs out
		return s.ctx.Err()
	}
	s.judge(&d, result)
	if err := db.SaveAttempt(saving, d); err != nil || result.Status != http.StatusGone {
		return err
	}
	s.opts.Log.Warn("a webhook is disabled, since its receiver says that it is gone", "webhook", hook.Name)
	_, err = db.UpdateWebhook(saving, hook.Name, func(now *store.Webhook) error {
		now.Enabled = now.Enabled && now.URL != hook.URL
		return nil
	})
	return err
}

func (s *Service) judge(d *store.Delivery, result Result) {
	d.Attempts++
	d.Due, d.Problem = time.Now(), result.Problem
	if result.Problem == "" {
		d.State = store.DeliveryDone
		s.delivered.Add(1)
		return
	}
	s.refused.Add(1)
	log := s.opts.Log.With("webhook", d.Webhook, "type", d.Type, "id", d.EventID, "attempts", d.Attempts, "problem", d.Problem)
	if pause, again := pauseAfter(d.Attempts); again {
		d.Due = d.Due.Add(max(pause, result.retryAfter))
		if d.Attempts == 1 {
			log.Warn("a webhook was not delivered, and will be tried again")
		}
		return
	}
	d.State = store.DeliveryFailed
	s.abandoned.Add(1)
	log.Error("a webhook was given up")
}
