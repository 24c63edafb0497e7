package direct

import (
	"slices"

	"example.com/data/store"
	"github.com/go-tmds/stm/tmds"
	"github.com/go-tmds/stm/tmds/btree"
	"github.com/go-tmds/stm/tmds/deque"
	"github.com/go-tmds/stm/tmds/hashmap"
)

var (
	balances hashmap.Map[string, int]
	index    = btree.New[int, string]()
	audit    deque.Deque[string]
	total    tmds.Var[int]
	tables   hashmap.Map[string, *hashmap.Map[string, int]]
)

func everyContainer(set *store.Set[int]) error {
	return tmds.Atomically(func(tx tmds.Tx) error {
		n, _ := balances.Load("ann")         // want `balances.Load runs outside the transaction: use In\(tx\).Load`
		index.PopMin()                       // want `index.PopMin runs outside`
		audit.PushBack("paid")               // want `audit.PushBack runs outside`
		total.Store(total.Load() + n)        // want `total.Store runs outside` `total.Load runs outside`
		set.Add(n)                           // want `set.Add runs outside`
		(&total).Store(0)                    // want `Store runs outside`
		defer balances.Clear()               // want `balances.Clear runs outside`
		for k := range index.Between(1, 9) { // want `index.Between runs outside`
			_ = k
		}
		balances. // want `balances.Delete runs outside`
				Delete("bob")
		return nil
	})
}

func otherStarts() {
	tmds.Irrevocably(func(tx tmds.Tx) error {
		total.Store(1) // want `total.Store runs outside`
		return nil
	})
	tmds.Snapshot(func(tx tmds.Tx) error {
		total.In(tx).Load()
		_ = total.Load() // want `total.Load runs outside`
		return nil
	})
}

func innermostTx(outer tmds.Tx) error {
	return outer.Nested(func(tx tmds.Tx) error {
		total.Store(1) // want `use In\(tx\).Store`
		return nil
	})
}

func closuresThatRunNow(tx tmds.Tx, keys []string) {
	get := func(k string) int {
		n, _ := balances.Load(k) // want `balances.Load runs outside`
		return n
	}
	slices.SortFunc(keys, func(a, b string) int {
		return get(a) - get(b) + total.Load() // want `total.Load runs outside`
	})
	func() { total.Store(0) }() // want `total.Store runs outside`
	balances.In(tx).Range(func(k string, _ int) bool {
		audit.PushBack(k) // want `audit.PushBack runs outside`
		return true
	})
	total.In(tx).Update(func(int) int { return balances.Len() }) // want `balances.Len runs outside`
	go println(total.Load())                                     // want `total.Load runs outside`
}

type account struct {
	balance tmds.Var[int]
	history *deque.Deque[int]
}

var accounts = map[string]*account{}

func lookup(name string) *account { return accounts[name] }

func (a *account) deposit(tx tmds.Tx, n int) {
	a.balance.Store(n)             // want `a.balance.Store runs outside`
	a.history.PushBack(n)          // want `a.history.PushBack runs outside`
	lookup("ann").balance.Store(n) // want `Store runs outside`
	for _, b := range []*account{a, accounts["bob"]} {
		b.balance.Store(0) // want `b.balance.Store runs outside`
	}
}

func sharedThroughAView(tx tmds.Tx) {
	t, ok := tables.In(tx).Load("t")
	if !ok {
		t = hashmap.New[string, int]()
		t.Store("created", 1)
		tables.In(tx).Store("t", t)
	}
	t.Store("k", 1)       // want `t.Store runs outside`
	store.Find(tx).Add(1) // want `Add runs outside`
	tables.In(tx).Range(func(_ string, t *hashmap.Map[string, int]) bool {
		t.Clear() // want `t.Clear runs outside`
		return true
	})
}

type ledger struct{ hashmap.Map[string, int] }

func embedded(tx tmds.Tx, l *ledger) {
	l.Store("k", 1) // want `l.Store runs outside`
}

func generic[K comparable, V any](tx tmds.Tx, m *hashmap.Map[K, V], k K, v V) {
	m.Store(k, v) // want `m.Store runs outside`
}

type counter interface {
	In(tmds.Tx) tmds.TxVar[int]
	Load() int
}

func abstract[C counter](tx tmds.Tx, a counter, b C) int {
	return a.Load() + b.Load() // want `a.Load runs outside` `b.Load runs outside`
}
