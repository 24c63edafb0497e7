package tmds_test

import (
	"maps"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/go-tmds/stm/tmds"
	"github.com/go-tmds/stm/tmds/deque"
	"github.com/go-tmds/stm/tmds/hashmap"
)

// makers make a container that nobody else can reach yet, and return a write to it.
func makers() map[string]func() func(tmds.Tx) {
	q := deque.New[int]()
	q.PushBack(1)
	pushTo := func(q *deque.Deque[int]) func(tmds.Tx) { return func(tx tmds.Tx) { q.In(tx).PushBack(1) } }
	all := map[string]func() func(tmds.Tx){
		"deque.New":        func() func(tmds.Tx) { return pushTo(deque.New[int]()) },
		"deque.NewBounded": func() func(tmds.Tx) { return pushTo(deque.NewBounded[int](4)) },
		"deque.Clone":      func() func(tmds.Tx) { return pushTo(q.Clone()) },
		"NewVar": func() func(tmds.Tx) {
			v := tmds.NewVar(1)
			return func(tx tmds.Tx) { v.In(tx).Update(increment) }
		},
		"hashmap.WithCapacity": func() func(tmds.Tx) {
			m := hashmap.New[int, int](hashmap.WithCapacity(4))
			return func(tx tmds.Tx) { m.In(tx).Store(1, 1) }
		},
		"table.NewIndex": func() func(tmds.Tx) {
			rows, _ := newTable()
			return func(tx tmds.Tx) { _ = rows.In(tx).Store(row{1, 1}) }
		},
	}
	for name, newMap := range allMaps() {
		storeIn := func(m anyMap) func(tmds.Tx) { return func(tx tmds.Tx) { m.in(tx).Store(-1, 1) } }
		original := newMap()
		storeKeys(original.direct, 40)
		all[name+".New"] = func() func(tmds.Tx) { return storeIn(newMap()) }
		all[name+".Clone"] = func() func(tmds.Tx) { return storeIn(original.clone()) }
	}
	return all
}

// A container that was built by commits would look newer than the attempt, which would take a new
// start for each.
func TestBodyThatMakesContainersTakesFewStarts(t *testing.T) {
	m := injectMeter(t)
	forEach(t, makers(), func(t *testing.T, makeOne func() func(tmds.Tx)) {
		attempts := 0
		atomically(t, func(tx tmds.Tx) {
			attempts++
			assert.LessOrEqual(t, m.during(func() {
				for range 300 {
					makeOne()(tx)
				}
			}), 2)
		})
		assert.Equal(t, 1, attempts)
	})
}

func TestMakingAContainerDoesNotWaitForIrrevocably(t *testing.T) {
	forEach(t, makers(), func(t *testing.T, makeOne func() func(tmds.Tx)) {
		stats := countFromNow()
		_, end := hold(t, tmds.Irrevocably)
		made := start(func() { makeOne() })
		await(t, func() bool { return made.ended() || stats().TokenWaits != 0 })
		assert.Zero(t, stats().TokenWaits)
		end()
		<-made
	})
}

func TestOlderSnapshotSeesACloneEmpty(t *testing.T) {
	const n = 500
	forEach(t, allMaps(), func(t *testing.T, newMap func() anyMap) {
		m := newMap()
		storeKeys(m.direct, n)
		older := openSnapshot(t)
		clone := m.clone()
		newer := openSnapshot(t)
		for _, change := range []func(){func() {}, func() { clone.direct.Store(n, 1) }, clone.direct.Clear} {
			change()
			commit(t, older.View, func(tx tmds.Tx) {
				assert.Zero(t, clone.in(tx).Len())
				assert.False(t, clone.in(tx).Contains(1))
				assert.Empty(t, maps.Collect(clone.in(tx).All()))
			})
			commit(t, newer.View, func(tx tmds.Tx) {
				assert.Equal(t, n, clone.in(tx).Len())
				assert.Equal(t, maps.Collect(m.direct.All()), maps.Collect(clone.in(tx).All()))
			})
		}
	})
	t.Run("deque", func(t *testing.T) {
		q := deque.New[int]()
		for i := range n {
			q.PushBack(i)
		}
		older := openSnapshot(t)
		clone := q.Clone()
		newer := openSnapshot(t)
		for _, change := range []func(){func() {}, func() { clone.PushBack(n) }, clone.Clear} {
			change()
			commit(t, older.View, func(tx tmds.Tx) {
				assert.Zero(t, clone.In(tx).Len())
				assert.Empty(t, slices.Collect(clone.In(tx).All()))
			})
			commit(t, newer.View, func(tx tmds.Tx) {
				assert.Equal(t, slices.Collect(q.All()), slices.Collect(clone.In(tx).All()))
			})
		}
	})
	t.Run("WithCapacity", func(t *testing.T) {
		older := openSnapshot(t)
		m := hashmap.New[int, int](hashmap.WithCapacity(n))
		storeKeys(m, n)
		commit(t, older.View, func(tx tmds.Tx) {
			assert.Zero(t, m.In(tx).Len())
			assert.Empty(t, maps.Collect(m.In(tx).All()))
		})
	})
}
