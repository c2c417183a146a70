package e2e

import (
	"bytes"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/focus/focus/conf"
	"github.com/focus/focus/internal/store"
	"github.com/focus/focus/test/internal/peer"
	"github.com/focus/focus/test/internal/rig"
)

// vaultRefuses starts another instance on the same data, which must stop and print no key.
func vaultRefuses(t *testing.T, f *rig.Focus, opts rig.Options, words string) {
	t.Helper()
	other := rig.Prepare(t, opts)
	other.Data = f.Data
	p := other.Launch()
	if p.Wait() == 0 || !strings.Contains(p.Log(), words) {
		t.Errorf("want a refusal with %q, and got %s", words, p.Log())
	}
	for _, variable := range opts.Env {
		if _, key, _ := strings.Cut(variable, "="); strings.Contains(p.Log(), key[:12]) {
			t.Errorf("the key is in %s", p.Log())
		}
	}
}

func TestVaultKeyFileIsGuardedAndRotated(t *testing.T) {
	t.Parallel()
	keyFile := filepath.Join(t.TempDir(), "elsewhere.key")
	place := []string{"--master-key-file", keyFile}
	f := rig.Start(t, rig.Options{Command: "recorder", Args: append(place, trustLoopback...)})
	rotate := append([]string{"keys", "rotate", "--data", f.Data}, place...)
	f.Await("made a master key; keep a copy")
	call, id := vaultCall(t, f)
	serverFinish(t, f, call)
	sound, document := f.Must("GET", "/recordings/"+id+"/audio", nil), f.Must("GET", "/recordings/"+id+"/metadata", nil)
	public, media, oldKey := f.Must("GET", "/public-key", nil), vaultRead(t, f.Data, "archive", id+".rec"), vaultRead(t, keyFile)
	vaultRun(t, nil, 1, "in use", rotate...)
	f.Shutdown()

	vaultRefuses(t, f, rig.Options{}, "master.key is missing")
	if _, err := os.Stat(filepath.Join(f.Data, "master.key")); err == nil {
		t.Error("a lost key was replaced")
	}
	vaultRefuses(t, f, rig.Options{Env: []string{"FOCUS_MASTER_KEY=" + rig.MasterKey}}, "wrong master key")
	vaultRefuses(t, f, rig.Options{Env: []string{"FOCUS_MASTER_KEY=" + rig.MasterKey[:30]}}, "32 bytes in base64")

	// With either half elsewhere, the old key would be retired while that half needs it.
	vaultRun(t, nil, 1, "the archive lacks 1 of", append(rotate, "--archive", t.TempDir())...)
	vaultRun(t, nil, 1, "there is no database", append([]string{"keys", "rotate", "--archive", filepath.Join(f.Data, "archive")}, place...)...)
	if !bytes.Equal(vaultRead(t, keyFile), oldKey) {
		t.Fatal("a rotation that was refused changed the key")
	}

	vaultRun(t, nil, 0, "1 recording keys, 1 values", rotate...)
	retired, _ := filepath.Glob(keyFile + ".retired-*")
	if len(retired) != 1 || !bytes.Equal(vaultRead(t, retired[0]), oldKey) || bytes.Contains(vaultRead(t, keyFile), oldKey) {
		t.Fatalf("the old key did not move to a file of its own: %v", retired)
	}
	vaultRefuses(t, f, rig.Options{Args: []string{"--master-key-file", retired[0]}}, "wrong master key")
	f.Restart()
	vaultWant(t, f, id, "intact")
	for name, pair := range map[string][2][]byte{
		"sound": {sound, f.Must("GET", "/recordings/"+id+"/audio", nil)}, "metadata": {document, f.Must("GET", "/recordings/"+id+"/metadata", nil)},
		"public key": {public, f.Must("GET", "/public-key", nil)}, "file": {media, vaultRead(t, f.Data, "archive", id+".rec")},
	} {
		if !bytes.Equal(pair[0], pair[1]) {
			t.Errorf("the rotation changed the %s", name)
		}
	}
	if log := f.Must("GET", "/audit", nil); !bytes.Contains(log, []byte("server.key_rotated")) {
		t.Errorf("the audit log has %s", log)
	}
}

func TestVaultRotationRollsThroughACluster(t *testing.T) {
	t.Parallel()
	fresh := strings.TrimSpace(vaultRun(t, nil, 0, "=", "keys", "generate"))
	both := []string{"FOCUS_MASTER_KEY=" + fresh, "FOCUS_OLD_MASTER_KEY=" + rig.MasterKey}
	c := rig.StartCluster(t, rig.ClusterOptions{Nodes: 1, S3: true, Options: rig.Options{Args: trustLoopback, Env: []string{"FOCUS_OLD_MASTER_KEY=" + fresh}}})
	first, second := c.Nodes[0], c.Add(rig.Options{Env: both})
	c.AwaitAcquainted(first, second)
	record := func() (*peer.Call, string) {
		call := peer.Dial(t, first.URI("recorder"), sbc(sbcCall(), "1", "2"))
		sbcSay([]*peer.Line{call.Line}, sbcPhrase, aliceHz)
		return call, serverRecordings(second, call.ID, 1)[0].ID
	}
	call, id := record()
	second.Must("POST", "/rooms", rig.JSON{"number": "2", "pin": "1234"})
	first.Must("GET", "/rooms/2", nil)
	rotate := []string{"keys", "rotate", "--database", c.DatabaseURL, "--archive", c.Archive}
	vaultRun(t, both, 1, "recording "+id+": the recording is still being written", rotate...)
	serverFinish(t, first, call)
	first.Shutdown()
	vaultRun(t, both, 0, "1 recording keys", rotate...)
	second.Shutdown()

	last := c.Add(rig.Options{Env: []string{"FOCUS_MASTER_KEY=" + fresh}})
	if report := vaultWant(t, last, id, "intact"); !report.Final {
		t.Errorf("after the rotation: %+v", report)
	}
	wantTones(t, "the recording", last.Audio(id), tones{aliceHz}, tones{bobHz})
	last.Must("GET", "/rooms/2", nil)
}

func TestVaultEncryptsWhatAnEarlierReleaseStored(t *testing.T) {
	t.Parallel()
	const document = `<recording xmlns="urn:ietf:params:xml:ns:recording:1"><!-- confidential --></recording>`
	f := startWithPast(t, func(p past) {
		room := conf.DefaultRoom("2")
		room.PIN = "8675309112"
		p.check(p.store.CreateRoom(t.Context(), room))
		p.check(p.store.CreateRecording(t.Context(), store.Recording{ID: "old", State: store.StateComplete, HasMedia: true, Metadata: []byte(document)}))
		w, err := p.archive.Create("old")
		p.check(err)
		p.check(w.Close())
	})
	vaultWantHidden(t, f.Data, "8675309112", "confidential")
	if got := f.Must("GET", "/recordings/old/metadata", nil); string(got) != document {
		t.Errorf("the document is now %s", got)
	}
	vaultWant(t, f, "old", "unsigned media")
	vaultWant(t, f, "old", "unsigned record")
}
