//go:build explore

package main

import (
	"errors"

	"github.com/go-tmds/stm/internal/check/sched"
	"github.com/go-tmds/stm/internal/protocol/clock"
	"github.com/go-tmds/stm/internal/protocol/txn"
)

// These are for the clock on demand. The writes are unstamped until an attempt asks for the clock.
func init() {
	written := func(threads ...string) body { return turning(scripted(someVars, "set 0; set 1; set 2", threads...)) }
	scenarios = append(scenarios, []scenario{
		{"demand/turns-long", "Demand Stamp", anyOf(
			written("tx: get 0, get 2, get 2, get 1", "set 0; set 1"),
			written("tx: get 0, get 2, get 2, get 1", "tx: set 0, set 1"),
		)},
		{"demand/held", "expire", written("clocked: get 0, tick, get 1", "set 2; set 0; set 1")},
		{"demand/expires", "expire", written("clocked: get 2; tick; clocked: get 0, get 1", "set 2; set 0; set 1")},
		{"demand/two-holders", "expire", written("clocked: get 0, tick, get 1", "clocked: get 2; tick; set 2; set 0; set 1")},
		{"demand/closer", "expire", heldAgainstClosers(1)},
		{"demand/two-closers", "expire", heldAgainstClosers(2)},
		{"demand/late-holder", "expire", lateHolder},
	}...)
}

// turning returns b with those attempts that go long doing so at once, or after two reads.
func turning(b body) body {
	return func(run func(...func()) error) error {
		if txn.GoesLong() {
			txn.GoLongAfter(2 * sched.Choose(2))
		}
		return b(run)
	}
}

// tick lets a term of the demand pass, in no steps.
func tick() {
	defer sched.Hush()()
	until := clock.Now() + 2
	for now := uint64(0); now <= until; {
		now = clock.After(until, 0)
	}
}

// commitLate does with the clock what a commit does once a term has passed.
func commitLate() {
	tick()
	if clock.Demanded() {
		clock.Stamp(0)
	}
}

func holdBriefly(stripe int) {
	var h clock.Hold
	h.Demand(stripe)
	h.Release()
}

// stillDemanded follows threads that have left h in force. Nothing but a new hold switches the
// demand on, so it would not be on now if it had gone off under h.
func stillDemanded(h *clock.Hold) error {
	defer h.Release()
	if !clock.Demanded() {
		return errors.New("writers stopped reading the clock while it had a holder")
	}
	return nil
}

// heldAgainstClosers takes a hold while writers find that the demand has expired.
func heldAgainstClosers(n int) body {
	return func(run func(...func()) error) error {
		var h clock.Hold
		begun := false
		threads := []func(){func() {
			endHush := sched.Hush()
			holdBriefly(0)
			endHush()
			begun = true
			h.Demand(1)
		}}
		for range n {
			threads = append(threads, func() {
				sched.Wait(func() bool { return begun })
				commitLate()
			})
		}
		if err := run(threads...); err != nil {
			return err
		}
		return stillDemanded(&h)
	}
}

// lateHolder has two holders find the demand off, and choose the same deadline. One of them stalls
// until a writer is closing that. If the deadline then came back, the writer could finish the
// closing of a later one, with its own old count of the holders.
func lateHolder(run func(...func()) error) error {
	var h clock.Hold
	now, stalled, resumed, closed := uint64(1<<20), false, false, false
	clock.Inject(func() uint64 {
		reading := now
		if sched.ID() == 1 && !stalled {
			stalled = true
			sched.Wait(func() bool { return clock.Closing() || closed })
		}
		return reading
	})
	err := run(func() {
		holdBriefly(0)
		resumed = true
	}, func() {
		sched.Wait(func() bool { return stalled })
		holdBriefly(1)
		now += 4
		clock.Stamp(0)
		closed = true
	}, func() {
		sched.Wait(func() bool { return resumed })
		h.Demand(1)
		clock.Stamp(0)
	})
	if err != nil {
		return err
	}
	return stillDemanded(&h)
}
