package store

import (
	"strconv"
	"testing"

	"github.com/focus/focus/conf"
)

func moveTo(t testing.TB, s *Store, url string) (map[string]int64, error) {
	t.Helper()
	d, err := s.Destination(t.Context(), url)
	if err != nil {
		return nil, err
	}
	defer d.Close()
	return d.Fill(t.Context())
}

func TestAMoveCanBeRepeatedUntilANodeStarts(t *testing.T) {
	postgresOnly(t)
	s, other, url, ctx := openAt(t, ""), openAt(t, ""), server.Database(t), t.Context()
	hold(t, s, "m", 1, conf.DefaultRoom("100"), "Zoë", "sip:zoe@example.com", "Ren\xe9\x00", "")
	for i := range 400 { // more terms than one INSERT takes
		s.Observe(event(conf.ParticipantJoined, 1, "guest"+strconv.Itoa(i)+" a"+strconv.Itoa(i)+" b"+strconv.Itoa(i)+" c"+strconv.Itoa(i), strconv.Itoa(i)))
	}
	_, err := moveTo(t, s, url)
	check(t, err)
	_, err = moveTo(t, other, url)
	mentions(t, err, "holds another machine's data")

	room := conf.DefaultRoom("7")
	room.PIN, room.Quiet = "007", true
	check(t, s.CreateRoom(ctx, room))
	check(t, s.DeleteRoom(ctx, "100"))
	rows, err := moveTo(t, s, url)
	same(t, []any{rows["rooms"], rows["attendance"], err}, []any{int64(1), int64(402), nil})

	node := openAt(t, url)
	rooms, err := node.ListRooms(ctx, Page{})
	same(t, []any{rooms.Items, err}, []any{[]conf.Room{room}, nil})
	same(t, meetingsFound(t, node, Search{Text: "zoe c399"}), "m")
	want := meetingIn(t, s)
	same(t, meetingIn(t, node), want)
	check(t, node.MarkServed(ctx))
	_, err = moveTo(t, s, url)
	mentions(t, err, "a node has run on it")
}

func TestAMoveThatArrivesChangedIsUndone(t *testing.T) {
	postgresOnly(t)
	s, ctx := openAt(t, ""), t.Context()
	check(t, s.CreateRoom(ctx, conf.DefaultRoom("7")))
	d, err := s.Destination(ctx, server.Database(t))
	check(t, err)
	defer d.Close()
	_, err = d.db.ExecContext(ctx, `CREATE FUNCTION spoil() RETURNS trigger AS 'BEGIN NEW.quiet = TRUE; RETURN NEW; END' LANGUAGE plpgsql;
		CREATE TRIGGER spoil BEFORE INSERT ON rooms FOR EACH ROW EXECUTE FUNCTION spoil()`)
	check(t, err)
	_, err = d.Fill(ctx)
	mentions(t, err, "table rooms: the 2 rows read back differ")
	numbers, err := collect(ctx, d.db, oneColumn[string], `SELECT number FROM rooms`)
	same(t, []any{numbers, err}, []any{[]string{"100"}, nil})
}
