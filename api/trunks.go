package api

import (
	"context"
	"net/http"
	"sync"

	"github.com/focus/focus/internal/store"
)

// Trunks is the running side of trunks and accounts.
type Trunks interface {
	// Changed returns once the stored trunks and accounts are in force.
	Changed() error
	// Registration tells how a trunk stands with its registrar.
	Registration(trunk string) store.Registration
	// Phones lists the phones that are registered with an account.
	Phones(account string) []store.Phone
	// Watch has trunk called when a registration changes state, and account when a phone comes
	// or goes. Changed neither calls them nor waits for them.
	Watch(trunk, account func(name string))
}

// telephony serves trunks and accounts. Its lock keeps their events in the order of the changes.
type telephony struct {
	*service
	sync.Mutex
}

func (s *service) addTelephony() {
	if s.Trunks == nil {
		return
	}
	t := &telephony{service: s}
	t.addTrunks()
	t.addAccounts()
	s.Trunks.Watch(t.publishRegistration, t.publishPhones)
}

// commit stores a change, puts it in force, and publishes the result as it then stands.
func commit[Stored, Shown any](t *telephony, member string, action store.Action, show func(Stored) Shown, save func() (Stored, error)) (shown Shown, err error) {
	t.Lock()
	defer t.Unlock()
	stored, err := save()
	if err != nil {
		return shown, err
	}
	err = t.Trunks.Changed()
	t.Cluster.Changed(context.Background(), telephonyChange, "")
	shown = show(stored)
	t.publish(member+"."+string(action), "", member, shown)
	return shown, err
}

func (t *telephony) addTrunks() {
	add(t.routes, operation("POST /trunks", "create-trunk", "Add a trunk", http.StatusCreated), t.createTrunk)
	add(t.routes, operation("GET /trunks", "list-trunks", "List trunks by name", http.StatusOK), t.listTrunks)
	add(t.routes, operation("GET /trunks/{name}", "get-trunk", "Read a trunk and its registration", http.StatusOK), t.getTrunk)
	add(t.routes, operation("PATCH /trunks/{name}", "change-trunk", "Change the settings that the body names", http.StatusOK), t.changeTrunk)
	add(t.routes, operation("DELETE /trunks/{name}", "delete-trunk", "Delete a trunk; its calls go on", http.StatusNoContent), t.deleteTrunk)
}

func (t *telephony) createTrunk(ctx context.Context, in *struct{ Body newTrunk }) (*created[trunk], error) {
	settings := store.DefaultTrunk()
	trunkSettings(in.Body).apply(&settings)
	shown, err := commit(t, "trunk", store.Created, t.showTrunk, func() (store.Trunk, error) { return t.Store.CreateTrunk(ctx, settings) })
	return &created[trunk]{prefix + "/trunks/" + shown.Name, shown}, err
}

func (t *telephony) listTrunks(ctx context.Context, in *paging) (*reply[list[trunk]], error) {
	page, err := t.Store.ListTrunks(ctx, store.Page(*in))
	return listOf(page, t.showTrunk), err
}

func (t *telephony) getTrunk(ctx context.Context, in *byName) (*reply[trunk], error) {
	stored, err := t.Store.Trunk(ctx, in.Name)
	return &reply[trunk]{t.showTrunk(stored)}, err
}

type changeTrunkRequest struct {
	Name string `path:"name"`
	Body trunkSettings
}

func (t *telephony) changeTrunk(ctx context.Context, in *changeTrunkRequest) (*reply[trunk], error) {
	shown, err := commit(t, "trunk", store.Changed, t.showTrunk, func() (store.Trunk, error) { return t.Store.UpdateTrunk(ctx, in.Name, in.Body.apply) })
	return &reply[trunk]{shown}, err
}

func (t *telephony) deleteTrunk(ctx context.Context, in *byName) (*nothing, error) {
	_, err := commit(t, "trunk", store.Deleted, t.showTrunk, func() (store.Trunk, error) { return t.Store.DeleteTrunk(ctx, in.Name) })
	return &nothing{}, err
}

func (t *telephony) publishRegistration(name string) {
	t.Lock()
	defer t.Unlock()
	if stored, err := t.Store.Trunk(context.Background(), name); err == nil { // else it was just deleted
		t.publish("trunk.registration", "", "trunk", t.showTrunk(stored))
	}
}
