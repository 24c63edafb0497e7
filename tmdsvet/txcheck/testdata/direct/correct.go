package direct

import (
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"example.com/data/store"
	"github.com/go-tmds/stm/tmds"
	"github.com/go-tmds/stm/tmds/deque"
	"github.com/go-tmds/stm/tmds/hashmap"
)

func noTransaction() { balances.Store("ann", total.Load()) }

func views(tx tmds.Tx, set *store.Set[int], l *ledger) {
	b := balances.In(tx)
	b.Store("ann", total.In(tx).Load())
	set.In(tx).Add(len(set.Name()))
	l.In(tx).Clear()
	viaInterface(tx, b)
	viaConstraint(tx, b)
}

func viaInterface(tx tmds.Tx, m tmds.Map[string, int])       { m.Store("k", 1) }
func viaConstraint[M tmds.Map[string, int]](tx tmds.Tx, m M) { m.Store("k", 1) }

func hooks(tx tmds.Tx) {
	tx.OnCommit(func() { total.Store(1) })
	tx.OnAbort(func() { total.Update(func(int) int { return balances.Len() }) })
	tx.OnCommit(balances.Clear)
	hook := func() { audit.PushBack("done") }
	tx.OnCommit(hook)
	afterCommit(tx, func() { total.Store(2) })
}

func afterCommit(tx tmds.Tx, f func()) { tx.OnCommit(f) }

func closuresThatRunLater(tx tmds.Tx, jobs *deque.Deque[func()], next *tmds.Var[func()]) func() {
	jobs.In(tx).PushBack(func() { total.Store(1) })
	next.In(tx).Store(func() { total.Store(2) })
	next.In(tx).Update(func(func()) func() { return func() { total.Store(3) } })
	_ = slices.Insert([]func(){}, 0, func() { total.Store(4) })
	time.AfterFunc(time.Second, func() { total.Store(5) })
	go total.Store(6)
	go func() { total.Store(7) }()
	return func() { total.Store(8) }
}

func closureFromOutside() {
	size := func() int { return balances.Len() }
	tmds.Atomically(func(tx tmds.Tx) error {
		total.In(tx).Store(size())
		return nil
	})
}

func blankAccount() *account { return &account{history: deque.New[int]()} }

func opened() (a *account, err error) {
	a = blankAccount()
	return
}

func notYetShared(tx tmds.Tx, a *account, big bool) {
	m := hashmap.New[string, int]()
	m.Store("k", 1)
	func() { m.Store("l", m.Len()) }()
	tables.In(tx).Store("t", m)

	var v tmds.Var[int]
	v.Store(1)
	p := &v
	p.Store(2)
	new(tmds.Var[int]).Store(3)
	tmds.NewVar(4).Load()
	store.Empty().Add(5)

	b := &account{}
	b.balance.Store(1)
	blankAccount().history.PushBack(1)
	c, _ := opened()
	c.balance.Store(1)

	cells := make([]tmds.Var[int], 8)
	for i := range cells {
		cells[i].Store(i)
	}
	var batch []*account
	batch = append(batch, b, new(account))
	for _, a := range batch {
		a.balance.Store(0)
	}

	var either *hashmap.Map[string, int]
	if big {
		either = hashmap.New[string, int]()
	} else {
		either = new(hashmap.Map[string, int])
	}
	either.Store("k", 1)

	a.history = deque.New[int]()
	a.history.PushBack(1)
}

func (a *account) self() *account { return a }

func partsOfWhatIsNotYetShared(tx tmds.Tx) {
	byName := map[string]*account{"ann": blankAccount()}
	byName["ann"].balance.Store(1)
	(*blankAccount()).balance.Store(1)
	[]*account{{}}[0].balance.Store(1)
	any(blankAccount()).(*account).balance.Store(1)
	blankAccount().self().balance.Store(1)
}

func madeByAFactory(tx tmds.Tx, factory func() *account) {
	factory().balance.Store(1)
}

func madeByTheEnclosingBody(tx tmds.Tx) error {
	m := hashmap.New[string, int]()
	return tx.Nested(func(tx tmds.Tx) error {
		m.Store("k", 1)
		tables.In(tx).Store("t", m)
		return nil
	})
}

func resultMadeByEachAttempt() (result *hashmap.Map[string, int]) {
	tmds.Atomically(func(tx tmds.Tx) error {
		result = hashmap.New[string, int]()
		for k, v := range balances.In(tx).All() {
			result.Store(k, v)
		}
		return nil
	})
	return result
}

func copyOutOfASnapshot(backup *hashmap.Map[string, int]) error {
	return view(func(tx tmds.Tx) error {
		for k, v := range balances.In(tx).All() {
			if !backup.Contains(k) {
				backup.Store(k, v)
			}
		}
		logKeys(tx)
		return tx.Nested(func(tx tmds.Tx) error {
			backup.Store("total", total.In(tx).Load())
			return nil
		})
	})
}

func view(fn func(tmds.Tx) error) error { return tmds.Snapshot(fn) }

func logKeys(tx tmds.Tx) {
	for k := range balances.In(tx).Keys() {
		audit.PushBack(k)
	}
}

// Its methods take the transaction themselves.
type book struct{ hashmap.Map[string, int] }

func (b *book) Store(tx tmds.Tx, k string) { b.In(tx).Store(k, 1) }

// Its own Len has nothing to do with the map that it embeds.
func (b *book) Len() int { return 42 }

// Its In is not a view.
type member struct{}

func (member) In(tmds.Tx) bool { return true }
func (member) Load() int       { return 0 }

func lookalikes(tx tmds.Tx, b *book, m member, s *sync.Map, n *atomic.Int64, t time.Time) {
	b.Store(tx, "k")
	b.Len()
	m.Load()
	s.Load("k")
	n.Load()
	t.Year()
}

// A view's type may itself be a container's, as when one type serves as both.
type dual struct{ tx *tmds.Tx }

func (d dual) In(tx tmds.Tx) dual { return dual{&tx} }
func (d dual) Load() int          { return 0 }

func ownView(tx tmds.Tx, d dual, v dual) int {
	d = d.In(tx)
	return d.Load() + v.Load() + v.In(tx).Load()
}
