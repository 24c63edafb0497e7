package stack

import (
	"cmp"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/go-tmds/stm/tmds"
	"github.com/go-tmds/stm/tmds/btree"
	"github.com/go-tmds/stm/tmds/deque"
	"github.com/go-tmds/stm/tmds/hashmap"
	"github.com/go-tmds/stm/tmds/rbtree"
	"github.com/go-tmds/stm/tmds/skiplist"
)

// A huge is too large for a variable on the stack. The compiler moves one to the heap, with whatever
// else that variable holds, and a hidden address there would go stale when the stack moves.
type huge struct {
	_ [130 << 10]byte
	n int
}

// outgrow moves the stack of a goroutine that has a few hundred copies of a huge on it.
func outgrow() { below(1<<20, func() {}) }

func hugeMaps() map[string]entryMap[int, huge] {
	return map[string]entryMap[int, huge]{
		"hashmap": hashmap.New[int, huge](), "btree": btree.New[int, huge](),
		"skiplist": skiplist.New[int, huge](), "rbtree": rbtree.New[int, huge](),
	}
}

type entryMap[K, V any] interface {
	tmds.Map[K, V]
	Entry(K) tmds.Entry[K, V]
}

func TestHugeValuesInEntries(t *testing.T) {
	for name, m := range hugeMaps() {
		var counts hashmap.Map[int, int]
		for range 2 { // insertions, and then replacements
			onNewStack(func() {
				assert.NoError(t, tmds.Compute3(m.Entry(1), counts.Entry(2), m.Entry(3),
					func(a tmds.Slot[huge], b tmds.Slot[int], c tmds.Slot[huge]) (tmds.Slot[huge], tmds.Slot[int], tmds.Slot[huge], error) {
						outgrow()
						return a.With(huge{n: a.Value().n + 1}), b.With(b.Value() + 2), c.With(huge{n: c.Value().n + 3}), nil
					}))
			})
		}
		onNewStack(func() {
			a, b, c := tmds.Load3(m.Entry(1), counts.Entry(2), m.Entry(3))
			assert.Equal(t, []int{2, 4, 6}, []int{a.Value().n, b.Value(), c.Value().n}, name)
		})
	}
}

func TestHugeValuesInOtherCalls(t *testing.T) {
	for name, m := range hugeMaps() {
		onNewStack(func() { m.Store(1, huge{n: 1}) })
		onNewStack(func() {
			m.Compute(1, func(old huge, _ bool) (huge, bool) {
				outgrow()
				return huge{n: old.n + 1}, true
			})
		})
		onNewStack(func() { m.LoadOrStore(2, huge{n: 3}) })
		onNewStack(func() {
			sum := 0
			for _, v := range m.All() {
				outgrow()
				sum += v.n
			}
			assert.Equal(t, 5, sum, name)
		})
	}

	var d deque.Deque[huge]
	var v tmds.Var[huge]
	onNewStack(func() { d.PushBack(huge{n: 7}) })
	onNewStack(func() {
		tmds.Do(func(tx tmds.Tx) {
			x, _ := d.In(tx).PopFront()
			v.In(tx).Store(x)
			outgrow()
		})
	})
	assert.Equal(t, 7, v.Load().n)
}

func TestHugeKeys(t *testing.T) {
	compare := func(a, b huge) int {
		outgrow()
		return cmp.Compare(a.n, b.n)
	}
	for name, m := range map[string]entryMap[huge, int]{
		"hashmap": hashmap.New[huge, int](), "btree": btree.NewFunc[huge, int](compare),
		"skiplist": skiplist.NewFunc[huge, int](compare), "rbtree": rbtree.NewFunc[huge, int](compare),
	} {
		onNewStack(func() { m.Store(huge{n: 1}, 10) })
		onNewStack(func() {
			assert.NoError(t, tmds.Compute2(m.Entry(huge{n: 1}), m.Entry(huge{n: 2}), func(a, b tmds.Slot[int]) (_, _ tmds.Slot[int], _ error) {
				outgrow()
				return b, a, nil
			}))
		})
		onNewStack(func() {
			var got []int
			for key, value := range m.All() {
				outgrow()
				got = append(got, key.n, value)
			}
			assert.Equal(t, []int{2, 10}, got, name)
		})
	}
}
