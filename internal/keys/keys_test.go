package keys

import (
	"bytes"
	"context"
	"encoding/base64"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"

	"golang.org/x/text/encoding/unicode"
)

type memory struct {
	mu   sync.Mutex
	data []byte
}

func (m *memory) Keyring(context.Context) ([]byte, error) {
	m.mu.Lock()
	defer m.mu.Unlock()
	return m.data, nil
}

func (m *memory) SwapKeyring(_ context.Context, previous, next []byte) (bool, error) {
	m.mu.Lock()
	defer m.mu.Unlock()
	same := bytes.Equal(m.data, previous)
	if same {
		m.data = next
	}
	return same, nil
}

func TestWrapIsBoundToKeyPurposeAndEveryByte(t *testing.T) {
	ring := Ephemeral()
	wrapped := ring.Wrap("a", []byte("secret"))
	if got := must(ring.Unwrap("a", wrapped)); string(got) != "secret" || bytes.Equal(wrapped, ring.Wrap("a", got)) {
		t.Errorf("got %q", got)
	}
	if _, err := ring.Unwrap("b", wrapped); !errors.Is(err, ErrDamaged) {
		t.Errorf("for another purpose: %v", err)
	}
	if _, err := Ephemeral().Unwrap("a", wrapped); !errors.Is(err, ErrWrongKey) {
		t.Errorf("with another key: %v", err)
	}
	for i := range wrapped {
		changed := bytes.Clone(wrapped)
		changed[i] ^= 2
		for _, bad := range [][]byte{changed, wrapped[:i]} {
			if _, err := ring.Unwrap("a", bad); err == nil {
				t.Errorf("a change at byte %d passes", i)
			}
		}
	}
}

func TestNodesThatStartTogetherAgree(t *testing.T) {
	source, db, archive := Source{File: filepath.Join(t.TempDir(), FileName)}, &memory{}, &memory{}
	rings := make([]*Ring, 16)
	var nodes sync.WaitGroup
	for i := range rings {
		nodes.Go(func() { rings[i] = must(Open(t.Context(), source, db, archive)) })
	}
	nodes.Wait()
	first := must(Read(t.Context(), source, archive))
	for _, ring := range rings {
		if ring.Public() != first.Public() || !bytes.Equal(ring.Derive("a"), first.Derive("a")) || bytes.Equal(ring.Derive("a"), ring.Derive("b")) {
			t.Fatal("the nodes have different secrets")
		}
	}
}

func TestBothKeysAreNeededUntilTheOldIsRetired(t *testing.T) {
	old, fresh, shelf, ctx := NewMaster(), NewMaster(), &memory{}, t.Context()
	opens := func(m Master) bool {
		_, err := Open(ctx, Source{Key: m}, shelf)
		return err == nil
	}
	before := must(Open(ctx, Source{Key: old, OldKeys: []Master{fresh}}, shelf))
	if !opens(old) || opens(fresh) {
		t.Error("a key that only decrypts counts as in use")
	}
	during := must(Open(ctx, Source{Key: fresh, OldKeys: []Master{old}}, shelf))
	if opens(old) || opens(fresh) {
		t.Error("one key opens data that is under two")
	}
	if must(0, during.Retire(ctx, shelf)); opens(old) || !opens(fresh) {
		t.Error("the old key was not retired")
	}
	if after := must(Read(ctx, Source{Key: fresh}, shelf)); after.Public() != before.Public() || !bytes.Equal(after.Derive("a"), before.Derive("a")) {
		t.Error("the rotation changed the signing key or a derived secret")
	}
}

func TestADamagedCopyIsMendedAndNeverReplacedByANewKeyring(t *testing.T) {
	source, good, ctx := Source{Key: NewMaster()}, &memory{}, t.Context()
	public := must(Open(ctx, source, good)).Public()
	for i := 1; i < len(good.data); i++ {
		flipped := bytes.Clone(good.data)
		flipped[i] ^= 1
		for _, data := range [][]byte{flipped, flipped[:i-1]} {
			bad := &memory{data: data}
			if _, err := Open(ctx, source, bad); err == nil || !strings.Contains(err.Error(), "damaged") {
				t.Fatalf("byte %d, alone: %v", i, err)
			}
			if must(Open(ctx, source, bad, good)).Public() != public || !bytes.Equal(bad.data, good.data) {
				t.Fatalf("byte %d was not mended", i)
			}
		}
	}
	other := &memory{}
	must(Open(ctx, source, other))
	if _, err := Open(ctx, source, good, other); err == nil || !strings.Contains(err.Error(), "different installations") {
		t.Errorf("two keyrings: %v", err)
	}
	if _, err := Open(ctx, source, &memory{data: []byte("\x02FOCUSKR and more")}, good); !errors.Is(err, ErrNewer) {
		t.Errorf("a newer keyring: %v", err)
	}
}

func TestFilesLoadAsPeopleSaveThem(t *testing.T) {
	key, public, path := masterOf(bytes.Repeat([]byte{0xfb}, Size)), Ephemeral().Public(), filepath.Join(t.TempDir(), FileName)
	utf16 := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder()
	for name, save := range map[string]func(string) string{
		"CRLF":    func(s string) string { return strings.ReplaceAll(s, "\n", "\r\n") },
		"BOM":     func(s string) string { return "\ufeff" + s },
		"UTF-16":  func(s string) string { return must(utf16.String(s)) },
		"comment": func(s string) string { return "# ours\n\n" + s },
		"no end":  strings.TrimSpace,
	} {
		for _, text := range []string{key.Reveal(), " " + base64.RawURLEncoding.EncodeToString(key.secret[:])} {
			must(0, os.WriteFile(path, []byte(save(text+"\n")), 0o600))
			if got, err := ReadFile(path); err != nil || got[0].id != key.id {
				t.Errorf("%s: %v, %v", name, got, err)
			}
		}
		if got, err := ParsePublic([]byte(save(string(public.PEM())))); got != public {
			t.Errorf("%s, the public key: %v", name, err)
		}
	}
	for _, text := range []string{"", key.Reveal()[:40]} {
		must(0, os.WriteFile(path, []byte(text), 0o600))
		if _, err := Open(t.Context(), Source{File: path}, &memory{}); err == nil || strings.Contains(err.Error(), key.Reveal()[:8]) {
			t.Errorf("a file with %q: %v", text, err)
		}
	}
}

func TestKeysDoNotPrint(t *testing.T) {
	key := masterOf(bytes.Repeat([]byte{77}, Size))
	printed := fmt.Sprintf("%v %+v %#v %+v", key, Source{Key: key}, key, *newRing([]Master{key}, key.secret[:]))
	for _, sign := range []string{"77 77", "0x4d, 0x4d", key.Reveal()} {
		if strings.Contains(printed, sign) {
			t.Errorf("printed %s", printed)
		}
	}
}

func FuzzKeyring(f *testing.F) {
	source, shelf := Source{Key: NewMaster()}, &memory{}
	public := must(Open(f.Context(), source, shelf)).Public()
	f.Add(shelf.data)
	f.Add(public.PEM())
	f.Fuzz(func(t *testing.T, data []byte) {
		_, _ = ParsePublic(data)
		_, _ = ParseMaster(string(data))
		if ring, err := Read(t.Context(), source, &memory{data: data}); err == nil && ring.Public() != public {
			t.Error("a keyring was forged")
		}
	})
}
