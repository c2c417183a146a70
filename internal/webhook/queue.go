package webhook

import (
	"context"
	"crypto/rand"
	"crypto/sha256"
	"encoding/base32"
	"encoding/json"
	"slices"
	"strings"
	"time"

	"github.com/google/uuid"

	"github.com/focus/focus/internal/store"
)

const (
	// maxWeight is how many ordinary events wait in memory while the database takes none.
	maxWeight  = 30000
	batchSize  = 200
	gatherTime = 50 * time.Millisecond // lets a burst share one transaction
	retryTime  = time.Second
)

// Notice is an event for whichever webhooks want it.
type Notice struct {
	Type    string
	Time    time.Time
	Room    string
	Subject string     // the ID of its meeting or recording
	Key     string     // if it is set, notices of one type and subject that share it are one event
	Weight  int        // how many more ordinary events its memory would hold
	Data    func() any // is called only if the event is wanted

	id string
}

// Add takes an event without waiting for the database.
func (s *Service) Add(n Notice) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.weight+1+n.Weight > maxWeight {
		s.dropped.Add(1)
		return
	}
	s.notices, s.weight = append(s.notices, &n), s.weight+1+n.Weight
	signal(s.arrived)
}

// eventID stays the same, so that a commit whose answer was lost can be repeated.
func (n *Notice) eventID() string {
	switch {
	case n.id != "":
	case n.Key == "":
		n.id = "msg_" + rand.Text()
	default:
		sum := sha256.Sum256([]byte(n.Type + " " + n.Subject + " " + n.Key))
		n.id = "msg_" + base32.StdEncoding.EncodeToString(sum[:])[:26]
	}
	return n.id
}

func (n *Notice) payload() (string, error) {
	text, err := json.Marshal(struct {
		Type      string    `json:"type"`
		Timestamp time.Time `json:"timestamp"`
		Data      any       `json:"data"`
	}{n.Type, n.Time.UTC().Truncate(time.Millisecond), n.Data()})
	return string(text), err
}

func (s *Service) keepStoring() {
	for failing := false; ; {
		select {
		case <-s.arrived:
		case <-s.closing:
			return
		}
		pause := gatherTime
		if failing {
			pause = retryTime
		}
		select {
		case <-time.After(pause):
		case <-s.closing:
			return
		}
		err := s.flush(s.ctx)
		if err != nil && !failing {
			s.opts.Log.Error("cannot store events for webhooks; they wait in memory", "error", err)
		}
		if failing = err != nil; failing {
			signal(s.arrived)
		}
	}
}

// flush is for one goroutine at a time.
func (s *Service) flush(ctx context.Context) error {
	for {
		s.mu.Lock()
		batch := slices.Clone(s.notices[:min(len(s.notices), batchSize)])
		s.mu.Unlock()
		if len(batch) == 0 {
			return nil
		}
		if err := s.enqueue(ctx, batch, false); err != nil {
			return err
		}
		s.mu.Lock()
		for _, n := range batch {
			s.weight -= 1 + n.Weight
		}
		clear(s.notices[:len(batch)])
		s.notices = s.notices[len(batch):]
		s.mu.Unlock()
	}
}

// enqueue reads the webhooks each time, since another node may have changed them. It writes nothing
// if there are none, unless told to.
func (s *Service) enqueue(ctx context.Context, notices []*Notice, always bool) error {
	hooks, err := s.opts.Store.Webhooks(ctx)
	if err != nil || len(hooks) == 0 && !always {
		return err
	}
	var batch store.DeliveryBatch
	now := time.Now()
	for _, n := range notices {
		switch _, verb, _ := strings.Cut(n.Type, "."); verb {
		case "started":
			batch.Begun = append(batch.Begun, n.Subject)
		case "ended":
			batch.Ended = append(batch.Ended, n.Subject)
		case "deleted":
			batch.Deleted = append(batch.Deleted, n.Subject)
		}
		batch.Deliveries = append(batch.Deliveries, s.deliveriesOf(n, hooks, now)...)
	}
	if len(batch.Deliveries)+len(batch.Begun)+len(batch.Ended)+len(batch.Deleted) == 0 {
		return nil
	}
	defer s.Wake()
	return s.opts.Store.QueueDeliveries(ctx, batch)
}

func (s *Service) deliveriesOf(n *Notice, hooks []store.Webhook, now time.Time) (list []store.Delivery) {
	var payload string
	for _, hook := range hooks {
		if !hook.Wants(n.Type, n.Room) {
			continue
		}
		if payload == "" {
			var err error
			if payload, err = n.payload(); err != nil {
				s.dropped.Add(1)
				s.opts.Log.Error("cannot encode an event", "type", n.Type, "error", err)
				return nil
			}
		}
		list = append(list, store.Delivery{
			ID: uuid.Must(uuid.NewV7()).String(), Webhook: hook.Name, EventID: n.eventID(), Type: n.Type, Subject: n.Subject,
			Room: n.Room, Payload: payload, State: store.DeliveryPending, Started: now, Due: now,
		})
	}
	return list
}
