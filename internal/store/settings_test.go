package store

import (
	"errors"
	"testing"
	"time"

	"github.com/focus/focus/conf"
	"github.com/focus/focus/internal/keys"
)

// The API's tests know these tables only in SQLite. Here each of their statements meets PostgreSQL too.

func made[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func absent[T any](_ T, err error) bool { return errors.Is(err, ErrNotFound) }

func TestNamesKeepTheirCaseAndSortByTheirBytes(t *testing.T) {
	s, ctx := openIn(t, t.TempDir()), t.Context()
	s.UseKeys(keys.Ephemeral())
	for _, name := range []string{"b", "a.c", "B", "ab", "gone"} {
		trunk := DefaultTrunk()
		trunk.Name, trunk.URI, trunk.Username, trunk.Password = name, "sip:192.0.2.1", "u", "it's"
		made(s.CreateTrunk(ctx, trunk))
		made(s.CreateWebhook(ctx, Webhook{Name: name, Secret: "it's"}))
		made(s.CreateRecorder(ctx, Recorder{Name: name, URI: "sip:192.0.2.1"}))
		made(s.CreateAPIToken(ctx, APIToken{Name: name, Digest: name, Rights: Rights{Role: RoleAuditor}}))
		check(t, s.CreateAccount(ctx, Account{Username: name, Password: "it's"}))
	}
	made(s.DeleteTrunk(ctx, "gone"))
	made(s.DeleteAccount(ctx, "gone"))
	check(t, errors.Join(s.DeleteWebhook(ctx, "gone"), s.DeleteRecorder(ctx, "gone"), s.DeleteAPIToken(ctx, made(s.FindAPIToken(ctx, "gone")).ID)))
	same(t, []string{
		allFound(t, func(v Trunk) string { return v.Name + " " }, func(p Page) (List[Trunk], error) { return s.ListTrunks(ctx, p) }),
		allFound(t, func(v Webhook) string { return v.Name + " " }, func(p Page) (List[Webhook], error) { return s.ListWebhooks(ctx, p) }),
		allFound(t, func(v APIToken) string { return v.Name + " " }, func(p Page) (List[APIToken], error) { return s.ListAPITokens(ctx, p) }),
		allFound(t, func(v Account) string { return v.Username + " " }, func(p Page) (List[Account], error) { return s.ListAccounts(ctx, p) }),
		allFound(t, func(v Recorder) string { return v.Name + " " }, func(p Page) (List[Recorder], error) { return s.ListRecorders(ctx, p) }),
	}, []string{"B a.c ab b ", "B a.c ab b ", "B a.c ab b ", "B a.c ab b ", "B a.c ab b builtin "})
	same(t, []bool{absent(s.Trunk(ctx, "AB")), absent(s.Webhook(ctx, "AB")), absent(s.Account(ctx, "AB")), absent(s.Recorder(ctx, "AB"))},
		[]bool{true, true, true, true})

	trunk := made(s.UpdateTrunk(ctx, "b", func(v *Trunk) { v.Priority, v.Register, v.Networks = -1, true, []string{"192.0.2.0/24"} }))
	same(t, made(s.Trunks(ctx))[0], trunk)
	webhook := made(s.UpdateWebhook(ctx, "B", func(v *Webhook) error { v.Enabled, v.Events = true, []string{"meeting", "room"}; return nil }))
	same(t, made(s.Webhooks(ctx))[0], webhook)
	account := made(s.UpdateAccount(ctx, "B", func(v *Account) { v.Watcher, v.Name = true, "Zoë" }))
	same(t, made(s.Accounts(ctx))[0], account)
	recorder := made(s.UpdateRecorder(ctx, "B", func(v *Recorder) { v.Feedback = true }))
	same(t, made(s.Recorders(ctx))[0], recorder)
	same(t, []string{trunk.Password, webhook.Secret, account.Password}, []string{"it's", "it's", "it's"})
	same(t, made(s.RoomsUsing(ctx, conf.BuiltinRecorder)), []string{"100"})
}

func TestTheUseOfSessionsAndTokensIsNoted(t *testing.T) {
	s, ctx := openIn(t, t.TempDir()), t.Context()
	same(t, made(s.HasAdministrator(ctx)), false)
	made(s.CreateFirstAdministrator(ctx, User{Username: "Ann"}))
	same(t, []any{made(s.HasAdministrator(ctx)), len(made(s.ListUsers(ctx, Page{})).Items)}, []any{true, 1})
	made(s.CreateSession(ctx, made(s.User(ctx, " ANN")), "cookie", at(1)))
	token := made(s.CreateAPIToken(ctx, APIToken{Name: "script", Rights: Rights{Role: RoleOperator}}))
	check(t, errors.Join(s.TouchSession(ctx, "cookie", at(2)), s.TouchAPIToken(ctx, token.ID, at(3))))
	same(t, []time.Time{made(s.Session(ctx, "cookie")).LastUsed, made(s.APIToken(ctx, token.ID)).LastUsed}, []time.Time{at(2), at(3)})
	check(t, s.DeleteSession(ctx, "cookie"))
	same(t, absent(s.Session(ctx, "cookie")), true)
}

func TestADeliveryIsQueuedOnceClaimedOnceAndPruned(t *testing.T) {
	s, ctx := openIn(t, t.TempDir()), t.Context()
	made(s.CreateWebhook(ctx, Webhook{Name: "crm", Enabled: true}))
	hold(t, s, "m", 0, conf.DefaultRoom("100"))
	batch := DeliveryBatch{Begun: []string{"m", "unknown"}}
	for i, id := range []string{"a", "b", "c"} {
		batch.Deliveries = append(batch.Deliveries,
			Delivery{ID: id, Webhook: "crm", EventID: id, Subject: id, Payload: "{}", State: DeliveryPending, Started: at(i), Due: at(i)})
	}
	check(t, errors.Join(s.QueueDeliveries(ctx, batch), s.QueueDeliveries(ctx, batch), s.catchUp(ctx)))
	meetings, recordings, err := s.UnqueuedEnds(ctx, at(1))
	same(t, []any{len(meetings), len(recordings), err}, []any{1, 0, nil})
	same(t, []any{len(made(s.DueWebhooks(ctx, at(-1)))), made(s.DueWebhooks(ctx, at(0)))}, []any{0, []string{"crm"}})
	same(t, made(s.DueDeliveries(ctx, "crm", at(1), 9)), batch.Deliveries[:2])

	a, b, c := batch.Deliveries[0], batch.Deliveries[1], batch.Deliveries[2]
	same(t, []bool{made(s.ClaimDelivery(ctx, a, at(9))), made(s.ClaimDelivery(ctx, a, at(9)))}, []bool{true, false})
	a.State, b.State, b.Attempts, b.Problem = DeliveryDone, DeliveryFailed, 3, "HTTP 500 \xff\x00"
	check(t, errors.Join(s.SaveAttempt(ctx, a), s.SaveAttempt(ctx, b)))
	same(t, made(s.WebhookBacklog(ctx, "crm")), Backlog{Pending: 1, Failed: 1, Oldest: at(2)})
	listed := func() string {
		return allFound(t, func(d Delivery) string { return d.ID + d.Payload + d.State + " " },
			func(p Page) (List[Delivery], error) { return s.ListDeliveries(ctx, "crm", "", p) })
	}
	same(t, listed(), "c{}pending b{}failed adelivered ")
	c.State = DeliveryFailed
	check(t, errors.Join(s.RetryDeliveries(ctx, "crm"), s.SaveAttempt(ctx, c), s.PruneDeliveries(ctx, at(1), at(0))))
	same(t, listed(), "c{}failed b{}pending ")
	check(t, s.QueueDeliveries(ctx, DeliveryBatch{Ended: []string{"m"}, Deleted: []string{"b", "c"}}))
	meetings, _, err = s.UnqueuedEnds(ctx, at(1))
	same(t, []any{listed(), len(meetings), err}, []any{"b{}pending ", 0, nil})
}

func TestRecordingsAreFoundByTheirLinksAndTheirFiles(t *testing.T) {
	s, ctx := openIn(t, t.TempDir()), t.Context()
	for i, r := range []Recording{
		{ID: "a", Room: "100", GroupID: "g", HasMedia: true, FileState: FileOpen}, {ID: "B", Room: "7", GroupID: "g", HasMedia: true},
		{ID: "c", Room: "100", PreviousID: "a"}, {ID: "d", Room: "100", GroupID: "G"},
	} {
		r.Started, r.State = at(i), StateInterrupted
		check(t, s.CreateRecording(ctx, r))
	}
	related := func(rooms ...string) string {
		return allFound(t, func(r Recording) string { return r.ID },
			func(p Page) (List[Recording], error) {
				return s.ListRelated(ctx, made(s.Recording(ctx, "a")), rooms, p)
			})
	}
	same(t, []string{related(), related("7", "8"), made(s.RoomOfRecording(ctx, "B"))}, []string{"cB", "B", "7"})
	same(t, [][]string{made(s.RecordingIDs(ctx)), made(s.UnfinishedFiles(ctx))}, [][]string{{"B", "a", "c", "d"}, {"a"}})
	same(t, made(s.FileClaims(ctx, "B", 9)), []FileClaim{{ID: "a", State: StateInterrupted, FileState: FileOpen}})

	check(t, errors.Join(s.DeleteRecording(ctx, "a", Author{}), s.DeleteRecording(ctx, "B", Author{})))
	first := made(s.Unerased(ctx, Deletion{}, 1))
	same(t, [][]Deletion{first, made(s.Unerased(ctx, first[0], 9))}, [][]Deletion{{{"B", recordingEntry}}, {{"a", recordingEntry}}})
	check(t, s.NoteErased(ctx, first))
	same(t, made(s.Unerased(ctx, Deletion{}, 9)), []Deletion{{"a", recordingEntry}})
}

func TestAnInterruptedMeetingIsOnlyEverProlonged(t *testing.T) {
	s, ctx := openIn(t, t.TempDir()), t.Context()
	s.Observe(event(conf.MeetingStarted, 0, "", ""))
	s.Observe(event(conf.ParticipantJoined, 1, "ann", "1"))
	check(t, errors.Join(s.catchUp(ctx), s.CloseAbandoned(ctx), s.ProlongMeeting(ctx, "m", at(9)), s.ProlongMeeting(ctx, "m", at(5))))
	m := meetingIn(t, s)
	same(t, []time.Time{m.Ended, m.Attendance[0].Intervals[0].Left}, []time.Time{at(9), at(9)})
}
