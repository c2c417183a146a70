package cluster

import (
	"errors"
	"fmt"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"
)

func inWorld(t *testing.T, test func(t *testing.T, w *world)) {
	t.Parallel()
	synctest.Test(t, func(t *testing.T) { test(t, newWorld(t)) })
}

func TestASingleMachineOwnsEverything(t *testing.T) {
	var c *Cluster
	held, release, err := c.Hold(t.Context(), "100")
	release()
	_, claimed, _ := c.Claim(t.Context(), "100")
	_, owned, _ := c.Owner(t.Context(), "100")
	if err != nil || held.Err() != nil || !claimed || !owned || !c.Leader() || len(c.Peers()) > 0 {
		t.Errorf("held %v, claimed %v, owned %v, leader %v", err, claimed, owned, c.Leader())
	}
}

func TestRacingCallersAgreeOnOneOwner(t *testing.T) {
	inWorld(t, func(t *testing.T, w *world) {
		nodes := w.join("a", "b", "c")
		for room := range 30 {
			var all sync.WaitGroup
			owners := make([]string, 9)
			for i := range owners {
				all.Go(func() {
					m := nodes[(i+room)%3]
					owner, local, err := m.Claim(t.Context(), fmt.Sprint(room))
					if owners[i] = owner.ID; err != nil || local != (owner.ID == m.id) {
						t.Errorf("%s was told %q, local %v, %v", m.id, owner.ID, local, err)
					}
				})
			}
			all.Wait()
			for _, owner := range owners {
				if owner != owners[0] {
					t.Fatalf("room %d has the owners %v", room, owners)
				}
			}
		}
	})
}

func TestARoomIsFreedOnceNothingHoldsIt(t *testing.T) {
	inWorld(t, func(t *testing.T, w *world) {
		nodes := w.join("a", "b")
		a, b := nodes[0], nodes[1]
		_, first, _ := a.Hold(t.Context(), "100")
		_, second, _ := a.Hold(t.Context(), "100")
		first()
		first()
		time.Sleep(time.Minute)
		if _, _, err := b.Hold(t.Context(), "100"); !errors.Is(err, ErrElsewhere) {
			t.Fatalf("a held room gave %v", err)
		}
		second()
		a.Keep("100", 30*time.Second)
		time.Sleep(29 * time.Second)
		if owner, _, _ := b.Owner(t.Context(), "100"); owner.ID != "a" {
			t.Fatalf("a kept room is %q's", owner.ID)
		}
		time.Sleep(3 * time.Second)
		if _, _, err := b.Owner(t.Context(), "100"); !errors.Is(err, ErrNoOwner) {
			t.Fatalf("an idle room gave %v", err)
		}
		b.hold("100")
	})
}

func TestADropThatArrivesLateFreesNoRoomThatIsInUse(t *testing.T) {
	inWorld(t, func(t *testing.T, w *world) {
		nodes := w.join("a", "b")
		a, b := nodes[0], nodes[1]
		_, _, _ = a.Claim(t.Context(), "100")
		a.dropsLate.Store(true)
		time.Sleep(2 * lingerTime)
		a.hold("100")
		_ = a.ask(t.Context(), func(w *world) error { return w.late(w) })
		if _, _, err := b.Hold(t.Context(), "100"); !errors.Is(err, ErrElsewhere) {
			t.Errorf("a room that is being mixed gave %v", err)
		}
	})
}

func TestRenewalsDoNotGrowWithRooms(t *testing.T) {
	inWorld(t, func(t *testing.T, w *world) {
		a := w.join("a")[0]
		for room := range 500 {
			a.hold(fmt.Sprint(room))
		}
		count := func() int { synctest.Wait(); w.mu.Lock(); defer w.mu.Unlock(); return w.statements }
		before := count()
		a.hold("7")
		if time.Sleep(10 * time.Second); count()-before != 20 {
			t.Errorf("ten seconds took %d statements", count()-before)
		}
	})
}

func TestADrainingNodeKeepsItsMeetingsAndTakesNoOthers(t *testing.T) {
	inWorld(t, func(t *testing.T, w *world) {
		nodes := w.join("a", "b")
		a, b := nodes[0], nodes[1]
		a.hold("running")
		_, _, _ = a.Claim(t.Context(), "lingering")
		a.draining.Store(true)
		for room, want := range map[string]string{"running": "a", "lingering": "b", "new": "b"} {
			if owner, _, err := a.Claim(t.Context(), room); owner.ID != want {
				t.Errorf("the %s room goes to %q: %v", room, owner.ID, err)
			}
		}
		b.hold("lingering")
		b.draining.Store(true)
		time.Sleep(2 * renewEvery)
		if _, _, err := a.Claim(t.Context(), "new"); !errors.Is(err, ErrNoNode) {
			t.Errorf("with all draining: %v", err)
		}
	})
}

func TestChangesReachEveryNodeEvenIfANoticeIsLost(t *testing.T) {
	inWorld(t, func(t *testing.T, w *world) {
		nodes := w.join("a", "b")
		a, b := nodes[0], nodes[1]
		var named, all atomic.Int64
		synctest.Wait()
		b.OnChange("room", func(key string) { map[string]*atomic.Int64{"100": &named, "": &all}[key].Add(1) })
		if a.Changed(t.Context(), "room", "100"); named.Load() != 1 {
			t.Error("Changed returned before the peer had acted")
		}
		if time.Sleep(time.Minute); all.Load() != 0 {
			t.Error("everything was read again for no reason")
		}
		b.noPeers.Store(true)
		a.Changed(t.Context(), "room", "100")
		if time.Sleep(4 * renewEvery); all.Load() != 1 {
			t.Errorf("a lost notice led to %d reloads", all.Load())
		}
	})
}

func TestOnlyTheSameSecretOpensTheChannel(t *testing.T) {
	inWorld(t, func(t *testing.T, w *world) {
		nodes := w.join("a", "b")
		stranger, err := w.try("x", "x:1", 2)
		if err != nil {
			t.Fatal(err)
		}
		a := nodes[0].Self()
		if !nodes[1].answers(t.Context(), a) || stranger.answers(t.Context(), a) || nodes[1].answers(t.Context(), stranger.Self()) {
			t.Error("the secret does not decide who is heard")
		}
		if a.ID = "former"; nodes[1].answers(t.Context(), a) {
			t.Error("a node answered for another that had its address")
		}
	})
}

func TestACopiedDataFolderCannotJoinButARestartCan(t *testing.T) {
	inWorld(t, func(t *testing.T, w *world) {
		a := w.join("a")[0]
		held := a.hold("100")
		if _, err := w.try("a", "a:2", 1); err == nil || held.Err() != nil {
			t.Fatalf("the twin got %v, and the original %v", err, held.Err())
		}
		a.vanish()
		again, err := w.try("a", "a:3", 1)
		if err != nil {
			t.Fatal(err)
		}
		again.hold("100")
	})
}
