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
	const n = 1000
	for _, m := range []tmds.Map[int, int]{skiplist.New[int, int](), rbtree.New[int, int]()} {
		allocations := testing.AllocsPerRun(3, func() {
			for key := range n {
				m.Store(key, key)
			}
			for key := range n {
				m.Delete(key)
			}
		})
		assert.Less(t, allocations, 1.2*n, "%T", m) // a few plans are too large for the stack
	}
}
