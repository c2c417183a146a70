package e2e

import (
	"encoding/json"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/focus/focus/test/internal/peer"
	"github.com/focus/focus/test/internal/rig"
)

type recorderHealth struct {
	State, Reason string
	RoundTrip     float64 `json:"round_trip_ms"`
}

func TestRecorderHealth(t *testing.T) {
	t.Parallel()
	f := rig.Start(t, rig.Options{})
	well, gone := peer.NewRecorder(t, peer.Options{}), peer.NewRecorder(t, peer.Options{Transport: "tcp"})
	f.AddRecorder("well", well.URI())
	f.AddRecorder("gone", gone.URI())
	gone.Die()
	states := func(query string) (all []string) {
		for _, r := range rig.List[struct{ Health recorderHealth }](f, "/recorders"+query) {
			all = append(all, r.Health.State)
		}
		return all
	}
	test := func(name, state, reason string) (h recorderHealth) {
		t.Helper()
		if err := json.Unmarshal(f.Must("POST", "/recorders/"+name+"/test", nil), &h); err != nil || h.State != state || !strings.Contains(h.Reason, reason) {
			t.Errorf("%s is %+v (%v), want %s and %q", name, h, err, state, reason)
		}
		return h
	}

	if got := strings.Join(states(""), " "); got != "unknown unknown unknown" || len(well.Received()) > 0 {
		t.Errorf("a plain read gives %s and sent %v", got, well.Received())
	}
	events := f.Listen("", "")
	for range 2 {
		if got := strings.Join(states("?check=true"), " "); got != "up down up" {
			t.Errorf("builtin, gone and well are %s", got)
		}
	}
	events.Await("recorder.health")
	if asked := well.Received(); len(asked) != 1 || asked[0].Method != "OPTIONS" {
		t.Errorf("two checks in a row sent %v", asked)
	}
	if h := test("well", "up", ""); h.RoundTrip <= 0 {
		t.Errorf("no round trip in %+v", h)
	}
	test("gone", "down", "refused")
	well.SetSilent(true)
	test("well", "down", "did not answer")
	f.Must("PATCH", "/recorders/gone", rig.JSON{"uri": well.URI()})
	if got := strings.Join(states(""), " "); got != "up unknown down" {
		t.Errorf("after a change of address they are %s", got)
	}
	if status := f.Do("POST", "/recorders/sip:other@127.0.0.1/test", nil).Status; status != http.StatusNotFound {
		t.Errorf("an address that is no recorder gives %d", status)
	}
	_ = os.Remove(filepath.Join(f.Data, "archive", "keyring"))
	if err := os.Remove(filepath.Join(f.Data, "archive")); err != nil { // and so the checks left nothing in it
		t.Fatal(err)
	}
	test("builtin", "down", "cannot be written")
}
