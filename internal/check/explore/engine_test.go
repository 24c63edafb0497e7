//go:build explore

package main

import (
	"context"
	"errors"

	"github.com/go-tmds/stm/internal/check/sched"
	"github.com/go-tmds/stm/tmds"
)

func init() { scenarios = append(scenarios, engineScenarios()...) }

func engineScenarios() []scenario {
	on := func(threads ...string) body { return scripted(someVars, "", threads...) }
	// A zero payload gets no pre-image, so a snapshot has to meet both.
	onAny := func(threads ...string) body {
		return anyOf(on(threads...), scripted(someVars, "set 0; set 1", threads...))
	}
	return []scenario{
		{"commit/direct", "acquire lockWaits", on("put 0; get 0", "inc 0")},
		{"commit/torn", "lockWaits", on("set 0; set 0", "get 0; tx: get 0, put 0")},
		{"commit/general", "backoffs", on("tx: inc 0, inc 1", "tx: inc 1, inc 0")},
		{"commit/blind", "lockInOrder", on("tx: set 0, set 1", "short: set 1, set 0")},
		{"commit/skew", "backoffs", on("tx: get 0, set 1", "tx: get 1, set 0")},
		{"commit/short-skew", "Lost", on("short: get 0, set 1", "short: get 1, set 0")},
		{"commit/mixed-skew", "Lost", on("tx: get 0, set 1", "short: get 1, set 0")},
		{"commit/opacity", "extend", on("tx: get 0, get 1", "tx: set 0, set 1")},
		{"commit/opacity-short", "extend", on("tx: get 0, get 1; short: get 1, get 0", "short: set 0, set 1")},
		{"commit/opacity-direct", "extend", on("tx: get 0, get 1", "set 0; set 1")},
		{"commit/late-stamp", "extend", on("tx: set 0, set 1", "tx: set 2; tx: get 0, get 1")},
		{"commit/real-time", "", on("tx: get 0, set 1", "set 0", "get 0; get 1")},
		{"lock/parking", "lockWaits unpark", on("set 0", "set 0", "get 0")},
		{"counter/stripes", "grow readLocked", on("short: count; short: count", "tx: count; sum")},
		{"counter/read", "grow", on("short: count, set 0", "short: count; short: count", "tx: sum, get 0")},
		{"counter/snapshot", "grow", on("short: count; snapshot: sum, get 0", "short: count; tx: count, set 0")},

		{"retry/direct", "sleeps", on("tx: await 0", "set 0")},
		{"retry/two-sleepers", "sleeps", on("tx: await 0", "tx: await 0", "tx: set 0")},
		{"retry/ping-pong", "sleeps", on("set 0; tx: await 1", "tx: await 0, set 1")},
		{"retry/failed-writer", "sleeps", on("tx: await 0", "tx: get 1, set 0", "set 1")},
		{"retry/or-else", "sleeps undoPart", anyOf(on("tx: either 0", "set 0"), on("tx: either 0, set 2", "set 1; get 2"))},

		{"snapshot/general", "keep needZeros", onAny("snapshot: get 0, get 1, get 0", "tx: set 0, set 1; tx: set 0")},
		{"snapshot/short", "keep needZeros", onAny("snapshot: get 0, get 1, get 0", "short: set 0, set 1; set 0")},
		{"snapshot/direct", "keep needZeros", onAny("snapshot: get 0, get 1, get 0", "set 0; set 1")},
		{"snapshot/newer-ends", "handDown", onAny("snapshot: get 0, get 0", "snapshot: get 1", "set 0")},
		{"snapshot/between", "handDown", onAny("snapshot: get 0, get 0", "set 0; snapshot: get 0, get 0", "set 0")},
		{"quiesce/attempt", "Poll", privatize(tmds.Atomically)},
		{"quiesce/snapshot", "Poll", privatize(tmds.Snapshot)},
	}
}

// privatize has one thread unlink an object and change it after Quiesce, while another
// reads it in a transaction.
func privatize(transaction func(func(tmds.Tx) error) error) body {
	return func(run func(...func()) error) error {
		var failure, quiesced error
		private := new(bool)
		link := tmds.NewVar(private)
		err := run(func() {
			_ = transaction(func(tx tmds.Tx) error { // an undone attempt must not see it either
				p := link.In(tx).Load()
				if sched.Yield(); p != nil && *p {
					failure = errors.New("a body read an object after Quiesce had returned")
				}
				return nil
			})
		}, func() {
			link.Store(nil)
			quiesced = tmds.Quiesce(context.Background())
			*private = true
		})
		return errors.Join(err, failure, quiesced)
	}
}
