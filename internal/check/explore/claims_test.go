//go:build explore

package main

import (
	"errors"
	"fmt"

	"github.com/go-tmds/stm/engine"
	"github.com/go-tmds/stm/internal/check/sched"
	"github.com/go-tmds/stm/internal/protocol/core"
	"github.com/go-tmds/stm/specstm"
	"github.com/go-tmds/stm/tmds"
)

// In every scenario, here and elsewhere, a run also fails if the oldest claim loses.
func init() {
	scenarios = append(scenarios, []scenario{
		{"claim/writers", "claimWaits expiredLeases", on("claimed: inc 0, get 1", "set 1; tx: inc 0")},
		{"claim/short", "claimWaits", on("claimed: get 0, get 1, set 2", "short: set 1, set 0")},
		{"claim/take-over", "breach", on("claimed: get 0, inc 1", "claimed: get 1, inc 0")},
		{"claim/skew", "expiredLeases", on("claimed: get 0, set 1", "claimed: get 1, set 0")},
		{"claim/line", "queued expiredLeases", on("claimed: inc 0", "claimed: inc 0", "claimed: inc 0")},
		{"claim/reader", "claimWaits", on("claimed: get 0, get 1", "tx: set 0, set 1")},
		{"claim/counter", "claimWaits", on("claimed: sum, set 0", "count; collide; count")},
		{"claim/sleeper", "sleeps", on("claimed: get 1, await 0", "set 0")},
		{"claim/earned", "claims", escalated(on("tx: inc 0, inc 1", "tx: inc 1; inc 0"))},
		{"claim/callbacks", "lostOn expiredLeases", escalated(on("inc 0", "inc 0; inc 0"))},
		{"claim/until", "coverReads blame", escalated(on("short: get 0, set 1", "set 0; until: get 1, set 0"))},
		{"claim/mutex", "expiredLeases", escalated(bodyTakesMutex)},
		{"claim/own-write", "identify", ownWrite},
		{"claim/long-writer", "awaitClaimOn claimWaits", auditedWriter},
		{"claim/strangers", "claims", strangers},
		{"claim/ticket-reused", "claimWaits", ticketReused},

		{"starve/transaction", "claimWaits", houndedVar(func(v *tmds.Var[int], midway func()) {
			tmds.Do(func(tx tmds.Tx) { v.In(tx).Update(after(midway)) })
		})},
		{"starve/update", "claimWaits", houndedVar(func(v *tmds.Var[int], midway func()) { v.Update(after(midway)) })},
		{"starve/until", "claimWaits", houndedVar(func(v *tmds.Var[int], midway func()) {
			specstm.Until(incrementShort(v, midway), func(tx engine.Tx) { (*engine.Var[int])(v).Load(tx) })
		})},
		{"starve/until-unaided", "claimWaits", houndedVar(func(v *tmds.Var[int], midway func()) {
			specstm.Until(incrementShort(v, midway), nil)
		})},

		{"irrevocably/writers", "holdBack", on("irrevocably: get 0, get 1, set 2", "set 0; tx: get 2, set 1")},
		{"irrevocably/short", "holdBack", on("irrevocably: get 0, sum, set 1", "short: get 1, count, set 0")},
		{"irrevocably/two", "repay", on("irrevocably: inc 0", "irrevocably: inc 0", "inc 0")},
		{"irrevocably/claim", "owe", on("claimed: inc 0, get 1", "irrevocably: inc 1, inc 0; irrevocably: inc 0")},
		{"irrevocably/snapshot", "changeMode", on("snapshot: get 0, get 1", "irrevocably: set 0, set 1", "set 1")},
		{"irrevocably/held-back", "repay", anyOf(
			goesBetweenReigns(func(v *tmds.Var[int]) { v.Store(1) }),
			goesBetweenReigns(func(v *tmds.Var[int]) { tmds.Do(func(tx tmds.Tx) { v.In(tx).Store(1) }) }),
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
// Unless a lease runs out, the third try must win: an Until first has to learn what to claim.
func hounded(run func(...func()) error, slow func(midway func()), rival func(), total func() int) error {
	const enough = 3
	core.ClaimAtOnce()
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

// claimed runs body in a transaction that has lost an update of v, and so holds a claim.
func claimed(v *tmds.Var[int], body func(tmds.Tx)) {
	lost := false
	tmds.Do(func(tx tmds.Tx) {
		if !lost {
			lost = true
			v.In(tx).Swap(0)
			core.Lose(core.Tx(tx))
		}
		body(tx)
	})
}

// bodyTakesMutex has a body wait, perhaps with a claim, for a mutex whose holder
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

// ownWrite has a body twice write directly to what it has claimed. The first write waits
// out the lease. The next claim names its goroutine, which then passes it without a wait.
func ownWrite(run func(...func()) error) error {
	var v, other tmds.Var[int]
	var failure error
	attempts := 0
	err := run(func() {
		claimed(&v, func(tx tmds.Tx) {
			other.In(tx).Store(v.In(tx).Load())
			if attempts++; attempts <= 2 {
				began := sched.Now()
				if v.Store(attempts); attempts == 2 && sched.Since(began) != 0 {
					failure = errors.New("a write waited for a claim that names its own goroutine")
				}
			}
		})
	}, func() { v.Load() })
	if err == nil && other.Load() != 2 {
		return fmt.Errorf("the body committed %d, which its own write had replaced", other.Load())
	}
	return errors.Join(err, failure)
}

// strangers has a claim stay until operations on other data have ended, claimed or not.
// None may wait for it, which would take a lease.
func strangers(run func(...func()) error) error {
	var mine, theirs tmds.Var[int]
	done := false
	err := run(func() {
		claimed(&mine, func(tx tmds.Tx) {
			mine.In(tx).Update(after(func() { sched.Wait(func() bool { return done }) }))
		})
	}, func() {
		theirs.Store(1)
		claimed(&theirs, func(tx tmds.Tx) { theirs.In(tx).Update(after(func() {})) })
		done = true
	})
	if err == nil && sched.Elapsed() {
		return errors.New("an operation waited for a claim on other data")
	}
	return err
}

// ticketReused has a writer meet a claim whose ticket then goes to an operation on other data.
// That one outlasts the writer, who could only get past it by ending its lease.
func ticketReused(run func(...func()) error) error {
	var wanted, other tmds.Var[int]
	done, waitedFor := false, false
	read := func(v *tmds.Var[int], then func(tmds.Tx)) {
		lost := false
		tmds.Do(func(tx tmds.Tx) {
			if v.In(tx).Load(); !lost {
				lost = true
				core.Lose(core.Tx(tx))
			}
			then(tx)
		})
	}
	err := run(func() {
		read(&wanted, func(tmds.Tx) {})
		read(&other, func(tx tmds.Tx) {
			sched.Wait(func() bool { return done })
			waitedFor = core.Expired(core.Tx(tx))
		})
	}, func() {
		wanted.Store(1)
		done = true
	})
	if err == nil && waitedFor {
		return errors.New("a writer waited for a stranger who had taken over a ticket")
	}
	return err
}

// goesBetweenReigns has write, of 1, wait for an Irrevocably. The next one must see it,
// even if the lease of a slow writer runs out.
func goesBetweenReigns(write func(*tmds.Var[int])) body {
	return func(run func(...func()) error) error {
		var v tmds.Var[int]
		var first, second error
		reigning := false
		err := run(func() {
			first = tmds.Irrevocably(func(tmds.Tx) error {
				reigning = true
				sched.Settle()
				return nil
			})
			second = tmds.Irrevocably(func(tx tmds.Tx) error {
				if v.In(tx).Load() != 1 {
					return errors.New("a second Irrevocably overtook a write that the first held back")
				}
				return nil
			})
		}, func() {
			sched.Wait(func() bool { return reigning })
			write(&v)
		})
		return errors.Join(err, first, second)
	}
}

// auditedWriter is audited between its two writes, with a claim of its own or without, while another claims the same Vars.
func auditedWriter(run func(...func()) error) error {
	var vars [2]tmds.Var[int]
	increment := func(mode string) func() {
		return func() {
			_ = modes[mode](func(tx tmds.Tx) error {
				vars[0].In(tx).Update(func(n int) int { return n + 1 })
				core.Audit(core.Tx(tx))
				vars[1].In(tx).Update(func(n int) int { return n + 1 })
				return nil
			})
		}
	}
	mode := []string{"tx", "claimed", "irrevocably"}[sched.Choose(3)]
	if err := run(increment("claimed"), increment(mode)); err != nil {
		return err
	}
	if a, b := vars[0].Load(), vars[1].Load(); a != 2 || b != 2 {
		return fmt.Errorf("two increments of each left %d and %d", a, b)
	}
	return nil
}
