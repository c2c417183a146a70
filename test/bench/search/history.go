package main

import (
	"context"
	"database/sql"
	"encoding/json"
	"errors"
	"fmt"
	"math/rand/v2"
	"path/filepath"
	"strings"
	"time"

	"github.com/focus/focus/internal/store"
)

const (
	staff   = 2000
	rooms   = 200
	spacing = 10 * time.Minute

	// These two are each in every second meeting, and never in the same one. No index helps to see that.
	morning, evening = "Matilda Morgenstern", "Evelyn Abendroth"
	// This one is only in the first meeting, the last that a search comes to.
	once, onceAddress = "Zoë Quêtelet", "sip:+442079460123@carrier.example"
)

func firstStart() time.Time { return time.Date(2024, 1, 1, 0, 0, 0, 0, time.UTC) }

func employee(i int) (name, address string) {
	given := strings.Fields(`Anna José Björn Chloé Dmitri Eva François Grace Hiro Inès Jürgen Kwame Léa María Noor Olga Priya Quentin
		Raúl Søren Tomáš Uma Víctor Wei Ximena Yusuf Agnes Boris Carla David Elif Femi Gita Hugo Ivan Jana Karim Lucy Marek Nina`)
	family := strings.Fields(`Smith Müller García Nguyễn Okafor Kowalski Rossi Dubois Tanaka Patel Silva Novák Yılmaz Haddad Larsen O'Brien
		Kim Chen Ivanova Mensah Costa Fischer Lopez Sato Singh Berg Moreau Popescu Horvat Nagy Diallo Santos Weber Jansen Bianchi
		Murphy Khan Lind Cohen Ali Wong Meyer Ruiz Petrov Sousa Adams Baker Clark Evans Ford`)
	first, last := given[i%len(given)], family[i/len(given)%len(family)]
	return first + " " + last, fmt.Sprintf("sip:%d@pbx.example.com", 2000+i)
}

// invent gives the meeting with a serial number, as its recording: some of the staff and one caller from outside.
func invent(i int) store.Recording {
	random := rand.New(rand.NewPCG(1, uint64(i)))
	id := func() string {
		return fmt.Sprintf("%08x-0000-4000-8000-%012x", random.Uint32(), random.Uint64()>>16)
	}
	room := random.IntN(rooms)
	r := store.Recording{
		ID: id(), MeetingID: id(), CallID: id(), Room: fmt.Sprint(100 + room), Name: []string{"Sales", "Support", "Trading desk", "Board"}[room%4],
		State: store.StateComplete, Started: firstStart().Add(time.Duration(i) * spacing),
	}
	if r.Ended = r.Started.Add(30 * time.Minute); i%1000 == 1 {
		r.State = store.StateInterrupted
	}
	add := func(name, address string) {
		r.Participants = append(r.Participants, store.RecordedParticipant{
			ID: id(), Name: name, AOR: address, Intervals: []store.Interval{{Joined: r.Started, Left: r.Ended}},
		})
	}
	add([]string{morning, evening}[i%2], fmt.Sprintf("sip:%d@pbx.example.com", 1000+i%2))
	for range 1 + random.IntN(3) {
		add(employee(random.IntN(staff)))
	}
	if i == 0 {
		add(once, onceAddress)
	} else {
		add("", fmt.Sprintf("sip:+1%03d555%04d@carrier.example", 200+random.IntN(800), random.IntN(10000)))
	}
	return r
}

// fill writes the rows in one transaction, since the store would wait for the disk after each. It
// leaves indexing them to the store. They claim no media, which a start would look for.
func fill(ctx context.Context, dir string, count int) error {
	s, err := store.Open(ctx, store.Options{Dir: dir})
	if err != nil {
		return err
	}
	if err := s.Close(); err != nil {
		return err
	}
	db, err := sql.Open("sqlite", "file:"+filepath.Join(dir, "focus.db")+"?_pragma=cache_size(-200000)&_pragma=journal_mode(OFF)")
	if err != nil {
		return err
	}
	defer db.Close()
	tx, err := db.BeginTx(ctx, nil)
	if err != nil {
		return err
	}
	prepared := map[string]*sql.Stmt{}
	exec := func(query string, args ...any) {
		if err == nil && prepared[query] == nil {
			prepared[query], err = tx.PrepareContext(ctx, query) //nolint:sqlclosecheck // the transaction closes it
		}
		if err == nil {
			_, err = prepared[query].ExecContext(context.WithoutCancel(ctx), args...)
		}
	}
	metadata := strings.Repeat(" ", 3000) // the size of a document with four people
	for i := range count {
		r := invent(i)
		from, to := r.Started.UnixMilli(), r.Ended.UnixMilli()
		detail, _ := json.Marshal(map[string]any{"version": 1, "participants": r.Participants}) // nothing in it can fail
		exec(`INSERT INTO recordings (id, meeting_id, room, call_id, session_id, group_id, previous_id, recorder, mode, state, reason, has_media,
			started, ended, detail, metadata) VALUES ($1, $2, $3, $4, $2, '', '', 'builtin', 'mixed', $5, '', FALSE, $6, $7, $8, $9)`,
			r.ID, r.MeetingID, r.Room, r.CallID, r.State, from, to, string(detail), metadata)
		exec(`INSERT INTO meetings (id, room, name, started, ended, interrupted) VALUES ($1, $2, $3, $4, $5, $6)`,
			r.MeetingID, r.Room, r.Name, from, to, r.State == store.StateInterrupted)
		for place, p := range r.Participants {
			exec(`INSERT INTO attendance (meeting_id, place, call_id, participant_id, aor, name, joined, departed) VALUES ($1, $2, $3, $3, $4, $5, $6, $7)`,
				r.MeetingID, place, p.ID, p.AOR, p.Name, from, to)
		}
	}
	exec(`INSERT INTO search_pending (kind, id) SELECT 1, id FROM recordings UNION ALL SELECT 2, id FROM meetings`)
	if err != nil {
		return errors.Join(err, tx.Rollback())
	}
	return tx.Commit()
}
