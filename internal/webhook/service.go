// Package webhook posts events to other systems, signed as Standard Webhooks specifies. An event
// goes from memory into a queue in the database, and stays there until its receiver has taken it.
package webhook

import (
	"cmp"
	"context"
	"log/slog"
	"net/http"
	"sync"
	"sync/atomic"
	"time"

	"github.com/focus/focus/internal/store"
)

// closeTime is how long a stopping server goes on sending. The rest waits in the database.
const closeTime = 2 * time.Second

// Options configures a Service.
type Options struct {
	Store     *store.Store
	Leader    func() bool // whether this node sends; nil: always
	UserAgent string
	Log       *slog.Logger
}

// Service queues this node's events and, on the leader, sends those of all. It is safe for concurrent use.
type Service struct {
	opts   Options
	client *http.Client
	missed func(context.Context) ([]Notice, error)

	arrived, due chan struct{}
	closing      chan struct{}
	ctx          context.Context // ends closeTime into Close
	cancel       context.CancelFunc
	loops        sync.WaitGroup
	senders      sync.WaitGroup

	mu      sync.Mutex
	notices []*Notice // one leaves only once it is committed
	weight  int
	sending map[string]bool // by webhook

	delivered, refused, abandoned, dropped atomic.Uint64
}

// New returns a service that takes events, and stores and sends them after Start.
func New(opts Options) *Service {
	opts.Log = cmp.Or(opts.Log, slog.New(slog.DiscardHandler))
	if opts.Leader == nil {
		opts.Leader = func() bool { return true }
	}
	s := &Service{
		opts: opts, client: newClient(), sending: map[string]bool{},
		arrived: make(chan struct{}, 1), due: make(chan struct{}, 1), closing: make(chan struct{}),
	}
	s.ctx, s.cancel = context.WithCancel(context.Background())
	return s
}

// Start begins to store and send. Missed is asked now and then for events that a crash kept from Add.
func (s *Service) Start(missed func(context.Context) ([]Notice, error)) {
	s.missed = missed
	s.loops.Go(s.keepStoring)
	s.loops.Go(s.keepSending)
}

// Wake has the queue looked at now.
func (s *Service) Wake() { signal(s.due) }

// Counters gives totals and current amounts by name.
func (s *Service) Counters() map[string]uint64 {
	s.mu.Lock()
	defer s.mu.Unlock()
	return map[string]uint64{
		"webhook_events_queued": uint64(len(s.notices)), "webhook_events_dropped": s.dropped.Load(),
		"webhooks_delivered": s.delivered.Load(), "webhook_attempts_failed": s.refused.Load(), "webhooks_abandoned": s.abandoned.Load(),
	}
}

// Close stores what is still in memory, and sends what it can in a short time.
func (s *Service) Close() {
	limit := time.AfterFunc(closeTime, s.cancel)
	defer limit.Stop()
	close(s.closing)
	s.loops.Wait()
	if err := s.flush(context.Background()); err != nil {
		s.opts.Log.Error("the last events for webhooks could not be stored", "error", err)
	}
	s.senders.Wait()
	if s.missed != nil && s.opts.Leader() {
		s.dispatch()
		s.senders.Wait()
	}
	s.cancel()
	s.client.CloseIdleConnections()
}

func signal(c chan struct{}) {
	select {
	case c <- struct{}{}:
	default:
	}
}
