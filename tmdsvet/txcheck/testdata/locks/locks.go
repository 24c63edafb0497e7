package locks

import (
	"sync"

	"github.com/go-tmds/stm/tmds"
)

var (
	v    tmds.Var[int]
	mu   sync.Mutex
	rw   sync.RWMutex
	rate int
)

func wrong(tx tmds.Tx) {
	view := v.In(tx)
	rw.RLock() // want `rw stays locked if a conflict unwinds the transaction: defer rw.RUnlock\(\)`
	if rate == 0 {
		rw.RUnlock()
		return
	}
	view.Store(rate)
	rw.RUnlock()
}

func unlockedAfterwards() {
	tmds.Atomically(func(tx tmds.Tx) error {
		mu.Lock() // want `mu stays locked`
		v.In(tx).Store(rate)
		return nil
	})
	mu.Unlock()
}

func unlockedOnCommitOnly(tx tmds.Tx) {
	mu.Lock() // want `mu stays locked`
	tx.OnCommit(mu.Unlock)
}

func deferred(tx tmds.Tx) {
	mu.Lock()
	defer mu.Unlock()
	v.In(tx).Store(rate)
}

func nothingCanUnwind(tx tmds.Tx) {
	mu.Lock()
	n := rate
	mu.Unlock()
	v.In(tx).Store(n)
}

func hooks(tx tmds.Tx) {
	mu.Lock()
	tx.OnAbort(mu.Unlock)
	tx.OnCommit(mu.Unlock)
	v.In(tx).Store(rate)
}

func unlock() { mu.Unlock() }

func deferredByAnotherName() {
	tmds.Atomically(func(tx tmds.Tx) error {
		mu.Lock()
		defer unlock()
		v.In(tx).Store(rate)
		return nil
	})
}

func noConflicts() {
	tmds.Snapshot(func(tx tmds.Tx) error {
		mu.Lock()
		rate = v.In(tx).Load()
		mu.Unlock()
		return nil
	})
}
