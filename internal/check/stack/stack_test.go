package stack

import (
	"cmp"
	"slices"
	"strconv"
	"sync"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/go-tmds/stm/internal/protocol/mem"
	"github.com/go-tmds/stm/tmds"
	"github.com/go-tmds/stm/tmds/btree"
	"github.com/go-tmds/stm/tmds/deque"
	"github.com/go-tmds/stm/tmds/hashmap"
	"github.com/go-tmds/stm/tmds/rbtree"
	"github.com/go-tmds/stm/tmds/skiplist"
)

// A value has each kind of pointer whose target the compiler would gladly leave on the stack.
type value struct {
	pointer *int
	slice   []int
	closure func() int
	boxed   any
}

func (v value) is(n int) bool {
	return v.pointer != nil && *v.pointer == n && slices.Equal(v.slice, []int{n}) && v.closure() == n && v.boxed == [2]int{n, n}
}

// depths is enough frames of below to outgrow a new stack twice.
const depths = 400

// onNewStack runs f on a goroutine whose stack has yet to grow.
func onNewStack(f func()) {
	var wg sync.WaitGroup
	wg.Go(f)
	wg.Wait()
}

// atEachDepth calls f on new goroutines, a little further down each time, so that the stack
// moves at one point of f after another. digits spell n.
func atEachDepth(f func(n int, digits []byte)) {
	for n := range depths {
		onNewStack(func() { below(n, func() { f(n, []byte(strconv.Itoa(n))) }) })
	}
}

//go:noinline
func below(frames int, f func()) {
	if frames == 0 {
		f()
		return
	}
	below(frames-1, f)
}

// move makes a young goroutine's stack move.
func move() { below(4*depths, func() {}) }

func movingCompare(a, b string) int {
	move()
	return cmp.Compare(a, b)
}

// checkAll is called once the stacks on which m's entries were made are gone.
func checkAll(t *testing.T, m tmds.Map[string, value], want int) {
	t.Helper()
	seen := 0
	for key, v := range m.All() {
		move()
		n, err := strconv.Atoi(key)
		require.True(t, err == nil && v.is(n), "key %q", key)
		seen++
	}
	assert.Equal(t, want, seen)
}

func TestHashMapStore(t *testing.T) {
	m := hashmap.New[string, value]()
	atEachDepth(func(n int, digits []byte) {
		m.Store(string(digits), value{&n, []int{n}, func() int { return n }, [2]int{n, n}})
		v, _ := m.Load(string(digits))
		assert.True(t, v.is(n))
		seen := 0
		for key, v := range m.All() {
			move()
			n, _ := strconv.Atoi(key)
			assert.True(t, v.is(n))
			if seen++; seen == 3 {
				break
			}
		}
		assert.Equal(t, min(n+1, 3), seen)
	})
	checkAll(t, m, depths)
}

func TestHashMapCompute(t *testing.T) {
	m := hashmap.New[string, value]()
	atEachDepth(func(n int, digits []byte) {
		v, _ := m.Compute(string(digits), func(value, bool) (value, bool) {
			move()
			return value{&n, []int{n}, func() int { return n }, [2]int{n, n}}, true
		})
		assert.True(t, v.is(n))
	})
	checkAll(t, m, depths)
}

func TestBTree(t *testing.T) {
	m := btree.New[string, value]()
	atEachDepth(func(n int, digits []byte) {
		m.Store(string(digits), value{&n, []int{n}, func() int { return n }, [2]int{n, n}})
		seen := 0
		for key, v := range m.Descend(string(digits)) {
			move()
			n, _ := strconv.Atoi(key)
			assert.True(t, v.is(n))
			if seen++; seen == 3 {
				break
			}
		}
		assert.Positive(t, seen)
	})
	checkAll(t, m, depths)
}

func TestBTreeComparator(t *testing.T) {
	m := btree.NewFunc[string, value](movingCompare)
	atEachDepth(func(n int, digits []byte) {
		tmds.Do(func(tx tmds.Tx) {
			m.In(tx).LoadOrStore(string(digits), value{&n, []int{n}, func() int { return n }, [2]int{n, n}})
		})
		key, v, _ := m.Floor(string(digits))
		assert.True(t, key == string(digits) && v.is(n))
	})
	checkAll(t, m, depths)
}

func TestSkipList(t *testing.T) {
	m := skiplist.New[string, value]()
	atEachDepth(func(n int, digits []byte) {
		m.Swap(string(digits), value{&n, []int{n}, func() int { return n }, [2]int{n, n}})
		seen := 0
		for key, v := range m.Descend(string(digits)) {
			move()
			n, _ := strconv.Atoi(key)
			assert.True(t, v.is(n))
			if seen++; seen == 3 {
				break
			}
		}
		assert.Positive(t, seen)
	})
	checkAll(t, m, depths)
}

func TestRedBlackTreeComparator(t *testing.T) {
	m := rbtree.NewFunc[string, value](movingCompare)
	atEachDepth(func(n int, digits []byte) {
		m.Store(string(digits)+"-", value{})
		assert.Equal(t, 1, m.DeleteBetween(string(digits)+"-", string(digits)+"."))
		m.Store(string(digits), value{&n, []int{n}, func() int { return n }, [2]int{n, n}})
		v, _ := m.Load(string(digits))
		assert.True(t, v.is(n))
	})
	checkAll(t, m, depths)
}

func TestDeque(t *testing.T) {
	var d deque.Deque[value]
	atEachDepth(func(n int, _ []byte) { d.PushBack(value{&n, []int{n}, func() int { return n }, [2]int{n, n}}) })
	atEachDepth(func(n int, _ []byte) {
		v, _ := d.PopFront()
		assert.True(t, v.is(n))
	})
}

// Once Hide is inlined, the compiler must still know that its result is a pointer.
func TestHiddenAddressMovesWithTheStack(t *testing.T) {
	onNewStack(func() {
		n := 1
		hidden := mem.Hide(mem.Ptr(&n))
		move()
		*(*int)(hidden) = 2
		assert.Equal(t, 2, n)
	})
}
