package store

import (
	"errors"
	"strings"
	"testing"
	"time"

	"github.com/focus/focus/internal/keys"
)

func TestSecretsAreBoundToTheirRows(t *testing.T) {
	s, ctx := openIn(t, t.TempDir()), t.Context()
	check(t, s.CreateAccount(ctx, Account{Username: "old", Password: "first secret"}))
	s.UseKeys(keys.Ephemeral())
	check(t, s.CreateAccount(ctx, Account{Username: "new", Password: "second secret"}))
	if n, unreadable, err := s.Reseal(ctx); n != 1 || len(unreadable) > 0 || err != nil {
		t.Fatalf("sealed %d: %v, %v", n, unreadable, err)
	}
	stored, err := collect(ctx, s.reader, oneColumn[string], `SELECT password FROM accounts`)
	if check(t, err); strings.Contains(strings.Join(stored, ""), " secret") {
		t.Errorf("stored %q", stored)
	}
	if a, err := s.Account(ctx, "old"); a.Password != "first secret" {
		t.Errorf("read %q, %v", a.Password, err)
	}
	_, err = s.writer.ExecContext(ctx, `UPDATE accounts SET password = (SELECT password FROM accounts WHERE username = 'new')`)
	check(t, err)
	if _, err := s.Account(ctx, "old"); !errors.Is(err, keys.ErrDamaged) {
		t.Errorf("another account's password: %v", err)
	}
}

func TestASignatureSurvivesStorageAndNoChange(t *testing.T) {
	s, ctx := openIn(t, t.TempDir()), t.Context()
	s.UseKeys(keys.Ephemeral())
	const odd = "nul\x00 bad\xff\xfe\xc3 <é> \u2028"
	now := time.Now().In(time.FixedZone("", 19800))
	check(t, s.CreateRecording(ctx, Recording{
		ID: "r", CallID: odd, Reason: odd, Warnings: []string{odd}, Metadata: []byte(odd), Gaps: []Gap{{From: now}}, Tracks: []Track{{Label: odd}},
		Participants: []RecordedParticipant{{Name: odd, AOR: "sip:ann@example.com", Intervals: []Interval{{Joined: now}}}},
	}))
	trusted := func() bool {
		check(t, s.UpdateRecording(ctx, "r", func(r *Recording) { r.Ended = time.Now() }))
		r, err := s.Recording(ctx, "r")
		check(t, err)
		return s.trusts(r) && string(r.Metadata) == odd
	}
	if !trusted() {
		t.Fatal("a row that only the store wrote fails its signature")
	}
	_, err := s.writer.ExecContext(ctx, `UPDATE recordings SET detail = replace(detail, 'ann', 'eve')`)
	if check(t, err); trusted() {
		t.Error("a later write signed a change")
	}
}

// Signatures that are already stored hold only while these bytes stay the same.
func TestTheRecordIsFrozen(t *testing.T) {
	at := time.UnixMilli(1500)
	r := Recording{
		ID: "r", State: StateComplete, Started: at, Gaps: []Gap{{From: at}}, Warnings: []string{"<é>"}, Tracks: []Track{{Label: "1"}},
		Participants: []RecordedParticipant{{Name: "Ann", Intervals: []Interval{{Joined: at}}}},
	}
	const want = `{"call_id":"","ended":"","file_state":"","gaps":[{"from":"1970-01-01T00:00:01.500Z","participant":"","reason":"","to":""}],` +
		`"group_id":"","has_media":false,"meeting_id":"","metadata_sha256":"e3b0c44298fc1c149afbf4c8996fb92427ae41e4649b934ca495991b7852b855",` +
		`"mode":"","participants":[{"aor":"","cname":"","id":"","intervals":[{"joined":"1970-01-01T00:00:01.500Z","left":"","reason":""}],"name":"Ann"}],` +
		`"previous_id":"","reason":"","recorder":"","recording":"r","room":"","session_id":"","started":"1970-01-01T00:00:01.500Z","state":"complete",` +
		`"tracks":[{"codec":"","content":"","kind":"","label":"1","mix":false,"senders":[]}],"type":"focus.record","version":1,"warnings":["\u003cé\u003e"]}`
	if got := string(r.Record()); got != want {
		t.Errorf("got %s", got)
	}
}
