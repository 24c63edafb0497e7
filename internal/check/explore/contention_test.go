//go:build explore

package main

import (
	"errors"
	"fmt"

	"github.com/go-tmds/stm/engine"
	"github.com/go-tmds/stm/internal/check/sched"
	"github.com/go-tmds/stm/internal/protocol/contention"
	"github.com/go-tmds/stm/internal/protocol/txn"
	"github.com/go-tmds/stm/specstm"
	"github.com/go-tmds/stm/tmds"
)

// In every scenario, here and elsewhere, a run also fails if the oldest reservation loses.
func init() {
	scenarios = append(scenarios, []scenario{
		{"reservation/writers", "ReservationWaits ExpiredLeases", on("reserved: inc 0, get 1", "set 1; tx: inc 0")},
		{"reservation/short", "ReservationWaits", on("reserved: get 0, get 1, set 2", "short: set 1, set 0")},
		{"reservation/take-over", "Add", on("reserved: get 0, inc 1", "reserved: get 1, inc 0")},
		{"reservation/skew", "ExpiredLeases", on("reserved: get 0, set 1", "reserved: get 1, set 0")},
		{"reservation/line", "Queued ExpiredLeases", on("reserved: inc 0", "reserved: inc 0", "reserved: inc 0")},
		{"reservation/reader", "ReservationWaits", on("reserved: get 0, get 1", "tx: set 0, set 1")},
		{"reservation/counter", "ReservationWaits", on("reserved: sum, set 0", "count; collide; count")},
		{"reservation/sleeper", "Sleeps", on("reserved: get 1, await 0", "set 0")},
		{"reservation/earned", "Reservations", escalated(on("tx: inc 0, inc 1", "tx: inc 1; inc 0"))},
		{"reservation/callbacks", "escalateOn ExpiredLeases", escalated(on("inc 0", "inc 0; inc 0"))},
		{"reservation/until", "rehearse Start", escalated(on("short: get 0, set 1", "set 0; until: get 1, set 0"))},
		{"reservation/mutex", "ExpiredLeases", escalated(bodyTakesMutex)},
		{"reservation/own-write", "identify", ownWrite},
		{"reservation/long-writer", "audit ReservationWaits", auditedWriter},
		{"reservation/strangers", "Reservations", strangers},
		{"reservation/number-reused", "ReservationWaits", numberReused},

		{"starve/transaction", "ReservationWaits", houndedVar(func(v *tmds.Var[int], midway func()) {
			tmds.Do(func(tx tmds.Tx) { v.In(tx).Update(after(midway)) })
		})},
		{"starve/update", "ReservationWaits", houndedVar(func(v *tmds.Var[int], midway func()) { v.Update(after(midway)) })},
		{"starve/entries", "ReservationWaits", houndedVar(func(v *tmds.Var[int], midway func()) {
			_ = tmds.Compute2(v.Entry(), new(tmds.Var[int]).Entry(), func(a, b tmds.Slot[int]) (_, _ tmds.Slot[int], _ error) {
				return a.With(after(midway)(a.Value())), b, nil
			})
		})},
		{"starve/until", "ReservationWaits", houndedVar(func(v *tmds.Var[int], midway func()) {
			specstm.Until(incrementShort(v, midway), func(tx engine.Tx) { (*engine.Var[int])(v).Load(tx) })
		})},
		{"starve/until-unaided", "ReservationWaits", houndedVar(func(v *tmds.Var[int], midway func()) {
			specstm.Until(incrementShort(v, midway), nil)
		})},

		{"irrevocably/writers", "holdBack", on("irrevocably: get 0, get 1, set 2", "set 0; tx: get 2, set 1")},
		{"irrevocably/short", "holdBack", on("irrevocably: get 0, sum, set 1", "short: get 1, count, set 0")},
		{"irrevocably/two", "awaitDelayed", on("irrevocably: inc 0", "irrevocably: inc 0", "inc 0")},
		{"irrevocably/reservation", "noteDelay", on("reserved: inc 0, get 1", "irrevocably: inc 1, inc 0; irrevocably: inc 0")},
		{"irrevocably/snapshot", "Hold keep", on("snapshot: get 0, get 1", "irrevocably: set 0, set 1", "set 1")},
		{"irrevocably/held-back", "awaitDelayed", anyOf(
			goesBetweenTokens(func(v *tmds.Var[int]) { v.Store(1) }),
			goesBetweenTokens(func(v *tmds.Var[int]) { tmds.Do(func(tx tmds.Tx) { v.In(tx).Store(1) }) }),
		)},
	}...)
}

// after returns an increment that first calls midway.
func after(midway func()) func(int) int {
	return func(n int) int {
		midway()
		return n + 1
	}
}

func incrementShort(v *tmds.Var[int], midway func()) func() bool {
	return func() bool {
		var t specstm.Tx
		v := (*engine.Var[int])(v)
		return specstm.Commit1(&t, v, after(midway)(specstm.Load(&t, v)))
	}
}

func houndedVar(increment func(v *tmds.Var[int], midway func())) body {
	return func(run func(...func()) error) error {
		v := new(tmds.Var[int])
		return hounded(run, func(midway func()) { increment(v, midway) }, func() { v.Update(after(func() {})) }, v.Load)
	}
}

// hounded has a rival spoil every try of a slow increment that it can, by one of its own.
// Unless a lease runs out, the third try must win: an Until first has to learn what to reserve.
func hounded(run func(...func()) error, slow func(midway func()), rival func(), total func() int) error {
	const enough = 3
	contention.ReserveAtOnce()
	tries, spoilers, done := 0, 0, false
	err := run(func() {
		slow(func() {
			tries++
			sched.Settle()
		})
		done = true
	}, func() {
		for ; spoilers < enough; spoilers++ {
			if sched.Wait(func() bool { return done || tries > spoilers }); done {
				return
			}
			rival()
		}
	})
	switch {
	case err != nil:
		return err
	case tries > enough && !sched.Elapsed():
		return fmt.Errorf("starved for %d tries", tries)
	case total() != 1+spoilers:
		return fmt.Errorf("%d increments made %d", 1+spoilers, total())
	}
	return nil
}

// reserved runs body in a transaction that has lost an update of v, and so holds a reservation.
func reserved(v *tmds.Var[int], body func(tmds.Tx)) {
	lost := false
	tmds.Do(func(tx tmds.Tx) {
		if !lost {
			lost = true
			v.In(tx).Swap(0)
			txn.Lose(txn.Tx(tx))
		}
		body(tx)
	})
}

// bodyTakesMutex has a body wait, perhaps with a reservation, for a mutex whose holder
// waits to write what the body has read. Only the end of the lease parts them.
func bodyTakesMutex(run func(...func()) error) error {
	var mu sched.Mutex
	var v tmds.Var[int]
	increment := func(n int) int { return n + 1 }
	err := run(func() {
		tmds.Do(func(tx tmds.Tx) {
			v.In(tx).Update(increment)
			mu.Lock()
			defer mu.Unlock()
		})
	}, func() {
		for range 2 {
			mu.Lock()
			v.Update(increment)
			mu.Unlock()
		}
	})
	if err == nil && v.Load() != 3 {
		return fmt.Errorf("three increments made %d", v.Load())
	}
	return err
}

// ownWrite has a body twice write directly to what it has reserved. The first write waits
// out the lease. The next reservation names its goroutine, which then passes it without a wait.
func ownWrite(run func(...func()) error) error {
	var v, other tmds.Var[int]
	var failure error
	attempts := 0
	err := run(func() {
		reserved(&v, func(tx tmds.Tx) {
			other.In(tx).Store(v.In(tx).Load())
			if attempts++; attempts <= 2 {
				began := sched.Now()
				if v.Store(attempts); attempts == 2 && sched.Since(began) != 0 {
					failure = errors.New("a write waited for a reservation that names its own goroutine")
				}
			}
		})
	}, func() { v.Load() })
	if err == nil && other.Load() != 2 {
		return fmt.Errorf("the body committed %d, which its own write had replaced", other.Load())
	}
	return errors.Join(err, failure)
}

// strangers has a reservation stay until operations on other data have ended, reserved or not.
// None may wait for it, which would take a lease.
func strangers(run func(...func()) error) error {
	var mine, theirs tmds.Var[int]
	done := false
	err := run(func() {
		reserved(&mine, func(tx tmds.Tx) {
			mine.In(tx).Update(after(func() { sched.Wait(func() bool { return done }) }))
		})
	}, func() {
		theirs.Store(1)
		reserved(&theirs, func(tx tmds.Tx) { theirs.In(tx).Update(after(func() {})) })
		done = true
	})
	if err == nil && sched.Elapsed() {
		return errors.New("an operation waited for a reservation on other data")
	}
	return err
}

// numberReused has a writer meet a reservation whose number then goes to an operation on other data.
// That one outlasts the writer, who could only get past it by ending its lease.
func numberReused(run func(...func()) error) error {
	var wanted, other tmds.Var[int]
	done, waitedFor := false, false
	read := func(v *tmds.Var[int], then func(tmds.Tx)) {
		lost := false
		tmds.Do(func(tx tmds.Tx) {
			if v.In(tx).Load(); !lost {
				lost = true
				txn.Lose(txn.Tx(tx))
			}
			then(tx)
		})
	}
	err := run(func() {
		read(&wanted, func(tmds.Tx) {})
		read(&other, func(tx tmds.Tx) {
			sched.Wait(func() bool { return done })
			waitedFor = txn.Expired(txn.Tx(tx))
		})
	}, func() {
		wanted.Store(1)
		done = true
	})
	if err == nil && waitedFor {
		return errors.New("a writer waited for a stranger who had taken over a reservation's number")
	}
	return err
}

// goesBetweenTokens has a write to a Var wait for an Irrevocably, as betweenTokens does.
func goesBetweenTokens(write func(*tmds.Var[int])) body {
	return func(run func(...func()) error) error {
		var v tmds.Var[int]
		return betweenTokens(run, func() { write(&v) }, func(tx tmds.Tx) bool { return v.In(tx).Load() == 1 })
	}
}

// betweenTokens has write wait for an Irrevocably. The next one must see it, even if the lease of a
// slow writer runs out.
func betweenTokens(run func(...func()) error, write func(), seen func(tmds.Tx) bool) error {
	var first, second error
	held := false
	err := run(func() {
		first = tmds.Irrevocably(func(tmds.Tx) error {
			held = true
			sched.Settle()
			return nil
		})
		second = tmds.Irrevocably(func(tx tmds.Tx) error {
			if !seen(tx) {
				return errors.New("a second Irrevocably overtook a write that the first held back")
			}
			return nil
		})
	}, func() {
		sched.Wait(func() bool { return held })
		write()
	})
	return errors.Join(err, first, second)
}

// auditedWriter is audited between its two writes, with a reservation of its own or without, while another reserves the same Vars.
func auditedWriter(run func(...func()) error) error {
	var vars [2]tmds.Var[int]
	increment := func(mode string) func() {
		return func() {
			_ = modes[mode](func(tx tmds.Tx) error {
				vars[0].In(tx).Update(func(n int) int { return n + 1 })
				txn.Audit(txn.Tx(tx))
				vars[1].In(tx).Update(func(n int) int { return n + 1 })
				return nil
			})
		}
	}
	mode := []string{"tx", "reserved", "irrevocably"}[sched.Choose(3)]
	if err := run(increment("reserved"), increment(mode)); err != nil {
		return err
	}
	if a, b := vars[0].Load(), vars[1].Load(); a != 2 || b != 2 {
		return fmt.Errorf("two increments of each left %d and %d", a, b)
	}
	return nil
}
