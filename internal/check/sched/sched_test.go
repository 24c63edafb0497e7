package sched

import (
	"context"
	"errors"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
)

var errWrong = errors.New("wrong result")

// unless returns err, or else errWrong if the outcome is not right.
func unless(err error, right bool) error {
	if err == nil && !right {
		return errWrong
	}
	return err
}

// Each of these is a scenario with a textbook mistake, or without it.

func increments(broken bool) error {
	var n Uint64
	increment := func() {
		if broken {
			n.Store(n.Load() + 1)
		} else {
			n.Add(1)
		}
	}
	err := Run(increment, increment)
	return unless(err, n.Load() == 2)
}

func twoLocks(broken bool) error {
	var a, b Mutex
	both := func(first, second *Mutex) func() {
		return func() {
			first.Lock()
			defer first.Unlock()
			second.Lock()
			defer second.Unlock()
		}
	}
	if broken {
		return Run(both(&a, &b), both(&b, &a))
	}
	return Run(both(&a, &b), both(&a, &b))
}

func wakeUp(broken bool) error {
	var ready, asleep Bool
	bell := make(chan struct{})
	return Run(func() {
		if ready.Load() {
			return
		}
		if asleep.Store(true); broken || !ready.Load() {
			Await(context.Background(), bell, 0)
		}
	}, func() {
		if ready.Store(true); asleep.Load() {
			close(bell)
		}
	})
}

func seqlock(broken bool) error {
	var version Uint64
	var pair, seen [2]int
	err := Run(func() {
		before := version.Load()
		if p := Peek(&pair); broken || version.Load() == before {
			seen = p
		}
	}, func() {
		version.Add(1)
		pair = [2]int{1, 1}
	})
	return unless(err, seen[0] == seen[1])
}

func lease(broken bool) error {
	done, finished, trusted := make(chan struct{}), false, true
	err := Run(func() {
		ctx, cancel := WithTimeout(context.Background(), time.Hour)
		defer cancel()
		if Await(ctx, done, 0) || broken {
			trusted = finished
		}
	}, func() {
		Yield()
		finished = true
		close(done)
	})
	return unless(err, trusted)
}

func spinLock(broken bool) error {
	var open Bool
	return Run(func() {
		for !open.Load() {
			if !broken {
				Wait(open.Unseen)
			}
		}
	}, func() { open.Store(true) })
}

func TestFindsMistakesAndReplaysThem(t *testing.T) {
	for name, c := range map[string]struct {
		scenario func(broken bool) error
		want     error
	}{
		"lost update":  {increments, errWrong},
		"deadlock":     {twoLocks, errDeadlock},
		"lost wake-up": {wakeUp, errDeadlock},
		"torn read":    {seqlock, errWrong},
		"early timer":  {lease, errWrong},
		"busy wait":    {spinLock, errLivelock},
	} {
		t.Run(name, func(t *testing.T) {
			broken := func() error { return c.scenario(true) }
			for _, search := range []Search{{Bound: 1}, {Random: 1000}} {
				_, err := search.Explore(func() error { return c.scenario(false) })
				require.NoError(t, err)

				_, err = search.Explore(broken)
				require.ErrorIs(t, err, c.want)
				require.NotErrorIs(t, err, errDiverged)
				var found, replayed *Failure
				require.ErrorAs(t, err, &found)
				require.ErrorContains(t, err, "seed "+found.Seed)
				require.ErrorAs(t, Replay(broken, found.Seed), &replayed)
				require.Equal(t, found.Err, replayed.Err)
			}
		})
	}
}

func TestTriesEveryInterleavingOnce(t *testing.T) {
	// Two threads of three steps interleave in 20 ways. By the number of preemptions,
	// from none to four, those are 2, 4, 8, 4 and 2.
	for bound, want := range []int{2, 6, 14, 18, 20} {
		orders := make(map[string]bool)
		report, err := Search{Bound: bound}.Explore(func() error {
			order := ""
			thread := func(name string) func() {
				return func() {
					for step := range 3 {
						if step > 0 {
							Yield()
						}
						order += name
					}
				}
			}
			err := Run(thread("a"), thread("b"))
			orders[order] = true
			return err
		})
		require.NoError(t, err)
		require.Equal(t, Report{Bound: bound, Runs: want}, report)
		require.Len(t, orders, want)
	}
}

func TestReportsAPanic(t *testing.T) {
	_, err := Search{}.Explore(func() error { return Run(new(Mutex).Unlock) })
	require.ErrorContains(t, err, "panic: unlock of an unlocked mutex")
}

func TestRejectsAScenarioThatDoesNotRepeat(t *testing.T) {
	runs := 0
	_, err := Search{Bound: 1}.Explore(func() error {
		runs++
		for range runs {
			Yield()
		}
		return Run(Yield, Yield)
	})
	require.ErrorIs(t, err, errDiverged)
}

func TestRequiresLandmarks(t *testing.T) {
	scenario := func() error {
		Pass("setup")
		return Run(func() { Pass("thread") })
	}
	_, err := Search{Landmarks: []string{"thread"}}.Explore(scenario)
	require.NoError(t, err)
	_, err = Search{Landmarks: []string{"setup"}}.Explore(scenario)
	require.ErrorContains(t, err, "no run reached setup")
}

func TestRejectsBadSeeds(t *testing.T) {
	scenario := func() error { return increments(false) }
	for _, seed := range []string{"", "7", "s-", "s-1", "s-1.1x", "x-0.1", "s-0.-1"} {
		require.ErrorContains(t, Replay(scenario, seed), "is not a seed", seed)
	}
	for _, seed := range []string{"s-0.9", "s-99.1"} {
		require.ErrorIs(t, Replay(scenario, seed), errDiverged, seed)
	}
}

func TestRecordFindsWordsThatOneWritesAndAnotherTouches(t *testing.T) {
	var own, read, shared Uint64
	var mu Mutex
	both := func() {
		read.Load()
		shared.Load()
		mu.Lock()
		defer mu.Unlock()
	}
	require.NoError(t, Shuffle(func() error {
		words, err := Record(both, func() {
			both()
			own.Add(1)
			shared.CompareAndSwap(7, 8)
		})
		require.Len(t, words, 2)
		require.Contains(t, words[1].Functions, "sched.(*Mutex).Lock")
		return err
	}, 1))
}

func TestSettleAndHush(t *testing.T) {
	_, err := Search{Bound: 3}.Explore(func() error {
		var n, seen Uint64
		increment := func() {
			defer Hush()()
			n.Store(n.Load() + 1)
		}
		err := Run(increment, increment, func() {
			Settle()
			seen.Store(n.Load())
		})
		return unless(err, seen.Load() == 2)
	})
	require.NoError(t, err)
}
