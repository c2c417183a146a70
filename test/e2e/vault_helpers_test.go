package e2e

import (
	"bytes"
	"crypto/aes"
	"crypto/cipher"
	"crypto/hkdf"
	"crypto/sha256"
	"database/sql"
	"encoding/base64"
	"encoding/binary"
	"encoding/json"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/focus/focus/test/internal/peer"
	"github.com/focus/focus/test/internal/rig"
)

func vaultCheck(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func vaultRead(t testing.TB, path ...string) []byte {
	t.Helper()
	data, err := os.ReadFile(filepath.Join(path...))
	vaultCheck(t, err)
	return data
}

func vaultWrite(t testing.TB, data []byte, path ...string) {
	t.Helper()
	vaultCheck(t, os.WriteFile(filepath.Join(path...), data, 0o600))
}

// The next four follow docs/archive-format.md and share no code with the product.

func vaultSegments(file []byte) (header []byte, segments [][]byte) {
	header, file = file[:min(len(file), 20)], file[min(len(file), 20):]
	for len(file) >= 28 {
		size := 28 + int(binary.BigEndian.Uint32(file[16:])) + int(binary.BigEndian.Uint16(file[10:])) + 4
		if size > len(file) {
			break // it is being written
		}
		segments, file = append(segments, file[:size:size]), file[size:]
	}
	return header, segments
}

func vaultOpen(t testing.TB, key, nonce, sealed, covered []byte) []byte {
	t.Helper()
	block, err := aes.NewCipher(key)
	vaultCheck(t, err)
	aead, err := cipher.NewGCM(block)
	vaultCheck(t, err)
	plain, err := aead.Open(nil, nonce, sealed, covered)
	vaultCheck(t, err)
	return plain
}

// vaultKey unwraps the key of the recording whose files' names start with stem.
func vaultKey(t testing.TB, f *rig.Focus, stem string) []byte {
	t.Helper()
	keyFile, err := os.ReadFile(stem + ".key")
	if err != nil {
		keyFile = vaultRead(t, stem+".seal")
	}
	master, err := base64.StdEncoding.DecodeString(strings.TrimSpace(string(vaultRead(t, f.Data, "master.key"))))
	vaultCheck(t, err)
	wrapped := keyFile[8:90]
	wrapping, err := hkdf.Key(sha256.New, master, wrapped[:33], "focus wrap", 32)
	vaultCheck(t, err)
	return vaultOpen(t, wrapping, make([]byte, 12), wrapped[33:], []byte("recording key "+filepath.Base(stem)))[:32]
}

// vaultDecrypt gives the bodies of a file's segments, and checks their chain.
func vaultDecrypt(t testing.TB, f *rig.Focus, path string) (plain []byte) {
	t.Helper()
	header, segments := vaultSegments(vaultRead(t, path))
	if len(segments) == 0 {
		return nil
	}
	stem := strings.TrimSuffix(path, ".rec")
	id, key := filepath.Base(stem), vaultKey(t, f, stem)
	link := sha256.Sum256(slices.Concat(header, []byte(id)))
	for _, s := range segments {
		nonce := append(make([]byte, 8), s[12:16]...)
		plain = append(plain, vaultOpen(t, key, nonce, s[28:len(s)-36], slices.Concat(s[:28], link[:]))...)
		link = sha256.Sum256(s[:len(s)-4])
	}
	return plain
}

// vaultRun runs a command, expects an exit status and some words, and gives all that it printed.
func vaultRun(t testing.TB, env []string, status int, words string, args ...string) string {
	t.Helper()
	p := rig.Spawn(t, t.TempDir(), append([]string{"GORACE=atexit_sleep_ms=0"}, env...), rig.Binary(t), args...)
	if got := p.Wait(); got != status || !strings.Contains(p.Log(), words) {
		t.Fatalf("focus %s exits with %d; want %d and %q in:\n%s", strings.Join(args, " "), got, status, words, p.Log())
	}
	return p.Log()
}

type vaultReport struct {
	Recording                string
	Intact, Final, Recovered bool
	Problems                 []struct{ Kind, Part, Detail string }
}

// String is the verdict, and a line for each problem.
func (r vaultReport) String() string {
	text := map[bool]string{true: "intact", false: "failed"}[r.Intact]
	for _, p := range r.Problems {
		text += "\n" + p.Kind + " " + p.Part + ": " + p.Detail
	}
	return text
}

func vaultWant(t testing.TB, f *rig.Focus, id, want string) (report vaultReport) {
	t.Helper()
	vaultCheck(t, json.Unmarshal(f.Must("POST", "/recordings/"+id+"/verify", nil), &report))
	if !strings.Contains(report.String(), want) || report.Intact != (want == "intact") {
		t.Errorf("want %q, and verify says %s", want, report)
	}
	return report
}

// vaultCall starts another client's recording, and returns when its file has five segments.
func vaultCall(t *testing.T, f *rig.Focus) (*peer.Call, string) {
	t.Helper()
	c := peer.Dial(t, f.URI("recorder"), sbc(sbcCall(), "1", "2"))
	c.Hum(aliceHz)
	id := serverRecordings(f, c.ID, 1)[0].ID
	rig.Poll(f, "segments", func() int {
		_, segments := vaultSegments(vaultRead(t, f.Data, "archive", id+".rec"))
		return len(segments)
	}, func(n int) bool { return n >= 5 })
	return c, id
}

func vaultSQL(t testing.TB, f *rig.Focus, statement string, args ...any) {
	t.Helper()
	db, err := sql.Open("sqlite", "file:"+filepath.Join(f.Data, "focus.db")+"?_pragma=busy_timeout(30000)")
	vaultCheck(t, err)
	defer db.Close()
	_, err = db.Exec(statement, args...)
	vaultCheck(t, err)
}

// vaultWantHidden fails if a file in a folder holds one of the texts.
func vaultWantHidden(t testing.TB, dir string, texts ...string) {
	t.Helper()
	vaultCheck(t, filepath.WalkDir(dir, func(path string, entry fs.DirEntry, err error) error {
		if err == nil && entry.Type().IsRegular() {
			data := vaultRead(t, path)
			for _, text := range texts {
				if bytes.Contains(data, []byte(text)) {
					t.Errorf("%s holds %q", path, text)
				}
			}
		}
		return err
	}))
}
