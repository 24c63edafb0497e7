package apps

import (
	"errors"
	"fmt"
	"slices"
	"sync/atomic"

	lru "github.com/hashicorp/golang-lru/v2"

	"github.com/go-tmds/stm/bench/internal/harness"
	"github.com/go-tmds/stm/bench/internal/ours"
	"github.com/go-tmds/stm/tmds"
	"github.com/go-tmds/stm/tmds/btree"
	"github.com/go-tmds/stm/tmds/hashmap"
)

// A cache holds a bounded number of entries, and evicts the least recently used.
// The methods are golang-lru's.
type cache interface {
	Get(key int) (value int, ok bool)
	Add(key, value int) (evicted bool)
	Keys() []int // from the least recently used
	Len() int
}

// An lruCache is a cache on tmds. A B-tree by time of use takes the place of the linked list.
type lruCache struct {
	capacity int
	entries  hashmap.Map[int, lruEntry]
	byUse    btree.Map[int64, int]
	uses     tmds.Var[int64]
}

type lruEntry struct {
	value int
	used  int64 // its key in byUse
}

func newLRUCache(capacity int) cache {
	c := &lruCache{capacity: capacity}
	ours.Used(&c.entries)
	ours.Used(&c.byUse)
	return c
}

func newPlainCache(capacity int) cache {
	c, err := lru.New[int, int](capacity)
	ours.Must(err)
	return c
}

func (c *lruCache) Get(key int) (value int, ok bool) {
	tmds.Do(func(tx tmds.Tx) {
		var e lruEntry
		e, ok = c.entries.In(tx).Load(key)
		value = e.value
		if ok {
			c.byUse.In(tx).Delete(e.used)
			c.storeNewest(tx, key, e.value)
		}
	})
	return value, ok
}

func (c *lruCache) Add(key, value int) (evicted bool) {
	tmds.Do(func(tx tmds.Tx) {
		entries, byUse := c.entries.In(tx), c.byUse.In(tx)
		e, present := entries.Load(key)
		evicted = !present && entries.Len() == c.capacity
		if present {
			byUse.Delete(e.used)
		} else if evicted {
			_, oldest, _ := byUse.PopMin()
			entries.Delete(oldest)
		}
		c.storeNewest(tx, key, value)
	})
	return evicted
}

func (c *lruCache) storeNewest(tx tmds.Tx, key, value int) {
	now := c.uses.In(tx).Update(func(n int64) int64 { return n + 1 })
	c.entries.In(tx).Store(key, lruEntry{value, now})
	c.byUse.In(tx).Store(now, key)
}

func (c *lruCache) Keys() []int { return slices.Collect(c.byUse.Values()) }
func (c *lruCache) Len() int    { return c.entries.Len() }

// lruRow returns the row in which an operation gets a key from a full cache, and adds it if it is missing.
func lruRow(capacityBits int) harness.Row {
	subject := func(name string, newCache func(int) cache) harness.Subject {
		return harness.Subject{Name: name, New: func(uint64) harness.Instance {
			return lruInstance(newCache(1<<capacityBits), 1<<capacityBits)
		}}
	}
	return harness.Row{
		Name:       fmt.Sprintf("lru/capacity=2^%d/hits=90", capacityBits),
		Goroutines: []int{1, 2},
		Subjects:   []harness.Subject{subject(string(transactional), newLRUCache), subject("golang-lru", newPlainCache)},
	}
}

// cached is the value of key.
func cached(key int) int { return 3*key + 1 }

func lruInstance(c cache, capacity int) harness.Instance {
	keys := capacity * 10 / 9 // they are uniform, so nine gets in ten hit
	for k := range capacity {
		c.Add(k, cached(k))
	}
	var wrong atomic.Int64
	return harness.Instance{
		Loop: func(w *harness.Worker) {
			for w.Next() {
				k := w.IntN(keys)
				if v, ok := c.Get(k); !ok {
					c.Add(k, cached(k))
				} else if v != cached(k) {
					wrong.Add(1)
				}
			}
		},
		Check: func() error {
			if n := wrong.Load(); n > 0 {
				return fmt.Errorf("%d hits had a wrong value", n)
			}
			return verifyCache(c, capacity)
		},
	}
}

// verifyCache checks that c is full, that it finds what it lists, and that it
// evicts the least recently used.
func verifyCache(c cache, capacity int) error {
	keys := c.Keys()
	if len(keys) != capacity || c.Len() != capacity {
		return fmt.Errorf("the cache lists %d keys and has a Len of %d, not %d", len(keys), c.Len(), capacity)
	}
	slices.Reverse(keys)
	for _, k := range keys {
		if v, ok := c.Get(k); !ok || v != cached(k) {
			return fmt.Errorf("the cache lists key %d, but does not have its value", k)
		}
	}
	fresh := slices.Min(keys) - 1
	c.Add(fresh, cached(fresh))
	if _, kept := c.Get(keys[0]); kept || !slices.Equal(c.Keys(), append(keys[1:], fresh)) {
		return errors.New("the cache does not keep its keys in order of use")
	}
	return nil
}
