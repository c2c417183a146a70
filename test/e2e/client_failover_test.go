package e2e

import (
	"fmt"
	"slices"
	"sync/atomic"
	"testing"
	"time"

	"github.com/pion/rtcp"

	"github.com/focus/focus/internal/testenv"
	"github.com/focus/focus/test/internal/audio"
	"github.com/focus/focus/test/internal/peer"
	"github.com/focus/focus/test/internal/rig"
)

func TestFailoverWhenTheRecorderDies(t *testing.T) {
	t.Parallel()
	for name, c := range map[string]struct {
		transport string
		kill      func(*peer.Agent)
	}{
		"hangs":  {"udp", func(a *peer.Agent) { a.SetSilent(true) }},
		"closes": {"tcp", (*peer.Agent).Die},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			f, spare := rig.Start(t, rig.Options{}), peer.NewRecorder(t, peer.Options{})
			f.AddRecorder("spare", spare.URI())
			s := studioIn(t, f, peer.Options{Transport: c.transport}, rig.JSON{"recorders": []string{"srs", "spare"}})
			first, rs, _, _ := s.recordPair("separate")
			ownLine(t, rs, "Alice").Hears(aliceHz)
			died := time.Now()
			c.kill(s.srs)

			next := spare.Answered(0)
			if m := rig.Fold(t, next.Documents()[0]); m.DataMode != "complete" || len(m.Participants) != 2 {
				t.Errorf("want a full snapshot: %+v", m)
			}
			ownLine(t, next, "Bob").Hears(bobHz)
			f.Recording(first, "interrupted")
			second := recordingAt(f, "spare", "recording")
			for _, id := range []string{first, second.ID} {
				if gap := gapFor(f, id, "recorder_lost"); gap.From.After(died) || gap.To.Before(died) || gap.To.Sub(gap.From) > 15*time.Second {
					t.Errorf("the gap %+v should run from before %s, for 15 s at most", gap, died)
				}
			}
			if second.PreviousID != first {
				t.Errorf("previous_id %q, want %q", second.PreviousID, first)
			}
		})
	}
}

func TestWhatIsSaidWhileARecorderRefusesGoesToTheNext(t *testing.T) {
	refuse := make(chan struct{})
	s := newStudio(t, peer.Options{Transport: "tcp", OnRequest: func(*peer.Call, *peer.Message) *peer.Reply {
		<-refuse
		return &peer.Reply{Status: 503}
	}}, rig.JSON{"recorders": []string{"srs", "builtin"}})
	alice, bob := pair(t, s.uri, phone("Alice"))
	first := s.Record("1", nil)
	secret(alice, bob)
	alice.Hangup()
	bob.Hangup()
	close(refuse)
	s.Recording(first, "failed")
	r := recordingAt(s.Focus, "builtin", "complete")
	wantTones(t, "the file", s.Audio(r.ID), tones{daveHz, bobHz}, nil)
	if len(r.Gaps) > 0 || len(r.Participants) != 2 {
		t.Errorf("want two people and no gap: %+v", r)
	}
}

func TestRecordersAtOnce(t *testing.T) {
	s := newStudio(t, peer.Options{}, rig.JSON{"auto": true, "strategy": "parallel", "recorders": []string{"srs", "builtin"}})
	alice, bob := pair(t, s.uri, phone("Alice"))
	rs := s.srs.Answered(0)
	rs.Hears(aliceHz, bobHz)
	rs.Hangup()
	secret(alice, bob)
	kept := recordingAt(s.Focus, "builtin", "recording")
	s.Control(kept.ID, "stop")
	wantTones(t, "the file", s.Audio(kept.ID), tones{aliceHz, bobHz, daveHz}, nil)
	if ours, theirs := s.Metadata(kept.ID).Sessions[0].ID, rig.Merge(t, rs.Documents()...).Sessions[0].ID; ours != theirs {
		t.Errorf("one meeting has the session ids %s and %s", ours, theirs)
	}
}

func TestRTCPSilenceOnlyPromptsAProbe(t *testing.T) {
	s := newStudio(t, peer.Options{OnRequest: answering("OPTIONS", peer.Reply{Status: 405})}, nil)
	id, rs, _, _ := s.recordPair("mixed")
	rs.SendRTCP(&rtcp.ReceiverReport{SSRC: 1})
	rs.Await("OPTIONS", 2)
	rs.Hears(aliceHz)
	if r := s.Recording(id); r.State != "recording" || len(r.Gaps) > 0 {
		t.Errorf("a recorder that answers probes is alive: %+v", r)
	}
}

func TestRequiredSilencesTheRoomUntilARecorderReceives(t *testing.T) {
	var working atomic.Bool
	s := newStudio(t, peer.Options{OnRequest: func(_ *peer.Call, m *peer.Message) *peer.Reply {
		if m.Method == "INVITE" && !working.Load() {
			return &peer.Reply{Status: 503}
		}
		return nil
	}}, rig.JSON{"required": true})
	alice, bob := humming(t, s.uri, phone("Alice"), daveHz), peer.Dial(t, s.uri, phone("Bob"))
	hearsNotice(bob, func() {})
	if bob.Heard().Has(daveHz) {
		t.Fatal("Alice was heard with no recorder")
	}

	working.Store(true)
	rs := s.srs.Answered(0)
	bob.Hears(daveHz)
	rs.Hears(daveHz)
	r := recordingAt(s.Focus, "srs", "recording")
	if all := s.Recordings(2); len(all) != 2 {
		t.Errorf("retries that fail should not be listed: %+v", all)
	}

	s.Control(r.ID, "pause")
	alice.Hum(carolHz)
	bob.Hears(carolHz)
	s.Control(r.ID, "resume")
	working.Store(false)
	rs.Hangup()
	bob.Until(func(s audio.Sound) bool {
		return s.Length() > time.Second && !s.Cut(s.Length()-time.Second, s.Length()).Has(carolHz)
	}, carolHz)
}

func TestAPersistentSessionCarriesEachMeeting(t *testing.T) {
	s := newStudio(t, peer.Options{}, rig.JSON{"persistent": true})
	rs := s.srs.Answered(0)
	testenv.Eventually(t, "the idle line is kept alive", func() bool { return len(rs.Reports()) > 0 })
	var sessions []string
	for i, name := range []string{"Alice", "Bob"} {
		hz := tones{aliceHz, bobHz}[i]
		c := humming(t, s.uri, phone(name), hz)
		rs.Hears(hz)
		c.Hangup()
		m := informed(t, rs, name+"'s meeting is over", func(m rig.Metadata) bool {
			return idIn(m, name) != "" && m.Sessions[len(m.Sessions)-1].Stop != ""
		})
		sessions = append(sessions, m.Sessions[len(m.Sessions)-1].ID)
	}
	for _, r := range s.Recordings(2) {
		if r = s.Recording(r.ID, "complete"); r.CallID != rs.ID || len(r.Participants) != 1 {
			t.Errorf("want one person on the session %s: %+v", rs.ID, r)
		}
	}
	if rs.Ended() || len(s.srs.Calls()) != 1 || sessions[0] == sessions[1] {
		t.Errorf("%d calls, ended %v, sessions %v", len(s.srs.Calls()), rs.Ended(), sessions)
	}
	wantSoundMetadata(t, rs)
	s.Must("PATCH", "/rooms/1", rig.JSON{"recording": rig.JSON{"persistent": false}})
	rs.Await("BYE", 0)
}

func TestAPersistentSessionToTheBuiltInRecorderSurvivesARestart(t *testing.T) {
	t.Parallel()
	f := rig.Start(t, rig.Options{})
	uri := f.Room("1", rig.JSON{"persistent": true, "mode": "separate"})
	f.Restart()
	for _, hz := range (tones{carolHz, daveHz}) {
		alice, bob := humming(t, uri, phone("Alice"), hz), peer.Dial(t, uri, phone("Bob"))
		bob.Hears(hz)
		alice.Hangup()
		bob.Hangup()
	}
	all := f.Recordings(2)
	slices.Reverse(all)
	for i, r := range all {
		f.Recording(r.ID, "complete")
		wantTones(t, "the file", f.Audio(r.ID), tones{carolHz, daveHz}[i:i+1], tones{daveHz, carolHz}[i:i+1])
	}
	if len(all) != 2 || all[0].CallID != all[1].CallID {
		t.Errorf("want two recordings on one session: %+v", all)
	}
}

// loseRecorderInAPause records Alice and Bob, pauses, and kills the recorder. The next is "spare".
func loseRecorderInAPause(t *testing.T, f *rig.Focus) (studio, *peer.Call) {
	t.Helper()
	s := studioIn(t, f, peer.Options{Transport: "tcp"}, rig.JSON{"recorders": []string{"srs", "spare"}})
	first, rs, _, bob := s.recordPair("separate")
	ownLine(t, rs, "Alice").Hears(aliceHz)
	f.Control(first, "pause")
	testenv.Eventually(t, "the recorder is paused", func() bool { return rs.Remote().Direction == "inactive" })
	s.srs.Die()
	return s, bob
}

// The next recorder's session starts inactive, as do those of clients that name placeholders.
func TestAFailoverDuringAPause(t *testing.T) {
	t.Parallel()
	for name, resume := range map[string]bool{"resumed": true, "stopped": false} {
		t.Run(name, func(t *testing.T) {
			spare, f := serverStart(t), rig.Start(t, rig.Options{})
			f.AddRecorder("spare", spare.URI("recorder"))
			s, bob := loseRecorderInAPause(t, f)
			humming(t, s.uri, phone("Carol"), carolHz) // telling of her finds the recorder gone
			second, copied := recordingAt(f, "spare", "paused").ID, spare.Recordings(1)[0].ID
			listed := func(n int) {
				rig.Poll(spare, fmt.Sprint(n, " are listed"), func() rig.Recording { return spare.Recording(copied) },
					func(r rig.Recording) bool { return len(r.Participants) >= n })
			}
			listed(3)
			bob.Hangup()
			humming(t, s.uri, phone("Dave"), daveHz)
			listed(4)

			if resume {
				f.Control(second, "resume")
				spare.Recording(copied, "recording")
			}
			f.Control(second, "stop")
			serverWantPeople(t, f.Recording(second, "complete"), "Bob", "Alice", "Carol", "Dave")
			serverWantPeople(t, spare.Recording(copied, "complete"), "Bob", "Alice", "Carol", "Dave")
		})
	}
}

func TestAStopInAPauseBeforeTheNextRecorderAnswersIsNoFailure(t *testing.T) {
	t.Parallel()
	asked, answer := make(chan struct{}, 8), make(chan struct{})
	f, spare := rig.Start(t, rig.Options{}), peer.NewRecorder(t, peer.Options{Transport: "tcp", OnRequest: func(*peer.Call, *peer.Message) *peer.Reply {
		select {
		case asked <- struct{}{}:
		default:
		}
		select {
		case <-answer:
		case <-t.Context().Done():
		}
		return nil
	}})
	f.AddRecorder("spare", spare.URI())
	_, bob := loseRecorderInAPause(t, f)
	bob.Hangup()
	testenv.Eventually(t, "the next recorder is asked", func() bool { return len(asked) > 0 })
	second := recordingAt(f, "spare", "paused").ID

	// Another room keeps the clock going, and its ticks let the taps finish.
	humming(t, f.Room("2", nil), phone("Carol"), carolHz)
	f.Must("POST", "/rooms/1/end", nil)
	ticks := f.Counters()["media_ticks"]
	rig.Poll(f, "the taps have finished", f.Counters, func(c map[string]uint64) bool { return c["media_ticks"] > ticks+25 })
	close(answer)
	if r := f.Recording(second, "complete", "failed", "interrupted"); r.State != "complete" {
		t.Errorf("it is %s: %s", r.State, r.Reason)
	}
}
