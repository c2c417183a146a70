package e2e

import (
	"bytes"
	"encoding/json"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/focus/focus/internal/testenv/pgtest"
	"github.com/focus/focus/test/internal/audio"
	"github.com/focus/focus/test/internal/rig"
)

func upkeepShell(t *testing.T, dir, script string, args ...string) {
	t.Helper()
	cmd := exec.CommandContext(t.Context(), "bash", append([]string{"-eo", "pipefail", "-c", script, rig.Binary(t)}, args...)...)
	cmd.Dir, cmd.Env = dir, []string{"PATH=" + os.Getenv("PATH"), "GORACE=atexit_sleep_ms=0"}
	if out, err := cmd.CombinedOutput(); err != nil {
		t.Fatalf("%s: %v\n%s", script, err, out)
	}
}

func TestBackupAndExportBesideARunningServer(t *testing.T) {
	t.Parallel()
	f, dir := rig.Start(t, rig.Options{}), t.TempDir()
	past := holdMeeting(t, f, "past", "Alice").recording
	f.Must("PUT", "/recordings/"+past+"/hold", nil)
	call := humming(t, f.Room("live", nil), phone("Bob"), bobHz)
	f.Present("live", 1)
	live := f.Recording(f.Record("live", nil), "recording").ID
	rig.Poll(f, "Bob is recorded", func() bool { return f.Audio(live).Has(bobHz) }, func(heard bool) bool { return heard })
	flowing(t, call.Line, 60) // and has had time to reach the disk

	whole, keyless := filepath.Join(dir, "whole.tar"), filepath.Join(dir, "keyless.tar.gz")
	upkeepRun(t, nil, 0, "It holds the master key", "backup", "--data", f.Data, "--out", whole)
	upkeepShell(t, dir, `"$0" backup - --without-key --data "$1" | gzip -1 >"$2"`, f.Data, keyless)
	upkeepRun(t, nil, 0, "had not ended", "export", "--data", f.Data, "--out", filepath.Join(dir, "live"), live)
	wantTones(t, "the open recording", audio.Decode(t, upkeepRead(t, dir, "live", live, "audio.wav")), tones{bobHz}, tones{aliceHz})
	f.Control(live, "stop")
	upkeepWantIntact(t, f, live)
	for action, want := range map[string]int{"archive.backed_up": 2, "recording.exported": 1} {
		if entries := rig.List[auditLine](f, "/audit?action="+action); len(entries) != want || !strings.HasPrefix(entries[0].Actor, "command:") {
			t.Errorf("%s: %+v", action, entries)
		}
	}
	wav, metadata := f.Must("GET", "/recordings/"+past+"/audio", nil), f.Must("GET", "/recordings/"+past+"/metadata", nil)
	key := strings.TrimSpace(string(upkeepRead(t, f.Data, "master.key")))

	t.Run("restore", func(t *testing.T) {
		upkeepShell(t, t.TempDir(), `tar xf "$1" && sha256sum -c SHA256SUMS`, whole)
		g := rig.Prepare(t, rig.Options{})
		upkeepRun(t, nil, 0, "2 recordings", "restore", whole, "--data", g.Data)
		g.Restart()
		if !bytes.Equal(g.Must("GET", "/recordings/"+past+"/audio", nil), wav) {
			t.Error("the sound differs")
		}
		upkeepListed(g, "/recordings?held=true&q=alice", past)
		if r := g.Recording(live, "interrupted"); r.Participants[0].Intervals[0].Left.IsZero() {
			t.Errorf("%+v", r)
		}
		wantTones(t, "what was being recorded", g.Audio(live), tones{bobHz}, tones{aliceHz})
		upkeepWantIntact(t, g, past)
		upkeepWantIntact(t, g, live)
	})
	t.Run("without the key", func(t *testing.T) {
		to, plain := filepath.Join(t.TempDir(), "new"), filepath.Join(dir, "keyless.tar")
		upkeepRun(t, nil, 1, "if it is compressed", "restore", keyless, "--data", to)
		upkeepShell(t, dir, `gunzip <"$1" | tee "$2" | "$0" restore - --check`, keyless, plain)
		if bytes.Contains(upkeepRead(t, plain), []byte(key)) {
			t.Error("it holds the master key")
		}
		upkeepRun(t, nil, 1, "master key", "restore", plain, "--data", to)
		upkeepRun(t, []string{"FOCUS_MASTER_KEY=" + strings.Repeat("A", 43)}, 1, "wrong master key", "restore", plain, "--data", to)
		if left := filesWith(to, ""); !slices.Equal(left, []string{"lock"}) {
			t.Errorf("failed restores left %v", left)
		}
		places := []string{"--data", to, "--archive", filepath.Join(dir, "media"), "--database", filepath.Join(dir, "db", "x.db")}
		upkeepRun(t, []string{"FOCUS_MASTER_KEY=" + key}, 0, "Restored", append([]string{"restore", plain}, places...)...)
		upkeepRun(t, []string{"FOCUS_MASTER_KEY=" + key}, 0, "", append([]string{"verify", past}, places...)...)
	})
	t.Run("refusals", func(t *testing.T) {
		upkeepRun(t, nil, 1, "replaces nothing", "restore", whole, "--data", f.Data)
		upkeepRun(t, nil, 1, "will not replace", "backup", whole, "--data", f.Data)
		upkeepRun(t, nil, 1, "there is no database", "backup", "--data", filepath.Join(dir, "typo"))
		upkeepRun(t, nil, 2, "aws s3 sync", "backup", "--archive", "s3://bucket?endpoint=http://"+f.HTTP)
		if said := upkeepRun(t, nil, 2, "pg_dump", "backup", "--database", "postgres://u:sesame@"+f.HTTP+"/db"); strings.Contains(said, "sesame") {
			t.Error(said)
		}
		upkeepRun(t, nil, 2, "did you mean --bundle?", "export", "--bundel")
		upkeepRun(t, nil, 2, "did you mean export?", "exprot")
		upkeepRun(t, nil, 2, "--list", "export", "--data", f.Data)
		upkeepRun(t, nil, 2, "--from must come before --to", "export", "--from", "2026-03-02", "--to", "2026-03-01")
		upkeepRun(t, nil, 1, "no such recording", "export", "--data", f.Data, "../master.key")
		upkeepRun(t, nil, 1, "no recording matches", "export", "--data", f.Data, "--to", "2020-01-01")
	})

	t.Run("a backup that is cut off leaves no copy of the database", func(t *testing.T) {
		upkeepShell(t, t.TempDir(), `mkdir tmp; mkfifo pipe; export TMPDIR=$PWD/tmp
			"$0" backup - --data "$1" | true && exit 1
			env --default-signal=HUP "$0" backup - --data "$1" >pipe & exec 3<pipe
			head -c 1 <&3; kill -HUP $!; cat <&3 >/dev/null; wait $! || true
			rmdir tmp`, f.Data)
	})

	f.Shutdown()
	t.Run("a key that was left behind", func(t *testing.T) {
		old, file := t.TempDir(), filepath.Join(t.TempDir(), "b.tar")
		upkeepMust(t, os.CopyFS(old, os.DirFS(f.Data)))
		upkeepMust(t, os.WriteFile(filepath.Join(old, "master.key"), []byte(strings.Repeat("A", 42)+"E"), 0o600))
		upkeepRun(t, nil, 0, "does not open this archive", "backup", file, "--data", old)
		upkeepRun(t, nil, 0, "does not hold the master key", "restore", file, "--check")
	})
	t.Run("a keyring that only the database has", func(t *testing.T) {
		upkeepShell(t, t.TempDir(), `cp -r "$1" old; rm old/archive/keyring; "$0" backup - --data old | "$0" restore - --data new
			"$0" verify --data new`, f.Data)
	})
	t.Run("export", func(t *testing.T) {
		out := t.TempDir()
		if list := upkeepRun(t, nil, 0, `complete,held  past  "Alice"`, "export", "--data", f.Data, "--list"); !strings.Contains(list, live) {
			t.Error(list)
		}
		upkeepRun(t, nil, 0, past, "export", "--data", f.Data, "--out", out, "--room", "past", "--held", "--tracks")
		upkeepRun(t, nil, 1, "is there already", "export", "--data", f.Data, "--out", out, past)
		var described rig.Recording
		upkeepMust(t, json.Unmarshal(upkeepRead(t, out, past, "recording.json"), &described))
		if !bytes.Equal(upkeepRead(t, out, past, "audio.wav"), wav) || !bytes.Equal(upkeepRead(t, out, past, "metadata.xml"), metadata) ||
			described.Participants[0].Name != "Alice" || len(filesWith(out, "")) != 5 {
			t.Errorf("%v differ from what the API gave: %+v", filesWith(out, ""), described)
		}
		upkeepRun(t, nil, 0, live+".zip", "export", "--data", f.Data, "--out", out, "--bundle", "--format", "OGG", live)
		upkeepShell(t, out, `"$0" keys public --data "$1" >key.pem && "$0" verify --public-key key.pem "$2"`, f.Data, live+".zip")
	})
	t.Run("export from PostgreSQL", func(t *testing.T) {
		url, out, moved := pgtest.Start(t).Database(t), t.TempDir(), t.TempDir()
		upkeepRun(t, []string{"FOCUS_TO_DATABASE=" + url}, 0, "", "move", "--data", f.Data, "--to-archive", moved)
		upkeepRun(t, []string{"FOCUS_DATABASE=" + url, "FOCUS_MASTER_KEY=" + key}, 0, past, "export", "--archive", moved, "--out", out, "--held")
		if !bytes.Equal(upkeepRead(t, out, past, "audio.wav"), wav) {
			t.Error("the sound differs")
		}
	})
	t.Run("export from a damaged archive alone", func(t *testing.T) {
		out, media := t.TempDir(), filepath.Join(f.Data, "archive", live+".rec")
		upkeepMust(t, os.Truncate(media, int64(len(upkeepRead(t, media))-20)))
		said := upkeepRun(t, []string{"FOCUS_MASTER_KEY=" + key}, 1, "1 of 2 recordings", "export", "--data", "/nonexistent", "--archive", filepath.Dir(media), "--out", out, "--all")
		if !strings.Contains(said, live+": media, cut") || !bytes.Contains(upkeepRead(t, out, live, "verification.json"), []byte(`"intact": false`)) {
			t.Error(said)
		}
		wantTones(t, "the cut recording", audio.Decode(t, upkeepRead(t, out, live, "audio.wav")), tones{bobHz}, tones{aliceHz})
		if !bytes.Equal(upkeepRead(t, out, past, "metadata.xml"), metadata) {
			t.Error("the metadata differs from the database's")
		}
	})
}
