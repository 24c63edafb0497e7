package through

import (
	"context"

	"example.com/data/store"
	"github.com/go-tmds/stm/tmds"
	"github.com/go-tmds/stm/tmds/hashmap"
)

var m, memo hashmap.Map[int, int]

func even(n int) {
	if n > 0 {
		odd(n - 1)
	}
}

func odd(n int) {
	even(n - 1)
	m.Delete(n)
}

func drain() { tmds.Quiesce(context.Background()) }

func put[M tmds.Map[int, int]](m M) { m.Store(1, 1) }

func wrong(tx tmds.Tx, set *store.Set[int]) {
	even(4)                 // want `m.Delete, reached through even > odd, runs outside the transaction: hand tx or a view to even`
	drain()                 // want `tmds.Quiesce, reached through drain, cannot work inside a transaction: call drain afterwards, or in tx.OnCommit`
	put(&m)                 // want `m.Store, reached through put, runs outside`
	store.Fill(set, 1)      // want `s.m.Store, reached through store.Fill > s.Add, runs outside`
	store.Reprice("tea", 1) // want `tmds.Atomically, reached through store.Reprice, commits on its own: hand tx to a form of store.Reprice that takes a Tx`
	set.Add(1)              // want `set.Add runs outside the transaction: use In\(tx\).Add`
}

func callbacks() {
	m.Compute(1, func(n int, _ bool) (int, bool) {
		store.Prices.Store("tea", n) // want `store.Prices.Store is repeated if the callback re-runs: move it out of the callback, or make both one transaction`
		m.Store(2, n)
		return n + square(n), true
	})
}

func square(n int) int {
	v, _ := memo.LoadOrCompute(n, func() int { return n * n })
	return v
}

func distinct(list []int) int {
	var seen hashmap.Map[int, bool]
	for _, n := range list {
		seen.Store(n, true)
	}
	return seen.Len()
}

func trace(n int) {
	m.Store(n, n) //tmdsvet:ignore shows every attempt
}

func maybe(save bool) {
	if save {
		m.Store(1, 1)
	}
}

// A session is in a transaction or not.
type session struct{ tx *tmds.Tx }

func (s session) put() {
	if s.tx == nil {
		m.Store(1, 1)
		return
	}
	m.In(*s.tx).Store(1, 1)
}

func later() { go m.Clear() }

func correct(tx tmds.Tx) {
	put(m.In(tx))
	put(hashmap.New[int, int]())
	store.Fill(store.Empty(), 1)
	trace(square(distinct(nil)))
	maybe(false)
	session{&tx}.put()
	later()
	tx.OnCommit(drain)
	tx.OnCommit(func() { even(4) })
}

func copyOut() {
	tmds.Snapshot(func(tx tmds.Tx) error {
		return store.Reprice("tea", m.In(tx).Len())
	})
}
