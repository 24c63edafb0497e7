//go:build explore

package main

import (
	"context"
	"errors"
	"fmt"

	"github.com/go-tmds/stm/internal/check/sched"
	"github.com/go-tmds/stm/internal/protocol/snapshot"
	"github.com/go-tmds/stm/tmds"
)

func init() {
	scenarios = append(scenarios, []scenario{
		{"snap/close-view", "enter leave free", closedUnderView},
		{"snap/close-twice", "free", closedTwice},
		{"snapshot/closing", "passOn own", writtenWhileClosing},
		{"snapshot/history", "passOn search", historyThinned},
		{"quiesce/snap", "await", privatize(func(body func(tmds.Tx) error) error {
			s := tmds.OpenSnapshot()
			defer s.Close()
			sched.Yield()
			return s.View(body)
		})},
		{"quiesce/parked", "await sleep", quiescedByTwo},
	}...)
}

func viewOf(s *tmds.Snap, v *tmds.Var[int], want int) error {
	return s.View(func(tx tmds.Tx) error { return expect(v.In(tx).Load(), want) })
}

// closedUnderView closes a Snap whose pre-image a View needs. The View sees that, or does not run.
// One that begins after Close has returned does not.
func closedUnderView(run func(...func()) error) error {
	v := tmds.NewVar(1)
	s := tmds.OpenSnapshot()
	v.Store(2)
	closed := false
	var failures [2]error
	view := func(i int) func() {
		return func() {
			late, ran := closed, false
			err := s.View(func(tx tmds.Tx) error {
				ran = true
				return expect(v.In(tx).Load(), 1)
			})
			switch {
			case ran && late:
				failures[i] = errors.New("a View ran after Close")
			case ran:
				failures[i] = err
			case err == nil:
				failures[i] = errors.New("a View neither ran nor failed")
			}
		}
	}
	err := run(view(0), view(1), func() {
		s.Close()
		closed = true
	})
	return errors.Join(err, failures[0], failures[1])
}

// closedTwice has two close one Snap as a View ends. An older Snap must not notice.
func closedTwice(run func(...func()) error) error {
	v := tmds.NewVar(1)
	older, s := tmds.OpenSnapshot(), tmds.OpenSnapshot()
	defer older.Close()
	err := run(s.Close, s.Close, func() { _ = s.View(func(tmds.Tx) error { return nil }) }) // it may be too late
	if err != nil {
		return err
	}
	v.Store(2)
	return viewOf(older, v, 1)
}

func preImagesKept(want int) error {
	if n := snapshot.PreImages(); n != want {
		return fmt.Errorf("%d pre-images are kept, and the open snapshots can read %d", n, want)
	}
	return nil
}

// writtenWhileClosing has a writer save a pre-image for three snapshots as the newer two close. The
// oldest needs it, unless it has an earlier one.
func writtenWhileClosing(run func(...func()) error) error {
	v := tmds.NewVar(1)
	oldest := tmds.OpenSnapshot()
	defer oldest.Close()
	if sched.Choose(2) == 1 {
		v.Store(2)
	}
	middle, newest := tmds.OpenSnapshot(), tmds.OpenSnapshot()
	if err := run(func() { v.Store(3) }, middle.Close, newest.Close); err != nil {
		return err
	}
	return errors.Join(viewOf(oldest, v, 1), preImagesKept(1))
}

// historyThinned gives a Var a pre-image for each of three snapshots. Two close while the last
// pre-image is being saved, and the third reads.
func historyThinned(run func(...func()) error) error {
	var v tmds.Var[int]
	var snaps [3]*tmds.Snap
	for i := range snaps {
		v.Store(i + 1)
		snaps[i] = tmds.OpenSnapshot()
	}
	i := sched.Choose(len(snaps))
	defer snaps[i].Close()
	var failure error
	err := run(func() { v.Store(4) }, func() {
		snaps[(i+1)%3].Close()
		snaps[(i+2)%3].Close()
	}, func() { failure = viewOf(snaps[i], &v, i+1) })
	if err != nil {
		return err
	}
	return errors.Join(failure, viewOf(snaps[i], &v, i+1), preImagesKept(1))
}

// quiescedByTwo has two calls of Quiesce sleep on one attempt. Both must wake when it ends, and not
// before, though its descriptor goes on to another attempt.
func quiescedByTwo(run func(...func()) error) error {
	var failures [2]error
	begun, ended := false, false
	quiesce := func(i int) func() {
		return func() {
			sched.Wait(func() bool { return begun })
			failures[i] = tmds.Quiesce(context.Background())
			if !ended {
				failures[i] = errors.New("Quiesce returned before an attempt had ended")
			}
		}
	}
	err := run(func() {
		tmds.Do(func(tmds.Tx) {
			begun = true
			sched.Yield()
			ended = true
		})
		tmds.Do(func(tmds.Tx) { sched.Yield() })
	}, quiesce(0), quiesce(1))
	return errors.Join(err, failures[0], failures[1])
}
