package wait

import (
	"context"
	"time"

	"github.com/go-tmds/stm/tmds"
)

var (
	due   tmds.Var[time.Time]
	ready tmds.Var[bool]
)

type lease struct{ ends time.Time }

func (l lease) held(now time.Time) bool { return now.Before(l.ends) }

func until(tx tmds.Tx) {
	if left := time.Until(due.In(tx).Load()); left > 0 {
		tx.Retry() // want `Retry depends on the time, but only a write wakes it: use tx.RetryUntil`
	}
}

func timeout(tx tmds.Tx, start time.Time) error {
	if ready.In(tx).Load() {
		return nil
	}
	if time.Since(start) > time.Second {
		return context.DeadlineExceeded
	}
	tx.Retry() // want `Retry depends on the time`
	return nil
}

func handedTheTime(tx tmds.Tx, l lease) {
	switch now := time.Now(); {
	case l.held(now):
		tx.Retry() // want `Retry depends on the time`
	}
}

func seconds(tx tmds.Tx, at float64) {
	for float64(time.Now().Unix()) < at && !ready.In(tx).Load() {
		tx.Retry() // want `Retry depends on the time`
	}
}

func onlyARenewalHelps(tx tmds.Tx) {
	if time.Now().After(due.In(tx).Load()) {
		tx.Retry()
	}
}

func onlyStamps(tx tmds.Tx) {
	now := time.Now()
	if !ready.In(tx).Load() {
		tx.Retry()
	}
	due.In(tx).Store(now)
}

func hasATimer(at time.Time) {
	time.AfterFunc(time.Until(at), func() { ready.Store(true) })
	tmds.Atomically(func(tx tmds.Tx) error {
		if !ready.In(tx).Load() && time.Now().Before(at) {
			tx.Retry()
		}
		return nil
	})
}

func fallsBack(tx tmds.Tx) error {
	return tx.OrElse(func(tx tmds.Tx) error {
		if time.Now().Before(due.In(tx).Load()) {
			tx.Retry()
		}
		return nil
	}, func(tmds.Tx) error { return nil })
}
