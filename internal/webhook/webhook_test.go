package webhook

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"go.uber.org/goleak"

	"github.com/focus/focus/internal/store"
	"github.com/focus/focus/internal/testenv"
	"github.com/focus/focus/internal/testenv/pgtest"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func openStore(t *testing.T, url string) *store.Store {
	t.Helper()
	db, err := store.Open(t.Context(), store.Options{Dir: t.TempDir(), URL: url})
	check(t, err)
	t.Cleanup(func() { check(t, db.Close()) })
	return db
}

func start(t *testing.T, opts Options) *Service {
	s := New(opts)
	s.Start(func(context.Context) ([]Notice, error) { return nil, nil })
	t.Cleanup(s.Close)
	return s
}

func addHook(t *testing.T, db *store.Store, name string, handler http.HandlerFunc) store.Webhook {
	t.Helper()
	server := httptest.NewServer(handler)
	t.Cleanup(server.Close)
	hook, err := db.CreateWebhook(t.Context(), store.Webhook{Name: name, URL: server.URL, Secret: NewSecret(), Enabled: true})
	check(t, err)
	return hook
}

func notice(room string, n int) Notice {
	return Notice{Type: "participant.joined", Time: time.Now(), Room: room, Subject: room, Data: func() any { return fmt.Sprintf("%s:%03d", room, n) }}
}

func deliveries(t *testing.T, db *store.Store, hook, state string) []store.Delivery {
	t.Helper()
	list, err := db.ListDeliveries(t.Context(), hook, state, store.Page{Limit: 1000})
	check(t, err)
	return list.Items
}

// The values are those that Standard Webhooks' own libraries are tested with.
func TestSignature(t *testing.T) {
	key, err := keyOf("whsec_MfKQ9r8GKYqrTwjUPD8ILPZIo2LaLaSw")
	check(t, err)
	if got := signature(key, "msg_p5jXN8AQM9LWM0D4loKWxJek", "1614265330", `{"test": 2432232314}`); got != "v1,g0hM9SsE+OTPJTGt/tmIKtSyZlE3uFJELVlNIOLJ1OE=" {
		t.Errorf("got %s", got)
	}
}

// Nothing is dialled here.
func TestAddressesThatAreRefused(t *testing.T) {
	for host, refused := range map[string]bool{"[fe80::1]": true, "224.0.0.1": true, "0.0.0.0": true, "[::ffff:0.0.0.0]": true, "127.0.0.1": false, "[::1]": false} {
		settings := Check(&store.Webhook{URL: "http://" + host + "/", Secret: NewSecret()})
		if dialling := checkAddress("tcp", host+":80", nil); (settings != nil) != refused || errors.Is(dialling, errAddress) != refused {
			t.Errorf("%s gives %v and %v", host, settings, dialling)
		}
	}
}

func TestBackoffEndsAfterThreeDays(t *testing.T) {
	s, d := New(Options{}), store.Delivery{State: store.DeliveryPending}
	var total, last time.Duration
	for s.judge(&d, Result{Problem: "no"}); d.State == store.DeliveryPending; s.judge(&d, Result{Problem: "no"}) {
		pause := time.Until(d.Due)
		if pause <= last {
			t.Fatalf("after attempt %d the pause is %v, and was %v", d.Attempts, pause, last)
		}
		total, last = total+pause, pause
	}
	if d.State != store.DeliveryFailed || d.Attempts != 12 || total < 75*time.Hour || total > 84*time.Hour || s.Counters()["webhooks_abandoned"] != 1 {
		t.Errorf("it is %s after %d attempts in %v", d.State, d.Attempts, total)
	}
}

func TestMemoryIsBounded(t *testing.T) {
	s := New(Options{})
	for n := range maxWeight + 5 {
		s.Add(notice("1", n))
	}
	if c := s.Counters(); c["webhook_events_queued"] != maxWeight || c["webhook_events_dropped"] != 5 {
		t.Errorf("got %v", c)
	}
}

func TestReceiversThatMisbehave(t *testing.T) {
	db, release := openStore(t, ""), make(chan struct{})
	addHook(t, db, "hangs", func(http.ResponseWriter, *http.Request) { <-release })
	addHook(t, db, "well", func(http.ResponseWriter, *http.Request) {})
	addHook(t, db, "busy", func(w http.ResponseWriter, _ *http.Request) {
		w.Header().Set("Retry-After", "3600")
		w.WriteHeader(http.StatusTooManyRequests)
	})
	moved := addHook(t, db, "moved", func(w http.ResponseWriter, r *http.Request) {
		if r.URL.Path == "/" {
			http.Redirect(w, r, "/there", http.StatusTemporaryRedirect)
		}
	})
	s := start(t, Options{Store: db})
	defer close(release)
	end := Notice{Type: "meeting.ended", Subject: "m", Key: "k", Data: func() any { return nil }}
	s.Add(end)
	s.Add(end)
	testenv.Eventually(t, "the others are served", func() bool {
		busy := deliveries(t, db, "busy", store.DeliveryPending)
		return len(deliveries(t, db, "well", store.DeliveryDone)) == 1 && len(busy) == 1 && time.Until(busy[0].Due) > 50*time.Minute
	})
	if got := s.Test(t.Context(), moved); got.Status != 307 || !strings.Contains(got.Problem, "not followed") {
		t.Errorf("a redirect gives %+v", got)
	}
	if got := deliveries(t, db, "well", ""); len(got) != 1 || got[0].Payload != "" {
		t.Errorf("what was delivered is kept as %+v", got)
	}
	check(t, db.PruneDeliveries(t.Context(), time.Now().Add(time.Second), time.Now().Add(-time.Hour)))
	if len(deliveries(t, db, "well", "")) != 0 || len(deliveries(t, db, "busy", "")) != 1 {
		t.Error("pruning took the wrong ones")
	}
}

// Both nodes take themselves for the leader, and the database is away while the events happen.
func TestTwoNodesDeliverEachEventOnce(t *testing.T) {
	pg := pgtest.Start(t)
	url := pg.Database(t)
	one, other := openStore(t, url), openStore(t, url)
	var mu sync.Mutex
	got := map[string][]string{}
	addHook(t, one, "crm", func(_ http.ResponseWriter, r *http.Request) {
		body, _ := io.ReadAll(r.Body)
		_, data, _ := strings.Cut(string(body), `"data":"`)
		mu.Lock()
		defer mu.Unlock()
		got[data[:1]] = append(got[data[:1]], data)
	})
	nodes := map[string]*Service{"a": start(t, Options{Store: one}), "b": start(t, Options{Store: other})}
	const each = 40
	pg.Stop(t)
	for room, s := range nodes {
		for n := range each {
			s.Add(notice(room, n))
		}
	}
	pg.Resume(t)
	testenv.Eventually(t, "all are delivered", func() bool {
		list, err := one.ListDeliveries(t.Context(), "crm", store.DeliveryDone, store.Page{})
		return err == nil && len(list.Items) == 2*each
	})
	mu.Lock()
	defer mu.Unlock()
	for room := range nodes {
		if events := slices.Compact(slices.Sorted(slices.Values(got[room]))); len(got[room]) != each || len(events) != each {
			t.Errorf("room %s got %q", room, got[room])
		}
	}
}
