package btree

import (
	"iter"

	"github.com/go-tmds/stm/engine"
	"github.com/go-tmds/stm/internal/container/mapop"
	"github.com/go-tmds/stm/internal/container/tuning"
	"github.com/go-tmds/stm/specstm"
)

// shortTries is how often a direct write may lose before it needs a general
// transaction's defences against starvation.
const shortTries = 4

// fits reports whether op leaves a node with size entries within its limits.
func fits(op mapop.Op, size int, top bool) bool {
	switch op {
	case mapop.Insert:
		return size < tuning.NodeCapacity
	case mapop.Remove:
		return size > minSize() || top
	default:
		return true
	}
}

// edit is the short transaction that does op, which fits, at position i of a leaf that
// was found to have size entries.
func (g *generation[K, V]) edit(
	root engine.Witness, leaf engine.View[node[K, V]], i, size int, op mapop.Op, e entry[K, V],
) bool {
	entries := &leaf.Ptr().entries
	switch op {
	case mapop.Insert:
		willWrite(entries[i : size+1])
		return specstm.Edit(leaf, root, &g.count, 1, func(n *node[K, V]) { n.insert(i, e) })
	case mapop.Remove:
		willWrite(entries[i:size])
		vacant := g.vacant()
		return specstm.Edit(leaf, root, &g.count, -1, func(n *node[K, V]) { n.remove(i, vacant) })
	default:
		willWrite(entries[i : i+1])
		return specstm.Edit(leaf, root, nil, 0, func(n *node[K, V]) { n.entries[i] = e })
	}
}

// fits reports whether op writes no node but c's leaf.
func (c *cursor[K, V]) fits(op mapop.Op) bool {
	return c.gen != nil && fits(op, c.leaf.size, c.height == 0)
}

func (c *cursor[K, V]) edit(op mapop.Op, e entry[K, V]) bool {
	return c.gen.edit(c.root.Witness(), c.leaf.View, c.leaf.index, c.leaf.size, op, e)
}

// editIn does op where c is, and rebalances the tree. If it reports false it has changed
// nothing, and the search must start again. It calls no user code.
func (c *cursor[K, V]) editIn(tx engine.Tx, op mapop.Op, e entry[K, V]) bool {
	if !c.fits(op) && !c.keepAncestors(tx, op) {
		return false
	}
	switch op {
	case mapop.Insert:
		insert(tx, c, 0, &c.leaf, e)
		c.gen.count.Add(tx, 1)
	case mapop.Remove:
		remove(tx, c, 0, &c.leaf)
		c.gen.count.Add(tx, -1)
	default:
		c.leaf.cell.Modify(tx).entries[c.leaf.index] = e
	}
	return true
}

func (t *tree[K, V]) apply(key K, value V, op mapop.Op, cond func(V) bool) (old V, loaded, changed bool) {
	var c cursor[K, V]
	for range shortTries {
		if !c.tryFind(engine.Tx{}, t, key) {
			continue
		}
		op := mapop.Decide(op, cond, c.entry.value, c.found)
		if op != 0 && !c.fits(op) {
			break
		}
		if op == 0 || c.edit(op, entry[K, V]{value, key}) {
			return c.entry.value, c.found, op != 0
		}
	}
	return t.applyGeneral(key, value, op, cond)
}

// applyGeneral is apply as a general transaction.
func (t *tree[K, V]) applyGeneral(key K, value V, op mapop.Op, cond func(V) bool) (old V, loaded, changed bool) {
	engine.Run(func(tx engine.Tx) { old, loaded, changed = t.applyIn(tx, key, value, op, cond) })
	return old, loaded, changed
}

func (t *tree[K, V]) applyIn(tx engine.Tx, key K, value V, op mapop.Op, cond func(V) bool) (old V, loaded, changed bool) {
	var c cursor[K, V]
	for {
		c.find(tx, t, key)
		switch op := mapop.Decide(op, cond, c.entry.value, c.found); {
		case op == 0:
			return c.entry.value, c.found, false
		case c.gen == nil:
			t.root.Store(tx, newGeneration[K, V](t.compare))
		case c.editIn(tx, op, entry[K, V]{value, key}):
			return c.entry.value, c.found, true
		}
	}
}

func (t *tree[K, V]) pop(dir mapop.Direction) (K, V, bool) {
	var c cursor[K, V]
	for range shortTries {
		if !c.trySeek(engine.Tx{}, t, mapop.Bound[K]{}, dir) {
			continue
		}
		if c.found && !c.fits(mapop.Remove) {
			break
		}
		if !c.found || c.edit(mapop.Remove, c.entry) {
			return c.entry.key, c.entry.value, c.found
		}
	}
	engine.Run(func(tx engine.Tx) {
		for {
			if c.seek(tx, t, mapop.Bound[K]{}, dir); !c.found || c.editIn(tx, mapop.Remove, c.entry) {
				return
			}
		}
	})
	return c.entry.key, c.entry.value, c.found
}

// deleteBetween takes from a leaf all that it can spare at once, and then one entry more,
// which refills or merges it.
func (t *tree[K, V]) deleteBetween(tx engine.Tx, lo, hi K) (n int) {
	s := scanner[K, V]{tree: t, tx: tx, to: mapop.Excluding(hi), dir: mapop.Up}
	for s.restart(mapop.Including(lo)) {
		if count := min(len(s.run)-s.leaf.index, s.leaf.size-minSize()); count > 0 {
			s.leaf.cell.Modify(tx).cut(s.leaf.index, count, s.gen.vacant())
			s.gen.count.Add(tx, -count)
			n += count
		} else if s.editIn(tx, mapop.Remove, s.entry) {
			n++
		}
	}
	return n
}

// insert stores each entry before it asks for the next, since seq may use the map.
func (t *tree[K, V]) insert(seq iter.Seq2[K, V]) {
	for key, value := range seq {
		if !t.tryAppend(entry[K, V]{value, key}) {
			t.apply(key, value, mapop.Insert|mapop.Replace, nil)
		}
	}
}

// tryAppend adds e with no search, if it goes after every other entry and the last leaf has room.
func (t *tree[K, V]) tryAppend(e entry[K, V]) bool {
	root, g, ok := t.open(engine.Tx{})
	if !ok || g == nil {
		return false
	}
	leaf := specstm.Open(g.last)
	size := engine.Peek(&leaf.Ptr().size)
	if size == 0 || size >= tuning.NodeCapacity {
		return false
	}
	greatest := engine.Peek(&leaf.Ptr().entries[size-1].key)
	return leaf.Valid() && g.order.Compare(greatest, e.key) < 0 &&
		g.edit(root.Witness(), leaf, size, size, mapop.Insert, e)
}
