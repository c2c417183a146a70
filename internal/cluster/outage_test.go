package cluster

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"math/rand/v2"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/focus/focus/conf"
)

var seeds = flag.Uint64("seeds", 4, "how many random series of faults to try")

// takeOver tries for a room until it is had, and fails if its last holder had not stopped by then.
func (m *member) takeOver(room string, former context.Context) time.Duration {
	t, began := m.w.t, time.Now()
	t.Helper()
	for time.Since(began) < time.Minute {
		if _, _, err := m.Hold(t.Context(), room); err == nil {
			if former.Err() == nil {
				t.Fatalf("room %s has two owners", room)
			}
			break
		}
		time.Sleep(50 * time.Millisecond)
	}
	return time.Since(began)
}

func TestALostNodesRoomsAreFreeWithinTenSeconds(t *testing.T) {
	for phase := time.Duration(0); phase < time.Second; phase += 330 * time.Millisecond {
		t.Run(phase.String(), func(t *testing.T) {
			inWorld(t, func(t *testing.T, w *world) {
				nodes := w.join("a", "b", "c")
				a, b, c := nodes[0], nodes[1], nodes[2]
				lost, other := a.hold("100"), c.hold("200")
				if time.Sleep(phase); !a.Leader() || b.Leader() {
					t.Error("the first node does not lead alone")
				}
				a.vanish()
				if took := b.takeOver("100", lost); took > 8*time.Second {
					t.Errorf("it took %v", took)
				}
				time.Sleep(2 * renewEvery)
				if other.Err() != nil || b.losses.Load()+c.losses.Load() != 1 || a.Leader() || !b.Leader() || c.Leader() {
					t.Errorf("the other meeting: %v; losses %d and %d; b leads: %v", other.Err(), b.losses.Load(), c.losses.Load(), b.Leader())
				}
			})
		})
	}
}

func TestANodeWithoutTheDatabaseStopsBeforeItsLeasesExpireAndComesBack(t *testing.T) {
	inWorld(t, func(t *testing.T, w *world) {
		nodes := w.join("a", "b")
		a, b := nodes[0], nodes[1]
		held, release, _ := a.Hold(t.Context(), "100")
		a.silently.Store(true)
		a.noDatabase.Store(true)
		if a.Lapsed() {
			t.Error("it has halted already")
		}
		if time.Sleep(holdTime); held.Err() == nil || !a.Lapsed() {
			t.Error("it still mixes")
		}
		if release(); a.Lapsed() {
			t.Error("it stays halted with no meeting left")
		}
		b.takeOver("100", held)
		a.noDatabase.Store(false)
		time.Sleep(10 * time.Second)
		if owner, _, err := a.Claim(t.Context(), "100"); owner.ID != "b" {
			t.Errorf("afterwards the room is %q's: %v", owner.ID, err)
		}
		a.hold("200")
	})
}

func TestMeetingsOutlastTheDatabaseIfItIsDownForAll(t *testing.T) {
	for _, silently := range []bool{false, true} {
		t.Run(fmt.Sprint("silently ", silently), func(t *testing.T) {
			inWorld(t, func(t *testing.T, w *world) {
				nodes := w.join("a", "b", "c")
				a, b, c := nodes[0], nodes[1], nodes[2]
				held := a.hold("100")
				for _, m := range nodes {
					m.silently.Store(silently)
					m.noDatabase.Store(true)
				}
				time.Sleep(10 * time.Second)
				c.leave() // one that says goodbye is not waited for
				time.Sleep(20 * time.Second)
				if owner, _, err := b.Claim(t.Context(), "100"); owner.ID != "a" {
					t.Errorf("a caller is sent to %q: %v", owner.ID, err)
				}
				if _, _, err := b.Claim(t.Context(), "200"); !errors.Is(err, ErrUnavailable) || a.Leader() {
					t.Errorf("a new meeting got %v; a leads: %v", err, a.Leader())
				}
				a.silently.Store(false)
				time.Sleep(queryTime)
				b.noDatabase.Store(false)
				time.Sleep(8 * time.Second) // the grace, which is longer than a lease
				a.noDatabase.Store(false)
				if time.Sleep(30 * time.Second); held.Err() != nil || !a.Leader() {
					t.Errorf("the meeting: %v; a leads: %v", held.Err(), a.Leader())
				}
			})
		})
	}
}

func TestTheGraceEnds(t *testing.T) {
	inWorld(t, func(t *testing.T, w *world) {
		nodes := w.join("a", "b")
		held := nodes[0].hold("100")
		nodes[0].noDatabase.Store(true)
		nodes[1].noDatabase.Store(true)
		time.Sleep(time.Minute)
		nodes[1].noDatabase.Store(false)
		if time.Sleep(expiryTime + graceTime); held.Err() == nil {
			t.Error("it still mixes")
		}
		if took := nodes[1].takeOver("100", held); took > 3*time.Second {
			t.Errorf("it took another %v", took)
		}
	})
}

func TestANodeThatHasRenewedAfterAnOutageGetsNoMoreGrace(t *testing.T) {
	inWorld(t, func(t *testing.T, w *world) {
		nodes := w.join("a", "b")
		held := nodes[0].hold("100")
		for _, away := range []bool{true, false} {
			nodes[0].noDatabase.Store(away)
			nodes[1].noDatabase.Store(away)
			time.Sleep(3 * renewEvery)
		}
		nodes[0].vanish()
		if took := nodes[1].takeOver("100", held); took > 8*time.Second {
			t.Errorf("it took %v", took)
		}
	})
}

func TestARecorderThatIsApartInAnOutageEndsNoMeetingAndFreesNoRoom(t *testing.T) {
	inWorld(t, func(t *testing.T, w *world) {
		nodes := w.join("a", "b", "recorder")
		held := nodes[0].hold("100")
		time.Sleep(2 * renewEvery)
		nodes[0].noDatabase.Store(true)
		nodes[1].noDatabase.Store(true)
		nodes[2].noPeers.Store(true)
		time.Sleep(time.Minute)
		if owner, _, _ := nodes[2].Owner(t.Context(), "100"); held.Err() != nil || owner.ID != "a" {
			t.Errorf("the meeting has %v, and the room is %q's", held.Err(), owner.ID)
		}
	})
}

func TestAPeerThatDoesNotAnswerConfirmsNothing(t *testing.T) {
	inWorld(t, func(t *testing.T, w *world) {
		nodes := w.join("a", "b", "c")
		held := nodes[0].hold("100")
		nodes[0].noDatabase.Store(true)
		nodes[1].noDatabase.Store(true)
		nodes[2].noPeers.Store(true)
		if took := nodes[2].takeOver("100", held); took > 10*time.Second {
			t.Errorf("it took %v", took)
		}
	})
}

func TestANodeThatJoinsDuringAnOutageStopsTheOwnerFirst(t *testing.T) {
	inWorld(t, func(t *testing.T, w *world) {
		a := w.join("a")[0]
		held := a.hold("100")
		a.noDatabase.Store(true)
		if time.Sleep(time.Minute); held.Err() != nil {
			t.Fatal("a node that is alone stopped")
		}
		if took := w.join("b")[0].takeOver("100", held); took > 10*time.Second {
			t.Errorf("it took %v", took)
		}
	})
}

func TestANewcomerLeavesTheRoomsOfNodesBehindASplitUntilTheyAreKnownToBeDead(t *testing.T) {
	for _, proof := range []string{"a closed port", "an administrator"} {
		t.Run(proof, func(t *testing.T) {
			inWorld(t, func(t *testing.T, w *world) {
				nodes := w.join("a", "b")
				a := nodes[0]
				held := a.hold("100")
				time.Sleep(2 * renewEvery)
				if err := nodes[1].DeclareLost(t.Context(), "a"); !errors.Is(err, conf.ErrConflict) {
					t.Errorf("a node that renews was declared lost: %v", err)
				}
				a.noDatabase.Store(true)
				nodes[1].noDatabase.Store(true)
				c := w.join("c")[0]
				c.noPeers.Store(true)
				if took := c.takeOver("100", held); took < time.Minute || held.Err() != nil || !c.Leader() {
					t.Fatalf("after %v the meeting has %v; the newcomer leads: %v", took, held.Err(), c.Leader())
				}
				a.leave()
				if proof == "a closed port" {
					a.dead.Store(true)
				} else if err := c.DeclareLost(t.Context(), "a"); err != nil {
					t.Error(err)
				}
				if took := c.takeOver("100", held); took > time.Second {
					t.Errorf("it took %v", took)
				}
			})
		})
	}
}

func TestTheFirstNodeBackFromAPowerCutFreesTheOthersRooms(t *testing.T) {
	inWorld(t, func(t *testing.T, w *world) {
		nodes := w.join("a", "b")
		held := nodes[0].hold("100")
		time.Sleep(2 * renewEvery)
		nodes[0].vanish()
		nodes[1].vanish()
		time.Sleep(time.Minute)
		again, err := w.try("b", "b:2", 1)
		if err != nil {
			t.Fatal(err)
		}
		if took := again.takeOver("100", held); took > 8*time.Second {
			t.Errorf("it took %v", took)
		}
	})
}

func TestNoSeriesOfFaultsGivesARoomTwoOwners(t *testing.T) {
	handovers := 0
	for seed := range *seeds {
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				nodes, random, end := newWorld(t).join("a", "b", "c"), rand.New(rand.NewPCG(seed, 0)), time.Now().Add(2*time.Minute)
				var (
					mu     sync.Mutex
					holder context.Context
					owners int
					all    sync.WaitGroup
				)
				for _, m := range nodes {
					all.Go(func() {
						for ; time.Now().Before(end); time.Sleep(400 * time.Millisecond) {
							if held, _, err := m.Hold(t.Context(), "100"); err == nil {
								mu.Lock()
								if holder != nil && holder != held && holder.Err() == nil {
									t.Errorf("%s took a room that is being mixed", m.id)
								}
								if holder != held {
									holder, owners = held, owners+1
								}
								mu.Unlock()
							}
						}
					})
				}
				for time.Now().Before(end) {
					for _, m := range nodes {
						m.noDatabase.Store(random.IntN(2) == 0)
						m.silently.Store(random.IntN(2) == 0)
						m.noPeers.Store(random.IntN(6) == 0)
					}
					time.Sleep(time.Duration(random.IntN(16000)) * time.Millisecond)
				}
				all.Wait()
				handovers += max(owners-1, 0)
			})
		})
	}
	if uint64(handovers) < *seeds {
		t.Errorf("the room changed hands %d times, which shows nothing", handovers)
	}
}
