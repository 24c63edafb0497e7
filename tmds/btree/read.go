package btree

import (
	"github.com/go-tmds/stm/engine"
	"github.com/go-tmds/stm/internal/mapop"
)

// loadIn also serves direct calls, with the zero Tx.
func (t *tree[K, V]) loadIn(tx engine.Tx, key K) (V, bool) {
	var c cursor[K, V]
	c.find(tx, t, key)
	return c.entry.value, c.found
}

func (t *tree[K, V]) seek(tx engine.Tx, from mapop.Bound[K], dir mapop.Direction) (K, V, bool) {
	var c cursor[K, V]
	c.seek(tx, t, from, dir)
	return c.entry.key, c.entry.value, c.found
}

// scan yields entries straight from the leaves for as long as nothing under it moves, and
// then seeks the key after the last one yielded. A seek cannot starve, and is good for one
// entry whatever writers do next, so a scan cannot either.
func (t *tree[K, V]) scan(tx engine.Tx, from, to mapop.Bound[K], dir mapop.Direction, yield func(K, V) bool) {
	var c cursor[K, V]
	for {
		c.seek(tx, t, from, dir)
		if !c.found || to.Set && c.gen.order.Compare(c.entry.key, to.Key) >= 0 {
			return
		}
		last, done := c.walk(tx, to, dir, yield)
		if done {
			return
		}
		from = mapop.Excluding(last)
	}
}

// walk yields the entry that c has found and those after it. Unless the scan is done, it
// stops when a node or the transaction has changed, and returns the last key yielded.
func (c *cursor[K, V]) walk(tx engine.Tx, to mapop.Bound[K], dir mapop.Direction, yield func(K, V) bool) (last K, done bool) {
	edits, step := tx.Edits(), stride(dir)
	if last = c.entry.key; !yield(last, c.entry.value) {
		return last, true
	}
	for i := c.leaf.index + step; tx.Edits() == edits; i = c.leaf.index {
		root, leaf, end := c.root, c.leaf.View, c.leaf.size
		if to.Set {
			end, _ = search(&c.gen.order, leaf, end, to.Key)
		}
		for entries := leaf.Ptr().entries[:end]; uint(i) < uint(len(entries)); i += step {
			e := engine.Peek(&entries[i])
			if !leaf.Valid() || !root.Valid() {
				return last, false
			}
			if last = e.key; !yield(e.key, e.value) {
				return last, true
			}
			if tx.Edits() != edits {
				return last, false
			}
		}
		if !leaf.Valid() || !root.Valid() {
			return last, false
		}
		if end < c.leaf.size {
			return last, true
		}
		if moved, ok := c.nextLeaf(tx, dir); !moved || !ok || !c.leaf.Keep(tx) {
			return last, !moved
		}
	}
	return last, false
}
