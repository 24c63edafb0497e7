package main

import (
	"errors"
	"fmt"
	"time"

	"github.com/go-tmds/stm/tmds"
	"github.com/go-tmds/stm/tmds/btree"
	"github.com/go-tmds/stm/tmds/hashmap"
)

// A cache holds up to capacity entries, each until it has gone unused for ttl.
// A hash map finds the entries and a B-tree orders them by last use; every
// method is one transaction, so the two always agree.
//
// Each use moves an entry to the end of the index, so uses take turns there.
// That is the price of an exact order: for more throughput, shard the cache.
type cache[K comparable, V any] struct {
	capacity int
	ttl      time.Duration
	now      func() time.Time // never goes back; called in bodies, which may re-run

	entries hashmap.Map[K, entry[V]]
	index   btree.Map[uint64, K] // by turn: least recently used first
}

var errMiss = errors.New("not in the cache")

type entry[V any] struct {
	value    V
	turn     uint64 // its key in the index
	deadline time.Time
}

func (e entry[V]) expired(now time.Time) bool { return !now.Before(e.deadline) }

// get returns the value for key, and counts that as a use, or errMiss if it is absent or has expired.
func (c *cache[K, V]) get(key K) (V, error) {
	return tmds.Result(func(tx tmds.Tx) (V, error) {
		e, found := c.entries.In(tx).Load(key)
		if !found || e.expired(c.now()) {
			return e.value, errMiss // with an error, Result returns the zero V
		}
		c.use(tx, key, e.value)
		return e.value, nil
	})
}

// put sets the value for key. If that overfills the cache, the least recently
// used entry goes.
func (c *cache[K, V]) put(key K, value V) {
	tmds.Do(func(tx tmds.Tx) {
		c.use(tx, key, value)
		if entries := c.entries.In(tx); entries.Len() > c.capacity {
			_, oldest, _ := c.index.In(tx).PopMin()
			entries.Delete(oldest)
		}
	})
}

// use stores an entry as the most recently used.
func (c *cache[K, V]) use(tx tmds.Tx, key K, value V) {
	index := c.index.In(tx)
	// Reading the time after the last turn keeps deadlines in the order of turns.
	last, _, _ := index.Max()
	e := entry[V]{value: value, turn: last + 1, deadline: c.now().Add(c.ttl)}
	if old, loaded := c.entries.In(tx).Swap(key, e); loaded {
		index.Delete(old.turn)
	}
	index.Store(e.turn, key)
}

// sweep removes the entries that have expired, and returns their number.
func (c *cache[K, V]) sweep() int {
	now := c.now()
	swept, _ := tmds.Result(func(tx tmds.Tx) (removed int, _ error) {
		entries, index := c.entries.In(tx), c.index.In(tx)
		for turn, key := range index.All() {
			if e, _ := entries.Load(key); !e.expired(now) {
				break
			}
			entries.Delete(key)
			index.Delete(turn)
			removed++
		}
		return removed, nil
	})
	return swept
}

// audit checks one consistent state of the cache, without stopping its users.
func (c *cache[K, V]) audit() error {
	return tmds.Snapshot(func(tx tmds.Tx) error {
		entries, index := c.entries.In(tx), c.index.In(tx)
		if n := entries.Len(); n != index.Len() || n > c.capacity {
			return fmt.Errorf("%d entries, %d in the index, and room for %d", n, index.Len(), c.capacity)
		}
		var previous time.Time
		for turn, key := range index.All() {
			e, ok := entries.Load(key)
			if !ok || e.turn != turn {
				return fmt.Errorf("the index has key %v at turn %d, and the map does not", key, turn)
			}
			if e.deadline.Before(previous) {
				return fmt.Errorf("key %v expires before one that was used earlier", key)
			}
			previous = e.deadline
		}
		return nil
	})
}
