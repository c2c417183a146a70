package e2e

import (
	"archive/zip"
	"bytes"
	"crypto/sha256"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/focus/focus/internal/testenv"
	"github.com/focus/focus/test/internal/browser"
	"github.com/focus/focus/test/internal/peer"
	"github.com/focus/focus/test/internal/rig"
)

func TestVaultHidesAndProves(t *testing.T) {
	t.Parallel()
	scratch := t.TempDir()
	f := rig.Start(t, rig.Options{Args: trustLoopback, Env: []string{"TMPDIR=" + scratch}})
	alice := humming(t, f.Room("1", rig.JSON{"auto": true, "mode": "both"}), phone("Alice"), aliceHz)
	ours := recordingAt(f, "builtin", "recording").ID
	call, id := vaultCall(t, f)
	if report := vaultWant(t, f, id, "intact"); report.Final || f.Do("GET", "/recordings/"+id+"/bundle", nil).Status != 409 {
		t.Errorf("an open recording passes for finished: %+v", report)
	}
	vaultRun(t, nil, 0, "2 not signed as finished yet", "verify", "--data", f.Data)
	serverFinish(t, f, call)
	alice.Hangup()
	f.Recording(ours, "complete")
	rig.Poll(f, "ours is signed", func() vaultReport { return vaultWant(t, f, ours, "intact") }, func(r vaultReport) bool { return r.Final })
	if report := vaultWant(t, f, id, "intact"); !report.Final || report.Recovered {
		t.Errorf("a complete recording gives %+v", report)
	}
	if log := f.Must("GET", "/audit?limit=1", nil); !bytes.Contains(log, []byte("recording.verified")) || !bytes.Contains(log, []byte("intact=true")) {
		t.Errorf("the audit log ends with %s", log)
	}

	t.Run("nothing is in the clear", func(t *testing.T) { vaultHides(t, f.For(t), id, ours, scratch) })
	t.Run("changes are named", func(t *testing.T) { vaultNamesChanges(t, f.For(t), id, ours) })
	t.Run("newer formats are refused", func(t *testing.T) { vaultRefusesNewer(t, f.For(t), id) })
	t.Run("bundle", func(t *testing.T) { vaultBundles(t, f.For(t), id) })
	t.Run("console", func(t *testing.T) {
		p := consoleAs(t, browser.Start(t, browser.Options{}), f, "auditor")
		p.Go(consoleURL(f, "/archive/recordings/"+id))
		p.Click("Verify")
		p.Sees("Intact.", "Signing key")
		downloads := p.Downloads()
		p.Click("Download Bundle")
		awaitDownload(t, downloads, ".zip")
		header, segments := vaultSegments(vaultRead(t, f.Data, "archive", id+".rec"))
		vaultWrite(t, slices.Concat(header, slices.Concat(slices.Delete(segments, 3, 4)...)), f.Data, "archive", id+".rec")
		p.Click("Verify")
		p.Sees("Not intact.", "Segment 4 is missing, at about 0:0")
		p.Inspect("evidence")
	})
}

func vaultHides(t *testing.T, f *rig.Focus, id, other, scratch string) {
	f.Must("POST", "/rooms", rig.JSON{"number": "2", "pin": "8675309112", "moderator_pin": "4815162342"})
	f.Must("POST", "/accounts", rig.JSON{"username": "desk", "password": "password-of-an-account"})
	f.Must("POST", "/trunks", rig.JSON{"name": "t", "uri": "sip:" + f.SIP, "username": "u", "password": "password-of-a-trunk", "enabled": false})
	f.Must("POST", "/recorders", rig.JSON{"name": "r", "uri": f.URI("r"), "username": "u", "password": "password-of-a-recorder"})
	f.Must("POST", "/webhooks", rig.JSON{"name": "w", "url": "http://" + f.HTTP + "/", "secret": rig.WebhookSecret, "enabled": false})
	for _, route := range []string{"audio", "audio?format=ogg", "vcon", "waveform", "bundle"} {
		f.Must("GET", "/recordings/"+id+"/"+route, nil)
	}
	plain := vaultDecrypt(t, f, filepath.Join(f.Data, "archive", id+".rec"))
	packet := bytes.LastIndex(plain, []byte{0xac, 0x01, 0x80, 0x00}) // the size and first bytes of G.711 in RTP
	if packet < 0 || !bytes.Contains(plain, []byte("<nameID")) {
		t.Fatal("the decrypted file lacks its sound or its metadata")
	}
	secrets := []string{
		"8675309112", "4815162342", "password-of-a", rig.WebhookSecret[6:], "nameID", "m=audio", "OpusHead", "WAVEfmt",
		string(plain[packet+20:][:40]),
	}
	vaultWantHidden(t, f.Data, secrets...)
	if bytes.Equal(vaultKey(t, f, filepath.Join(f.Data, "archive", id)), vaultKey(t, f, filepath.Join(f.Data, "archive", other))) {
		t.Error("two recordings share a key")
	}
	if left, _ := os.ReadDir(scratch); len(left) > 0 {
		t.Errorf("temporary files: %v", left)
	}
	if info, err := os.Stat(filepath.Join(f.Data, "master.key")); err != nil || info.Mode().Perm() != 0o600 {
		t.Errorf("the key file: %v, %v", info, err)
	}
}

func vaultNamesChanges(t *testing.T, f *rig.Focus, id, other string) {
	path := filepath.Join(f.Data, "archive", id+".rec")
	file := vaultRead(t, path)
	header, s := vaultSegments(file)
	flipped := bytes.Clone(s[2])
	flipped[40] ^= 1
	for want, changed := range map[string][]byte{
		"changed media: segment 3 is changed":      slices.Concat(header, s[0], s[1], flipped, slices.Concat(s[3:]...)),
		"missing media: segment 2 is missing":      slices.Concat(header, s[0], slices.Concat(s[2:]...)),
		"reordered media: segment 2 is out of":     slices.Concat(header, s[0], s[2], s[1], slices.Concat(s[3:]...)),
		"cut media: the file was cut":              slices.Concat(header, s[0], s[1]),
		"replaced media: the file is that of anot": vaultRead(t, f.Data, "archive", other+".rec"),
	} {
		vaultWrite(t, changed, path)
		vaultWant(t, f, id, want)
	}
	if out := vaultRun(t, nil, 1, id+": FAILED", "verify", "--data", f.Data); !strings.Contains(out, other+": intact") || !strings.Contains(out, "1 of 2") {
		t.Errorf("verify prints %s", out)
	}
	vaultCheck(t, os.Remove(path))
	vaultWant(t, f, id, "missing media")
	vaultWrite(t, file, path)

	rename := `UPDATE recordings SET detail = replace(detail, $1, $2) WHERE id = $3`
	vaultSQL(t, f, rename, "Bob", "Eve", id)
	vaultWant(t, f, id, "changed record")
	vaultSQL(t, f, rename, "Eve", "Bob", id)
	swap := `UPDATE recordings SET metadata = o.metadata FROM (SELECT id, metadata FROM recordings) o WHERE o.id <> recordings.id`
	vaultSQL(t, f, swap)
	vaultWant(t, f, id, "changed metadata")
	if status := f.Do("GET", "/recordings/"+id+"/metadata", nil).Status; status != 409 {
		t.Errorf("another recording's document gives %d", status)
	}
	vaultSQL(t, f, swap)
	vaultRun(t, nil, 0, `"intact":true`, "verify", id, "--json", "--data", f.Data)
	vaultRun(t, nil, 1, "not found", "verify", "--data", f.Data, "nothing")
	// The archive and the key are enough.
	vaultRun(t, nil, 0, "2 checked, all intact", "verify", "--archive", filepath.Dir(path), "--master-key-file", filepath.Join(f.Data, "master.key"))
}

func vaultRefusesNewer(t *testing.T, f *rig.Focus, id string) {
	dir := filepath.Join(f.Data, "archive")
	seal, keyring := vaultRead(t, dir, id+".seal"), vaultRead(t, dir, "keyring")
	for _, newer := range [][]byte{[]byte("\x02FOCUSKY of another size"), slices.Concat(seal[:8], []byte{2}, seal[9:])} {
		vaultWrite(t, newer, dir, id+".seal")
		vaultRun(t, nil, 1, "cannot check "+id+": the recording was written by a newer Focus", "verify", "--data", f.Data)
		if answer := f.Do("GET", "/recordings/"+id+"/audio", nil); answer.Status != 409 || !bytes.Contains(answer.Body, []byte("newer Focus")) {
			t.Errorf("playing gives %d", answer.Status)
		}
	}
	vaultWrite(t, seal, dir, id+".seal")
	vaultWrite(t, slices.Concat([]byte{2}, keyring[1:]), dir, "keyring")
	vaultRun(t, nil, 1, "newer Focus", "verify", "--data", f.Data)
	vaultWrite(t, keyring, dir, "keyring")
}

func vaultBundles(t *testing.T, f *rig.Focus, id string) {
	dir := t.TempDir()
	public, packed, unpacked := filepath.Join(dir, "key.pem"), filepath.Join(dir, "b.zip"), filepath.Join(dir, "b")
	vaultWrite(t, []byte(vaultRun(t, nil, 0, string(f.Must("GET", "/public-key", nil)), "keys", "public", "--data", f.Data)), public)
	vaultWrite(t, f.Must("GET", "/recordings/"+id+"/bundle", nil), packed)
	vaultRun(t, nil, 0, "recording "+id+": intact", "verify", "--public-key", public, packed)
	vaultRun(t, nil, 2, "needs --public-key", "verify", packed)

	bundle, err := zip.OpenReader(packed)
	vaultCheck(t, err)
	defer bundle.Close()
	vaultCheck(t, os.CopyFS(unpacked, bundle))
	if !bytes.Equal(vaultRead(t, unpacked, "audio.wav"), f.Must("GET", "/recordings/"+id+"/audio", nil)) {
		t.Error("the bundle's sound is not the recording's")
	}
	// No Focus is needed.
	for _, name := range []string{"bundle", "manifest", "record"} {
		check := exec.Command(testenv.Program(t, "openssl"), "pkeyutl", "-verify", "-pubin", "-inkey", public, "-rawin", "-in", name+".json", "-sigfile", name+".sig")
		check.Dir = unpacked
		if out, err := check.CombinedOutput(); err != nil {
			t.Errorf("openssl on %s: %s", name, out)
		}
	}
	if sum := sha256.Sum256(vaultRead(t, unpacked, "recording.rec")); !bytes.Contains(vaultRead(t, unpacked, "manifest.json"), fmt.Appendf(nil, "%x", sum)) {
		t.Error("the manifest lacks the file's hash")
	}
	header, s := vaultSegments(vaultRead(t, unpacked, "recording.rec"))
	vaultWrite(t, slices.Concat(header, s[1], s[0], slices.Concat(s[2:]...)), unpacked, "recording.rec")
	vaultWrite(t, []byte("other words"), unpacked, "audio.wav")
	if out := vaultRun(t, nil, 1, "segment 1 is out of order", "verify", "--public-key", public, unpacked); !strings.Contains(out, "audio.wav differs") {
		t.Errorf("verify prints %s", out)
	}
}

// Each way of passing a changed recording off as one that crashed must fail.
func TestVaultRecoveryLaundersNothing(t *testing.T) {
	t.Parallel()
	f := rig.Start(t, rig.Options{Command: "recorder", Args: trustLoopback})
	var calls []*peer.Call
	var ids []string
	for range 3 {
		c := peer.Dial(t, f.URI("recorder"), sbc(sbcCall(), "1", "2"))
		c.Hum(aliceHz)
		calls, ids = append(calls, c), append(ids, serverRecordings(f, c.ID, 1)[0].ID)
	}
	last, crashed := vaultCall(t, f)
	sbcUpdate(calls[2], sbcPartial(sbcPerson("Carol"), sbcStay("call", "Carol", "associate-time")))
	for _, c := range calls {
		c.Hangup()
	}
	f.Crash()
	last.Agent().Die()

	dir := filepath.Join(f.Data, "archive")
	cut := func(id string) (whole []byte) {
		whole = vaultRead(t, dir, id+".rec")
		header, s := vaultSegments(whole)
		vaultWrite(t, slices.Concat(header, s[0], s[1]), dir, id+".rec")
		return whole
	}
	reopened, stripped, rebuilt := ids[0], ids[1], ids[2]
	cut(reopened)
	vaultSQL(t, f, `UPDATE recordings SET state = 'recording', ended = NULL, file_state = 'open' WHERE id = $1`, reopened)
	cut(stripped)
	vaultWrite(t, vaultRead(t, dir, stripped+".seal")[:90], dir, stripped+".key")
	vaultCheck(t, os.Remove(filepath.Join(dir, stripped+".seal")))
	whole := cut(rebuilt)
	vaultSQL(t, f, `DELETE FROM recordings WHERE id IN ($1, $2)`, stripped, rebuilt)
	f.Restart()
	crashRecovered(f)
	f.Recordings(4)
	vaultWrite(t, whole, dir, rebuilt+".rec")

	if report := vaultWant(t, f, crashed, "intact"); !report.Recovered || !report.Final {
		t.Errorf("a true crash gives %+v", report)
	}
	vaultWant(t, f, reopened, "cut media")
	vaultWant(t, f, reopened, "changed record")
	vaultWant(t, f, stripped, "missing manifest")
	vaultWant(t, f, rebuilt, "differ from those in the signed file")
}
