//go:build !race

package stack

import (
	"net/netip"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"

	"github.com/go-tmds/stm/tmds"
	"github.com/go-tmds/stm/tmds/btree"
	"github.com/go-tmds/stm/tmds/hashmap"
	"github.com/go-tmds/stm/tmds/rbtree"
	"github.com/go-tmds/stm/tmds/skiplist"
)

// Whatever holds a hidden address has to stay on the stack. If it escaped, these would allocate.
func TestHoldersOfHiddenAddressesDoNotEscape(t *testing.T) {
	for name, m := range map[string]tmds.Map[string, value]{
		"hashmap":  hashmap.New[string, value](),
		"btree":    btree.New[string, value](),
		"skiplist": skiplist.New[string, value](),
		"rbtree":   rbtree.New[string, value](),
	} {
		calls := map[string]func(){
			"Load":        func() { m.Load("a") },
			"Store":       func() { m.Store("a", value{}) },
			"Swap":        func() { m.Swap("a", value{}) },
			"LoadOrStore": func() { m.LoadOrStore("a", value{}) },
			"Delete":      func() { m.Delete("b") },
			"Compute":     func() { m.Compute("a", func(v value, _ bool) (value, bool) { return v, true }) },
			"Range":       func() { m.Range(func(string, value) bool { return true }) },
		}
		if o, ok := m.(tmds.OrderedMap[string, value]); ok {
			calls["Floor"] = func() { o.Floor("b") }
			calls["PopMin"] = func() { o.PopMin() }
		}
		if name == "btree" { // its loop is a closure, which allocates unless it is inlined: checkAll covers it
			delete(calls, "Range")
		}
		for method, call := range calls {
			m.Store("a", value{})
			assert.Zero(t, testing.AllocsPerRun(10, call), "%s.%s", name, method)
		}
	}
}

// A comparison of struct keys takes their addresses.
func TestStructKeysDoNotEscape(t *testing.T) {
	type plain struct {
		user string
		at   time.Time
	}
	assertKeyStays(t, plain{"ann", time.Now()})
	assertKeyStays(t, time.Now())
	assertKeyStays(t, netip.IPv6Loopback())
}

func assertKeyStays[K any](t *testing.T, key K) {
	for _, m := range []tmds.Map[K, int]{new(btree.Map[K, int]), new(skiplist.Map[K, int]), new(rbtree.Map[K, int])} {
		m.Store(key, 1)
		assert.Zero(t, testing.AllocsPerRun(10, func() {
			m.Load(key)
			m.Store(key, 2)
		}), "%T", m)
	}
}

// A change of several nodes collects the addresses of its operands in a node.Batch. So insertions
// and deletions must allocate no more than their nodes.
func TestBatchesDoNotEscape(t *testing.T) {
	const n = 500
	for name, m := range map[string]interface {
		tmds.Map[int, int]
		Entry(int) tmds.Entry[int, int]
	}{"skiplist": skiplist.New[int, int](), "rbtree": rbtree.New[int, int]()} {
		for key := range n {
			m.Store(key, key)
		}
		for how, moveKey := range map[string]func(from, to int){
			"direct": func(from, to int) {
				m.Delete(from)
				m.Store(to, 0)
			},
			"Compute2": func(from, to int) {
				_ = tmds.Compute2(m.Entry(from), m.Entry(to), func(a, b tmds.Slot[int]) (_, _ tmds.Slot[int], _ error) { return b, a, nil })
			},
		} {
			// A few changes are too large for the stack, and allocate a little more.
			assert.Less(t, testing.AllocsPerRun(3, func() {
				for key := range n {
					moveKey(key, n+key)
				}
				for key := range n {
					moveKey(n+key, key)
				}
			}), 2*n*1.1, "%s, %s", name, how)
		}
	}
}
