//go:build explore && !bare

package main

import (
	"errors"

	"github.com/go-tmds/stm/internal/check/sched"
	"github.com/go-tmds/stm/internal/protocol/core"
	"github.com/go-tmds/stm/tmds"
	"github.com/go-tmds/stm/tmds/deque"
	"github.com/go-tmds/stm/tmds/hashmap"
)

func init() {
	scenarios = append(scenarios, []scenario{
		{"hashmap/undated", "enter", anyOf(
			scripted(spread, fill(9), "later: get 2, get 18, get 4", "put 2; put 18; put 4"),
			scripted(spread, fill(2), "later: get 2, len", "del 2; put 3", "tx: get 4"),
		)},
		{"hashmap/undated-resize", "rebuild", scripted(spread, fill(8), "put 1; put 3; put 5; put 9; put 11", "put 2; put 4; del 16")},
		{"dating/stand-in", "LockAlone foundChanged", scripted(dequeOf(0), "push; push", "all", "push; pop")},
		{"dating/hashmap", "enter", enteredByTwo(false, undatedMap)},
		{"dating/deque", "enter", enteredByTwo(false, undatedDeque)},
		{"dating/insisting", "changeMode", anyOf(enteredByTwo(true, undatedMap), enteredByTwo(true, undatedDeque))},
	}...)
}

func undatedMap() (write func(), written func(tmds.Tx) bool) {
	m := hashmap.New[int, bool]()
	m.Store(1, false)
	return func() { m.Store(1, true) }, func(tx tmds.Tx) bool { v, _ := m.In(tx).Load(1); return v }
}

func undatedDeque() (write func(), written func(tmds.Tx) bool) {
	d := deque.New[int]()
	d.PushBack(1)
	return func() { d.PushBack(2) }, func(tx tmds.Tx) bool { return d.In(tx).Len() == 2 }
}

// enteredByTwo writes a Var and then a container that no transaction has used, while two enter that.
// No attempt may see the second write without the first. One of them may be insisting on dates by then.
func enteredByTwo(insisting bool, container func() (write func(), written func(tmds.Tx) bool)) body {
	return func(run func(...func()) error) error {
		var first tmds.Var[bool]
		var torn error
		last, done := sched.Choose(2) == 1, 0 // waiting for the others spares a preemption
		write, written := container()
		err := run(func() {
			_ = modes["later"](func(tx tmds.Tx) error {
				if insisting {
					core.InsistAtOnce()
					deque.New[int]().In(tx)
				}
				early := !first.In(tx).Load()
				if last {
					sched.Wait(func() bool { return done == 2 })
				}
				if early && written(tx) {
					torn = errors.New("an attempt saw an undated write, and not the write before it")
				}
				return nil
			})
		}, func() {
			first.Store(true)
			write()
			done++
		}, func() {
			tmds.Do(func(tx tmds.Tx) { written(tx) })
			done++
		})
		return errors.Join(err, torn)
	}
}
