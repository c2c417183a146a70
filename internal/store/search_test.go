package store

import (
	"fmt"
	"strings"
	"testing"

	"github.com/focus/focus/conf"
)

// hold adds a meeting and its recording, which share an ID. People are pairs of name and address.
func hold(t *testing.T, s *Store, id string, second int, room conf.Room, people ...string) {
	t.Helper()
	r := Recording{ID: id, MeetingID: id, Room: room.Number, Recorder: "builtin", State: StateComplete, Started: at(second)}
	e := conf.Event{Kind: conf.MeetingStarted, Time: at(second), MeetingID: id, Room: room}
	s.Observe(e)
	for i := 0; i < len(people); i += 2 {
		e.Kind, e.Participant.Name, e.Participant.AOR = conf.ParticipantJoined, people[i], people[i+1]
		s.Observe(e)
		r.Participants = append(r.Participants, RecordedParticipant{Name: people[i], AOR: people[i+1]})
	}
	e.Kind = conf.MeetingEnded
	s.Observe(e)
	check(t, s.CreateRecording(t.Context(), r))
}

// allFound reads a list one item at a time.
func allFound[T any](t *testing.T, id func(T) string, list func(Page) (List[T], error)) (ids string) {
	t.Helper()
	for page := (Page{Limit: 1}); ; {
		found, err := list(page)
		check(t, err)
		for _, item := range found.Items {
			ids += id(item)
		}
		if page.Cursor = found.Next; page.Cursor == "" {
			return ids
		}
	}
}

func recordingsFound(t *testing.T, s *Store, filter RecordingFilter) string {
	t.Helper()
	return allFound(t, func(r Recording) string { return r.ID }, func(p Page) (List[Recording], error) { return s.ListRecordings(t.Context(), filter, p) })
}

func meetingsFound(t *testing.T, s *Store, filter Search) string {
	t.Helper()
	return allFound(t, func(m Meeting) string { return m.ID }, func(p Page) (List[Meeting], error) { return s.ListMeetings(t.Context(), filter, p) })
}

func TestSearching(t *testing.T) {
	s := openIn(t, t.TempDir())
	board, sales := conf.Room{Number: "100", Name: "Conseil d’été"}, conf.Room{Number: "2001", Name: "Sales"}
	hold(t, s, "a", 1, board, "Zoë Müller", "sip:zoe@example.com", "Bob Smith", "sip:bob@example.com")
	hold(t, s, "b", 2, sales, "Zoe Smith", "sip:bobby@example.org", "", "sip:+442079460123@192.0.2.7;user=phone")
	hold(t, s, "c", 2, sales, "<script>", "tel:020-7946-0123", "田中太郎", "sip:2001@example.com")
	hold(t, s, "d", 4, board, "Sales Bot", "sip:+443079460123@example.com")
	for _, c := range []struct {
		Search
		want string
	}{
		{Search{}, "dcba"},
		{Search{Text: "ZOË"}, "ba"},
		{Search{Text: "mull"}, "a"},
		{Search{Text: "uller"}, ""},
		{Search{Text: "zoe smith"}, "ba"},
		{Search{Participant: "smith, zoe"}, "b"},
		{Search{Text: "sales"}, "dcb"},
		{Search{Participant: "sales"}, "d"},
		{Search{Text: "ETE & bot"}, "d"},
		{Search{Participant: "bob"}, "ba"},
		{Search{Participant: "SIP:Bob@Example"}, "a"},
		{Search{Text: "@example.org"}, "b"},
		{Search{Text: "192.0.2.7"}, "b"},
		{Search{Text: "<script>"}, "c"},
		{Search{Text: "太郎"}, "c"},
		{Search{Text: "z%q' OR 1=1 --"}, ""},
		{Search{Number: "+44 20 7946 0123"}, "cb"},
		{Search{Number: "0044 20 7946 0123"}, "cb"},
		{Search{Text: "020 7946 0123"}, "cb"},
		{Search{Number: "0123"}, "dcb"},
		{Search{Number: "020"}, "c"},
		{Search{Number: "+4430"}, "d"},
		{Search{Number: "100"}, "da"},
		{Search{Participant: "2001"}, "c"},
		{Search{From: at(2), To: at(4)}, "cb"},
		{Search{Text: "zoe", From: at(2)}, "b"},
		{Search{Text: "zoe", To: at(2)}, "a"},
		{Search{Room: "100"}, "da"},
		{Search{Text: "zoe", Room: "2001"}, "b"},
		{Search{Rooms: []string{"100", "7"}}, "da"},
		{Search{Rooms: []string{"100"}, Room: "2001"}, ""},
		{Search{Rooms: append(strings.Fields(strings.Repeat("7 ", 600)), "2001"), Text: "zoe"}, "b"},
		{Search{State: "interrupted"}, ""},
	} {
		recordings, meetings := recordingsFound(t, s, RecordingFilter{Search: c.Search}), meetingsFound(t, s, c.Search)
		if recordings != c.want || meetings != c.want {
			t.Errorf("%.200s finds the recordings %q and the meetings %q, want %q", fmt.Sprintf("%+v", c.Search), recordings, meetings, c.want)
		}
	}
	same(t, recordingsFound(t, s, RecordingFilter{MeetingID: "b", Search: Search{Room: "2001"}}), "b")
	same(t, recordingsFound(t, s, RecordingFilter{MeetingID: "b", Search: Search{Rooms: []string{"100"}}}), "")
	same(t, recordingsFound(t, s, RecordingFilter{Recorder: "other", Search: Search{Text: "zoe"}}), "")
	for field, filter := range map[string]Search{
		"q": {Text: "%"}, "participant": {Participant: strings.Repeat("a ", 17)}, "number": {Number: "bob"}, "to": {From: at(2), To: at(1)},
	} {
		_, err := s.ListMeetings(t.Context(), filter, Page{})
		mentions(t, err, "invalid "+field)
	}
}

func TestTheIndexFollowsChangesAndKeepsNothingOfADeletedRecording(t *testing.T) {
	s, ctx := openIn(t, t.TempDir()), t.Context()
	for _, id := range []string{"a", "b"} { // in one millisecond, so they share terms
		check(t, s.CreateRecording(ctx, Recording{ID: id, Started: at(1), Participants: []RecordedParticipant{{Name: "Ann"}}}))
	}
	found := func(filter Search) string { return recordingsFound(t, s, RecordingFilter{Search: filter}) }
	same(t, found(Search{Text: "ann", State: StateStarting}), "ba")
	for id, name := range map[string]string{"a": "Bea", "b": "Ann"} {
		check(t, s.UpdateRecording(ctx, id, func(r *Recording) { r.State, r.Participants[0].Name = StateComplete, name }))
	}
	same(t, found(Search{Text: "ann", State: StateComplete}), "b")
	check(t, s.UpdateRecording(ctx, "a", func(r *Recording) { r.Started = at(9) }))
	same(t, found(Search{Text: "bea"}), "a")

	check(t, s.PlaceHold(ctx, "a", "", Author{}))
	same(t, s.DeleteRecording(ctx, "a", Author{}), ErrHeld)
	same(t, found(Search{Text: "bea"}), "a")
	check(t, s.ReleaseHold(ctx, "a", Author{}))
	for _, id := range []string{"a", "b"} {
		check(t, s.DeleteRecording(ctx, id, Author{}))
	}
	left, err := collect(ctx, s.reader, oneColumn[string], `SELECT term FROM search_terms UNION SELECT words FROM search_entries`)
	check(t, err)
	same(t, len(left), 0)
}

func TestAMeetingIsFoundByItsStateAlsoAfterACrash(t *testing.T) {
	s := openIn(t, t.TempDir())
	s.Observe(conf.Event{Kind: conf.MeetingStarted, Time: at(1), MeetingID: "m", Room: conf.Room{Number: "100"}})
	same(t, meetingsFound(t, s, Search{State: MeetingRunning}), "m")
	same(t, meetingsFound(t, s, Search{State: MeetingRunning, Rooms: []string{"7"}}), "")
	same(t, meetingsFound(t, s, Search{State: MeetingRunning, Text: "100"}), "m")
	s = reopen(t, s)
	check(t, s.CloseAbandoned(t.Context()))
	same(t, meetingsFound(t, s, Search{State: MeetingRunning}), "")
	same(t, meetingsFound(t, s, Search{State: MeetingInterrupted}), "m")
}

func FuzzAPersonIsFoundByTheirOwnAddress(f *testing.F) {
	f.Add("sip:zoë.o'brien@example.com")
	f.Add("tel:+44-20-7946-0123")
	f.Add("sip:00@a")
	f.Fuzz(func(t *testing.T, address string) {
		if w := wishFor(address, true); !w.metBy("\n" + personLine("", address)) {
			t.Errorf("%q, stored as %q, is not found by %q", address, personLine("", address), w.wants)
		}
	})
}
