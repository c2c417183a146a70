package archive_test

import (
	"bytes"
	"crypto/sha256"
	"encoding/binary"
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/focus/focus/internal/archive"
	"github.com/focus/focus/internal/keys"
)

// signed is an archive with the recording "r", whose segments are a second apart.
type signed struct {
	*archive.Archive
	t       testing.TB
	disk    *disk
	ring    *keys.Ring
	openKey []byte // r.key, as it was while r was written
}

func newSigned(t testing.TB, packets int) signed {
	s := signed{t: t, disk: newDisk(), ring: keys.Ephemeral()}
	s.Archive = open(t, archive.Options{Files: s.disk, Keys: s.ring})
	s.openKey = s.record("r", packets)
	return s
}

func (s signed) record(id string, packets int) (openKey []byte) {
	w := must(s.Create(id))
	start := time.Now()
	track := w.Track(audio("1"))
	for i := range packets {
		track.Packet(start.Add(time.Duration(i+1)*time.Second), false, append(packet(i)[:4], "a secret"...))
	}
	openKey = s.file(id + ".key")
	must(0, w.Close())
	return openKey
}

func (s signed) file(name string) []byte {
	s.disk.mu.Lock()
	defer s.disk.mu.Unlock()
	if f := s.disk.files[name]; f != nil {
		return bytes.Clone(f.data)
	}
	return nil
}

// crash leaves r as a killed process would, with these bytes.
func (s signed) crash(media []byte) {
	must(0, errors.Join(s.disk.Remove("r.seal"), s.disk.Put("r.key", s.openKey), s.disk.Put("r.rec", media)))
}

func (s signed) verdict() string { return describe(must(s.Verify(s.t.Context(), "r")).Problems) }

func describe(problems []archive.Problem) string {
	var words []string
	for _, p := range problems {
		word := p.Kind + " " + p.Part
		if p.FirstSegment > 0 {
			word += fmt.Sprintf(" %d-%d", p.FirstSegment, p.LastSegment)
		}
		words = append(words, word)
	}
	return strings.Join(words, ", ")
}

// split gives the header at 0, and each segment at its number.
func split(file []byte) (parts [][]byte) {
	parts, file = [][]byte{file[:20:20]}, file[20:]
	for len(file) > 0 {
		size := 28 + int(binary.BigEndian.Uint32(file[16:])) + 36
		parts, file = append(parts, file[:size:size]), file[size:]
	}
	return parts
}

func flip(data []byte, at int) []byte {
	data = bytes.Clone(data)
	data[at] ^= 1
	return data
}

func forge(segment []byte) []byte { return withChecksum(flip(segment, 30)[:len(segment)-4]) }

// relink is the work of someone who knows the format and has no key.
func relink(p [][]byte) [][]byte {
	for i := 2; i < len(p); i++ {
		link := sha256.Sum256(p[i-1][:len(p[i-1])-4])
		p[i] = withChecksum(slices.Concat(p[i][:len(p[i])-36], link[:]))
	}
	return p
}

func TestEncryptedRecordingReadsBack(t *testing.T) {
	s := newSigned(t, 8)
	if got, _ := numbers(must(s.Read("r"))); !slices.Equal(got, []int{0, 1, 2, 3, 4, 5, 6, 7}) {
		t.Errorf("read %v", got)
	}
	if file := s.file("r.rec"); bytes.Contains(file, []byte("secret")) || bytes.Contains(file, []byte("PCMU")) {
		t.Error("the file is in the clear")
	} else if _, err := reader(file); !errors.Is(err, archive.ErrNoKey) {
		t.Errorf("without a key: %v", err)
	}
	if _, err := open(t, archive.Options{Files: s.disk, Keys: keys.Ephemeral()}).Read("r"); !errors.Is(err, keys.ErrWrongKey) {
		t.Errorf("with another master key: %v", err)
	}
	if got := must(s.List()); !slices.Equal(got, []archive.Entry{{ID: "r", Media: true, Key: true, Sealed: true}}) {
		t.Errorf("listed %+v", got)
	}
	p := split(s.file("r.rec"))
	p[3] = forge(p[3])
	must(0, s.disk.Put("r.rec", slices.Concat(p...)))
	if got, _ := numbers(must(s.Read("r"))); !slices.Equal(got, []int{0, 2, 3, 4, 5, 6, 7}) {
		t.Errorf("with a forged segment, read %v", got)
	}
}

func TestVerifyNamesWhatWasDone(t *testing.T) {
	s := newSigned(t, 8)
	s.record("other", 8)
	file, seal := s.file("r.rec"), must(s.Verify(t.Context(), "r")).Seal
	type parts = [][]byte
	for name, c := range map[string]struct {
		edit           func(parts) parts
		want, publicly string
	}{
		"nothing":      {func(p parts) parts { return p }, "", ""},
		"a bit":        {func(p parts) parts { p[4] = flip(p[4], 30); return p }, "changed media 4-4", ""},
		"a checksum":   {func(p parts) parts { p[4] = forge(p[4]); return p }, "changed media 4-4", ""},
		"the last":     {func(p parts) parts { p[10] = forge(p[10]); return p }, "changed media 10-10", ""},
		"all links":    {func(p parts) parts { p[4] = forge(p[4]); return relink(p) }, "changed media 4-10", "changed media 4-4"},
		"removed":      {func(p parts) parts { return slices.Delete(p, 3, 6) }, "missing media 3-5", ""},
		"the first":    {func(p parts) parts { return slices.Delete(p, 1, 2) }, "missing media 1-1", ""},
		"swapped":      {func(p parts) parts { p[3], p[4] = p[4], p[3]; return p }, "reordered media 3-3", ""},
		"moved":        {func(p parts) parts { return slices.Concat(p[:2], p[7:8], p[2:7], p[8:]) }, "reordered media 2-6", ""},
		"repeated":     {func(p parts) parts { return slices.Insert(p, 5, p[4]) }, "added media 4-4", ""},
		"cut":          {func(p parts) parts { return p[:7] }, "cut media 7-10", ""},
		"cut inside":   {func(p parts) parts { return append(p[:7], p[7][:9]) }, "cut media 7-10", ""},
		"emptied":      {func(parts) parts { return nil }, "cut media 1-10", ""},
		"appended":     {func(p parts) parts { return append(p, []byte("more")) }, "added media", ""},
		"inserted":     {func(p parts) parts { return slices.Insert(p, 5, []byte("more")) }, "added media", ""},
		"the header":   {func(p parts) parts { p[0] = flip(p[0], 10); return p }, "changed media", ""},
		"another file": {func(parts) parts { return parts{s.file("other.rec")} }, "replaced media", ""},
		"a plain file": {func(parts) parts { return parts{sample(t)} }, "replaced media", ""},
	} {
		changed := slices.Concat(c.edit(split(file))...)
		must(0, s.disk.Put("r.rec", changed))
		if got := s.verdict(); got != c.want {
			t.Errorf("%s: got %q, want %q", name, got, c.want)
		}
		if c.publicly == "" {
			c.publicly = c.want
		}
		report := must(archive.VerifyCopy(t.Context(), "r", bytes.NewReader(changed), int64(len(changed)), seal, s.ring.Public()))
		if got := describe(report.Problems); got != c.publicly {
			t.Errorf("%s, with the public key: got %q, want %q", name, got, c.publicly)
		}
	}
}

func TestEveryByteIsCovered(t *testing.T) {
	s := newSigned(t, 1)
	for _, name := range []string{"r.rec", "r.seal"} {
		file := s.file(name)
		for at := range file {
			for _, changed := range [][]byte{flip(file, at), file[:at]} {
				must(0, s.disk.Put(name, changed))
				if report, err := s.Verify(t.Context(), "r"); err == nil && len(report.Problems) == 0 {
					t.Fatalf("%s passes with a change at byte %d", name, at)
				}
			}
		}
		must(0, s.disk.Put(name, file))
	}
}

func TestLongRecordingHasASmallManifestThatStillLocates(t *testing.T) {
	s := newSigned(t, 1000)
	p, report := split(s.file("r.rec")), must(s.Verify(t.Context(), "r"))
	p[500] = forge(p[500])
	changed := slices.Concat(relink(p)...)
	found := must(archive.VerifyCopy(t.Context(), "r", bytes.NewReader(changed), int64(len(changed)), report.Seal, s.ring.Public()))
	if got := describe(found.Problems); got != "changed media 497-512" || len(report.Seal.Manifest) > 6000 {
		t.Errorf("got %q with a manifest of %d bytes", got, len(report.Seal.Manifest))
	}
}

func TestFilesOfAnotherRecordingAreRefused(t *testing.T) {
	s := newSigned(t, 2)
	s.record("other", 2)
	must(0, s.disk.Put("r.rec", sample(t)))
	if _, err := s.Read("r"); !errors.Is(err, archive.ErrReplaced) {
		t.Errorf("a plain file beside a key: %v", err)
	}
	must(0, errors.Join(s.disk.Put("r.rec", s.file("other.rec")), s.disk.Put("r.seal", s.file("other.seal"))))
	if _, err := s.Read("r"); !errors.Is(err, archive.ErrNoKey) || !strings.HasPrefix(s.verdict(), "changed key, changed manifest") {
		t.Errorf("both files of another: %v, %s", err, s.verdict())
	}
	if must(0, s.disk.Remove("r.seal")); s.verdict() != "missing key" {
		t.Errorf("no key: %s", s.verdict())
	}
	if must(0, s.disk.Put("r.rec", sample(t))); s.verdict() != "unsigned media" {
		t.Errorf("a plain file alone: %s", s.verdict())
	}
}

func TestRemoveDestroysTheKeyFirst(t *testing.T) {
	for allowed := range 5 {
		s, left := newSigned(t, 1), allowed
		s.disk.intercept("remove", func() error {
			if left--; left < 0 {
				return errors.New("the power is gone")
			}
			return nil
		})
		err := s.Remove("r")
		if s.file("r.rec") == nil && s.file("r.seal") != nil || (err == nil) != (allowed == 4) {
			t.Errorf("after %d steps: %v, %v", allowed, err, must(s.disk.List()))
		}
	}
}

func FuzzVerify(f *testing.F) {
	s := newSigned(f, 3)
	media, seal := s.file("r.rec"), s.file("r.seal")
	f.Add(media, seal)
	f.Add(media[:100], s.openKey)
	f.Fuzz(func(t *testing.T, otherMedia, otherSeal []byte) {
		must(0, errors.Join(s.disk.Put("r.rec", otherMedia), s.disk.Put("r.seal", otherSeal)))
		report, err := s.Verify(t.Context(), "r")
		if err == nil && len(report.Problems) == 0 && !report.Open && (!bytes.Equal(media, otherMedia) || !bytes.Equal(seal, otherSeal)) {
			t.Error("changed files pass")
		}
		_, _ = s.Recover("r")
	})
}

func BenchmarkVerifyHour(b *testing.B) {
	a := open(b, archive.Options{Dir: b.TempDir(), Keys: keys.Ephemeral(), QueueBytes: 1 << 30})
	w, start := must(a.Create("r")), time.Now()
	tracks := []*archive.Track{w.Track(audio("1")), w.Track(audio("2"))}
	for i := range 2 * 50 * 3600 {
		tracks[i%2].Packet(start.Add(time.Duration(i)*10*time.Millisecond), false, packet(i))
	}
	must(0, w.Close())
	for b.Loop() {
		if report := must(a.Verify(b.Context(), "r")); len(report.Problems) > 0 {
			b.Fatal(report.Problems)
		}
	}
}
